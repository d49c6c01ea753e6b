"""Commands for getting a lab's own rig to run."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from rig.base.errors import refuse
from rig.base.folder import LabFolder
from rig.cli import options
from rig.cli.invocation import Exit, Invocation
from rig.live.place import RigPlace


def ports(call: Invocation) -> None:
    """List this computer's serial ports.

    They are shown by the names that rig.toml takes. None of them is opened.
    """
    from rig.hardware.serial_ports import serial_ports

    found, lines = serial_ports(), []
    for each in found:
        lasting = f'port = "{each.lasting_name}"' if each.lasting_name else ""
        lines.append(f"{each.name:<6}  {lasting:<24}  {each.description}".rstrip())
    if not found:
        lines.append("This computer has no serial port. Plug in the adapter, and try again.")
        lines.append("If it is plugged in, install the driver that its maker provides.")
    elif not any(each.lasting_name for each in found):
        lines.append("None of these is a USB adapter with a serial number. Use the names shown.")
    call.report({"ports": [asdict(each) for each in found]}, lines)


def check(
    call: Invocation,
    simulate: options.Simulate = False,
    seed: options.Seed = None,
    twin: options.TwinValues = None,
    rough: options.Rough = False,
    fault: options.Faults = None,
    transcripts: options.Transcripts = None,
) -> None:
    """Check that the rig is ready. The fan is not started.

    It draws the rig, reads every sensor, tries the fail-safes, and checks the references' due
    dates.
    """
    from rig.cli.drawing import drawing_lines
    from rig.cli.summaries import check_lines
    from rig.commissioning.preflight import check_rig
    from rig.hardware.wiring import wire
    from rig.lab.drawing import drawing_of
    from rig.lab.ignored_settings import refuse_ignored

    simulation = options.simulation_from(simulate, seed, None, twin, fault, rough)
    call.outlive_terminal()  # suspended, it would keep the rig from being made safe
    refuse_ignored(lab := call.open_lab())
    drawing = drawing_of(lab.rig)
    if not call.as_json:  # at once, as silent instruments take a while, and the rig may be in use
        call.report({}, drawing_lines(drawing, lab.rig.lab.display()))
    groups = check_rig(wire(lab, simulation, transcripts=transcripts))
    passed = all(each.passed for group in groups.values() for each in group)
    call.status = Exit.DONE if passed else Exit.REFUSED
    document = {name: [asdict(each) for each in group] for name, group in groups.items()}
    whole = {"check": {"passed": passed, **document}, "drawing": asdict(drawing)}
    call.report(whole, check_lines(groups))


def monitor(
    call: Invocation,
    scans: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="End after N readings. Without it, at Ctrl-C."),
    ] = None,
    simulate: options.Simulate = False,
    seed: options.Seed = None,
    speed: options.Speed = None,
    twin: options.TwinValues = None,
    rough: options.Rough = False,
    fault: options.Faults = None,
    transcripts: options.Transcripts = None,
) -> None:
    """Show each sensor's reading and signal. Nothing moves."""
    from rig.cli.monitor import show_channels
    from rig.hardware.wiring import wire

    if simulate and speed is None and not scans:
        speed = 1.0  # else it could not be read
    simulation = options.simulation_from(simulate, seed, speed, twin, fault, rough)
    show_channels(call, wire(call.open_lab(), simulation, transcripts=transcripts), scans)


def characterize(
    call: Invocation,
    heat: Annotated[
        str | None,
        typer.Option(metavar="TEMPERATURE", help='Also time the heater, such as "70 degC".'),
    ] = None,
    simulate: options.Simulate = False,
    seed: options.Seed = None,
    speed: options.Speed = None,
    twin: options.TwinValues = None,
    rough: options.Rough = False,
    fault: options.Faults = None,
    auto_answer: options.AutoAnswer = False,
) -> None:
    """Run the fan, and measure how the rig responds.

    flowrig can then set flows sooner and estimate times better. No result depends on it.
    """
    mark = RigPlace.find(LabFolder(call.folder), simulate).latches.mark()  # before anything slow

    from rig.cli.summaries import characteristics_lines
    from rig.cli.terminal_run import attending, ending_lines
    from rig.commissioning import characterization
    from rig.commissioning.survey import survey
    from rig.hardware.wiring import wire

    temperature, lab = _temperature(heat), call.open_lab()
    blocks = survey(lab.rig, temperature)
    wired = wire(lab, options.simulation_from(simulate, seed, speed, twin, fault, rough))
    with attending(
        call, wired, None, unattended=False, latch_mark=mark, auto_answer=auto_answer
    ) as attendance:
        ending, found = characterization.characterize(wired, blocks, attendance)
    if found is None:
        status = Exit.STOPPED if ending.moved or ending.status == "aborted" else Exit.REFUSED
        lines = ["Nothing was saved.", *ending_lines(ending)]
        if ending.status == "faulted" and ending.moved and not ending.latches:
            lines.append(characterization.advice_if_out_of_reach(lab.rig))
        call.fail(status, "\n".join(lines), [])
        return
    notes = list(characterization.advice(lab.rig, found))
    facts = {key: value for key, value in asdict(found).items() if key != "being_measured"}
    lines = characteristics_lines(found, lab.rig)
    call.report({"characteristics": facts, "advice": notes}, lines + notes)


