"""Switches off each guard and each budget term in turn, and reports those that no test notices.

python -m benchmarks.mutations [GROUP, or words of a mutant's name]... [--list] [--verbose]
"""

import argparse
import ast
import os
import sys
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

from benchmarks import mutations_sites as sites
from benchmarks import mutations_switches as switches
from benchmarks.mutations_trials import Trials

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Group:
    places: list  # a finder, and where it looks: "pattern", or "file:function" for a part of one
    tests: list  # patterns


_CHECKING = [
    "rig/audit/checklist.py",
    "rig/audit/expiry.py",
    "rig/audit/life_cycle.py",
    "rig/audit/verification.py",
    "rig/audit/single_checks.py",
    "rig/audit/bundle.py",
    "rig/certificates/lookup.py:attached_to",
    "rig/certificates/lookup.py:parse_certificate",
    "rig/certificates/seal.py:holds",
    "rig/certificates/signing.py",
    "rig/record/register.py:issue",
    "rig/record/register.py:require_draft",
]
# Any part's control.py is searched, so that a new interlock is found without a change here.
_FINDING = [
    "rig/parts/*/control.py",
    "rig/parts/common/*_guard.py",
    "rig/parts/heater/element.py",
    "rig/parts/heater/interlocks.py",
    "rig/parts/ambient/barometer.py",
]
_ENDING = [
    "rig/control/shutdown.py:make_safe",
    "rig/parts/shared/shutdown.py",
    "rig/parts/shared/relays.py",
    "rig/parts/heater/purge.py",
    "rig/parts/*/control.py",
]
GROUPS = {
    "interlocks": Group(
        [
            (sites.findings, _FINDING),
            (sites.alternatives, _FINDING),
            (sites.trips, ["rig/control/*.py"]),
            (sites.condemnations, ["rig/parts/**/*.py"]),
            (sites.requirements, ["rig/parts/heater/element.py"]),
        ],
        [
            "tests/rig/control/test_each_interlock.py",
            "tests/rig/control/test_each_shutdown_step.py",
            "tests/rig/parts/test_flow_controller.py",
            "tests/rig/runs/test_small_tunnel.py",
            "tests/rig/hardware/test_first_day.py",
        ],
    ),
    "shutdown": Group(
        [(sites.shutdown_steps, _ENDING), (sites.findings, ["rig/parts/heater/purge.py"])],
        ["tests/rig/control/test_each_shutdown_step.py", "tests/rig/parts/test_flow_controller.py"],
    ),
    "departures": Group(
        [(sites.departures, ["rig/plan/departures.py", "rig/parts/*/settings.py"])],
        [
            "tests/rig/plan/test_asked_conditions.py",
            "tests/rig/runs/test_small_tunnel.py",
            "tests/sequences/test_budget_references.py",
        ],
    ),
    "checks": Group(
        [(sites.refusals, _CHECKING), (sites.predicates, _CHECKING)],
        [
            "tests/rig/audit/test_approve.py",
            "tests/rig/audit/test_each_check.py",
            "tests/rig/audit/test_conditions.py",
            "tests/rig/audit/test_recalibrated_reference.py",
        ],
    ),
    "budgets": Group(
        [
            (sites.terms, ["sequences/**/*.py", "rig/**/*.py"]),
            # Elsewhere in rig/, such sums serve planning and settling, and reach no certificate.
            (sites.quadrature, ["sequences/**/*.py", "rig/metrology/*.py", "rig/config/*.py"]),
            (sites.stated, ["sequences/**/*.py"]),
            (sites.shifts, ["sequences/**/*.py"]),
        ],
        [
            "tests/sequences/test_budget_*.py",
            "tests/rig/sheets/test_set_points.py",
            "tests/sequences/test_five_hole_sheets.py",
            "tests/sequences/test_tunnel_survey_sheets.py",
            "tests/sequences/test_type_s_2g.py",
            "tests/sequences/test_directional_traverse.py",
        ],
    ),
}


@dataclass(frozen=True)
class Mutant:
    number: int
    group: str
    path: Path
    site: sites.Site

    @property
    def name(self):
        return f"{self.path.relative_to(ROOT)}:{self.site.node.lineno} {self.site.label}"


def matching(pattern):
    if not (paths := sorted(ROOT.glob(pattern))):
        sys.exit(f"No file matches {pattern}. Correct it in benchmarks/mutations.py.")
    return paths


