"""Commands that do not touch the rig."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

from instruments.clock import RealClock
from rig import certifying
from rig.certificates import issue
from rig.certificates.display import Display
from rig.certificates.pdf import PrintError
from rig.cli.invocation import Exit, Invocation
from rig.cli.summaries import certificate_lines, plan_lines
from rig.config.campaign import load_campaign
from rig.config.lab import RIG_FILE, Lab, create_lab
from rig.errors import KeyProblem, refuse
from rig.planning import make_plan
from rig.procedures import Procedure, find_procedure
from rig.record.store import Record
from rig.sheets.blank import write_blank


def today() -> date:
    return RealClock().utc_now().astimezone().date()


def init(call: Invocation, folder: Path, template: str) -> None:
    files = create_lab(folder, template, today())
    lines = [
        *(f"Wrote {path}" for path in files),
        f"\nIn {folder}, try: flowrig run campaigns/type-s.toml --simulate",
        f"Before a real run, put your own lab, ports and references in {RIG_FILE}.",
    ]
    paths = [str(path.resolve()) for path in files]
    call.report({"lab": str(folder.resolve()), "files": paths}, lines)


def plan(call: Invocation, path: Path, overrides: Mapping[str, str]) -> None:
    lab = Lab.open(call.folder)
    made = make_plan(lab, load_campaign(lab.find(path), overrides), RealClock().utc_now())
    call.report({"plan": asdict(made)}, plan_lines(made, Display(lab.rig.lab.units)))


def certify(
    call: Invocation, name: str, sheet: Path, overrides: Mapping[str, str], out: Path | None
) -> None:
    lab = Lab.open(call.folder) if call.lab or Path(RIG_FILE).exists() else None
    sheet, folder = (lab.find(sheet), out or lab.certificates) if lab else (sheet, out or Path())
    try:
        document = certifying.certify(sheet, _procedure(name), overrides, lab, folder, today())
    except PrintError as error:
        raise refuse(sheet, "", str(error)) from error
    call.status = Exit.ITEM_FAILED if document["verdict"] == "fail" else Exit.DONE
    call.report({"certificates": [document]}, certificate_lines(document)[1:])


def blank(call: Invocation, name: str, path: Path) -> None:
    write_blank(path, _procedure(name).sheet_format)
    call.report({"sheet": str(path.resolve())}, [f"Wrote {path}"])


def reprint(call: Invocation, number: str) -> None:
    lab = Lab.open(call.folder)
    with closing(Record(lab.record_file(simulated=number.startswith("SIM-")))) as record:
        document = issue.reprint(number, record, lab.certificates)
    call.report({"certificates": [document]}, certificate_lines(document)[1:])


def _procedure(name: str) -> Procedure[Any]:
    try:
        return find_procedure(name)
    except KeyProblem as problem:
        raise refuse("--procedure", "", str(problem)) from None
