"""The pages of the reference, each with its tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.metadata import entry_points
from typing import Any, get_args

from rig.cli.keys import descriptions
from rig.cli.keys.tables import Key, Model, Table, table_of, tables_within
from rig.cli.keys.values import listed, quantity_name
from rig.config.presets import shipped
from rig.hardware.wiring import twin_settings
from rig.lab.rig_file import RigConfig
from rig.procedure.calculation import find_calculation
from rig.procedure.campaign import CampaignFile
from rig.procedure.interface import Parameters, Procedure, RigProcedure, usable_procedures
from rig.sheets.sheet import Column, SheetFormat

_RIG = """\
A key is one line of a settings file, such as `diameter = "305 mm"`. A table is a group of keys
under a heading in square brackets, such as `[duct]`. These pages list every table and every key.

| To look up | See |
|---|---|
| The lab, its references and the rig's parts, in rig.toml | This page |
| Instruments and their drivers, in rig.toml | [Devices](keys-devices.md) |
| Measured inputs and their roles, in rig.toml | [Channels](keys-channels.md) |
| Campaigns, jobs and sheets | [Jobs and sheets](keys-jobs.md) |
| The simulated rig, in twin.toml | [The twin](keys-twin.md) |

The same text is in the installed program. Give `flowrig keys` the name of a table, a role, a
driver, a procedure or a key:

```console
$ flowrig keys trip_margin
trip_margin, in [heater] of rig.toml
    A temperature difference (at most 60 K). If left out: "40 K"
    How far the outlet or the duct may be above the setpoint ...
```

## How to write a value

| Kind | How it is written |
|---|---|
| A measured quantity | In quotes, with its unit: `"305 mm"`, `"0.5 in H2O"`, `"20 degC"` |
| A percentage | In quotes, with its sign: `"0.5 %"` |
| A number | Without quotes, and with a decimal point: `0.99` |
| Text | In quotes: `"Example Stack Testing"` |
| A date | As year, month and day: `2030-01-31` |
| A list, or two of a kind | In square brackets: `["0 Pa", "750 Pa"]` |
| Names, each with a value | In curly brackets: `{ D100 = "104.5 mm" }` |
| A terminal | As its device names it: `101` or `"AIN0"` |

Where a heading has NAME, you choose the name. A small table can also be written on one line, like
`contactor = { device = "io", line = 3 }`. A heading in double brackets may stand several times."""
_DEVICES = "These tables of rig.toml describe the instruments."
_CHANNELS = "These tables of rig.toml describe the measured inputs."
_JOBS = """\
A campaign is a file that lists jobs, and a job is one calibration on the rig. A sheet is a file of
readings that were taken without flowrig. Its keys are rows above its table, written without quotes,
and with spaces or underscores in their names. `--set KEY=VALUE` changes a key of either for one
command."""
_TWIN = """\
The twin is the simulated rig. It is built from rig.toml, so you need none of these keys to
rehearse a run. To make it differ from your description, write the differences in a file twin.toml
beside rig.toml, or give one for a single run, like `--twin probe.cp_a=0.81`.

