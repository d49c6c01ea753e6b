"""What `review` says. Simulated and real drafts are never mixed."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rig.audit.changes import Change
from rig.audit.review import MOST, Review, Reviewed, review
from rig.base.errors import refuse
from rig.base.folder import LabFolder
from rig.certificates.naming import file_names, stem_of
from rig.record.register import Register
from rig.record.store import Record


def report(
    lab: LabFolder, customer: str | None, every: bool, simulate: bool
) -> tuple[dict[str, Any], list[str]]:
    found = _review(lab, customer, None if every else MOST, simulate)
    if found.customers and not found.drafts:
        names = " or ".join(f'"{name}"' for name in found.customers)
        raise refuse("--customer", customer or "", f"has no draft. Use {names}.")
    lines, heading = [], None
    for draft in found.drafts:
        if draft.customer != heading:
            heading = draft.customer
            lines += [f"Customer: {heading or 'not stated'}", ""]
        lines += [*_draft_lines(draft, lab.certificates), ""]
    return asdict(found), [*lines, *_last_lines(found)]


def _review(lab: LabFolder, customer: str | None, most: int | None, simulate: bool) -> Review:
    """Of the real record, unless that has no certificates."""
    for path, _ in lab.existing_records(only_simulated=simulate):
        with closing(Record(path)) as record:
            if Register(record).numbers():
                return review(Register(record), customer, most)
    return Review([], 0, [])


def _draft_lines(draft: Reviewed, folder: Path) -> list[str]:
    verdict = "" if draft.verdict == "none" else f"{draft.verdict.upper()}. "
    lines = [f"{verdict}{draft.headline}", *filter(None, [draft.details, draft.amendment])]
    if draft.last:
        lines.append(f"Last issued: {draft.last.number} of {draft.last.day}.")
    else:
        lines.append("The item has no issued certificate to compare with.")
    lines += map(_result_line, draft.results)
    lines += [f"CHECK: {concern}" for concern in draft.concerns]
    lines.append(str(folder / file_names(stem_of(draft.number, draft.item))["pdf"]))
    heading = f"{draft.number}  {draft.item}  {draft.procedure_title}  {draft.day}"
    return [heading, *(f"  {line}" for line in lines)]


def _result_line(result: Change) -> str:
    shown = result.shown
    line = f"{result.label}: {shown.now}"
    if result.last:
        line += f"; last {shown.last}; change {shown.change}"
    if result.limit:
        line += f", {'BEYOND' if result.exceeds else 'within'} ±{shown.limit}"
    return line


def _last_lines(found: Review) -> list[str]:
    if not found.drafts:
        return ["No draft is waiting for approval."]
    lines = []
    if found.left_out:
        lines.append(f"{found.left_out} older drafts are not shown. Add --all or --customer NAME.")
    if doubtful := [each.number for each in found.drafts if each.concerns]:
        lines.append(f"Check these before you approve them: {', '.join(doubtful)}")
    if plain := [each.number for each in found.drafts if not each.concerns]:
        numbers = " ".join(f'"{each}"' if " " in each else each for each in plain)
        lines.append(f"To issue those with nothing to check: flowrig approve {numbers} --by NAME")
    return lines
