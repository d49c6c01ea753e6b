"""A gauge's readings, from a sheet."""

from rig.config.channels import AnyGauge
from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.metrology.terms import Term
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from rig.units import CELSIUS_ZERO
from sequences.common import stated
from sequences.common.choices import DIRECTIONS, chosen
from sequences.gauges.parameters import GaugeSheet
from sequences.gauges.readings import (
    FOUND,
    KINDS,
    LEFT,
    Point,
    Readings,
    Specification,
    resolution_terms,
)

_SAME_POINT = 0.1  # of the span that was checked
_STAGES = {
    "asfound": FOUND,
    "found": FOUND,
    "before": FOUND,
    "asleft": LEFT,
    "left": LEFT,
    "after": LEFT,
}


def format_of(name: str) -> SheetFormat:
    kind = KINDS[name]
    level, example = (kind.si_unit,), kind.example_unit
    difference = ("delta_K",) if kind.si_unit == "K" else level
    return SheetFormat(
        columns=(
            Column(
                "reference", level, ("ref", "standard", "reference reading"), example_unit=example
            ),
            Column(
                "indicated",
                level,
                ("reading", "gauge", "indication", "gauge reading"),
                example_unit=example,
            ),
            Column("U", difference, ("uncertainty",), required=False),
            Column("tolerance", difference, ("limit",), required=False, positive=True),
            Column(
                "direction",
                aliases=("sweep",),
                required=False,
                may_be_empty=True,
                in_blank=name == "pressure-gauge",
            ),
            Column("stage", aliases=("state",), required=False, may_be_empty=True, in_blank=True),
        ),
        blank_parameters=(
            *stated.USUAL_ROWS,
            "reference_uncertainty",
            "resolution",
            "tolerance",
            *stated.AIR_ROWS,
        ),
    )


def readings_from(name: str, sheet: Sheet, given: GaugeSheet, rig: RigConfig | None) -> Readings:
    unit, whole = KINDS[name].difference, "U" in sheet.si_units
    known = stated.listed_reference(
        given, rig, KINDS[name].quantity, "%", "delta_K" if unit == "delta_K" else "Pa"
    )
    _require_consistent(name, sheet, given)
    _require_in_range(sheet, given, rig)
    if given.tolerance or "tolerance" in sheet.si_units:
        levels = [x - CELSIUS_ZERO * (unit == "delta_K") for x in sheet.column("reference")]
        stated.require_judgeable(
            sheet,
            given.tolerance,
            given.decision_rule,
            bool(whole or known or given.reference_uncertainty),
            levels,
        )

    def terms(row: Row) -> list[Term]:
        reading, k = row.numbers["reference"], given.coverage_factor
        if whole:
            return [
                Term(
                    "As stated on the sheet",
                    stated.no_better_than(known, row.numbers["U"] / k, reading, "column U"),
                    unit,
                )
            ]
        own = known.standard_uncertainty(reading) if known else 0.0
        if given.reference_uncertainty:
            own = stated.no_better_than(
                known, given.reference_uncertainty / k, reading, "reference_uncertainty"
            )
        return [Term("Reference", own, unit), *resolution_terms(given, unit)]

    points = [
        Point(
            chosen(sheet, row, "stage", _STAGES, FOUND),
            chosen(sheet, row, "direction", DIRECTIONS, ""),
            row.numbers["reference"],
            row.numbers["indicated"],
            terms(row),
            row.numbers.get("tolerance"),
        )
        for row in sheet.rows
    ]
    assumptions = [stated.NO_REFERENCE_U] * (not (whole or known or given.reference_uncertainty))
    assumptions += ["The item’s resolution was not recorded, so U leaves it out."] * (
        not (whole or given.resolution)
    )
    _require_repeated(sheet, points)
    readings = Readings(name, points, Specification.of(given), assumptions=assumptions)
    if name == "pressure-gauge" and readings.by_method:
        for stage in dict.fromkeys(point.stage for point in points):
            if len({x.reference for x in points if x.stage == stage and x.reference}) < 3:
                raise sheet.refusal(
                    f"too few points {stage}: Method 2 §2.2 needs three or more, apart from zero."
                )
    return readings


def _require_in_range(sheet: Sheet, given: GaugeSheet, rig: RigConfig | None) -> None:
    gauges = [x for x in (rig.channels.values() if rig else ()) if isinstance(x, AnyGauge)]
    for top in (x.range[1] for x in gauges if x.reference == given.reference):
        for row in (row for row in sheet.rows if abs(row.numbers["reference"]) > top):
            raise sheet.refusal(
                f"is beyond the {top:g} Pa that {given.reference} can read.", row, "reference"
            )


def _require_repeated(sheet: Sheet, points: list[Point]) -> None:
    """A verdict as left must not rest on fewer places than were checked as found."""
    left, references = [x.reference for x in points if x.stage == LEFT], sheet.column("reference")
    near = max(_SAME_POINT * (max(references) - min(references)), 0.01 * max(references))
    for row, point in zip(sheet.rows, points, strict=True):
        if left and min(abs(point.reference - each) for each in left) > near:
            raise sheet.refusal(
                "has no reading as left near it. Check this point again after the adjustment.", row
            )


def _require_consistent(name: str, sheet: Sheet, given: GaugeSheet) -> None:
    stated.require_not_negative(sheet, "U")
    if given.tolerance and "tolerance" in sheet.si_units:
        raise KeyProblem("tolerance", "is given as a row and as a column. Keep one.")
    if given.reference_uncertainty and "U" in sheet.si_units:
        raise KeyProblem(
            "reference_uncertainty", "the U column is the whole uncertainty. Keep one."
        )
    if given.tolerance and given.tolerance.of_span and not given.range:
        raise KeyProblem("range", "is missing. A tolerance of span needs it, like: 0 Pa; 500 Pa")
    for row in sheet.rows if name == "barometer" else ():
        for column in ("reference", "indicated"):
            if not 30_000 < row.numbers[column] < 150_000:
                raise sheet.refusal("is not a barometric pressure. Check its unit.", row, column)
