"""Commands for what follows a calibration: delivering certificates, and what falls due."""

from contextlib import closing
from dataclasses import asdict
from datetime import date
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.clock import RealClock, today
from rig.base.errors import refuse
from rig.base.files import require_new, write_whole
from rig.base.folder import LabFolder
from rig.cli import options
from rig.cli.invocation import Invocation

if TYPE_CHECKING:
    from rig.customers.delivery import Delivery
    from rig.customers.due_dates import DueList

SimulatedRecord = Annotated[bool, typer.Option("--simulate", help="Use the simulated record.")]


def deliver(
    call: Invocation,
    customer: Annotated[str, typer.Option(metavar="NAME", help="As on the certificates.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .zip file or a folder; deliveries/ if not given."),
    ] = None,
    new: Annotated[bool, typer.Option("--new", help="Only what was not delivered yet.")] = False,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only what was issued then or later.")
    ] = None,
    by: options.Person = None,
    simulate: SimulatedRecord = False,
) -> None:
    """Pack a customer's issued certificates, with a summary and labels, as one zip file."""
    from rig.customers import delivery, packing
    from rig.record.register import Register
    from rig.record.store import Record

    choice = delivery.Choice(customer, new, _day("--since", since))
    lab = call.open_lab()
    simulated = simulate or lab.rig.simulated
    _require_record(lab, simulated)
    with closing(Record(lab.record_file(simulated))) as record:
        register = Register(record)
        found = delivery.prepare(register, choice)
        path = _new_zip(out, lab, packing.zip_name(found.customer, simulated, today()))
        packed = packing.pack(found, register, lab, simulated)
        with delivery.recorded(register, found, options.person(by), RealClock().utc_now()):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, packed)
    report = {
        "file": str(path.resolve()),
        "customer": found.customer,
        "simulated": simulated,
        "notices": [asdict(each) for each in found.notices],
        "left_out": [asdict(each) for each in found.left_out],
        "warnings": found.warnings,
    }
    call.report(
        {"delivery": report, "certificates": found.certificates},
        _delivery_lines(found, path, simulated),
    )


def due(
    call: Invocation,
    by_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="In 30 days, if not given.")
    ] = None,
    customer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this customer's items.")
    ] = None,
    simulate: SimulatedRecord = False,
) -> None:
    """List the items and the lab's references that are due for calibration by a date."""
    from rig.customers.due_dates import USUAL_NOTICE, due_list, references_of
    from rig.record.register import Register
    from rig.record.store import Record

    day = _day("--by-date", by_date) or today() + USUAL_NOTICE
    lab = call.existing_lab()
    references = references_of(lab)
    simulated = simulate or lab.names_served_instruments()
    if customer is not None:
        _require_record(lab, simulated)
    notes = ["These certificates are SIMULATED."] if simulated else []
    if lab.record_file(simulated).exists():
        with closing(Record(lab.record_file(simulated))) as record:
            found = due_list(Register(record), references, day, today(), customer)
    else:
        found = due_list(None, references, day, today())
        notes = [_no_record(lab, simulated)]
    call.report(asdict(found) | {"simulated": simulated}, [*_due_lines(found), *notes])


def _day(option: str, text: str | None) -> date | None:
    from rig.base.numerals import parse_date

    try:
        return None if text is None else parse_date(text)
    except ValueError as error:
        raise refuse(option, "", str(error)) from None


def _require_record(lab: LabFolder, simulated: bool) -> None:
    if not lab.record_file(simulated).exists():
        raise refuse("", "", _no_record(lab, simulated))


def _no_record(lab: LabFolder, simulated: bool) -> str:
    if not lab.record_file(not simulated).exists():
        return "This lab has no certificate yet."
    if simulated:
        return "This lab has no simulated certificate. For the real ones, leave out --simulate."
    return "This lab has no real certificate yet. For the simulated ones, add --simulate."


def _new_zip(out: Path | None, lab: LabFolder, name: str) -> Path:
    if out is None or out.is_dir():
        usual = (out or lab.folder / "deliveries") / name
        paths = (usual if n == 1 else usual.with_stem(f"{usual.stem}_{n}") for n in count(1))
        return next(path for path in paths if not path.exists())
    require_new(out)
    if out.suffix.lower() != ".zip":
        raise refuse(out, "", "is no folder, and does not end in .zip. Add .zip to the name.")
    return out


def _counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


def _delivery_lines(found: "Delivery", path: Path, simulated: bool) -> list[str]:
    kind = "SIMULATED certificate" if simulated else "certificate"
    lines = [f"{_counted(len(found.certificates), kind)} for {found.customer}:"]
    for each in found.certificates:
        verdict = "" if each["verdict"] == "none" else f": {each['verdict'].upper()}"
        lines.append(f"  {each['number']}, {each['item']}{verdict}")
        if later := found.overtaken.get(each["number"]):
            lines[-1] += f" (no label, as {later['number']} is later)"
    if found.notices:
        lines += ["The summary tells the customer:", *(f"  {x.text}" for x in found.notices)]
    if found.left_out or found.not_chosen:
        lines += ["Left out:", *(f"  {x.number}, {x.item}: {x.reason}" for x in found.left_out)]
    if found.not_chosen:
        reasons = ["delivered earlier"] if found.choice.new else []
        reasons += [f"issued before {found.choice.since}"] if found.choice.since else []
        lines.append(f"  {_counted(found.not_chosen, 'certificate')} {' or '.join(reasons)}.")
    lines += [f"Warning: {each}" for each in found.warnings]
    return [*lines, f"Wrote {path}"]


def _due_lines(found: "DueList") -> list[str]:
    def when(day: date, overdue: bool) -> str:
        return f"  {day}{'  OVERDUE' if overdue else ''}"

    lines = [f"Items due by {found.by_date}: {len(found.due) or 'none'}"]
    for item in found.due:
        owner = f" of {item.customer}" if item.customer else ""
        lines.append(
            f"{when(item.due, item.overdue)}  {item.item}{owner}, certificate {item.number}"
        )
        lines += [f"      {remark}" for remark in item.remarks]
    lines.append(f"References due by {found.by_date}: {len(found.references) or 'none'}")
    lines += [f"{when(x.due, x.overdue)}  {x.id}, {x.description}" for x in found.references]
    if found.without_due_date:
        lines.append(
            f"Not listed: {_counted(found.without_due_date, 'item')} with no due date. A "
            "certificate has one only if it was given for the item."
        )
    return lines


COMMANDS = [deliver, due]
