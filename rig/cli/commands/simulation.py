"""Commands for the simulated rig alone."""

import json
import sys
from collections import Counter
from contextlib import closing, suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rig.cli import options
from rig.cli.invocation import Exit, Invocation


def twin(
    call: Invocation,
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65500, metavar="N", help="The first port; any free ones if not given."
        ),
    ] = 0,
    into: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write a lab there that uses it.")
    ] = None,
    account: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the simulated rig's true state in this JSON file."),
    ] = None,
    seed: options.Seed = None,
    twin: options.TwinValues = None,
    rough: options.Rough = False,
    fault: options.Faults = None,
) -> None:
    """For programmers: run the simulated instruments alone.

    Other programs on this computer can then talk to them, in real time. It prints a rig.toml for
    them.
    """
    from rig.base.files import write_whole
    from rig.control.controls import Controls, signals_latched
    from rig.hardware.twin_lab import matching_rig_text, write_twin_lab
    from rig.hardware.wiring import serve_twin

    lab = call.open_lab()
    simulation = options.simulation_from(True, seed, None, twin, fault, rough)
    assert simulation is not None
    controls = Controls()
    with closing(serve_twin(lab, simulation, port)) as server, signals_latched(controls):
        text = matching_rig_text(lab, server.ports)
        if into:
            write_twin_lab(lab, into, text)
        call.report({"ports": server.ports, "rig_toml": text}, [text])
        print("Serving the simulated instruments. Ctrl-C ends it.", file=sys.stderr, flush=True)
        while not controls.stop_reason:
            server.serve(0.25)
            if account:
                with suppress(PermissionError):  # on Windows, while it is being read
                    write_whole(account, json.dumps(server.account()).encode())
        state = {key: value for key, value in server.account().items() if key != "truth"}
        print(json.dumps(state), file=sys.stderr)


def soak(
    call: Invocation,
    runs: Annotated[int, typer.Option(min=1, metavar="N")] = 20,
    seed: Annotated[int, typer.Option(metavar="N", help="The first run's seed.")] = 1,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="How many runs at once. Without it, one for each processor core.",
        ),
    ] = None,
    rough: options.Rough = False,
) -> None:
    """For programmers: test flowrig with random faults.

    It makes many simulated runs, and reports any that ended unsafely, lost readings or gave a wrong
    result.
    """
    from rig.base.parallel import on_all_cores
    from rig.soak.trial import run_trial

    trials = []
    for trial in on_all_cores(partial(run_trial, rough=rough), range(seed, seed + runs), workers):
        trials.append(trial)
        faults = ", ".join(trial.faults + ["a kill"] * trial.kills) or "no faults"
        line = f"seed {trial.seed}, {trial.template}, {faults}: {trial.ending}. {trial.reason}"
        print(line.rstrip(), file=sys.stderr, flush=True)
    flag = " --rough" if rough else ""
    broken = [
        {**asdict(trial), "reproduce": f"flowrig soak --runs 1 --seed {trial.seed}{flag}"}
        for trial in trials
        if trial.violations
    ]
    by_ending = Counter(trial.ending for trial in trials)
    totals = {
        "runs": runs,
        "endings": by_ending,
        "faults": sum(len(trial.faults) for trial in trials),
        "kills": sum(trial.kills for trial in trials),
        "certificates": sum(trial.certificates for trial in trials),
        "rig_time_s": sum(trial.rig_time_s for trial in trials),
    }
    lines = [
        f"VIOLATION: {'; '.join(x['violations'])}\n  Reproduce it: {x['reproduce']}" for x in broken
    ]
    endings = ", ".join(f"{count} {name}" for name, count in by_ending.items())
    violations = "1 violation" if len(broken) == 1 else f"{len(broken) or 'no'} violations"
    lines.append(
        f"{runs} simulated runs ({endings}), with {totals['faults']} faults and {totals['kills']} "
        f"kills: {violations}."
    )
    call.status = Exit.ITEM_FAILED if broken else Exit.DONE
    call.report({"soak": totals, "violations": broken}, lines)


COMMANDS = [twin, soak]
