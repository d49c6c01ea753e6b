"""The twin's processor time on the heated overnight.toml, side by side with the first release's.

Each release runs its own template, in a fresh process, up to its certificates but with no PDF.
They take short turns, as a shared computer's speed can change by half from one minute to the next.
It needs a clone that has the first release.
"""

import io
import itertools
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

FIRST_RELEASE = "d361163"
ROOT = Path(__file__).resolve().parents[1]
SCANS_IN_A_TURN = 200


def end_turn(**news):
    print(json.dumps(news), flush=True)
    if not sys.stdin.readline():
        os._exit(0)


def run_campaign():
    """`benchmarks` and `rig` are those of the release that is being measured."""
    from benchmarks.harness import new_lab, simulate

    stamps, scans = {}, itertools.count(1)

    def watch(twin, status):
        stamps.setdefault("first", now := time.process_time())
        stamps["last"] = now
        if next(scans) % SCANS_IN_A_TURN == 0:
            end_turn(done=status.elapsed / (status.elapsed + status.remaining))

    with new_lab("heated") as lab:
        report = simulate(lab, "overnight.toml", 1, watch=watch)
    end_turn(
        seconds=time.process_time(),
        scanning=stamps["last"] - stamps["first"],
        scans=report.scans,
        rig_time=report.rig_time,
        megabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


def in_turns(releases):
    """The turn goes to whichever is least far through its campaign."""
    command = [sys.executable, "-P", __file__, "--one"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    news = {}
    with ExitStack() as stack:
        for release in releases:
            environment = os.environ | {"PYTHONPATH": str(release), "OPENBLAS_NUM_THREADS": "1"}
            process = stack.enter_context(subprocess.Popen(command, env=environment, **pipes))
            news[process] = json.loads(process.stdout.readline())
        while running := [process for process in news if "done" in news[process]]:
            process = min(running, key=lambda each: news[each]["done"])
            process.stdin.write(b"\n")
            news[process] = json.loads(process.stdout.readline())
    return list(news.values())


def unpack_first_release(folder):
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def figures(run):
    return {
        "processor seconds, in all": run["seconds"],
        "from the first scan to the last": run["scanning"],
        "scans": run["scans"],
        "microseconds per scan": 1e6 * run["scanning"] / run["scans"],
        "times real time, in all": run["rig_time"] / run["seconds"],
        "peak MB": run["megabytes"],
    }


def compare():
    from benchmarks.harness import Scorecard

    with tempfile.TemporaryDirectory() as folder:
        unpack_first_release(folder)
        first, today = map(figures, in_turns([folder, ROOT]))
    card = Scorecard()
    card.line(f"{'':32}{'first release':>14}{'today':>14}")
    for name in first:
        decimals = 1 if first[name] < 100 else 0
        card.line(f"{name:32}{first[name]:14,.{decimals}f}{today[name]:14,.{decimals}f}")
    in_all = first["processor seconds, in all"] / today["processor seconds, in all"]
    card.line(f"the whole campaign: {in_all:.2f} times as fast")
    per_scan = first["microseconds per scan"] / today["microseconds per scan"]
    card.line(f"each scan: {per_scan:.2f} times as fast", per_scan >= 2)
    card.line(f"peak memory: {today['peak MB']:.0f} MB", today["peak MB"] < 300)
    card.finish()


if __name__ == "__main__":
    if sys.argv[1:] == ["--one"]:
        run_campaign()
    else:
        compare()
