"""Rig time, against the shortest fixed dwell that gives as good a result.

    python -m benchmarks.rig_time [SEEDS] [FIRST_SEED] [WORDS OF A CAMPAIGN] [rough]

A dwell is as good if it gives every result that flowrig gives, if no mean U is over 1.1 times
flowrig's, and if its errors against the twin's truth are no larger for their U: their root mean
square may be 1.1 times flowrig's, and none may be over 2.5 U unless flowrig's is. The search
shortens each of its times in turn, by bisection. On the plain twin it has seeds of its own. With
"rough", it is tuned on the very rigs that it is then timed on, which favours it.
"""

import math
import sys
from collections import defaultdict
from contextlib import nullcontext
from datetime import UTC, datetime
from functools import cache
from statistics import fmean
from typing import NamedTuple

from benchmarks.fixed_dwell import Dwell, with_fixed_dwell
from benchmarks.harness import Scorecard, new_lab, simulate
from rig.base.parallel import on_all_cores
from rig.lab.lab import Lab
from rig.plan.planner import make_plan
from rig.procedure.campaign import load_campaign
from rig.soak.truth import Comparison, comparisons, curve_comparison


class Case(NamedTuple):
    template: str
    seconds: float  # the target
    gain: float | None  # the target, over the fixed dwell
    tried: Dwell  # for each of its times, the values that are tried, in rising order
    tried_if_rough: Dwell


_GAUGE, _SLOW_GAUGE = (4, 6, 8, 10, 12, 15, 20, 30), (20, 30, 45, 60, 90, 120, 180, 240)
_TIMES, _LONG_TIMES = (5, 10, 20, 30, 45, 60, 90, 120), (10, 20, 30, 60, 120, 240, 480, 960)
_IN_A_TUNNEL = (
    Dwell(_GAUGE, (5, 8, 10, 15, 20, 30, 45, 60), (0,)),
    Dwell(_SLOW_GAUGE, _LONG_TIMES, (0,)),
)
_IN_A_DUCT = Dwell(_GAUGE, _TIMES, _TIMES), Dwell(_SLOW_GAUGE, _LONG_TIMES, (30, 60, 120, 240))
CASES = {
    "isotherms.toml": Case("heated", 4500, 1.5, *_IN_A_DUCT),
    "type-s.toml": Case("tunnel", 800, None, *_IN_A_TUNNEL),
    "type-s-multi.toml": Case("tunnel", 3800, None, *_IN_A_TUNNEL),
}
_AS_GOOD, _GROSS, _GAIN_IF_ROUGH = 1.1, 2.5, 2.0
_TUNING_SEEDS = range(1, 5)
_FROM_COLD, _FROM_HOT = (50, 100, 250, 500, 1000), (250, 500, 900)  # Reynolds numbers
_HOT = 443.15


class Trial(NamedTuple):
    seconds: float
    planned: float
    found: dict[object, Comparison]  # by place; empty if there is no result


def trial(argument):
    campaign, seed, dwell, rough = argument
    with new_lab(CASES[campaign].template) as lab:
        loaded = load_campaign(lab / "campaigns" / campaign, {})
        planned = make_plan(Lab.open(lab), loaded, datetime.now(UTC)).duration_s
        try:
            with with_fixed_dwell(dwell) if dwell else nullcontext():
                report = simulate(lab, campaign, seed, rough=rough)
        except AssertionError:
            return Trial(math.nan, planned, {})
    return Trial(report.rig_time, planned, _results(report.certificates[0], report.twin["truth"]))


def _results(document, truth):
    if document["verdict"] == "fail" or not document["results"]:
        return {}
    if not (model := document["model"]):
        return dict(enumerate(comparisons(document, truth)))
    places = [*((x, None) for x in _FROM_COLD), *((x, _HOT) for x in _FROM_HOT)]
    return {x: curve_comparison(model, truth, *x) for x in places if x[0] >= model["re_pod_min"]}


@cache
def trials(campaign, seeds, rough, dwell=None):
    return list(on_all_cores(trial, [(campaign, seed, dwell, rough) for seed in seeds]))


def mean_U(own, ours):
    """Of `own`, at each place where `ours` have a result."""
    found = defaultdict(list)
    for each, our in zip(own, ours, strict=True):
        for place in our.found:
            found[place].append(each.found[place].U)
    return [fmean(each) for each in found.values()]


