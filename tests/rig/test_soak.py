import pytest

from rig.control.heat_interlocks import HeatInterlocks
from rig.soak.scenario import scenario
from rig.soak.trial import run_trial
from tests.support import flowrig, flowrig_json


@pytest.mark.parametrize("seed", [*range(1, 6), 15, 170, 198, 406, 583, 600, 603, 833])
def test_a_few_fixed_seeds(seed):
    assert run_trial(seed).violations == []


def test_the_soak_uses_several_processes():
    status, document = flowrig_json("soak", "--runs", 2, "--seed", 9, "--workers", 2)
    assert (status, document["violations"], document["soak"]["runs"]) == (0, [], 2)


def test_with_an_interlock_disabled_the_soak_fails_and_says_how_to_reproduce_it(monkeypatch):
    monkeypatch.setattr(HeatInterlocks, "_temperature", lambda *_: None)
    monkeypatch.setattr(HeatInterlocks, "_runaway", lambda *_: None)
    monkeypatch.setattr(HeatInterlocks, "_controller", lambda *_: None)
    plans = map(scenario, range(1, 500))
    seed = next(
        x.seed
        for x in plans
        if [name for name, share in x.faults if 0.5 < share < 0.7] == ["heater-stuck"]
        and not x.stop
    )
    result = flowrig("soak", "--runs", 1, "--seed", seed)
    assert result.exit_code == 1
    assert "cut-out had to act" in result.stdout
    assert f"flowrig soak --runs 1 --seed {seed}" in result.stdout
