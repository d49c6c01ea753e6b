from dataclasses import replace

import pytest

from rig.parts.heater.interlocks import HeatInterlocks
from rig.soak import rigs
from rig.soak.scenario import TimedFault, scenario
from rig.soak.trial import run_trial
from tests.support import flowrig, flowrig_json


@pytest.mark.parametrize("seed", [3, 15, 198, 600, 603])
def test_a_few_fixed_seeds_in_the_tunnel(seed):
    assert run_trial(seed, rigs.TUNNEL).violations == []


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 4, 5, 170, 406, 583, 833, 20435, 20852, 30044, 40738])
def test_a_few_fixed_seeds_on_the_heated_rig(seed):
    assert run_trial(seed, rigs.HEATED).violations == []


@pytest.mark.parametrize("seed", [3, 4, 5, 8, 9, 11])
def test_the_small_rigs_take_their_turns(seed):
    trial = run_trial(seed)
    assert trial.template in ("small-tunnel", "small-heated", "flow-bench")
    assert trial.violations == []


@pytest.mark.long
def test_the_soak_uses_several_processes():
    status, document = flowrig_json("soak", "--runs", 2, "--seed", 9, "--workers", 2)
    assert (status, document["violations"], document["soak"]["runs"]) == (0, [], 2)


def test_with_an_interlock_disabled_the_soak_fails_and_says_how_to_reproduce_it(monkeypatch):
    monkeypatch.setattr(HeatInterlocks, "_temperature", lambda *_: None)
    monkeypatch.setattr(HeatInterlocks, "_runaway", lambda *_: None)
    monkeypatch.setattr(HeatInterlocks, "_controller", lambda *_: None)
    hot = next(
        x
        for x in (scenario(seed, rigs.HEATED) for seed in range(1, 5000))
        if [job.table.get("temperatures") for job in x.jobs.values()] == [["120 degC"]]
    )
    stuck = replace(hot, faults=[TimedFault("heater-stuck", 0.5, 0.0, 0)], kills=[], stop=None)
    monkeypatch.setattr("rig.soak.trial.scenario", lambda *_: stuck)
    seed = hot.seed
    result = flowrig("soak", "--runs", 1, "--seed", seed)
    assert result.exit_code == 1
    assert "cut-out had to act" in result.stdout
    assert f"flowrig soak --runs 1 --seed {seed}" in result.stdout


@pytest.mark.parametrize(
    "seed",
    [
        50084,  # a resumed run meets a welded contactor, with the controller wound up
        50105,  # a flow controller's setpoint is read back without its first digits
        60075,  # a leak that only a person's leak check can find
    ],
)
def test_a_few_fixed_seeds_on_the_small_rigs(seed):
    assert run_trial(seed).violations == []
