"""The averaging probe's curve on the default twin: isotherms.toml, seeds 1 to 20."""

import random
from statistics import median

from benchmarks.harness import Scorecard, new_lab, simulate
from rig.base.parallel import on_all_cores
from rig.soak.truth import comparisons, curve_comparison
from sequences.averaging_probe.curve import Curve

SEEDS = range(1, 21)
CASES = ("plain", "zero step", "4 % per 100 K")


def one(argument):
    case, seed = argument
    faults = [f"zero-step@{random.Random(seed).uniform(200, 3900):.0f}"] * (case == "zero step")
    twin = {"probe.temperature_effect": "4 %"} if case == CASES[2] else {}
    with new_lab("heated") as lab:
        report = simulate(lab, "isotherms.toml", seed, twin=twin, faults=faults)
    (document,), truth = report.certificates, report.twin["truth"]
    curve, at_100 = (
        Curve.model_validate(document["model"]),
        curve_comparison(document["model"], truth, 100),
    )
    return {
        "lowest": curve.re_pod_min,
        "U": float(curve.flow_uncertainty(100)[0]),
        "off": max(abs(each.error) / each.U for each in (at_100, *comparisons(document, truth))),
        "detected": document["results"]["b"]["value"] != 0,
        "reported": "zero step" in " ".join(document["warnings"]),
        "without flow": report.twin["heater_without_flow_s"],
    }


def main():
    card = Scorecard()
    for case in CASES:
        runs = list(on_all_cores(one, [(case, seed) for seed in SEEDS]))
        column = {key: [run[key] for run in runs] for key in runs[0]}
        card.line(f"{case}:")
        lowest, spread, off = max(column["lowest"]), column["U"], max(column["off"])
        card.line(f"  valid down to Re_POD {lowest:.0f} or lower", lowest <= 100)
        card.line(
            f"  U at Re_POD 100: median {median(spread):.2%}, most {max(spread):.2%}",
            max(spread) <= 0.03,
        )
        card.line(f"  largest error anywhere on any curve: {off:.2f} U", off <= 2)
        found = sum(column["detected"])
        card.line(
            f"  temperature dependence found {found} times",
            found >= 18 if case == CASES[2] else found <= 2,
        )
        found = sum(column["reported"])
        card.line(
            f"  zero step reported {found} times", found == 20 if case == "zero step" else None
        )
        card.line(
            f"  heat without flow: {sum(column['without flow']):g} s",
            not any(column["without flow"]),
        )
    card.finish()


if __name__ == "__main__":
    main()
