"""What a procedure is, and how procedures are found."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, is_dataclass
from importlib.metadata import entry_points
from typing import Annotated, Any, ClassVar, Generic, Protocol, TypeVar, get_args

from pydantic import Field

from rig.base.errors import KeyProblem, refuse
from rig.blocks import mounts
from rig.blocks.outcomes import Finished
from rig.blocks.steps import Block
from rig.config.channels import Item
from rig.config.fields import AbsolutePressure, Day, Name, Share, Table, Temperature, Text, about
from rig.config.identity import FlowUnit, UnitSystem
from rig.config.validation import suggestion
from rig.lab.rig_file import RigConfig
from rig.metrology.display import Display
from rig.procedure.plain_sections import plain_sections
from rig.procedure.previews import Preview, raw_preview
from rig.procedure.result import Result
from rig.procedure.sections import Section
from rig.sheets.sheet import Sheet, SheetFormat


class Parameters(Table):
    """What every job and sheet may say."""

    item: Annotated[Name, about("As it is marked on the item")]
    description: Text = ""
    manufacturer: Text = ""
    serial_number: Text = ""
    condition: Annotated[Text, about("As it was received")] = ""
    customer: Text = ""
    customer_address: Text = ""
    operator: Text = ""
    deviations: Annotated[Text, about("From the method, as the lab knows them")] = ""
    due: Annotated[Day | None, about("Only where the customer has asked for one")] = None
    units: Annotated[UnitSystem | None, about("How the certificate shows its numbers")] = None
    flow_unit: Annotated[FlowUnit | None, about("In which it shows flows")] = None

    def marking(self) -> str:
        """What tells this item from any other. Two customers may use the same name."""
        serial = f", serial number {self.serial_number}," if self.serial_number else ""
        owner = f" of {self.customer}" if self.customer else ""
        return f"{self.item}{serial}{owner}".rstrip(",")


class SheetParameters(Parameters):
    """A sheet also says what a rig would have recorded."""

    date: Day | None = None
    temperature: Annotated[Temperature, Field(gt=200, lt=500)] | None = None
    barometric_pressure: Annotated[AbsolutePressure, Field(gt=50_000, lt=120_000)] | None = None
    humidity: Share | None = None
    reference: Name | None = None  # one of the lab's [references], or a description
    taken_by_hand: bool = False  # only then does the certificate say so


@dataclass
class Findings:
    """What a procedure thinks of a job, before anything moves."""

    job_refusals: list[KeyProblem] = field(default_factory=list)
    rig_refusals: list[KeyProblem] = field(default_factory=list)  # keys of rig.toml
    warnings: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)  # that the result will rely on


class Converter(Protocol):
    """Turns columns of logged signals into columns of results. Both are arrays, in SI."""

    log_format: SheetFormat
    outputs: dict[str, str]  # each one's unit; a further column, "flag", is text

    def convert(self, columns: Mapping[str, Any]) -> dict[str, Any]: ...


Readings = TypeVar("Readings")
JobParameters = TypeVar("JobParameters", bound=Parameters)


class Procedure(ABC, Generic[Readings]):
    """Readings are a dataclass that holds all that the analysis needs. No method does I/O."""

    name: ClassVar[str]
    title: ClassVar[str] = ""  # what an operator calls it
    labels: ClassVar[Mapping[str, str]] = {}  # what an operator calls each result
    sheet_format: ClassVar[SheetFormat | None] = None
    sheet_parameters: ClassVar[type[SheetParameters]] = SheetParameters
    log_settings: ClassVar[type[Table] | None] = None  # where `apply` can use its certificates
    followed: ClassVar[tuple[str, ...]] = ()  # the results that an item's history plots
    # With this, readings have a field `floor` for the lab's best capability, which U must respect.
    capability_unit: ClassVar[str | None] = None

    def readings_type(self) -> Any:
        bases = (
            base for each in type(self).__mro__ for base in getattr(each, "__orig_bases__", ())
        )
        return next(found for base in bases for found in get_args(base) if is_dataclass(found))

    def sheet(self) -> SheetFormat:
        if self.sheet_format is None:
            raise refuse(self.name, "", "works on a rig only, and has no sheet.")
        return self.sheet_format

    def from_sheet(self, sheet: Sheet, parameters: Any, rig: RigConfig | None) -> Readings:
        """Raises InputError for a bad cell, and KeyProblem for a bad parameter."""
        raise NotImplementedError

    @abstractmethod
    def analyse(self, readings: Readings) -> Result: ...

    def not_evaluated(self, parameters: Any, rig: RigConfig | None) -> list[str]:
        """The errors that U leaves out for want of a figure. For a sheet, `rig` is None."""
        return []

    def present(self, readings: Readings, result: Result, display: Display) -> list[Section]:
        """The procedure's own part of the certificate."""
        return plain_sections(result, display)

    def converter(self, model: dict[str, Any], settings: Any) -> Converter:
        """For a procedure with `log_settings`. `model` is its result's."""
        raise NotImplementedError


