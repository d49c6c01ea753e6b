"""Options that several commands have."""

import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.base.assignments import assignments
from rig.base.errors import refuse

if TYPE_CHECKING:
    from rig.hardware.wiring import Simulation

CampaignArgument = Annotated[
    Path, typer.Argument(help="The file that lists the jobs, such as campaigns/type-s.toml.")
]
Simulate = Annotated[bool, typer.Option("--simulate", help="Use the simulated rig.")]
Seed = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Another number gives the simulated rig other noise. It is 1 if not given.",
    ),
]
Speed = Annotated[
    float | None,
    typer.Option(
        metavar="X", help="Simulate X times as fast as real time. Without it, as fast as possible."
    ),
]
TwinValues = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE",
        help="Change the simulated rig, such as probe.cp_a=0.83. Can be repeated.",
    ),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME@SECONDS",
        help="Simulate a fault at a time, such as fan-trip@300. Can be repeated.",
    ),
]
Rough = Annotated[
    bool, typer.Option("--rough", help="Simulate a rig that is worse than rig.toml says.")
]
Unattended = Annotated[
    bool,
    typer.Option("--unattended", help="Nobody will be there: leave out jobs that need a person."),
]
Attended = Annotated[
    bool, typer.Option("--attended", help="Ask questions, even if the run was unattended.")
]
AutoAnswer = Annotated[
    bool, typer.Option("--auto-answer", help="On the simulated rig, answer each question for you.")
]
WireLog = Annotated[
    bool, typer.Option("--log-wire", help="Also log every message to and from the instruments.")
]
Transcripts = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Record each instrument's messages in this folder, for flowrig replay."
    ),
]
Start = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Wait until this time, such as 17:00, and then start."),
]
FinishBy = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="Leave for later any job that would end after this time, such as 07:00.",
    ),
]
Person = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Your name, for the record.")
]


def simulation_from(
    simulate: bool,
    seed: int | None = None,
    speed: float | None = None,
    twin: list[str] | None = None,
    fault: list[str] | None = None,
    rough: bool = False,
) -> "Simulation | None":
    if not simulate:
        # Forgetting --simulate must not start the real fan.
        given = {"--seed": seed, "--speed": speed, "--twin": twin, "--fault": fault}
        given["--rough"] = rough or None
        if misplaced := [name for name, value in given.items() if value not in (None, [])]:
            raise refuse(misplaced[0], "", "is for the simulated rig. Add --simulate.")
        return None
    from rig.hardware.wiring import Simulation

    if speed is not None and not 0 < speed < float("inf"):
        raise refuse("--speed", "", "must be a number above 0.")
    overrides = assignments("--twin", twin)
    return Simulation(1 if seed is None else seed, speed, overrides, fault or [], rough)


def person(name: str | None) -> str:
    """The name that was given, or else the login name."""
    try:
        # Never a refusal, as `safe` takes a name too.
        return " ".join((name or "").encode(errors="replace").decode().split()) or getpass.getuser()
    except (OSError, KeyError):
        return "another terminal"
