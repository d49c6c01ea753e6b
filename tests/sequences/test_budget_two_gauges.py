"""The budgets where each tube has a gauge of its own, against a calculation by hand."""

from math import hypot, sqrt

import pytest
from pytest import approx

from benchmarks.harness import remove_optional_figures
from rig.blocks import steps
from rig.lab.lab import Lab
from sequences.pitot_static import PitotStatic
from sequences.pitot_static.parameters import TubeJob
from sequences.type_s import TypeS
from sequences.type_s.parameters import TypeSJob
from tests.own_rigs import edited
from tests.sequences.by_hand import ROOT_3, contributions, job_of, measurement, wobbling
from tests.small_tunnels import small_tunnel, two_gauges

STATED = {"leak_check_before": "pass", "leak_check_after": "pass", "velocity": "15 m/s"}
# Each zero has four readings, and the sample lies midway between two that are an hour apart.
ZERO_STANDARD = hypot(0.3 / 2 / sqrt(2), 0.2 / 2)
ZERO_PROBE = hypot(0.4 / 2 / sqrt(2), 0.6 / 2)


@pytest.fixture
def rig(tmp_path):
    with edited(lab := small_tunnel(tmp_path, two_gauges)) as table:
        remove_optional_figures(table)
        gauges = table["channels"]
        gauges["gauge"] |= {"noise": "0.3 Pa", "zero_wander": "0.2 Pa", "resolution": "0.06 Pa"}
        gauges["probe_gauge"] |= {"noise": "0.4 Pa", "zero_wander": "0.6 Pa"}
        table["references"]["DP-2"]["uncertainty"] = "0.8 %"
    return Lab.open(lab).rig


def finished(procedure, job, rig, probe):
    """The standard tube gives 100 Pa. Gusts move both heads by 2 %, and the zeros are not nil."""

    def both(standard, other, start):
        return measurement({"gauge": standard, "probe_gauge": other}, start, gauge="probe_gauge")

    zeros = wobbling(1, 0.1), wobbling(-2, 0.1)
    sample = both(wobbling(101, 2), wobbling(probe - 2, 0.02 * probe), 1800)
    block = {"before": both(*zeros, 0), "after": both(*zeros, 3600)}
    block |= {f"pair {number}": sample for number in (1, 2, 3)}
    return {each.key: block for each in procedure.blocks(job, rig, {})}


def result_of(procedure, job, rig, probe):
    blocks = finished(procedure, job, rig, probe)
    return procedure.analyse(procedure.from_blocks(job, rig, blocks))


def test_a_type_s_tube(rig):
    result = result_of(TypeS(), job_of(TypeSJob, **STATED), rig, 144)
    per_standard, per_probe = 0.825 / 2 / 100, 0.825 / 2 / 144
    assert result.results["cp_a"].value == approx(0.825)
    assert contributions(result.budgets[0]) == approx(
        {
            "Standard tube’s coefficient": 0.825 * 0.0025 / 0.99,
            # Only the gauges' own noise, of four scans in each of three pairs. The gusts cancel.
            "Repeatability": hypot(0.3 * per_standard, 0.4 * per_probe) / 2 / ROOT_3,
            "Placement of the tubes": 0.825 * 0.001,
            "Gauge gain, standard tube": 0.825 * 0.0025 / 2,
            "Gauge gain, Type S tube": 0.825 * 0.004 / 2,
            "Gauge resolution, standard tube": 0.06 / sqrt(12) * per_standard,
            "Gauge error, standard tube": ZERO_STANDARD * per_standard,
            "Gauge resolution, Type S tube": 0.02 / sqrt(12) * per_probe,
            "Gauge error, Type S tube": ZERO_PROBE * per_probe,
        }
    )
    assert {"DP-1", "DP-2"} <= set(result.references)
    assert "Deviation from Method 2 §4.1.3" in result.warnings[0]
    assert "at the same time, at two places" in result.warnings[0]


def test_a_pitot_static_tube(rig):
    job = job_of(TubeJob, diameter="4 mm", nose="none", **STATED)
    result = result_of(PitotStatic(), job, rig, 98.01)  # K = 1
    found = {name: each for name, each in contributions(result.budgets[0]).items() if each}
    assert found == approx(
        {
            "Standard tube’s coefficient": 0.0025 / 0.99,
            "Placement of the tubes": 0.001,
            "Gauge gain, standard tube": 0.0025 / 2,
            "Gauge gain, item’s tube": 0.004 / 2,
            "Gauge resolution, standard tube": 0.06 / sqrt(12) / 100 / 2,
            "Gauge error, standard tube": ZERO_STANDARD / 100 / 2,
            "Gauge resolution, item’s tube": 0.02 / sqrt(12) / 98.01 / 2,
            "Gauge error, item’s tube": ZERO_PROBE / 98.01 / 2,
            "Repeatability": hypot(0.3 / 100, 0.4 / 98.01) / 2 / 2 / ROOT_3,
        }
    )
    assert {"DP-1", "DP-2"} <= set(result.references)
    assert "read together" in result.method and "at two places" in result.warnings[0]


def test_tubes_on_each_others_gauges_stop_the_job(rig):
    job = job_of(TypeSJob, **STATED)
    crossed = finished(TypeS(), job, rig, 70)
    with pytest.raises(steps.JobStopped, match="each tube is on its own gauge"):
        list(TypeS().blocks(job, rig, crossed))


def test_a_gauges_fixed_uncertainty_adds_to_that_of_its_zero(rig, tmp_path):
    with edited(tmp_path / "small") as table:
        table["references"]["DP-2"]["uncertainty"] = "1 Pa"
    result = result_of(TypeS(), job_of(TypeSJob, **STATED), Lab.open(tmp_path / "small").rig, 144)
    found = contributions(result.budgets[0])["Gauge error, Type S tube"]
    assert found == approx(hypot(0.5, ZERO_PROBE) * 0.825 / 2 / 144)