def errors(own, ours):
    pairs = zip(own, ours, strict=True)
    return [abs(x.found[at].error) / x.found[at].U for x, our in pairs for at in our.found]


def root_mean_square(values):
    return math.sqrt(fmean(each**2 for each in values))


def gives_all(fixed, ours):
    return all(our.found.keys() <= x.found.keys() for x, our in zip(fixed, ours, strict=True))


def largest_ratio_of_U(fixed, ours):
    return max(a / b for a, b in zip(mean_U(fixed, ours), mean_U(ours, ours), strict=True))


def is_as_good(fixed, ours):
    if not gives_all(fixed, ours):
        return False
    its, our = errors(fixed, ours), errors(ours, ours)
    return (
        largest_ratio_of_U(fixed, ours) <= _AS_GOOD
        and root_mean_square(its) <= _AS_GOOD * root_mean_square(our)
        and max(its) <= max(_GROSS, _AS_GOOD * max(our))
    )


def tuned_dwell(campaign, seeds, rough, ours):
    """The longest that is tried, if none is as good."""
    tried = CASES[campaign].tried_if_rough if rough else CASES[campaign].tried
    best = Dwell(*(values[-1] for values in tried))
    for name in ("averaging", "hot", "gauge"):
        values = getattr(tried, name)
        too_short, enough = -1, len(values) - 1
        while enough - too_short > 1:
            middle = (too_short + enough) // 2
            dwell = best._replace(**{name: values[middle]})
            if is_as_good(trials(campaign, seeds, rough, dwell), ours):
                enough = middle
            else:
                too_short = middle
        best = best._replace(**{name: values[enough]})
    return best


def compare(card, campaign, seeds, rough):
    case, every = CASES[campaign], trials(campaign, seeds, rough)
    if lost := [seed for seed, each in zip(seeds, every, strict=True) if not each.found]:
        card.line(f"{campaign}: left out, as flowrig gave no result: seeds {lost}")
    seeds, ours = tuple(x for x in seeds if x not in lost), [x for x in every if x.found]
    seconds = fmean(each.seconds for each in ours)
    card.line(f"{campaign}: {seconds:.0f} s", None if rough else seconds <= case.seconds)
    miss = ours[0].planned / seconds - 1
    card.line(f"  plan's estimate is off by {miss:+.1%}", None if rough else abs(miss) <= 0.1)
    card.line(f"  U: {', '.join(f'{each:.3g}' for each in mean_U(ours, ours))}")

    if rough:
        dwell = tuned_dwell(campaign, seeds, rough, ours)
    else:
        dwell = tuned_dwell(campaign, _TUNING_SEEDS, rough, trials(campaign, _TUNING_SEEDS, rough))
    fixed = trials(campaign, seeds, rough, dwell)
    pairs = [(its, our) for its, our in zip(fixed, ours, strict=True) if gives_all([its], [our])]
    if short := len(ours) - len(pairs):  # a safer dwell would be slower, so this favours it
        card.line(f"  the tuned dwell gave less of a result on {short} seeds, which are left out")
    if not pairs:
        return
    fixed, ours = zip(*pairs, strict=True)
    seconds, fixed_seconds = (fmean(x.seconds for x in each) for each in (ours, fixed))
    card.line(f"  the tuned dwell ({dwell}): {fixed_seconds:.0f} s, against {seconds:.0f} s")
    card.line(f"  its U is up to {largest_ratio_of_U(fixed, ours):.2f} times flowrig's")
    its, our = (root_mean_square(errors(each, ours)) for each in (fixed, ours))
    card.line(f"  errors over U: its {its:.2f}, flowrig's {our:.2f}")
    gain, wanted = fixed_seconds / seconds, _GAIN_IF_ROUGH if rough else case.gain
    card.line(f"  flowrig is {gain:.2f} times as fast", wanted and gain >= wanted)


def main(count=10, first_seed=710_001, only="", twin="plain"):
    card, seeds = Scorecard(), range(int(first_seed), int(first_seed) + int(count))
    for campaign in (name for name in CASES if only in name):
        compare(card, campaign, seeds, twin == "rough")
    card.finish()


if __name__ == "__main__":
    main(*sys.argv[1:])
