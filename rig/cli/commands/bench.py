"""Commands for the items on the bench: booking them in, listing them, and loading the rig."""

import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from instruments.clock import RealClock, today
from rig.base.assignments import assignments
from rig.base.errors import refuse
from rig.base.folder import LabFolder
from rig.base.names import search_key
from rig.cli import options
from rig.cli.invocation import Invocation, SetOption
from rig.cli.output import is_at_a_terminal, say
from rig.live.place import RigPlace, command_for

if TYPE_CHECKING:
    from rig.customers.booking import Entry
    from rig.lab.lab import Lab
    from rig.record.bookings import Booking
    from rig.record.store import Record

_WHICH_BENCH = "See flowrig bench. The simulated rig has a bench of its own, for --simulate."
Customer = Annotated[str, typer.Option(metavar="NAME", help="Whose items they are.")]
Markings = Annotated[
    list[str] | None, typer.Argument(metavar="MARKING", help="What is marked on each item.")
]


def book(
    call: Invocation,
    markings: Markings = None,
    customer: Customer = "",
    address: Annotated[
        str, typer.Option(metavar="TEXT", help="The customer's address, if it is new.")
    ] = "",
    file: Annotated[
        Path | None,
        typer.Option("--list", metavar="FILE", help="A CSV or xlsx file with a row for each item."),
    ] = None,
    like: Annotated[
        Path | None,
        typer.Option(metavar="CAMPAIGN", help="Calibrate new items like this file's first job."),
    ] = None,
    procedure: Annotated[
        str | None, typer.Option(metavar="NAME", help="The procedure for new items.")
    ] = None,
    overrides: SetOption = None,
    anew: Annotated[
        bool, typer.Option("--anew", help="Use these settings for known items too.")
    ] = False,
    new_customer: Annotated[
        bool, typer.Option("--new-customer", help="The name is new, though it is like a known one.")
    ] = False,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The list's code page, such as cp1251.")
    ] = None,
    by: options.Person = None,
    simulate: options.Simulate = False,
) -> None:
    """Book a customer's items in. With no marking and no list, scan or paste them."""
    from rig.customers import booking

    lab = call.open_lab()
    rows, notes = _rows(call, lab, markings or [], file, encoding)
    settings = _settings_like(lab, like) | ({"procedure": procedure} if procedure else {})
    settings |= assignments("--set", overrides)
    batch = booking.Batch(customer, rows, address, settings, anew)
    with _record(lab, simulate) as record:
        for name in () if new_customer else {str(x.get("customer") or customer) for x in rows}:
            if known := booking.similar_customer(record, name):
                fix = (
                    "Use that name. If this is another customer, or that name is the misspelt "
                    "one, add --new-customer."
                )
                raise refuse("--customer", name, f'is new, but there is "{known}". {fix}')
        if not settings and any(
            "procedure" not in each.job for each in booking.prepare(lab, record, batch, today())
        ):
            fix = "Add --like campaigns/FILE.toml, or --procedure NAME."
            raise refuse("", "", f"Say how the items that are new here are calibrated. {fix}")
        booked = booking.book(lab, record, batch, options.person(by), RealClock().utc_now())
    if settings and not anew and any(entry.as_before for _, entry in booked):
        notes.append("Known items keep their settings. To change those, book them in with --anew.")
    lines = [line for _, entry in booked for line in _entry_lines(entry)]
    done = f"{_count(len(booked), 'item')} booked in. To calibrate: {command_for('load', simulate)}"
    listed = [
        {"id": number, "job": x.job, "last_time": x.last_time, "notes": x.notes}
        for number, x in booked
    ]
    call.report({"bookings": listed, "notes": notes}, [*lines, *notes, done])


def bench(
    call: Invocation,
    remove: Annotated[
        list[str] | None,
        typer.Option(metavar="MARKING", help="Take this item off the bench. Repeatable."),
    ] = None,
    customer: Customer = "",
    by: options.Person = None,
    simulate: options.Simulate = False,
) -> None:
    """List the items that wait for calibration.

    They are grouped as they would be loaded on the rig.
    """
    from rig.customers import booking, loads
    from rig.customers.wording import described
    from rig.record.bookings import Bookings

    lab, lines = call.open_lab(), []
    with _record(lab, simulate) as record:
        if remove:
            numbers = [x.id for x in _chosen(Bookings(record).waiting(), remove, customer)]
            taken = booking.take_off(record, numbers, options.person(by), RealClock().utc_now())
            lines += [f"{each.name} was taken off the bench." for each in taken]
        shown = _chosen(Bookings(record).waiting(), [], "" if remove else customer)
    proposed = loads.proposed(shown, lab.rig)
    listed = []
    for number, each in enumerate(proposed, start=1):
        lines.append(f"Load {number}")
        for waiting, job in zip(each.bookings, each.jobs(), strict=True):
            place = f"Slot {job['slot']}: " if "slot" in job else ""
            lines += [f"  {place}{waiting.name}", f"    {described(job)}"]
            listed.append({"id": waiting.id, "load": number, "job": job})
    call.report({"bookings": listed}, lines + ([] if listed else ["No item is on the bench."]))


