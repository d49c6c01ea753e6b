"""Anemometer readings from a sheet."""

from rig.certificates.result import Quantity, within
from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from sequences.anemometer.parameters import FASTEST, AnemometerSheet
from sequences.anemometer.readings import Point, Readings
from sequences.common import stated
from sequences.common.choices import DIRECTIONS, chosen

_OUTPUT_UNITS = ("Hz", "V", "A", "m/s")

_TUBE_ALONE = (
    "The reference’s U is that of the standard tube’s coefficient alone. It leaves out the gauge "
    "and the air’s density."
)

FORMAT = SheetFormat(
    columns=(
        Column(
            "reference", ("m/s",), ("reference velocity", "ref", "velocity"), example_unit="m/s"
        ),
        Column("U reference", ("m/s",), ("U ref",), required=False, example_unit="m/s"),
        Column(
            "output",
            _OUTPUT_UNITS,
            ("indicated", "signal", "voltage", "frequency"),
            example_unit="Hz",
        ),
        Column("U output", _OUTPUT_UNITS, required=False, example_unit="Hz"),
        Column("temperature", ("K",), ("air temperature",), required=False),
        Column("direction", aliases=("sweep",), required=False),
    ),
    blank_parameters=(*stated.USUAL_ROWS, "model", "tolerance", *stated.AIR_ROWS),
)


def readings_from(sheet: Sheet, given: AnemometerSheet, rig: RigConfig | None) -> Readings:
    for name in ("reference", "output"):
        if len(set(sheet.column(name))) < given.fewest_points:
            message = (
                f"has fewer than {given.fewest_points} different values, which this model and its "
                "uncertainty need."
            )
            raise sheet.refusal(message, column=name)
    stated.require_same_kind(sheet, "output", "U output")
    stated.require_not_negative(sheet, "reference", "U reference", "U output")
    if given.tolerance and given.tolerance.of_span:
        raise KeyProblem("tolerance", "a sheet has no span. Give it as a velocity, or of reading.")
    if given.model == "king" or given.wire_temperature:
        _require_thermal(sheet, given)
    for row in (row for row in sheet.rows if row.numbers["reference"] > FASTEST):
        raise sheet.refusal(
            "is faster than any tunnel. Are reference and output swapped?", row, "reference"
        )
    known = stated.listed_reference(given, rig, "velocity", "%", "1")
    if given.tolerance:
        stated.require_judgeable(
            sheet,
            given.tolerance,
            given.decision_rule,
            bool(known) or "U reference" in sheet.si_units,
            sheet.column("reference"),
        )
    of_tube = bool(known and known.coefficient)
    share = (
        known.standard_uncertainty(known.coefficient or 1.0) / (known.coefficient or 1.0)
        if known
        else 0.0
    )

    def point(row: Row) -> Point:
        reference, output = (
            Quantity(
                row.numbers[name],
                sheet.si_units[name],
                row.numbers.get(f"U {name}"),
                given.coverage_factor if f"U {name}" in row.numbers else None,
            )
            for name in ("reference", "output")
        )
        if known and reference.U is None:
            reference = Quantity(reference.value, "m/s", 2 * share * reference.value, 2.0)
        elif reference.U is not None and not within(
            share * reference.value, reference.U / given.coverage_factor
        ):
            raise sheet.refusal(
                f"is less than rig.toml gives for {given.reference}.", row, "U reference"
            )
        direction = chosen(sheet, row, "direction", DIRECTIONS, "")
        return Point(
            reference, output, direction, row.numbers.get("temperature", given.temperature)
        )

    points = [point(row) for row in sheet.rows]
    return Readings(
        given.model,
        given.degree,
        points,
        given.wire_temperature,
        given.reference_temperature,
        given.tolerance,
        given.decision_rule,
        assumptions=[stated.NO_REFERENCE_U] * (points[0].reference.U is None)
        + [_TUBE_ALONE] * (of_tube and "U reference" not in sheet.si_units),
    )


def _require_thermal(sheet: Sheet, given: AnemometerSheet) -> None:
    if sheet.si_units["output"] != "V":
        raise sheet.refusal(
            "must be a bridge's voltage, for King's law or a temperature correction.",
            column="output",
        )
    for row in sheet.rows:
        if row.numbers["output"] <= 0:
            raise sheet.refusal("must be more than zero. Check its sign.", row, "output")
        if wire := given.wire_temperature:
            if (air := row.numbers.get("temperature", given.temperature)) is None:
                raise KeyProblem(
                    "temperature",
                    "is missing. The correction needs the air's, as a row or a column.",
                )
            if air > wire - 10:
                raise sheet.refusal("is not well below the wire's. Check both.", row, "temperature")
