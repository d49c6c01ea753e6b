"""A method's field calculation from a sheet, with a worksheet that shows every step."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from rig.certificates import pdf
from rig.certificates.display import Display
from rig.certificates.document import Document
from rig.certificates.layout import Layout, criteria_table
from rig.certificates.result import Criterion, Quantity
from rig.certificates.sections import Grid, Heading, Section
from rig.config.fields import Day, Table, Text
from rig.config.identity import UnitSystem
from rig.config.validation import blame, suggestion, validate
from rig.errors import InputError, KeyProblem, refuse
from rig.files import require_new, write_whole
from rig.sheets.reader import read_sheet
from rig.sheets.sheet import Sheet, SheetFormat
from rig.sheets.systems import units_of


class SiteParameters(Table):
    """What every field sheet may say."""

    plant: Text = ""
    location: Text = ""
    run: Text = ""
    date: Day | None = None
    operator: Text = ""
    units: UnitSystem | None = None


class Working(NamedTuple):
    """One line of a worksheet, in the method's own units."""

    name: str
    formula: str
    numbers: str
    result: str


@dataclass(frozen=True)
class Calculated:
    results: dict[str, Quantity | None]
    criteria: list[Criterion]
    warnings: list[str]
    workings: list[Working]
    readings: Grid
    facts: list[tuple[str, str]] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.criteria if each.decisive)


class Calculation(ABC):
    title: ClassVar[str]
    sheet_format: ClassVar[SheetFormat]
    parameters: ClassVar[type[SiteParameters]]

    @abstractmethod
    def calculate(
        self, sheet: Sheet, site: Any, english: bool, certificate: Document | None
    ) -> Calculated:
        """Raises InputError for a bad cell, and KeyProblem for a bad parameter."""


def find_calculation(name: str) -> Calculation:
    known = entry_points(group="flowrig.calculations")
    if name not in known.names:
        raise refuse("calc", name, f"is unknown. {suggestion(name, sorted(known.names))}")
    calculation: Calculation = known[name].load()()
    return calculation


def calculate(
    calculation: Calculation,
    path: Path,
    overrides: Mapping[str, str],
    certificate: Document | None,
    encoding: str | None,
    cautions: Sequence[str],
) -> tuple[Calculated, Layout]:
    model = calculation.parameters
    sheet = read_sheet(path, calculation.sheet_format, model.model_fields, encoding)
    context = {"decimal_comma": sheet.decimal_comma}
    site = validate(model, sheet.parameters, path, overrides=overrides, context=context)
    system = site.units or units_of(sheet)
    try:
        found = calculation.calculate(sheet, site, system != "SI", certificate)
    except KeyProblem as fault:
        raise InputError([blame(fault.key, str(fault), path, overrides)]) from None
    found = replace(found, warnings=[*found.warnings, *cautions])
    return found, _worksheet(calculation.title, path, site, system, found)


def write_worksheet(layout: Layout, path: Path) -> None:
    require_new(path)
    try:
        write_whole(path, pdf.render(layout))
    except pdf.PrintError as error:
        raise refuse(path, "", str(error)) from error


def _worksheet(
    title: str, path: Path, site: SiteParameters, system: str, found: Calculated
) -> Layout:
    stated = site.model_dump(include={"plant", "location", "run", "date", "operator"})
    facts = [(name.capitalize(), str(value)) for name, value in stated.items() if value]
    steps = Grid(
        ["Step", "Formula", "With the numbers", "Result"], [list(x) for x in found.workings], "lLLr"
    )
    sections: list[Section] = [Heading("Calculation"), steps, Heading("Checks")]
    sections += [
        criteria_table(found.criteria, Display(system)),
        Heading("Readings"),
        found.readings,
    ]
    failed = "; ".join(each.name for each in found.criteria if each.decisive and not each.passed)
    return Layout(
        title=title,
        number=None,
        simulated=False,
        paper="A4" if system == "SI" else "Letter",
        lab_name="",
        lab_address="",
        operator=site.operator,
        facts=[*facts, *found.facts, ("Sheet", path.name)],
        verdict="none" if found.passed else "fail",
        headline=f"The run is not valid. Not met: {failed}."
        if failed
        else f"{found.workings[-1].name}: {found.workings[-1].result}",
        warnings=found.warnings,
        sections=sections,
        worksheet=True,
    )