def parts(place, trees):
    """Each path that a place names, with the tree to search in it."""
    pattern, _, function = place.partition(":")
    for path in matching(pattern):
        if path not in trees:
            trees[path] = ast.parse(path.read_bytes())
        if not function:
            yield path, trees[path]
            continue
        functions = (x for x in ast.walk(trees[path]) if isinstance(x, ast.FunctionDef))
        if not (named := [each for each in functions if each.name == function]):
            sys.exit(f"{pattern} has no {function}. Correct it in benchmarks/mutations.py.")
        yield from ((path, each) for each in named)


def find_mutants(trees):
    mutants = []
    for name, group in GROUPS.items():
        found = []
        for finder, places in group.places:
            searched = [part for place in places for part in parts(place, trees)]
            own = [(path, site) for path, tree in searched for site in finder(tree)]
            if not own:
                sys.exit(f"{finder.__name__} finds nothing for {name}. Has the code changed form?")
            found += own
        # Two finders may name the same change.
        found = {(site.node, site.value): (path, site) for path, site in reversed(found)}.values()
        for path, site in sorted(found, key=lambda each: (each[0], each[1].node.lineno)):
            mutants.append(Mutant(len(mutants), name, path, site))
    return mutants


def is_chosen(mutant, words):
    if not words:
        return True
    return any(x == mutant.group if x in GROUPS else x in mutant.name for x in words)


def files_of(group):
    return [path for pattern in GROUPS[group].tests for path in matching(pattern)]


def judge(mutants, verbose, trials):
    """Returns the exit status."""
    say = partial(print, file=sys.__stdout__, flush=True)
    began, outcomes = time.perf_counter(), trials.unmutated()
    for each in (each for each in outcomes if each.trouble):
        say(f"FAILS UNMUTATED {trials.tests[each.test].nodeid}: {each.trouble[:300]}")
    if any(each.trouble for each in outcomes):
        return 2
    say(f"{len(outcomes)} tests pass unmutated, in {time.perf_counter() - began:.0f} s.")
    outcomes.sort(key=lambda each: each.seconds)
    status = 0
    for group in dict.fromkeys(mutant.group for mutant in mutants):
        began, files, unnoticed = time.perf_counter(), files_of(group), 0
        usable = [each for each in outcomes if trials.tests[each.test].path in files]
        own = [mutant for mutant in mutants if mutant.group == group]
        plans = [
            (mutant.number, [(x.test, x.seconds) for x in usable if mutant.number in x.reached])
            for mutant in own
        ]
        for mutant, plan, (test, hung) in zip(own, plans, trials.mutated(plans), strict=True):
            if test is None:
                unnoticed += 1
                stuck = "".join(f"; {trials.tests[x].nodeid} hangs or dies" for x in hung)
                say(f"UNNOTICED {mutant.name[:170]} ({len(plan[1])} tests reach it{stuck})")
            elif verbose:
                say(f"noticed   {mutant.name[:170]} (by {trials.tests[test].nodeid})")
        seconds = time.perf_counter() - began
        say(f"{group}: {len(own)} mutants, {unnoticed} unnoticed, in {seconds:.0f} s.")
        status = max(status, int(unnoticed > 0))
    return status


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", help=f"{', '.join(GROUPS)}, or part of a mutant's name")
    parser.add_argument("--list", action="store_true", help="name the mutants, and run nothing")
    parser.add_argument("--verbose", action="store_true", help="name the test that notices each")
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    options, trees = parser.parse_args(), {}
    mutants = [each for each in find_mutants(trees) if is_chosen(each, options.words)]
    if not mutants:
        parser.error("no mutant has such a name. See them all with --list.")
    if options.list:
        print("\n".join(f"{each.group}: {each.name}" for each in mutants))
        return 0
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # threads do not survive a fork
    switches.install(trees, mutants)
    files = dict.fromkeys(str(x) for group in {x.group for x in mutants} for x in files_of(group))
    trials = Trials(partial(judge, mutants, options.verbose), options.cores)
    # pytest would import `rig` itself to rewrite its assertions, as it holds a plugin.
    flags = [
        "-qq",
        "--tb=line",
        "--capture=sys",
        "--assert=plain",
        "--disable-warnings",
        "-p",
        "no:cacheprovider",
    ]
    pytest.main([*flags, *sorted(files)], plugins=[trials])
    return 2 if trials.status is None else trials.status


if __name__ == "__main__":
    sys.exit(main())