Whatever rig.toml or the job states takes the place of the default that is listed here. An
uncertainty here has k = 2, and the twin draws a true error from it, once for each `--seed`."""
_PROCEDURES = 'Each job names its procedure, like `procedure = "type-s"`. For a sheet, the '
_PROCEDURES += "option `--procedure` of `certify` names it."
_CALCULATIONS = "These are the rows of a field sheet, from which `flowrig calc` works."
_APPLY = "Give these with `--set`, when `flowrig apply` uses a certificate of this procedure."


@dataclass(frozen=True)
class Page:
    file: str
    title: str
    subject: str  # as in "[heater] of rig.toml"
    introduction: str  # Markdown
    tables: list[Table]


def pages() -> list[Page]:
    top = table_of(
        RigConfig, "", "The top of rig.toml", "Keys here stand above the first table.", []
    )
    rig = [top, *tables_within({"": RigConfig})]
    devices = [x for x in rig if x.heading.strip("`[").startswith("devices")]
    channels = [x for x in rig if x.heading.strip("`[").startswith("channels")]
    others = [x for x in rig if x not in devices + channels]
    _add_presets(devices[0])
    return [
        Page("keys.md", "Keys and roles", "rig.toml", _RIG, others),
        Page("keys-devices.md", "Keys of devices", "rig.toml", _DEVICES, devices),
        Page("keys-channels.md", "Keys and roles of channels", "rig.toml", _CHANNELS, channels),
        Page("keys-jobs.md", "Keys of jobs and sheets", "a job or a sheet", _JOBS, [*_of_jobs()]),
        Page("keys-twin.md", "Keys of the twin", "twin.toml", _TWIN, [*_of_twin()]),
    ]


def _add_presets(devices: Table) -> None:
    for driver in devices.variants:
        if presets := [name for name, x in shipped().items() if x["driver"] in driver.names]:
            driver.about += f" For a preset, write {listed([f'`{x}`' for x in presets], 'or')}."
            driver.names += [name for name in presets if name not in driver.names]


def _of_jobs() -> Iterator[Table]:
    about = "These stand at the top of the file."
    yield table_of(CampaignFile, "", "A campaign", about, ["campaign"])
    procedures = list(usable_procedures())
    variants = [_of_procedure(each) for each in procedures]
    yield Table(
        "Procedures",
        _PROCEDURES,
        ["procedure", "procedures", "sheet", "job"],
        [],
        [],
        variants,
        "procedure",
    )
    jobs = {f"`{x.name}`": x.job_parameters for x in procedures if isinstance(x, RigProcedure)}
    yield from tables_within(jobs, "job")
    calculations = []
    for name in sorted(entry_points(group="flowrig.calculations").names):
        found = find_calculation(name)
        about = f"{found.title}. {_columns(found.sheet_format)}".strip()
        calculations.append(table_of(found.parameters, "", f"`calc {name}`", about, [name]))
    yield Table("Calculations", _CALCULATIONS, ["calc"], [], [], calculations, "calculation")
    for each in procedures:
        if each.log_settings:
            yield table_of(each.log_settings, "", f"`apply`, for `{each.name}`", _APPLY, ["apply"])


def _of_procedure(procedure: Procedure[Any]) -> Table:
    def keys_of(model: Model) -> list[Key]:
        return table_of(model, "job", "", "", []).keys

    is_on_rig = isinstance(procedure, RigProcedure)
    job_model = procedure.job_parameters if isinstance(procedure, RigProcedure) else Parameters
    about = (
        f"{procedure.title}." if is_on_rig else f"{procedure.title}. It works from a sheet only."
    )
    table = table_of(job_model, "job", f"`{procedure.name}`", about, [procedure.name])
    if procedure.sheet_format is None:
        return table
    table.about += f" {_columns(procedure.sheet_format)}".rstrip()
    job, sheet = table.keys, keys_of(procedure.sheet_parameters)
    table.keys = [key for key in job if key in sheet]
    table.keys += [replace(key, where="job") for key in job if key not in sheet]
    table.keys += [replace(key, where="sheet") for key in sheet if key not in job]
    return table


def _columns(form: SheetFormat) -> str:
    def named(column: Column) -> str:
        quantities = listed([quantity_name(unit) for unit in column.units], "or")
        return f"`{column.name}` ({quantities})" if quantities else f"`{column.name}`"

    needed = [named(each) for each in form.columns if each.required]
    optional = [named(each) for each in form.all_columns if not each.required]
    sentences = [f"Its sheet needs the columns {listed(needed)}."] if needed else []
    if optional:
        sentences.append(f"It may also have {listed(optional)}.")
    if form.alternative:
        other = _columns(form.alternative).removeprefix("Its sheet")
        sentences.append(f"Its other kind of sheet{other}")
    return " ".join(sentences)


def _of_twin() -> Iterator[Table]:
    tunnel, duct = get_args(twin_settings())
    for model, heading in ((tunnel, "A wind tunnel"), (duct, "A rig for volume flows")):
        top = table_of(model, "", heading, descriptions.of_table(model), [])
        yield replace(top, inner=[each.removesuffix(" (required)") for each in top.inner])
    tables = tables_within({"a wind tunnel": tunnel, "a rig for volume flows": duct})
    for table in {each.heading: each for each in tables}.values():  # both fans have [fan.analog]
        if not table.names[0].startswith("items"):
            for each in (table, *table.variants):
                each.keys = [_from_rig_file(key) for key in each.keys]
                each.inner = [heading.removesuffix(" (required)") for heading in each.inner]
        yield table


def _from_rig_file(key: Key) -> Key:
    """What the twin's model requires, rig.toml has already given."""
    return replace(key, required=False, default="from rig.toml") if key.required else key