def drill(
    call: Invocation,
    heat: Annotated[
        str | None,
        typer.Option(
            metavar="TEMPERATURE",
            help='How warm the duct is, from "40 degC" to "70 degC". Without it, 50 °C.',
        ),
    ] = None,
    by: options.Person = None,
    simulate: options.Simulate = False,
    seed: options.Seed = None,
    speed: options.Speed = None,
    twin: options.TwinValues = None,
    rough: options.Rough = False,
    fault: options.Faults = None,
    auto_answer: options.AutoAnswer = False,
) -> None:
    """Test each fail-safe, step by step, with you at the rig.

    You cause each fault on purpose. flowrig measures what happens, and writes a report.
    """
    mark = RigPlace.find(LabFolder(call.folder), simulate).latches.mark()  # before anything slow

    from rig.cli.terminal_run import attending, ending_lines
    from rig.commissioning.drill.drill import result_line, run_drill
    from rig.hardware.wiring import wire
    from rig.lab.ignored_settings import refuse_ignored

    temperature = _temperature(heat)
    refuse_ignored(lab := call.open_lab())
    wired = wire(lab, options.simulation_from(simulate, seed, speed, twin, fault, rough))
    with attending(
        call, wired, None, unattended=False, latch_mark=mark, auto_answer=auto_answer
    ) as attendance:
        done = run_drill(wired, replace(attendance, by=options.person(by)), temperature)
    statuses = {"passed": Exit.DONE, "failed": Exit.ITEM_FAILED, "incomplete": Exit.STOPPED}
    call.status = statuses[done.verdict] if done.ending.moved else Exit.REFUSED
    lines = ["", *map(result_line, done.results), ""]
    lines += [] if done.ended_well else ending_lines(done.ending)
    lines += [f"Still to do: {done.to_undo}"] if done.to_undo else []
    if done.is_latched and not wired.twin:
        lines.append("The rig is latched. When you have looked at it, run: flowrig clear --by NAME")
    if done.verdict == "failed":
        lines.append("Mend what failed, and then do the whole drill again.")
    verdict = "is incomplete" if done.verdict == "incomplete" else f"has {done.verdict}"
    name, page = (
        "simulated drill" if wired.simulated else "drill",
        done.page and done.page.resolve(),
    )
    facts = {"run": done.run, "verdict": done.verdict, "trials": [*map(asdict, done.results)]}
    facts |= {"reason": done.ending.reason, "alarms": done.ending.unsafe, "report": str(page)}
    document = {"drill": facts, "twin": wired.twin and wired.twin.account()}
    call.report(document, [*lines, f"The {name} {verdict}. Its report is {page}"])


def _temperature(heat: str | None) -> float | None:
    from rig.base import units

    try:
        return units.to_si(heat, "K") if heat else None
    except ValueError as error:
        raise refuse("--heat", "", str(error)) from None


def replay(
    call: Invocation,
    transcripts: Annotated[list[Path], typer.Argument(help="Files that --transcripts wrote.")],
) -> None:
    """Check flowrig against a recording of an instrument.

    Use it after an upgrade. It says where flowrig would now talk to the instrument differently.
    """
    from instruments.links.transcript import Mismatch
    from rig.hardware.transcripts import replay as play

    results = []
    for path in transcripts:
        try:
            results.append({"passed": True, "text": f"{path}: {play(path)} calls are as recorded."})
        except Mismatch as error:
            results.append({"passed": False, "text": f"DIFFERS: {error}"})
    call.status = Exit.DONE if all(each["passed"] for each in results) else Exit.ITEM_FAILED
    call.report({"replays": results}, [str(each["text"]) for each in results])


COMMANDS = [ports, check, monitor, characterize, drill, replay]
