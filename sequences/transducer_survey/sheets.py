"""A transducer survey's records, from a sheet: one reading to a row."""

from itertools import pairwise

from rig.lab.rig_file import RigConfig
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from sequences.common import stated
from sequences.common.choices import chosen
from sequences.transducer_survey.parameters import FEWEST_LEVELS, SurveySheet
from sequences.transducer_survey.readings import Level, Readings, Records, Step, Use, Watch


def _optional(name: str, unit: str, example: str) -> Column:
    return Column(name, (unit,), may_be_empty=True, example_unit=example)


FORMAT = SheetFormat(
    columns=(
        Column("transducer", holds_on=True),
        Column("part", holds_on=True),
        _optional("time", "s", "s"),
        Column("reading", ("Pa",), ("dp",), example_unit="Pa"),
        _optional("reference", "Pa", "Pa"),
        _optional("flow", "m^3/s", "l/s"),
        _optional("temperature", "K", "degC"),
    ),
    blank_parameters=(
        *stated.USUAL_ROWS,
        "reference_time_constant",
        "required_flow",
        *stated.AIR_ROWS,
    ),
    blank_rows=(("", "zero"), ("", "level"), ("", "step")),
)
# What each part's rows hold beside the reading, and the fewest that are of use.
_PARTS = {
    "zero": (("time", "temperature"), 40),
    "level": (("flow", "reference"), FEWEST_LEVELS),
    "step": (("time", "reference"), 15),
}


def readings_from(sheet: Sheet, parameters: SurveySheet, rig: RigConfig | None) -> Readings:
    rows: dict[str, dict[str, list[Row]]] = {}
    for row in sheet.rows:
        part = chosen(sheet, row, "part", {name: name for name in _PARTS}, "zero")
        for name in _PARTS[part][0]:
            if name not in row.numbers:
                raise sheet.refusal(f"is empty. A row of the {part} needs it.", row, name)
            if part == "level" and row.numbers[name] <= 0:
                raise sheet.refusal("must be more than zero.", row, name)
        rows.setdefault(row.texts["transducer"], {name: [] for name in _PARTS})[part].append(row)
    records = [_records(sheet, name, parts) for name, parts in rows.items()]
    return Readings(
        records,
        Use.of(parameters),
        parameters.reference_time_constant,
        parameters.reference_uncertainty / 2,
        weighs_evidence=True,
    )


def _records(sheet: Sheet, name: str, parts: dict[str, list[Row]]) -> Records:
    for part, rows in parts.items():
        if len(rows) < _PARTS[part][1] and (rows or part != "step"):
            raise sheet.refusal(
                f"too few rows: the {part} of {name} has {len(rows)}, and needs {_PARTS[part][1]}."
            )
        for earlier, row in pairwise(rows):
            if part != "level" and row.numbers["time"] <= earlier.numbers["time"]:
                raise sheet.refusal("is not after the reading before it.", row, "time")

    def columns(part: str, *names: str) -> list[list[float]]:
        return [[row.numbers[each] for row in parts[part]] for each in names]

    levels = [
        Level(x.numbers["flow"], x.numbers["reference"], x.numbers["reading"])
        for x in parts["level"]
    ]
    step = Step(*columns("step", "time", "reference", "reading")) if parts["step"] else None
    watch = Watch(*columns("zero", "time", "reading", "temperature"))
    return Records(name, watch, sorted(levels, key=lambda x: x.flow), step)
