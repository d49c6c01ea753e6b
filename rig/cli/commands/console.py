"""The command for the operator console."""

from typing import Annotated

import typer

from rig.cli import options
from rig.cli.invocation import Invocation
from rig.cli.output import warn


def serve(
    call: Invocation,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="The network port. Without it, 8350 or any free one.",
        ),
    ] = None,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="This computer's network address, so that a tablet can reach the console.",
        ),
    ] = "127.0.0.1",
    name: Annotated[
        list[str] | None,
        typer.Option(
            "--name",
            metavar="NAME",
            help="This computer's name, if the tablet uses that. Can be repeated.",
        ),
    ] = None,
    new_tokens: Annotated[
        bool,
        typer.Option(
            "--new-tokens", help="Make new addresses. Those given out before stop working."
        ),
    ] = False,
    simulate: options.Simulate = False,
    seed: options.Seed = None,
    speed: options.Speed = None,
    twin: options.TwinValues = None,
    rough: options.Rough = False,
    fault: options.Faults = None,
) -> None:
    """Start the console, for working the rig from a browser.

    Open the address that it prints, and leave this window open.
    """
    from rig.console import server
    from rig.console.access import Tokens

    def announce(base: str, tokens: Tokens) -> None:
        url, watch_url = (f"{base}?token={each}" for each in (tokens.operate, tokens.watch))
        kind = "SIMULATED console" if simulate else "console"
        lines = [f"The {kind}: {url}", f"To watch only: {watch_url}"]
        if host != server.LOOPBACK:
            lines.append("Its traffic is not encrypted. Use it on a network that you trust.")
        lines.append("Ctrl-C closes it, and safely ends a run that it has started.")
        found = {"url": url, "token": tokens.operate}
        call.report(found | {"watch_url": watch_url, "watch_token": tokens.watch}, lines)

    def closing() -> None:
        warn("Waiting until the rig is safe.")

    simulation = options.simulation_from(simulate, seed, speed, twin, fault, rough)
    address = server.Address(host, port, name or ())
    server.serve(call.open_lab(), simulation, address, new_tokens, announce, closing)


COMMANDS = [serve]
