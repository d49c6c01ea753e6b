"""Commands for the record's upkeep."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli import options
from rig.cli.invocation import Invocation
from rig.errors import refuse

if TYPE_CHECKING:
    from rig.config.lab import Lab
    from rig.record.runs import RecordedRun

RunArgument = Annotated[
    int | None, typer.Argument(metavar="[RUN]", help="A run's number; the last if not given.")
]


def report(call: Invocation, run: RunArgument = None, simulate: options.Simulate = False) -> None:
    """Write a run's report again, also of one that was cut off."""
    from rig.report.page import write_report

    with _recorded(call, run, simulate) as (lab, found, simulated):
        path = write_report(lab, found, simulated).resolve()
    call.report({"report": str(path)}, [f"Wrote {path}"])


def export(
    call: Invocation,
    run: RunArgument = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A name that ends in .csv or .xlsx.")
    ] = None,
    simulate: options.Simulate = False,
) -> None:
    """Write a run's scans, points and events as CSV or xlsx."""
    from rig.report.export import export_run

    with _recorded(call, run, simulate) as (lab, found, simulated):
        paths = export_run(
            lab, found, out or lab.report_file(simulated, found.id).with_suffix(".csv")
        )
    call.report({"files": [str(x.resolve()) for x in paths]}, [f"Wrote {x}" for x in paths])


def reprint(
    call: Invocation, number: Annotated[str, typer.Argument(help="A certificate's number.")]
) -> None:
    """Write a certificate's files again, from the record."""
    from rig.certificates import issue
    from rig.cli.summaries import certificate_lines
    from rig.config.lab import Lab
    from rig.record.store import Record

    lab = Lab.open(call.folder)
    with closing(Record(lab.record_file(simulated=number.startswith("SIM-")))) as record:
        document = issue.reprint(number, record, lab.certificates)
    call.report({"certificates": [document]}, certificate_lines(document)[1:])


@contextmanager
def _recorded(
    call: Invocation, number: int | None, simulate: bool
) -> "Iterator[tuple[Lab, RecordedRun, bool]]":
    """From the real record, unless that has no runs."""
    from rig.config.lab import Lab
    from rig.record.runs import RecordedRun
    from rig.record.store import Record

    lab = Lab.open(call.folder)
    for simulated in (
        x for x in ([True] if simulate else [False, True]) if lab.record_file(x).exists()
    ):
        with closing(Record(lab.record_file(simulated))) as record:
            if latest := RecordedRun.latest(record):
                run = latest if number is None else RecordedRun(record, number)
                if not run.jobs():
                    raise refuse(record.path, "", f"has no run {number}. The last is {latest.id}.")
                yield lab, run, simulated
                return
    raise refuse(lab.folder, "", "no run is recorded.")


COMMANDS = [report, export, reprint]
