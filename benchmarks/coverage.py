"""Whether results are honest on rigs that are worse than their rig.toml says.

    python -m benchmarks.coverage [RIGS] [FIRST_SEED] [WORDS OF A CASE] [rough|plain] [federal]

Each seed draws one rough rig, and gives it one job. Seeds take the cases in turn, and every sixth
round has bad items. One result of each certificate counts for coverage, so that the trials are
independent. Every result counts for the largest error. With "plain", the twin is not rough,
and rig.toml gives no figures for errors that this twin does not have. With "federal", the jobs
are those of the federal methods and the directional probes.
"""

import random
import sys
from collections import defaultdict
from statistics import median
from typing import NamedTuple

import tomlkit

from benchmarks.coverage_cases import GROUPS
from benchmarks.harness import Scorecard, new_lab, remove_optional_figures
from rig.base.parallel import on_all_cores
from rig.control.progress import Observers
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from rig.procedure.campaign import parse_campaign
from rig.runs.attendance import Attendance
from rig.runs.simulated_operator import AnswersItself
from rig.runs.start import run_campaign
from rig.soak.truth import Comparison, comparisons

_BAD_ROUND = 6
_GROSS = 2.5  # times U


class Trial(NamedTuple):
    seed: int
    template: str
    procedure: str
    item: str  # "good", "bad", or "unjudged" where no limit applies
    verdict: str | None  # None without a certificate
    reason: str
    found: list[Comparison]

    def __str__(self):
        return f"seed {self.seed}, {self.template}, {self.procedure}"

    @property
    def worst(self):
        return max((abs(x.error) / x.U for x in self.found), default=0.0)

    @property
    def chosen(self):
        return random.Random(self.seed).choice(self.found)


def case_of(seed, group="general"):
    template, make = GROUPS[group][seed % len(GROUPS[group])]
    return make(template, random.Random(f"case {seed}"))


def is_bad(seed, group):
    return bool(case_of(seed, group).bad) and seed // len(GROUPS[group]) % _BAD_ROUND == 0


def run(seed, rough=True, observer=None, group="general"):
    case = case_of(seed, group)
    with new_lab(case.template) as lab:
        if not rough:
            table = tomlkit.parse((lab / "rig.toml").read_text(encoding="utf-8"))
            remove_optional_figures(table)
            (lab / "rig.toml").write_text(tomlkit.dumps(table), encoding="utf-8")
        twin = tomlkit.dumps(case.bad if is_bad(seed, group) else case.twin)
        (lab / "twin.toml").write_text(twin, encoding="utf-8")
        text = tomlkit.dumps({"job": [case.job | {"item": "X"}]})
        campaign = parse_campaign(text, lab / "job.toml", {})
        wired = wire(Lab.open(lab), Simulation(seed, None, {}, (), rough))
        operator = AnswersItself(lambda question: None)
        attendance = Attendance(operator, observer or Observers(), paperwork=False)
        return run_campaign(wired, campaign, attendance)


def one(argument):
    seed, rough, group = argument
    case, ran = case_of(seed, group), run(seed, rough, group=group)
    item = "bad" if is_bad(seed, group) else "good" if case.bad else "unjudged"
    known = seed, case.template, case.name, item
    if not ran.certificates:
        return Trial(*known, None, ran.jobs[0].reason, [])
    (document,) = ran.certificates
    if not document["results"]:
        return Trial(*known, None, document["headline"], [])
    found = list(comparisons(document, ran.twin["truth"]))
    return Trial(*known, document["verdict"], document["headline"], found)


def report(card, name, found, least, most):
    share = sum(abs(each.error) <= each.U for each in found) / len(found)
    card.line(
        f"{name}: {share:.1%} of {len(found)} within U; median U "
        f"{median(x.U for x in found):.3g}, largest error "
        f"{max(abs(x.error) / x.U for x in found):.2f} U",
        least <= share <= most,
    )


def _count(card, text, some, among, most):
    card.line(f"{text}: {len(some)} of {len(among)}", len(some) <= most * len(among))
    for each in some:
        worst = f" (off by {each.worst:.1f} U)" if each.found else ""
        card.line(f"  {each}{worst}: {each.reason}")


def score(trials):
    card, measured = Scorecard(), [each for each in trials if each.found]
    report(card, "All", [each.chosen for each in measured], 0.93, 0.98)
    by_procedure = defaultdict(list)
    for each in measured:
        by_procedure[each.procedure].append(each.chosen)
    for procedure, found in sorted(by_procedure.items()):
        report(card, procedure, found, 0.9, 1.0)
    good, bad = ([x for x in trials if x.item == kind] for kind in ("good", "bad"))
    gross = [each for each in measured if each.worst > _GROSS]
    _count(card, f"Certificates with a result off by over {_GROSS} U", gross, measured, 0)
    _count(card, "Good items failed", [x for x in good if x.verdict == "fail"], good, 0.005)
    _count(card, "Bad items passed", [x for x in bad if x.verdict == "pass"], bad, 0)
    _count(card, "Jobs with no certificate", [x for x in trials if not x.verdict], trials, 0.05)
    undecided = [each for each in (*good, *bad) if each.verdict == "none"]
    card.line(f"Certified with no verdict, though a limit was given: {len(undecided)}")
    card.finish()


def main(rigs=1000, first_seed=800_001, only="", twin="rough", group="general"):
    seeds = range(int(first_seed), int(first_seed) + int(rigs))
    cases = {seed: case_of(seed, group) for seed in seeds}
    names = {seed: f"{case.template} {case.name}" for seed, case in cases.items()}
    chosen = [seed for seed in seeds if set(only.split()) <= set(names[seed].split())]
    score(list(on_all_cores(one, [(seed, twin == "rough", group) for seed in chosen])))


if __name__ == "__main__":
    main(*sys.argv[1:])
