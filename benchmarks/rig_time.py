"""Rig time on the plain twin, against the shortest fixed dwell that gives as good a result.

    python -m benchmarks.rig_time [SEEDS] [FIRST_SEED] [WORDS OF A CAMPAIGN]

A dwell is as good if no U is over 1.1 times flowrig's, and its errors against the twin's truth are
no larger for their U: their root mean square may be 1.1 times flowrig's. The search shortens each
of its times in turn, by bisection, on seeds of its own.
"""

import math
import sys
from contextlib import nullcontext
from datetime import UTC, datetime
from operator import truediv
from statistics import fmean
from typing import NamedTuple

from benchmarks.fixed_dwell import Dwell, with_fixed_dwell
from benchmarks.harness import Scorecard, new_lab, simulate
from rig.base.parallel import on_all_cores
from rig.lab.lab import Lab
from rig.plan.planner import make_plan
from rig.procedure.campaign import load_campaign
from rig.soak.truth import comparisons, curve_comparison


class Case(NamedTuple):
    template: str
    seconds: float  # the target
    gain: float | None  # the target, over the fixed dwell
    tried: Dwell  # for each of its times, the values that are tried, in rising order


_GAUGE = (4, 6, 8, 10, 12, 15, 20)
_IN_A_TUNNEL = Dwell(_GAUGE, (5, 8, 10, 15, 20, 30, 45), (0,))
_IN_A_DUCT = Dwell(_GAUGE, (5, 10, 20, 30, 45, 60, 90), (5, 10, 20, 30, 45, 60, 90))
CASES = {
    "isotherms.toml": Case("heated", 4500, 1.5, _IN_A_DUCT),
    "type-s.toml": Case("tunnel", 800, None, _IN_A_TUNNEL),
    "type-s-multi.toml": Case("tunnel", 3800, None, _IN_A_TUNNEL),
}
_AS_GOOD = 1.1
_TUNING_SEEDS = range(1, 5)
_FROM_COLD, _FROM_HOT = (50, 100, 250, 500, 1000), (250, 500, 900)  # Reynolds numbers
_HOT = 443.15


class Trial(NamedTuple):
    seconds: float
    planned: float
    U: list[float]
    errors: float  # their root mean square, in units of U

    def is_as_good_as(self, other):
        is_as_small = all(a <= _AS_GOOD * b for a, b in zip(self.U, other.U, strict=True))
        return is_as_small and self.errors <= _AS_GOOD * other.errors


def trial(argument):
    """None if it gives no result, or a narrower range than was asked for."""
    campaign, seed, dwell = argument
    with new_lab(CASES[campaign].template) as lab:
        loaded = load_campaign(lab / "campaigns" / campaign, {})
        plan = make_plan(Lab.open(lab), loaded, datetime.now(UTC))
        try:
            with with_fixed_dwell(dwell) if dwell else nullcontext():
                report = simulate(lab, campaign, seed)
        except AssertionError:
            return None
    (document,), truth = report.certificates, report.twin["truth"]
    model = document["model"]
    if document["verdict"] == "fail" or not document["results"]:
        return None
    if model and model["re_pod_min"] > _FROM_COLD[0]:
        return None
    found = list(comparisons(document, truth))
    if model:
        places = [*((x, None) for x in _FROM_COLD), *((x, _HOT) for x in _FROM_HOT)]
        found = [curve_comparison(model, truth, *place) for place in places]
    errors = math.sqrt(fmean((each.error / each.U) ** 2 for each in found))
    return Trial(report.rig_time, plan.duration_s, [each.U for each in found], errors)


def mean_trial(campaign, seeds, dwell=None):
    trials = list(on_all_cores(trial, [(campaign, seed, dwell) for seed in seeds]))
    if None in trials:
        return None
    return Trial(
        fmean(each.seconds for each in trials),
        trials[0].planned,
        [fmean(each) for each in zip(*(x.U for x in trials), strict=True)],
        math.sqrt(fmean(each.errors**2 for each in trials)),
    )


def tuned_dwell(campaign):
    tried, ours = CASES[campaign].tried, mean_trial(campaign, _TUNING_SEEDS)
    best = Dwell(*(values[-1] for values in tried))
    for name in ("averaging", "hot", "gauge"):
        values = getattr(tried, name)
        too_short, enough = -1, len(values) - 1
        while enough - too_short > 1:
            middle = (too_short + enough) // 2
            found = mean_trial(campaign, _TUNING_SEEDS, best._replace(**{name: values[middle]}))
            if found and found.is_as_good_as(ours):
                enough = middle
            else:
                too_short = middle
        best = best._replace(**{name: values[enough]})
    return best


def main(count=10, first_seed=700_001, only=""):
    card, seeds = Scorecard(), range(int(first_seed), int(first_seed) + int(count))
    for campaign, case in ((name, case) for name, case in CASES.items() if only in name):
        ours, dwell = mean_trial(campaign, seeds), tuned_dwell(campaign)
        card.line(f"{campaign}: {ours.seconds:.0f} s", ours.seconds <= case.seconds)
        miss = ours.planned / ours.seconds - 1
        card.line(f"  plan's estimate is off by {miss:+.1%}", abs(miss) <= 0.1)
        card.line(f"  U: {', '.join(f'{each:.3g}' for each in ours.U)}")
        if (fixed := mean_trial(campaign, seeds, dwell)) is None:
            card.line(f"  the tuned dwell ({dwell}) gave no result on one of these seeds")
            continue
        gain, worst = fixed.seconds / ours.seconds, max(map(truediv, fixed.U, ours.U))
        card.line(f"  the tuned dwell ({dwell}): {fixed.seconds:.0f} s")
        card.line(f"  its U is up to {worst:.2f} times flowrig's")
        card.line(f"  errors over U: its {fixed.errors:.2f}, flowrig's {ours.errors:.2f}")
        card.line(f"  flowrig is {gain:.2f} times as fast", case.gain and gain >= case.gain)
    card.finish()


if __name__ == "__main__":
    main(*sys.argv[1:])
