"""Commands for a certificate after its draft."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from instruments.clock import RealClock, today
from rig.cli import options
from rig.cli.commands.desk import optional_lab
from rig.cli.invocation import Exit, Invocation, SetOption, assignments

Number = Annotated[str, typer.Argument(help="A certificate's number.")]
_OUTCOMES = {True: "proved    ", False: "FAILED    ", None: "not proved"}


def approve(
    call: Invocation,
    number: Number,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who authorises it.")],
) -> None:
    """Issue a draft. After this it never changes."""
    from rig.audit import life_cycle
    from rig.cli.summaries import certificate_lines
    from rig.config.lab import Lab

    document = life_cycle.approve(Lab.open(call.folder), number, by, RealClock().utc_now())
    gaps = life_cycle.gaps(document)
    notes = [f"  Note: it does not state {', '.join(gaps)}. To add that: flowrig amend"] * bool(
        gaps
    )
    call.report({"certificates": [document]}, certificate_lines(document)[1:] + notes)


def amend(
    call: Invocation,
    number: Number,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; it is printed.")],
    by: options.Person = None,
    sheet: Annotated[Path | None, typer.Option(metavar="FILE", help="A corrected sheet.")] = None,
    references: Annotated[
        bool,
        typer.Option("--references", help="Take the references' values from today's rig.toml."),
    ] = False,
    overrides: SetOption = None,
) -> None:
    """Draft a replacement that cites a certificate and says why."""
    from rig.audit import life_cycle
    from rig.cli.summaries import certificate_lines
    from rig.config.lab import Lab

    lab = Lab.open(call.folder)
    amendment = life_cycle.Amendment(
        options.person(by),
        reason,
        assignments("--set", overrides),
        sheet and lab.find(sheet),
        references,
    )
    document = life_cycle.amend(lab, number, amendment, today())
    hint = (
        f"It takes the place of {document['replaces']['number']} with: flowrig approve "
        f"{document['number']} --by NAME"
    )
    call.report({"certificates": [document]}, [*certificate_lines(document)[1:], hint])


def verify(
    call: Invocation,
    file: Annotated[
        Path, typer.Argument(help="Its JSON, PDF or XML, a bundle, or in a lab its number.")
    ],
) -> None:
    """Work a certificate out again from its readings, and say what that does and does not prove."""
    from rig.audit import verification

    found = verification.verify(file, optional_lab(call))
    name = (found.document or {}).get("number") or file.name
    lines = [
        f"{_OUTCOMES[x.passed]}  {x.name}: {x.text}"
        for x in sorted(found.checks, key=lambda x: x.passed is None)
    ]
    lines += [
        "",
        f"{name} "
        f"{'passed every check that could be made' if found.passed else 'FAILED verification'}.",
        *found.notes,
    ]
    call.status = Exit.DONE if found.passed else Exit.ITEM_FAILED
    report = {
        "number": name,
        "passed": found.passed,
        "checks": [asdict(each) for each in found.checks],
        "notes": found.notes,
    }
    call.report({"verification": report}, lines)


def bundle(
    call: Invocation,
    number: Number,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Beside the certificate if not given.")
    ] = None,
) -> None:
    """Pack a certificate with its raw readings, so that a customer can verify it."""
    from rig.audit.bundle import pack
    from rig.audit.life_cycle import register_for
    from rig.certificates.naming import file_stem
    from rig.config.lab import Lab
    from rig.files import require_new, write_whole

    lab = Lab.open(call.folder)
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
        str | None, typer.Argument(help="All that lack a file, if not given.")
    ] = None,
) -> None:
    """Write a certificate's files again, from the record."""
    from rig.certificates import issue
    from rig.config.lab import Lab
    from rig.record.register import Register
    from rig.record.store import Record

    lab, written = Lab.open(call.folder), []
    for path in (
        [lab.record_for(number)]
        if number
        else filter(Path.exists, map(lab.record_file, (False, True)))
    ):
        with closing(Record(path)) as record:
            register = Register(record)
            for each in [number] if number else register.numbers():
                names = register.document(each)["files"].values()
                if number or not all((lab.certificates / name).exists() for name in names):
                    written.append(issue.reprint(each, register, lab))
    call.report(
        {"certificates": written},
        [f"Wrote {x['files']['pdf']}" for x in written] or ["No file is missing."],
    )


COMMANDS = [approve, amend, verify, bundle, reprint]
