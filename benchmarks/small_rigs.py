"""How often the truth lies within U on the small rigs, with a twin from rig.toml alone.

    python -m benchmarks.small_rigs [RUNS] [FIRST_SEED] [WORD OF A CASE'S NAME]

A perfect standard tube takes away the largest term, so that a fault in the others would show.
"""

import random
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.coverage import report
from benchmarks.harness import Scorecard, remove_optional_figures
from rig.base.parallel import on_all_cores
from rig.soak.truth import comparisons
from rig.testing import SimulatedRig
from tests import flow_benches as b
from tests.own_rigs import edited
from tests.small_heated import small_heated
from tests.small_tunnels import small_tunnel, two_gauges
from tests.support import edit

TUBE = {"procedure": "type-s", "item": "TS-1", "sides": "A", "averaging": "10 s"}
METER = {"procedure": "flow-meter", "item": "FM-1", "runs": 2, "averaging": "10 s"}
METER |= {"channel": "item_1", "range": ["0 l/s", "9 l/s"], "flows": ["6 l/s"]}


def perfect_tube(lab):
    edit(lab / "rig.toml", "uncertainty = 0.005 ", "uncertainty = 0.0 ")


# What makes the lab, its changes, and the job.
CASES = {
    "small-tunnel, one gauge": (small_tunnel, (), TUBE),
    "small-tunnel, one gauge, perfect tube": (small_tunnel, (perfect_tube,), TUBE),
    "small-tunnel, two gauges, perfect tube": (small_tunnel, (two_gauges, perfect_tube), TUBE),
    "flow-bench, laminar element": (b.bench, (), METER),
    "flow-bench, fan and ISO 5167 orifice": (b.bench, (b.iso_orifice, b.fan), METER),
    "flow-bench, mass meter": (b.bench, (b.mass_meter,), METER),
    "small-heated, one plate": (small_heated, (), METER),
}


def one(argument):
    name, seed = argument
    make, changes, job = CASES[name]
    with TemporaryDirectory() as folder:
        with edited(lab := make(Path(folder), *changes)) as table:
            remove_optional_figures(table)  # the plain twin has none of their errors
        run = SimulatedRig(lab).run(job, seed=seed)
    assert run.certificates, f"seed {seed} gave no certificate: {run.reason}"
    return random.Random(seed).choice(list(comparisons(run.certificates[0], run.twin["truth"])))


def main(runs=100, first_seed=2001, only=""):
    card, seeds = Scorecard(), range(int(first_seed), int(first_seed) + int(runs))
    for name in (each for each in CASES if only in each):
        report(card, name, list(on_all_cores(one, [(name, seed) for seed in seeds])), 0.92, 0.99)
    card.finish()


if __name__ == "__main__":
    main(*sys.argv[1:])
