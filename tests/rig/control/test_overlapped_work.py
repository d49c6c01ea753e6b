"""Work that is done at the same time or more briefly, and the checks that it must not weaken."""

from itertools import groupby

import pytest

from rig.blocks import steps
from rig.blocks.outcomes import Measurement, Reading
from rig.parts.shared.observed import FlowNoise
from tests.campaigns import Night, tube
from tests.own_rigs import edited
from tests.scripted import scripted, strike, when
from tests.support import Rehearsal, assert_safe


def leak_checks(*lines):
    return [steps.LeakCheck(line, "standard", line, 1, 750.0, 15.0) for line in lines]


def read_standard(velocity):
    head = 0.6 * velocity**2
    return (
        steps.SetFlow(velocity),
        steps.SelectGauge(head),
        steps.Position("standard"),
        steps.Zero("zero"),
        steps.Settle(0.5 * head, 2 * head),
        steps.Sample("sample", 5),
    )


def test_the_fan_comes_up_and_slows_down_during_the_leak_checks(lab):
    seen = []

    def watch(night, status):
        tubes = night.plant.tubes
        is_in = bool(tubes.standard.place or tubes.insert.place)
        seen.append((status.state, status.block, night.plant.air.mean_flow, is_in))

    night = Night(lab, tube()).run(watch)
    before, after = (
        [flow for state, block, flow, _ in seen if (state, block) == ("leak-checking", name)]
        for name in ("leak check before", "leak check after")
    )
    assert before[0] < 5 and before[-1] == pytest.approx(15.2, rel=0.015)
    assert after[0] > 3 and after[-1] < 0.5
    assert not any(is_in for state, _, _, is_in in seen if state == "leak-checking")
    assert not any(state == "regulating" and "m/s" in block for state, block, _, _ in seen)
    assert night.certificates[0]["verdict"] == "pass"
    assert_safe(night.twin.account())


def test_where_a_person_places_the_tubes_the_fan_waits_for_the_leak_checks(lab):
    with edited(lab) as table:
        del table["stage"], table["devices"]["stage"]
    rehearsal = Rehearsal(lab)
    job = rehearsal.jobs[0]
    first = next(job.procedure.blocks(job.parameters, rehearsal.lab.rig, {}))
    assert first.steps[0] == steps.StopFlow()
    assert not any(isinstance(step, steps.SetFlow) for step in first.steps)


@pytest.mark.parametrize("velocity", [10.0, 20.0])
def test_a_later_step_waits_for_the_rest_of_a_regulation_or_takes_its_place(lab, velocity):
    flows = []
    rehearsal = scripted(lab, (steps.SetFlow(10.0, wait=False), *read_standard(velocity)))
    rehearsal.run(lambda x, s: s.state == "positioning" and flows.append(x.plant.air.mean_flow))
    assert flows[0] == pytest.approx(velocity, rel=0.015)
    assert rehearsal.states[0].status == "finished"


def test_a_pause_ends_a_regulation_that_nothing_waits_for(lab):
    settings = []

    def watch(rehearsal, status):
        if status.state == "leak-checking" and not settings:
            rehearsal.controls.paused = True
        if status.state == "paused":
            settings.append(rehearsal.plant.drive.reference)
            rehearsal.controls.paused = len(settings) < 60

    block = steps.SetFlow(20.0, wait=False), *leak_checks("impact"), *read_standard(20.0)
    (rehearsal := scripted(lab, block)).run(watch)
    assert len(settings) >= 60 and len(set(settings)) == 1
    assert rehearsal.states[0].status == "finished"


def test_a_fan_that_fails_during_the_leak_checks_ends_the_run(lab):
    rehearsal = Rehearsal(lab)
    ending = rehearsal.run(when("leak-checking", strike("belt-broken")))
    assert "fan" in ending.reason
    assert rehearsal.blocks == {} or list(rehearsal.blocks) == ["leak check before"]
    assert_safe(rehearsal.twin.account())


def test_a_line_that_stays_sealed_does_not_pass_for_the_next_one(lab):
    def stick(rehearsal, status):
        if "must hold" in status.waiting_for and not hasattr(rehearsal, "held"):
            gauge = rehearsal.plant.sensors["leak_gauge"]
            rehearsal.held = gauge.senses()
            gauge.senses = lambda: rehearsal.held

    ending = (rehearsal := scripted(lab, leak_checks("impact", "static"))).run(stick)
    assert "the line does not vent" in ending.reason
    assert rehearsal.blocks == {}


def test_each_leak_check_holds_for_fifteen_seconds(lab):
    (rehearsal := Rehearsal(lab, settings={"sides": "A"})).run()
    held = [
        [status.elapsed for status in own]
        for text, own in groupby(rehearsal.statuses, lambda status: status.waiting_for)
        if "must hold" in text
    ]
    assert len(held) == 8 and min(map(len, held)) >= 15


CHECKED = (*read_standard(15.0), steps.CheckZero("check", "zero"))


def test_a_zero_that_is_checked_in_passing_takes_less_than_one_that_is_read(lab):
    seconds = []
    for last in (CHECKED[-1], steps.Zero("check", since="zero")):
        (rehearsal := scripted(lab, (*CHECKED[:-1], last))).run()
        seconds.append(rehearsal.twin.clock.monotonic())
        kind = Reading if isinstance(last, steps.CheckZero) else Measurement
        assert isinstance(rehearsal.blocks["0"]["check"], kind)
    assert seconds[0] < seconds[1] - 7


def test_a_check_of_the_zero_finds_a_step(lab):
    def step_the_zero(rehearsal):
        rehearsal.twin.strike("zero-step")

    (rehearsal := scripted(lab, CHECKED)).run(when("settling", step_the_zero))
    assert "zero step: the zero of the high range gauge moved" in rehearsal.discarded[0][1]


def test_a_gauge_that_is_not_back_in_time_has_its_zero_read(lab):
    """It is 40 % slower than is stated, which its rise does not show."""
    rehearsal = scripted(lab, CHECKED, overrides={"high_range.lag": "2.8 s"})
    rehearsal.run()
    block = rehearsal.blocks["0"]
    assert abs(block["check"].value - block["zero"].pressure.value) < 1.2  # 4 Pa were left
    assert rehearsal.discarded == []


@pytest.mark.parametrize(("noise", "fewest", "most"), [("0.1 %", 10, 10), ("1.5 %", 20, 30)])
def test_a_noisy_tunnel_is_averaged_for_longer(lab, noise, fewest, most):
    rehearsal = Rehearsal(lab, settings={"sides": "A"}, overrides={"fan.noise": noise})
    rehearsal.run()
    last = [block for block in rehearsal.blocks.values() if "probe" in block][-1]
    assert all(fewest <= len(last[name].seconds) <= most for name in ("standard", "probe"))


def test_the_time_that_a_mean_of_the_flow_needs(monkeypatch):
    """Noise of 1 % that lasts 5 s: a mean over 30 s has 1 + 30 / 10 readings, and so 0.5 %."""
    monkeypatch.setattr(FlowNoise, "size", 0.01)
    monkeypatch.setattr(FlowNoise, "correlation_time", 5.0)
    assert FlowNoise().time_for(0.005) == pytest.approx(30)
    assert FlowNoise().time_for(0.02) == 0
