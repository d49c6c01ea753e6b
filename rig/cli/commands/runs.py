"""Commands that set up a lab, and plan and run its campaigns."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.clock import RealClock, today
from rig.base.assignments import assignments
from rig.base.errors import refuse
from rig.base.folder import RIG_FILE, LabFolder
from rig.cli import options
from rig.cli.invocation import Invocation, SetOption
from rig.cli.output import is_at_a_terminal
from rig.live.place import RigPlace

if TYPE_CHECKING:
    from rig.hardware.wiring import WiredRig
    from rig.lab.lab import Lab
    from rig.procedure.campaign import Campaign

# The one to try first, of those that a lab has.
_FIRST_CAMPAIGNS = ("type-s", "room", "flow-meter", "type-s-2g")


def demo(
    call: Invocation,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("flowrig-demo"),
) -> None:
    """Try flowrig on simulated rigs, with no hardware.

    It makes two example lab folders, runs calibrations, and says where the certificates are.
    """
    from rig.cli.demo import run_demo

    run_demo(call, folder)


def init(
    call: Invocation,
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    template: Annotated[
        str,
        typer.Option(
            help="The kind of rig: small-tunnel, flow-bench, small-heated, tunnel, heated, "
            "directional-tunnel or manual. Without it, in a terminal, you are asked about your "
            "own rig."
        ),
    ] = "tunnel",
) -> None:
    """Make a new lab folder.

    The folder holds the description of your rig, your campaigns, the record and the certificates.
    """
    from rig.lab.lab import create_lab

    if "template" in call.given or call.as_json or not is_at_a_terminal():
        files, notes = create_lab(folder, template, today()), list[str]()
    else:
        from rig.cli.interview import lab_from_answers

        files, notes = lab_from_answers(folder)
    names = [path.stem for path in files if path.parent == folder / "campaigns"]
    first = [name for name in (*_FIRST_CAMPAIGNS, *names) if name in names]
    command = f"run campaigns/{first[0]}.toml" if first else "check"
    lines = [
        *(f"Wrote {path}" for path in files),
        *notes,
        f"\nIn {folder}, try: flowrig {command} --simulate",
        f"Before a real run, put your own lab, ports and references in {RIG_FILE}. "
        "Then run: flowrig check",
    ]
    paths = [str(path.resolve()) for path in files]
    call.report({"lab": str(folder.resolve()), "files": paths}, lines)


def plan(
    call: Invocation,
    campaign: options.CampaignArgument,
    unattended: options.Unattended = False,
    start: options.Start = None,
    finish_by: options.FinishBy = None,
    simulate: options.Simulate = False,
    overrides: SetOption = None,
) -> None:
    """Show what a campaign will do, and how long it will take.

    A campaign is a file that lists calibrations. This checks it against the rig, and lists its
    points and the places where a person is needed. Nothing moves.
    """
    from rig.plan.planner import make_plan
    from rig.plan.text import plan_lines
    from rig.record import characteristics
    from rig.record.carried_over import left_fitted_in

    lab, loaded = _load(call, campaign, overrides, start, finish_by)
    record, now = lab.record_file(simulate or lab.rig.simulated), RealClock().utc_now()
    left = left_fitted_in(record, simulate, None if simulate else now)
    made = make_plan(lab, loaded, now, characteristics.load(record, lab.rig), left)
    call.report({"plan": asdict(made)}, plan_lines(made, lab.rig.lab.display(), lab.rig.called))


def run(
    call: Invocation,
    campaign: options.CampaignArgument,
    unattended: options.Unattended = False,
    start: options.Start = None,
    finish_by: options.FinishBy = None,
    simulate: options.Simulate = False,
    seed: options.Seed = None,
    speed: options.Speed = None,
    twin: options.TwinValues = None,
    rough: options.Rough = False,
    fault: options.Faults = None,
    auto_answer: options.AutoAnswer = False,
    log_wire: options.WireLog = False,
    transcripts: options.Transcripts = None,
    check_markings: Annotated[
        bool,
        typer.Option("--check-markings", help="First ask for the marking of each mounted item."),
    ] = False,
    overrides: SetOption = None,
) -> None:
    """Run a campaign, and write its certificates."""
    mark = RigPlace.find(LabFolder(call.folder), simulate).latches.mark()  # before anything slow

    from rig.hardware.wiring import wire

    simulation = options.simulation_from(simulate, seed, speed, twin, fault, rough)
    lab, loaded = _load(call, campaign, overrides, start, finish_by)
    wired = wire(lab, simulation, transcripts=transcripts)
    run_loaded(call, wired, loaded, unattended, mark, check_markings, log_wire, auto_answer)


def run_loaded(
    call: Invocation,
    wired: "WiredRig",
    campaign: "Campaign",
    unattended: bool,
    latch_mark: int,
    check_markings: bool = True,
    log_wire: bool = False,
    auto_answer: bool = False,
    by: str | None = None,
) -> None:
    from rig.cli.markings import confirm_markings
    from rig.cli.terminal_run import attending, report_run
    from rig.runs.start import run_campaign

    person, markings = options.person(by), None
    if check_markings:
        markings = confirm_markings(call, wired, campaign, person, auto_answer)
    with attending(
        call, wired, campaign, unattended, log_wire, latch_mark=latch_mark, auto_answer=auto_answer
    ) as attendance:
        attendance = replace(attendance, markings=markings, by=person)
        report = run_campaign(wired, campaign, attendance)
    report_run(call, report)


def resume(
    call: Invocation,
    unattended: options.Unattended = False,
    attended: options.Attended = False,
    simulate: options.Simulate = False,
    speed: options.Speed = None,
    fault: options.Faults = None,
    auto_answer: options.AutoAnswer = False,
    log_wire: options.WireLog = False,
    by: options.Person = None,
) -> None:
    """Go on with a run that is paused or unfinished.

    Finished points are not measured again. The run keeps the options that it was started with.
    """
    from rig.cli.commands.live import running_rig, send

    if attended and unattended:
        raise refuse("--attended", "", "cannot be given with --unattended. Leave one out.")
    if place := running_rig(call, simulate):
        if not (place.mailbox.status() or {}).get("paused"):
            message = "a run is going on, and is not paused. See: flowrig status"
            raise refuse(call.folder, "", message)
        send(call, place.mailbox, "resume", by, "The run goes on.")
        return
    marks = {x: RigPlace.find(LabFolder(call.folder), x).latches.mark() for x in (False, True)}

    from rig.cli.terminal_run import attending, report_run
    from rig.hardware.wiring import wire
    from rig.runs import resumption

    lab = call.open_lab()
    kinds = [True] if simulate else [False, True]
    found = next(filter(None, (resumption.find_interruption(lab, kind) for kind in kinds)), None)
    if found is None:
        raise refuse(lab.folder, "", "there is nothing to resume: the last run was completed.")
    was_simulated = bool(found.setup["simulation"])
    options.simulation_from(was_simulated, speed=speed, fault=fault)  # refuses what does not fit
    wired = wire(lab, found.simulation(speed, fault or []), found.last_seen)
    campaign = resumption.recorded_campaign(lab, found)
    kept = found.options.changed(unattended if unattended or attended else None, log_wire)
    mark = marks[wired.twin is not None]
    with attending(
        call,
        wired,
        campaign,
        kept.unattended,
        kept.log_wire,
        latch_mark=mark,
        auto_answer=auto_answer,
    ) as attendance:
        attendance = replace(attendance, alone=kept.alone)
        report = resumption.resume_run(wired, found, campaign, attendance)
    report_run(call, report)


def _load(
    call: Invocation,
    path: Path,
    overrides: list[str] | None,
    start: str | None,
    finish_by: str | None,
) -> "tuple[Lab, Campaign]":
    from rig.lab.ignored_settings import refuse_ignored
    from rig.procedure.campaign import load_campaign

    refuse_ignored(lab := call.open_lab())
    campaign = load_campaign(lab.find(path), assignments("--set", overrides))
    return lab, with_times(campaign, start, finish_by)


def with_times(campaign: "Campaign", start: str | None, finish_by: str | None) -> "Campaign":
    from rig.procedure.schedule import parse_when

    for key, text in {"start": start, "finish_by": finish_by}.items():
        try:
            campaign = replace(campaign, **{key: parse_when(text)}) if text else campaign  # type: ignore[arg-type]
        except ValueError as error:
            raise refuse(f"--{key.replace('_', '-')}", "", str(error)) from None
    return campaign


COMMANDS = [demo, init, plan, run, resume]