class RigProcedure(Procedure[Readings], Generic[Readings, JobParameters]):
    job_parameters: ClassVar[type[Parameters]]
    needs: ClassVar[tuple[str, ...]] = ()  # the names of the parts that it cannot do without
    rig_kind: ClassVar[str | None] = None  # like `needs`, but only for the console's list
    usual_keys: ClassVar[tuple[str, ...]] = ()  # that the console's form shows first
    # Its budgets count `Measurement.weather_age`, so it can go on when the barometer fails.
    can_do_without_barometer: ClassVar[bool] = False

    def missing_parts(self, rig: RigConfig) -> list[KeyProblem]:
        return [lack for name in self.needs if (lack := rig.lack_of(name))]

    def is_offered(self, rig: RigConfig) -> bool:
        return not self.missing_parts(rig) and not (self.rig_kind and rig.lack_of(self.rig_kind))

    def split(self, job: JobParameters) -> list[JobParameters]:
        """One job in the file may stand for several calibrations, each with a certificate."""
        return [job]

    def items(self, job: JobParameters) -> list[JobParameters]:
        """One calibration may read several items at once, each with a certificate."""
        return [job]

    def mounts(self, job: JobParameters, rig: RigConfig) -> dict[str, str]:
        """The marking of the item in each place that the job needs, such as "slot 2"."""
        places = mounts.places_in(self.blocks(job, rig, {}), rig.channels_of(Item))
        return dict.fromkeys(places, job.marking())

    def check(self, job: JobParameters, rig: RigConfig) -> Findings:
        """The plan also holds each step against the rig's limits."""
        return Findings()

    @abstractmethod
    def blocks(self, job: JobParameters, rig: RigConfig, finished: Finished) -> Iterator[Block]:
        """All of the job's blocks, finished ones too, as far as they can be foreseen.

        It is asked again after each block, so results can add blocks. It may raise JobStopped.
        """

    @abstractmethod
    def from_blocks(self, job: JobParameters, rig: RigConfig, finished: Finished) -> Readings: ...

    def preview(self, job: JobParameters, rig: RigConfig, finished: Finished) -> Preview:
        return raw_preview(rig, self.blocks(job, rig, finished), finished)


def procedure_names() -> list[str]:
    return sorted(entry_points(group="flowrig.procedures").names)


def find_procedure(name: str) -> Procedure[Any]:
    known = entry_points(group="flowrig.procedures")
    if name not in known.names:
        raise KeyProblem(
            "procedure", f'"{name}" is unknown. {suggestion(name, sorted(known.names))}'
        )
    try:
        procedure = known[name].load()()
    except Exception as error:  # it may be another package's code
        raise KeyProblem("procedure", f"{name} cannot be loaded ({error!r}).") from error
    if not isinstance(procedure, Procedure) or getattr(procedure, "name", None) != name:
        raise KeyProblem("procedure", f'its entry point must be a procedure with name = "{name}".')
    return procedure


def usable_procedures() -> Iterator[Procedure[Any]]:
    """One that is broken says so when it is asked for, and does not hide the others."""
    for name in procedure_names():
        with suppress(KeyProblem):
            yield find_procedure(name)
