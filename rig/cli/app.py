"""The flowrig command."""

import gc
import io
import os
import re
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import rig
from rig.cli.commands import (
    bench,
    certificates,
    commissioning,
    console,
    customers,
    desk,
    keys,
    live,
    records,
    runs,
    safety,
    simulation,
)
from rig.cli.invocation import DebugOption, Invocation, JsonOption, LabOption, with_common_options

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="For help on one command, type: flowrig COMMAND --help\n\n"
    "Exit status, for scripts: 0 done; 1 an item failed; 2 refused; 3 stopped or unfinished.",
)


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Without the names of Python's types, which typer puts beside what is to be typed."""

        def plain(found: re.Match[str]) -> str:
            return ("TEXT" if found[1] == "str" else "").ljust(len(found[0]))

        return re.sub(r"<(str|list\[\w+\])>", plain, super().get_help(ctx))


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


_AT_THE_RIG = runs, bench, console, commissioning, live, safety
for module in (*_AT_THE_RIG, desk, certificates, customers, records, keys, simulation):
    for command in module.COMMANDS:
        app.command(command.__name__, cls=_Command)(with_common_options(command))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe has no Δ or σ
    gc.set_threshold(20_000)  # the libraries' many objects need not be searched so often
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on small matrices, more would only spin
    if named := [each for each in app.registered_commands if [each.name] == sys.argv[1:2]]:
        app.registered_commands = named  # setting up the others would be most of a quick one's time
    app(prog_name="flowrig")
