"""The shortcuts that save rig time, each held against the twin's truth."""

import math
import random
import re
from datetime import UTC, datetime
from statistics import fmean

import pytest

from rig.blocks import steps
from rig.lab.lab import Lab
from rig.metrology.series import noise_of_mean
from rig.plan.planner import make_plan
from rig.procedure.campaign import load_campaign
from sequences.averaging_probe.parameters import ProbeJob
from sequences.averaging_probe.stations import in_running_order
from tests.campaigns import Night, probe
from tests.scripted import scripted
from tests.sequences.by_hand import job_of
from tests.support import Rehearsal, simulate


def point(flow, duration=5, **sampling):
    return (
        steps.SetConditions(flow / 1000),
        steps.SelectGauge(0.0),
        steps.Zero("before", 10),
        steps.SettleConditions(),
        steps.Sample("sample", duration, **sampling),
    )


@pytest.mark.parametrize("lag", [2.0, 2.6, 4.0])
def test_a_gauge_slower_than_rig_toml_says_is_still_waited_for(heated, lag):
    """Its zero follows 19 Pa, and serves a signal of 0.02 Pa."""
    sensed = {}
    rehearsal = scripted(
        heated, point(20), point(0.5), overrides={"probe_transducer.lag": f"{lag} s"}
    )
    rehearsal.run(
        lambda x, _: (
            sensed.update({x.scans.latest.time: x.plant.sensors["probe"].sensed})
            if x.scans.recent
            else None
        )
    )
    left = fmean(sensed[time] for time in rehearsal.blocks["1"]["before"].seconds)
    assert abs(left) < 0.003  # the noise of one reading


def test_a_zero_is_read_while_the_fan_moves_but_never_from_before_its_block(heated):
    rehearsal = scripted(heated, point(3), point(2.5))
    rehearsal.run()
    zero, earlier = rehearsal.blocks["1"]["before"], rehearsal.blocks["0"]["sample"]
    states = [x.state for x in rehearsal.statuses if x.block == "1"]
    assert len(zero.seconds) == 10 > states.count("zeroing")
    assert zero.seconds[0] > earlier.seconds[-1]


def test_a_noisy_signal_is_averaged_for_longer_and_a_quiet_one_no_shorter(heated):
    def scans(noise):
        own = point(2, 10, precision=0.01, longest=200)
        rehearsal = scripted(heated, own, overrides={"probe_transducer.noise": noise})
        rehearsal.run()
        return len(rehearsal.blocks["0"]["sample"].seconds)

    # 0.02 Pa on a signal of 0.2 Pa needs 100 scans for 1 %, and ten scans know that only roughly.
    assert scans("0.001 %") == scans("0.006 %") == 10
    assert 30 < scans("0.04 %") <= 200


def test_a_lucky_quiet_stretch_does_not_shrink_the_uncertainty():
    rng = random.Random(1)
    found = [noise_of_mean([rng.gauss(0, 1) for _ in range(5)], 1.0) for _ in range(500)]
    assert min(found) == pytest.approx(1 / math.sqrt(5))
    assert fmean(found) < 1.05 / math.sqrt(5)


@pytest.mark.parametrize(
    ("template", "campaign"), [("lab", "type-s.toml"), ("heated", "room.toml")]
)
def test_the_plans_estimate_is_near_the_simulated_duration(template, campaign, request):
    rehearsal = Rehearsal(lab := request.getfixturevalue(template), campaign)
    rehearsal.run()
    plan = make_plan(
        rehearsal.lab, load_campaign(lab / "campaigns" / campaign, {}), datetime.now(UTC)
    )
    assert plan.duration_s == pytest.approx(rehearsal.twin.clock.monotonic(), rel=0.15)


HOT = {"temperatures": "120 degC", "lowest_flow": "5 l/s", "highest_flow": "16 l/s"}


def hot_points(night):
    points = night.certificates[0]["readings"]["points"]
    return [each for each in points if each["set"] == "fit"]


def test_a_hot_point_need_not_wait_for_its_setpoint_unless_its_job_asks(heated):
    quick, exact = (Night(heated, probe(**HOT, exact_temperature=x)).run() for x in (False, True))
    off = [max(abs(x["temperature"] - 393.15) for x in hot_points(y)) for y in (quick, exact)]
    assert off[1] < 1.5 < off[0] < 9.5
    assert quick.twin.clock.monotonic() < 0.75 * exact.twin.clock.monotonic()
    quick_u, exact_u = (x.certificates[0]["budgets"][0]["result"]["U"] for x in (quick, exact))
    assert quick_u < 1.05 * exact_u


def test_the_thermometers_lag_stays_small_and_its_term_is_true(heated):
    behind = {}

    def watch(night, status):
        sensed = fmean(each.sensed for each in night.plant.thermocouples.sensors)
        behind[night.twin.clock.utc_now()] = night.plant.thermal.duct - sensed

    night = Night(heated, probe(**HOT), overrides={"thermocouples.spread": "0 %"}).run(watch)
    for point in hot_points(night):
        taken = datetime.fromisoformat(point["time"])
        true = fmean(x for time, x in behind.items() if 0 <= (taken - time).total_seconds() <= 5)
        (term,) = (x for x in point["of_wall"] if x["source"] == "Lag of the thermometers")
        assert abs(true) < 1.3
        assert term["uncertainty"] * term["sensitivity"] == pytest.approx(true, abs=0.4)


def test_each_isotherm_goes_by_rising_flow(heated):
    job = job_of(ProbeJob, temperatures=["room", "70 degC", "120 degC"])
    for temperature in (None, 343.15, 393.15):
        own = (
            x for x in in_running_order(job, Lab.open(heated).rig) if x.temperature == temperature
        )
        flows = [each.flow for each in own if each.set != "check"]
        assert len(flows) >= 10 and flows == sorted(flows)


def test_a_flow_at_the_heaters_minimum_is_never_set_roughly(heated):
    rig = Lab.open(heated).rig
    leeways = [rig.leeway(steps.SetConditions(x, 393.15, roughly=True)) for x in (0.003, 0.0033)]
    assert leeways == [1.0, 2.0]


def test_the_report_says_where_the_time_went(lab):
    assert simulate(lab)[0] == 0
    (page,) = lab.rglob("*.html")
    rows = dict(re.findall(r"<td>([A-Z][a-z ]+)<td>\d+:\d+<td>(\d+) %", page.read_text("utf-8")))
    assert 97 <= sum(map(int, rows.values())) <= 103
    assert 30 <= int(rows["Checking for leaks"]) <= 38  # eight checks of 37 s, in some 870 s
