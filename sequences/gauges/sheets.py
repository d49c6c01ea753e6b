"""A gauge's readings, from a sheet."""

from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.metrology.terms import Term
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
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
    known = stated.listed_reference(given, rig, "%", "delta_K" if unit == "delta_K" else "Pa")
    _require_consistent(name, sheet, given)

    def terms(row: Row) -> list[Term]:
        if whole:
            return [Term("As stated on the sheet", row.numbers["U"] / given.coverage_factor, unit)]
        own = (given.reference_uncertainty or 0.0) / given.coverage_factor
        own = own or (known.standard_uncertainty(row.numbers["reference"]) if known else 0.0)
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
    readings = Readings(name, points, Specification.of(given), assumptions=assumptions)
    if name == "pressure-gauge" and readings.by_method:
        for stage in dict.fromkeys(point.stage for point in points):
            if len({x.reference for x in points if x.stage == stage and x.reference}) < 3:
                raise sheet.refusal(
                    f"too few points {stage}: Method 2 §2.2 needs three or more, apart from zero."
                )
    return readings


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
