"""The commands and their options."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

import rig
from rig.cli.invocation import (
    DebugOption,
    Invocation,
    JsonOption,
    LabOption,
    SetOption,
    assignments,
    command,
)
from rig.errors import refuse

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 1 an item failed; 2 refused; 3 stopped or unfinished.",
)
CampaignArgument = Annotated[Path, typer.Argument(help="A campaign file.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"flowrig {rig.__version__}")
        raise typer.Exit


@app.callback()
def common(
    context: typer.Context,
    lab: LabOption = None,
    as_json: JsonOption = False,
    debug: DebugOption = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Runs an air-flow calibration rig and writes its certificates. Start with: flowrig demo"""
    context.obj = Invocation(lab, as_json, debug)


@app.command()
def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("flowrig-demo"),
    as_json: JsonOption = False,
    debug: DebugOption = False,
) -> None:
    """Make a lab, and run simulated calibrations in it."""
    with command(context, None, as_json, debug) as call:
        from rig.cli import rig_commands

        rig_commands.demo(call, folder)


@app.command()
def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    template: Annotated[str, typer.Option(help="The kind of rig.")] = "tunnel",
    as_json: JsonOption = False,
    debug: DebugOption = False,
) -> None:
    """Write a working, commented lab folder."""
    with command(context, None, as_json, debug) as call:
        from rig.cli import desk_commands

        desk_commands.init(call, folder, template)


@app.command()
def plan(
    context: typer.Context,
    campaign: CampaignArgument,
    overrides: SetOption = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
    debug: DebugOption = False,
) -> None:
    """Check a campaign; list its points, operator stops and duration."""
    with command(context, lab, as_json, debug) as call:
        from rig.cli import desk_commands

        desk_commands.plan(call, campaign, assignments("--set", overrides))


@app.command()
def run(
    context: typer.Context,
    campaign: CampaignArgument,
    unattended: Annotated[
        bool, typer.Option("--unattended", help="Never wait for a person.")
    ] = False,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use the simulated rig.")] = False,
    seed: Annotated[int | None, typer.Option(help="The simulation's seed; 1 if not given.")] = None,
    speed: Annotated[
        float | None, typer.Option(help="Rig seconds per second; unlimited if not given.")
    ] = None,
    twin: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Override a value of twin.toml. Repeatable."),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME@SECONDS", help="Simulate a fault. Repeatable."),
    ] = None,
    overrides: SetOption = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
    debug: DebugOption = False,
) -> None:
    """Run a campaign, and write its certificates."""
    with command(context, lab, as_json, debug) as call:
        from rig.cli import rig_commands
        from rig.wiring import Simulation

        simulation = None
        if simulate:
            if speed is not None and not 0 < speed < float("inf"):
                raise refuse("--speed", "", "must be a number above 0.")
            truth = assignments("--twin", twin)
            simulation = Simulation(1 if seed is None else seed, speed, truth, fault or [])
        else:
            # Forgetting --simulate must not start the real fan.
            given = {"--seed": seed, "--speed": speed, "--twin": twin, "--fault": fault}
            for option in (name for name, value in given.items() if value not in (None, [])):
                raise refuse(option, "", "is for the simulated rig. Add --simulate.")
        rig_commands.run(call, campaign, assignments("--set", overrides), simulation, unattended)


@app.command()
def certify(
    context: typer.Context,
    procedure: Annotated[str, typer.Option(metavar="NAME", help="Such as type-s or anemometer.")],
    sheet: Annotated[Path | None, typer.Argument(help="Readings, as CSV or xlsx.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the files go.")] = None,
    blank: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an empty sheet instead.")
    ] = None,
    overrides: SetOption = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
    debug: DebugOption = False,
) -> None:
    """Write a certificate from readings taken by hand."""
    with command(context, lab, as_json, debug) as call:
        from rig.cli import desk_commands

        if blank and not sheet:
            desk_commands.blank(call, procedure, blank)
        elif sheet and not blank:
            desk_commands.certify(call, procedure, sheet, assignments("--set", overrides), out)
        else:
            raise refuse("certify", "", "give either a sheet, or --blank FILE for an empty one.")


@app.command()
def reprint(
    context: typer.Context,
    number: Annotated[str, typer.Argument(help="A certificate's number.")],
    lab: LabOption = None,
    as_json: JsonOption = False,
    debug: DebugOption = False,
) -> None:
    """Write a certificate's files again, from the record."""
    with command(context, lab, as_json, debug) as call:
        from rig.cli import desk_commands

        desk_commands.reprint(call, number)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe has no Δ or σ
    app(prog_name="flowrig")
