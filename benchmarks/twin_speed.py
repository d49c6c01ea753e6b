"""The twin's processor time on the heated overnight.toml, side by side with the first release's.

Each release runs its own template, in a fresh process, up to its certificates but with no PDF.
They take turns, and each one's quickest round counts. It needs a clone that has the first release.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

FIRST_RELEASE = "d361163"
ROOT = Path(__file__).resolve().parents[1]


def run_campaign():
    """`benchmarks` and `rig` are those of the release that is being measured."""
    import resource

    from benchmarks.harness import new_lab, simulate

    stamps = {}

    def watch(twin, status):
        stamps.setdefault("first", now := time.process_time())
        stamps["last"] = now

    with new_lab("heated") as lab:
        report = simulate(lab, "overnight.toml", 1, watch=watch)
    return {
        "seconds": time.process_time(),
        "scanning": stamps["last"] - stamps["first"],
        "scans": report.scans,
        "rig_time": report.rig_time,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def measure(release):
    environment = os.environ | {"PYTHONPATH": str(release), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, "--one"]
    return json.loads(subprocess.check_output(command, cwd=release, env=environment))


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


def compare(rounds):
    from benchmarks.harness import Scorecard

    with tempfile.TemporaryDirectory() as folder:
        unpack_first_release(folder)
        pairs = [(measure(folder), measure(ROOT)) for _ in range(rounds)]
    first, today = (
        figures(min(runs, key=lambda run: run["seconds"])) for runs in zip(*pairs, strict=True)
    )
    card = Scorecard()
    card.line(f"{'':32}{'first release':>14}{'today':>14}")
    for name in first:
        decimals = 1 if first[name] < 100 else 0
        card.line(f"{name:32}{first[name]:14,.{decimals}f}{today[name]:14,.{decimals}f}")
    each_round = ", ".join(f"{old['seconds']:.1f} and {new['seconds']:.1f}" for old, new in pairs)
    card.line(f"seconds in each round: {each_round}")
    in_all = first["processor seconds, in all"] / today["processor seconds, in all"]
    card.line(f"the whole campaign: {in_all:.2f} times as fast")
    per_scan = first["microseconds per scan"] / today["microseconds per scan"]
    card.line(f"each scan: {per_scan:.2f} times as fast", per_scan >= 2)
    card.line(f"peak memory: {today['peak MB']:.0f} MB", today["peak MB"] < 300)
    card.finish()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--one", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        print(json.dumps(run_campaign()))
    else:
        compare(options.rounds)


if __name__ == "__main__":
    main()
