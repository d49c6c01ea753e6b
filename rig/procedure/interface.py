"""What a procedure is, and how procedures are found."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, is_dataclass
from importlib.metadata import entry_points
from typing import Annotated, Any, ClassVar, Generic, Protocol, Self, TypeVar, get_args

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

    item: Annotated[Name, about("Give the item's name as it is marked on the item.")]
    description: Annotated[
        Text, about("Say in a few words what the item is. The certificate prints this.")
    ] = ""
    manufacturer: Annotated[Text, about("Name the item's maker. The certificate prints this.")] = ""
    serial_number: Annotated[
        Text, about("Give the maker's serial number. The certificate prints this.")
    ] = ""
    condition: Annotated[
        Text,
        Field(title="Condition as received"),
        about("Describe the state in which the item arrived. The certificate prints this."),
    ] = ""
    customer: Annotated[Text, about("Name the customer who owns the item.")] = ""
    customer_address: Annotated[
        Text,
        Field(title="Customer's address"),
        about("Give the address that the certificate should show."),
    ] = ""
    operator: Annotated[Text, about("Name the person who does the calibration.")] = ""
    deviations: Annotated[
        Text,
        Field(title="Deviations from the method"),
        about(
            "State any way in which the work departed from the method. The certificate prints "
            "this beside the deviations that flowrig finds."
        ),
    ] = ""
    due: Annotated[
        Day | None,
        Field(title="Next calibration due"),
        about("Give a date only if the customer has asked for one on the certificate."),
    ] = None
    units: Annotated[
        UnitSystem | None,
        about(
            "Choose the units in which the certificate shows its numbers. Without this, the "
            "lab's usual units are used."
        ),
    ] = None
    flow_unit: Annotated[
        FlowUnit | None,
        Field(title="Unit of flow"),
        about(
            "Choose the unit in which the certificate shows flows, if it is not the lab's usual "
            "one."
        ),
    ] = None

    def marking(self) -> str:
        """What tells this item from any other. Two customers may use the same name."""
        serial = f", serial number {self.serial_number}," if self.serial_number else ""
        owner = f" of {self.customer}" if self.customer else ""
        return f"{self.item}{serial}{owner}".rstrip(",")


class SheetParameters(Parameters):
    """A sheet also says what a rig would have recorded."""

    date: Annotated[
        Day | None,
        Field(title="Date of calibration"),
        about("Give the day on which the readings were taken."),
    ] = None
    temperature: Annotated[
        Annotated[Temperature, Field(gt=200, lt=500)] | None,
        Field(title="Air temperature"),
        about("Give the temperature of the room's air during the readings."),
    ] = None
    barometric_pressure: Annotated[
        Annotated[AbsolutePressure, Field(gt=50_000, lt=120_000)] | None,
        about("Give the room's absolute pressure during the readings."),
    ] = None
    humidity: Annotated[
        Share | None,
        Field(title="Relative humidity"),
        about(
            "Give the room's relative humidity. Where a result needs it and it is left out, 50 % "
            "is taken."
        ),
    ] = None
    reference: Annotated[
        Name | None,
        about(
            "Name the reference that was used. If it is listed in rig.toml, its uncertainty and "
            "due date are taken from there. Any other text is printed as it is."
        ),
    ] = None
    taken_by_hand: Annotated[
        bool,
        Field(title="Readings taken by hand"),
        about("Say yes if the certificate should state that a person took the readings."),
    ] = False

    def in_lab(self, rig: RigConfig) -> Self:
        """With whatever the lab's description of its rig adds to the sheet."""
        return self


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

    def blank(self, settings: Mapping[str, str]) -> SheetFormat:
        """The empty sheet that suits these keys, which have been checked."""
        return self.sheet()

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
        return plain_sections(result, display, self.labels)

    def converter(self, model: dict[str, Any], settings: Any) -> Converter:
        """For a procedure with `log_settings`. `model` is its result's."""
        raise NotImplementedError


class RigProcedure(Procedure[Readings], Generic[Readings, JobParameters]):
    job_parameters: ClassVar[type[Parameters]]
    needs: ClassVar[tuple[str, ...]] = ()  # the names of the parts that it cannot do without
    rig_kind: ClassVar[str | None] = None  # like `needs`, but only for the console's list
    # Keys that state what was found on the day. An item that comes back does not bring them.
    of_one_visit: ClassVar[tuple[str, ...]] = ()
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
