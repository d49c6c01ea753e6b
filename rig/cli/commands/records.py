"""Commands for the record's upkeep."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.clock import RealClock
from rig.base.errors import refuse
from rig.cli import options
from rig.cli.invocation import Invocation

if TYPE_CHECKING:
    from rig.lab.lab import Lab
    from rig.record.runs import RecordedRun

RunArgument = Annotated[
    int | None, typer.Argument(metavar="[RUN]", help="A run's number; the last if not given.")
]


def report(call: Invocation, run: RunArgument = None, simulate: options.Simulate = False) -> None:
    """Write the report of a run again.

    This also works for a run that was cut off, and so has no report yet.
    """
    from rig.report.page import write_report

    with _recorded(call, run, simulate) as (lab, found, simulated):
        path = write_report(lab, found, simulated).resolve()
    call.report({"report": str(path)}, [f"Wrote {path}"])


def export(
    call: Invocation,
    run: RunArgument = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The file to write. Its name ends in .csv or .xlsx."),
    ] = None,
    simulate: options.Simulate = False,
) -> None:
    """Save a run's readings and events as a spreadsheet."""
    from rig.report.export import export_run

    with _recorded(call, run, simulate) as (lab, found, simulated):
        out = out or lab.report_file(simulated, found.id).with_suffix(".csv")
        paths = export_run(lab, found, out)
    call.report({"files": [str(x.resolve()) for x in paths]}, [f"Wrote {x}" for x in paths])


def history(
    call: Invocation,
    item: Annotated[str | None, typer.Argument(help="An item's name.")] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="ID", help="List the certificates that relied on this reference."),
    ] = None,
    charts: Annotated[
        bool, typer.Option("--charts", help="Draw the control charts instead.")
    ] = False,
    customer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this customer's certificates.")
    ] = None,
    simulate: options.Simulate = False,
) -> None:
    """List an item's certificates, and plot its drift.

    It can also list the certificates that relied on one reference, or draw control charts.
    """
    from rig.cli import histories

    if sum(map(bool, (item, reference, charts))) != 1:
        raise refuse("", "", "Give an item, or --reference ID, or --charts.")
    if charts and customer is not None:
        raise refuse("--customer", "", "goes with an item or --reference, and not with --charts.")
    lab = call.existing_lab()
    if item:
        call.report(*histories.of_item(lab, item, customer, simulate))
    elif reference:
        call.report(*histories.of_reference(lab, reference, customer, simulate))
    else:
        call.report(*histories.control(lab, simulate))


def backup(
    call: Invocation,
    target: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TO]", help="A .zip file or a folder. Without it, the lab's backups folder."
        ),
    ] = None,
) -> None:
    """Save the record and the settings as one file.

    You can do this while a run is going on.
    """
    from rig.audit.backup import back_up

    lab = call.existing_lab()
    path = target or lab.folder / "backups"
    if path.suffix.lower() != ".zip":
        stamp = f"flowrig-{RealClock().utc_now():%Y%m%d-%H%M%S}"
        names = (f"{stamp}.zip" if n == 1 else f"{stamp}-{n}.zip" for n in count(1))
        path /= next(name for name in names if not (path / name).exists())
    back_up(lab, path)
    call.report({"backup": str(path.resolve())}, [f"Wrote {path}. Keep a copy on another disk."])


def restore(
    call: Invocation,
    file: Annotated[Path, typer.Argument(help="The file that flowrig backup wrote.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
) -> None:
    """Make a lab folder from a backup."""
    from rig.audit import backup

    backup.restore(file, folder)
    lines = [
        f"Restored into {folder}. There, `flowrig reprint` writes the certificates' files again.",
        "It does not know of certificates that were made after the backup. If there were any, "
        "change `numbering` under [lab] in rig.toml, so that no number is used twice.",
    ]
    call.report({"lab": str(folder.resolve())}, lines)


def schema(
    call: Invocation,
    name: Annotated[str, typer.Argument(help="certificate, rig, twin, campaign or api.")],
) -> None:
    """For programmers: print the format of a file, or of the API.

    A file's format is a JSON Schema, and the API's is an OpenAPI document.
    """
    from rig.cli import schemas

    if name not in schemas.NAMES:
        raise refuse("schema", name, f"is unknown. Use one of: {', '.join(schemas.NAMES)}.")
    found = schemas.published(name)
    call.report(found, [json.dumps(found, indent=1)])


@contextmanager
def _recorded(
    call: Invocation, number: int | None, simulate: bool
) -> "Iterator[tuple[Lab, RecordedRun, bool]]":
    """From the real record, unless that has no runs."""
    from rig.record.runs import RecordedRun
    from rig.record.store import Record

    lab = call.open_lab()
    for path, simulated in lab.existing_records(only_simulated=simulate):
        with closing(Record(path)) as record:
            if latest := RecordedRun.latest(record):
                run = latest if number is None else RecordedRun(record, number)
                if not run.jobs():
                    raise refuse(record.path, "", f"has no run {number}. The last is {latest.id}.")
                yield lab, run, simulated
                return
    raise refuse("", "", "There is nothing to show, as no run is recorded in this lab.")


COMMANDS = [history, report, export, backup, restore, schema]
