"""Commands for a certificate after its draft."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from instruments.clock import RealClock, today
from rig.base.assignments import assignments
from rig.base.errors import InputError
from rig.cli import columns, options
from rig.cli.columns import ColumnOptions, given
from rig.cli.invocation import Exit, Invocation, SetOption
from rig.cli.output import warn
from rig.sheets.account import account_lines

Number = Annotated[str, typer.Argument(help="A certificate's number.")]
_OUTCOMES = {True: "proved    ", False: "FAILED    ", None: "not proved"}


def review(
    call: Invocation,
    customer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this customer's drafts.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Show more than the newest 200.")] = False,
    simulate: options.Simulate = False,
) -> None:
    """List the drafts that wait for approval.

    Each result is shown beside the one on the item's last issued certificate.
    """
    from rig.cli.reviews import report

    call.report(*report(call.existing_lab(), customer, every, simulate))


def approve(
    call: Invocation,
    number: Number,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who authorises it.")],
    more: Annotated[
        list[str] | None, typer.Argument(metavar="NUMBER", help="Further numbers.")
    ] = None,
) -> None:
    """Issue a draft, or several. After this they never change."""
    from rig.audit import life_cycle

    lab, now = call.open_lab(), RealClock().utc_now()
    if not more:
        document = life_cycle.approve(lab, number, by, now)
        call.report({"certificates": [document]}, _issued_lines(document))
        return
    done = life_cycle.approve_several(lab, [number, *more], by, now)
    if not done.issued:
        raise InputError(each for error in done.refused.values() for each in error.problems)
    lines = [line for each in done.issued for line in (*_issued_lines(each), "")]
    lines.append(f"Issued: {', '.join(each['number'] for each in done.issued)}.")
    refused = [{"number": key, "message": str(error)} for key, error in done.refused.items()]
    if refused:
        lines.append(f"NOT issued: {', '.join(done.refused)}.")
        lines += [each["message"] for each in refused]
        call.status = Exit.ITEM_FAILED
    for message in done.unwritten:
        warn(message)
        call.status = Exit.STOPPED
    call.report({"certificates": done.issued, "refused": refused}, lines)


def _issued_lines(document: dict[str, Any]) -> list[str]:
    from rig.audit.shortcomings import gaps
    from rig.cli.summaries import certificate_lines

    lines = certificate_lines(document)[1:]
    if missing := gaps(document):
        lines.append(f"  Note: it does not state {', '.join(missing)}. To add that: flowrig amend")
    return lines


def void(
    call: Invocation,
    number: Number,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; it goes into the record.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who voids it.")],
) -> None:
    """Withdraw a draft or an issued certificate for good. It stays in the record."""
    from rig.audit import life_cycle

    done = life_cycle.void(call.open_lab(), number, by, reason, RealClock().utc_now())
    if done.unwritten:
        warn(done.unwritten)
        call.status = Exit.STOPPED
    lines = [f"{number}, for {done.document['item']['id']}, is now void.", *done.notes]
    call.report(
        {"certificates": [done.document], "cited_by": done.citing, "notes": done.notes}, lines
    )


def amend(
    call: Invocation,
    number: Number,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why it is replaced. The new certificate says this.")
    ],
    by: options.Person = None,
    sheet: Annotated[Path | None, typer.Option(metavar="FILE", help="A corrected sheet.")] = None,
    references: Annotated[
        bool,
        typer.Option("--references", help="Take the references' values from today's rig.toml."),
    ] = False,
    overrides: SetOption = None,
    column: columns.Columns = None,
    unit: columns.Units = None,
    tab: columns.Tab = None,
    mapping: columns.Saved = None,
    average: columns.Average = None,
) -> None:
    """Correct a certificate, by drafting a replacement.

    The replacement names the old certificate and gives your reason. It must then be approved.
    """
    from rig.audit import life_cycle
    from rig.cli.summaries import certificate_lines

    lab = call.open_lab()
    command = ["amend", number, "--reason", reason, *given("--by", by), *given("--sheet", sheet)]
    command += given("--set", *overrides or ()) + (["--references"] if references else [])
    with ColumnOptions(column, unit, tab, mapping, None, average).mapping(call, command) as chosen:
        amendment = life_cycle.Amendment(
            options.person(by),
            reason,
            assignments("--set", overrides),
            sheet and lab.find(sheet),
            references,
            chosen,
        )
        document = life_cycle.amend(lab, number, amendment, today())
    lines = [*account_lines(document["source"]), *certificate_lines(document)[1:]]
    old, new = document["replaces"]["number"], document["number"]
    lines.append(f"It takes the place of {old} with: flowrig approve {new} --by NAME")
    call.report({"certificates": [document]}, lines)


def verify(
    call: Invocation,
    file: Annotated[
        Path, typer.Argument(help="The certificate's number, its PDF, JSON or XML, or a bundle.")
    ],
) -> None:
    """Check that a certificate follows from its readings.

    It works the results out again, and says what that does and does not prove.
    """
    from rig.audit import verification

    found = verification.verify(file, call.optional_lab())
    name = (found.document or {}).get("number") or file.name
    unproved_last = sorted(found.checks, key=lambda x: x.passed is None)
    lines = [f"{_OUTCOMES[x.passed]}  {x.name}: {x.text}" for x in unproved_last]
    verdict = "passed every check that could be made" if found.passed else "FAILED verification"
    lines += ["", f"{name} {verdict}.", *found.notes]
    call.status = Exit.DONE if found.passed else Exit.ITEM_FAILED
    checks = [asdict(each) for each in found.checks]
    report = {"number": name, "passed": found.passed, "checks": checks, "notes": found.notes}
    call.report({"verification": report}, lines)


def bundle(
    call: Invocation,
    number: Number,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The file to write. Without it, it goes beside the certificate."
        ),
    ] = None,
) -> None:
    """Pack a certificate and its raw readings into one file.

    A customer can check that file with: flowrig verify
    """
    from rig.audit.bundle import pack
    from rig.audit.life_cycle import register_for
    from rig.base.files import require_new, write_whole
    from rig.certificates.naming import file_stem

    lab = call.open_lab()
    if out:
        require_new(out)
    with register_for(lab, number) as register:
        path = out or lab.certificates / f"{file_stem(register.document(number))}.zip"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, pack(number, register, lab))
    call.report({"bundle": str(path.resolve())}, [f"Wrote {path}"])


def reprint(
    call: Invocation,
    number: Annotated[
        str | None, typer.Argument(help="A certificate's number. Without it, all that lack a file.")
    ] = None,
) -> None:
    """Write a certificate's files again, from the record."""
    from rig.certificates import issue
    from rig.record.register import Register
    from rig.record.store import Record

    lab = call.open_lab()
    records = [path for path, _ in lab.existing_records(only_simulated=False)]
    written = []
    for path in [lab.record_for(number)] if number else records:
        with closing(Record(path)) as record:
            register = Register(record)
            for each in [number] if number else register.numbers():
                if number or not issue.has_its_files(register.document(each), lab.certificates):
                    written.append(issue.reprint(each, register, lab))
    lines = []
    for document in written:
        lines.append(f"Wrote {document['files']['pdf']}")
        if document["status"] == "void":
            lines.append(f"  {document['number']} is VOID, and must not be used.")
    call.report({"certificates": written}, lines or ["No file is missing."])


COMMANDS = [review, approve, amend, void, verify, bundle, reprint]
