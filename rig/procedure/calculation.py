"""What a method's field calculation is, and how calculations are found."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import Field

from rig.base.errors import refuse
from rig.config.fields import Day, Table, Text, about
from rig.config.identity import UnitSystem
from rig.config.validation import suggestion
from rig.metrology.quantity import Budget, Quantity
from rig.procedure.result import Criterion, Document
from rig.procedure.sections import Drawing, Grid
from rig.sheets.sheet import Sheet, SheetFormat


class SiteParameters(Table):
    """What every field sheet may say."""

    plant: Annotated[Text, about("Name the plant that was tested. The worksheet prints this.")] = ""
    location: Annotated[Text, about("Name the stack or duct. The worksheet prints this.")] = ""
    run: Annotated[
        Text,
        Field(title="Test run"),
        about("Give the name or number of the test run. The worksheet prints this."),
    ] = ""
    date: Annotated[
        Day | None, Field(title="Date of the test"), about("Give the day of the test.")
    ] = None
    operator: Annotated[Text, about("Name the person who took the readings.")] = ""
    units: Annotated[
        UnitSystem | None,
        about(
            "Choose the units of the worksheet, and so the method's rounded constants. Without "
            "this, the sheet's own units decide."
        ),
    ] = None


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
    readings: Grid | None
    facts: list[tuple[str, str]] = field(default_factory=list)
    title: str = ""  # where the sheet decides on the method
    headline: str = ""  # if the last step is not the answer
    points: list[dict[str, Quantity | str | int | bool]] = field(default_factory=list)
    table: Grid | None = None  # of the points
    drawing: Drawing | None = None
    budgets: list[Budget] = field(default_factory=list)
    scope: str = ""  # what the budgets cover

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.criteria if each.decisive)


class Calculation(ABC):
    title: ClassVar[str]
    sheet_format: ClassVar[SheetFormat]  # one without columns needs no sheet
    parameters: ClassVar[type[SiteParameters]]
    failure: ClassVar[str] = "The run is not valid."

    def blank(self, settings: Mapping[str, str], certificate: Document | None) -> SheetFormat:
        """What an empty sheet offers. Raises KeyProblem for a bad setting."""
        return self.sheet_format

    def unit_system(self, sheet: Sheet) -> str:
        """For a sheet that names none."""
        return sheet.unit_system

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