def load(
    call: Invocation,
    markings: Markings = None,
    customer: Customer = "",
    unattended: options.Unattended = False,
    start: options.Start = None,
    finish_by: options.FinishBy = None,
    by: options.Person = None,
    simulate: options.Simulate = False,
    seed: options.Seed = None,
    speed: options.Speed = None,
    twin: options.TwinValues = None,
    rough: options.Rough = False,
    fault: options.Faults = None,
    auto_answer: options.AutoAnswer = False,
) -> None:
    """Mount the next items from the bench, and calibrate them.

    It says what goes where, and asks you to confirm each item's marking.
    """
    mark = RigPlace.find(LabFolder(call.folder), simulate).latches.mark()  # before anything slow

    from rig.cli.commands.runs import run_loaded, with_times
    from rig.customers import loads
    from rig.hardware.wiring import wire
    from rig.lab.ignored_settings import refuse_ignored
    from rig.plan.form_campaign import campaign_of_jobs
    from rig.record.bookings import Bookings

    simulation = options.simulation_from(simulate, seed, speed, twin, fault, rough)
    refuse_ignored(lab := call.open_lab())
    with _record(lab, simulate) as record:
        waiting = Bookings(record).waiting()
    if not (chosen := _chosen(waiting, markings or [], customer)):
        raise refuse("", "", "No item is on the bench. Book some in with: flowrig book")
    person, first = options.person(by), loads.proposed(chosen, lab.rig)[0]
    jobs = [job | {"operator": person} for job in first.jobs()]
    for caution in first.cautions(waiting):
        say(caution, _notes_stream(call))
    campaign = with_times(campaign_of_jobs(jobs, lab.folder / "bench", {}), start, finish_by)
    wired = wire(lab, simulation)
    run_loaded(call, wired, campaign, unattended, mark, auto_answer=auto_answer, by=person)
    with _record(lab, simulate) as record:
        left = len(Bookings(record).waiting())
    state = f"{_count(left, 'item')} still on the bench" if left else "The bench is empty"
    next_step = command_for("load" if left else "review", simulate)
    say(f"{state}. Next: {next_step}", _notes_stream(call))


def _record(lab: "Lab", simulate: bool) -> "closing[Record]":
    from rig.record.store import Record

    return closing(Record(lab.record_file(simulate or lab.rig.simulated)))


def _rows(
    call: Invocation, lab: "Lab", markings: list[str], file: Path | None, encoding: str | None
) -> tuple[list[dict[str, Any]], list[str]]:
    """The items, and notes on how their list was read."""
    from rig.base.files import read_bytes
    from rig.customers.booking import column_titles
    from rig.sheets.item_list import read_items

    for text in markings:
        if Path(text).suffix.lower() in (".csv", ".xlsx", ".xls", ".txt"):
            raise refuse(text, "", f"looks like a file. To read it, write: --list {text}")
    rows: list[dict[str, Any]] = [{"item": each} for each in markings]
    if rows and not file:
        return rows, []
    data = read_bytes(lab.find(file)) if file else _typed_list(call)
    found = read_items(data, file or Path("The list"), column_titles(), encoding)
    return [*rows, *found.rows.values()], found.notes


def _typed_list(call: Invocation) -> bytes:
    if not is_at_a_terminal():
        return sys.stdin.buffer.read()
    say("Scan the markings, or paste the rows. End with an empty line.", _notes_stream(call))
    lines = []
    while (line := sys.stdin.readline()).strip():
        lines.append(line)
    return "".join(lines).encode()


def _settings_like(lab: "Lab", path: Path | None) -> dict[str, Any]:
    from rig.customers.known_items import settings_in
    from rig.procedure.campaign import load_campaign

    return settings_in(dict(load_campaign(lab.find(path), {}).jobs[0].table)) if path else {}


def _chosen(waiting: "list[Booking]", markings: list[str], customer: str) -> "list[Booking]":
    """Without markings, all of them."""
    theirs = [x for x in waiting if search_key(customer) in ("", search_key(x.job["customer"]))]
    if customer and waiting and not theirs:
        names = ", ".join(dict.fromkeys(each.job["customer"] for each in waiting))
        raise refuse("--customer", customer, f"has no item on the bench. These have: {names}.")
    chosen = []
    for key, marking in {search_key(each): each for each in markings}.items():
        found = [each for each in theirs if search_key(each.job["item"]) == key]
        if not found:
            raise refuse("", "", f'"{marking}" is not on the bench. {_WHICH_BENCH}')
        if len(owners := dict.fromkeys(each.job["customer"] for each in found)) > 1:
            message = f"{' and '.join(owners)} both have one. Say whose with --customer NAME."
            raise refuse(found[0].job["item"], "", message)
        chosen += found
    return chosen if markings else theirs


def _entry_lines(entry: "Entry") -> list[str]:
    from rig.customers.wording import described

    notes = [f"  Note: {each}" for each in entry.notes]
    return [f"{entry.name}: {entry.standing}", f"  {described(entry.job)}", *notes]


def _count(number: int, noun: str) -> str:
    return f"1 {noun} is" if number == 1 else f"{number} {noun}s are"


def _notes_stream(call: Invocation) -> Any:
    return sys.stderr if call.as_json else sys.stdout


COMMANDS = [book, bench, load]
