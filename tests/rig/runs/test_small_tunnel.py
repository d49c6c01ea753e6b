"""Whole runs in a tunnel that has no flow monitor, with one gauge or with one on each tube."""

import math
from dataclasses import replace
from statistics import fmean
from types import SimpleNamespace

import pytest

from rig.blocks import steps
from rig.control.controls import Controls, Setting
from rig.control.progress import Observers
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from rig.plan.departures import departures
from rig.plan.fittings import blocks_of
from rig.procedure.campaign import load_campaign
from rig.runs.attendance import Attendance
from rig.runs.safe_state import safe_rig
from rig.runs.start import run_by_hand, run_campaign
from rig.soak.truth import Comparison, comparisons
from tests.campaigns import Night, at_scan
from tests.campaigns import tube as brief_tube
from tests.own_rigs import edited
from tests.scripted import scripted
from tests.small_tunnels import (
    analog_drive,
    fan_by_hand,
    flow_monitor,
    small_tunnel,
    two_gauges,
    zero_valve,
)
from tests.support import DialReader, Rehearsal, assert_safe, flowrig, flowrig_json, printed, query

ONE, TWO = (), (two_gauges,)
EITHER = pytest.mark.parametrize("changes", [ONE, TWO], ids=["one gauge", "two gauges"])


def tube(item="TS-1", **more):
    """Its averages outlast the wait for a steady reading, so that a fault can strike within one."""
    return brief_tube(item, averaging="20 s", **more)


def night(folder, changes=ONE, *jobs, **simulation):
    lab = small_tunnel(folder, *changes)
    return Night(lab, *(jobs or [tube()]), operator=DialReader(), **simulation)


def errors(certificate, truth):
    if certificate["procedure"] == "type-s":
        return list(comparisons(certificate, truth))
    found, item = certificate["results"]["k"], truth["items"][certificate["item"]["id"]]
    return [Comparison("k", found["value"] - item["k"], found["U"])]


def assert_true(run):
    assert run.ending.status == "finished" and run.certificates, (run.ending.reason, run.reasons)
    for certificate in run.certificates:
        found = errors(certificate, run.report.twin["truth"])
        assert found and all(abs(x.error) <= 1.5 * x.U < 0.025 for x in found), found
    assert_safe(run.twin.account())


def assert_no_certificate(run, cause):
    assert not run.certificates
    assert cause in f"{run.ending.reason} {run.reasons}"
    assert_safe(run.twin.account())


def asked(run, text):
    return sum(text in each for each in run.operator.questions)


def once(condition, action):
    done = []

    def meddle(run, status):
        if not done and condition(status):
            done.append(status.elapsed)
            action(run)

    return meddle


def averaging_probe(status):
    return status.state == "sampling" and status.outputs.place.tube == "probe"


def change_the_flow(factor):
    """As a door, or a filter that clogs, would."""

    def change(run):
        air = run.plant.air
        steady = air.steady_flow
        air.steady_flow = lambda speed: factor * steady(speed)

    return change


@pytest.mark.parametrize("campaign", ["type-s", "type-s-multi", "pitot-static"])
@pytest.mark.parametrize("changes", [ONE, (two_gauges, analog_drive)], ids=["one", "two"])
def test_the_templates_campaigns_find_the_truth_in_the_time_planned(tmp_path, changes, campaign):
    lab, file = small_tunnel(tmp_path, *changes), f"campaigns/{campaign}.toml"
    run = Night(lab, tube(), operator=DialReader())
    run.campaign = load_campaign(lab / file, {})
    assert_true(run.run())
    assert run.certificates[0]["verdict"] == "pass"
    planned = flowrig_json("plan", file, "--lab", lab)[1]["plan"]["duration_s"]
    # At 3 m/s this gauge is noisy enough for pairs to be measured again, which no plan foresees.
    keys = [key for (key,) in query(lab, "SELECT key FROM blocks WHERE discarded IS NULL")]
    as_planned = sum(", again " not in key for key in keys) / len(keys)
    assert as_planned * run.twin.clock.monotonic() == pytest.approx(planned, rel=0.2)


@pytest.mark.parametrize(
    ("changes", "answers"),
    [
        ((analog_drive,), 26),  # four for each pair, and two to find the flow again at the end
        ((zero_valve,), 13),  # one for each change of tube
        ((two_gauges,), 5),  # three zeros, and the lines back on for each side
        ((two_gauges, zero_valve), 2),  # one for each side
        ((two_gauges, flow_monitor), 5),
        ((two_gauges, fan_by_hand), 5),
    ],
)
def test_how_often_a_person_is_asked_to_act(tmp_path, changes, answers):
    run = night(tmp_path, changes, tube(sides="both")).run()
    assert_true(run)
    assert asked(run, "Is that done?") == answers


@pytest.mark.parametrize("changes", [ONE, TWO, (two_gauges, fan_by_hand)])
def test_an_anemometer_is_held_against_the_true_velocity(tmp_path, changes):
    run = Rehearsal(small_tunnel(tmp_path, *changes), "anemometer.toml", operator=DialReader())
    true = {}

    def note(run, status):
        if status.state == "sampling":
            true[status.point] = run.plant.air.mean_flow

    assert run.run(note).status == "finished"
    found = [point["reference"] for point in run.result().points]
    for each, velocity in zip(found, true.values(), strict=True):
        assert abs(each.value - velocity) <= 1.5 * each.U + 0.005 * velocity  # and its gusts
    assert len(found) == 5 and sum("Is that done?" in x for x in run.operator.questions) == 11


@EITHER
def test_a_pressure_gauge(tmp_path, changes):
    job = {"procedure": "pressure-gauge", "item": "DPG-1", "resolution": "0.5 Pa"}
    job |= {"range": ["0 Pa", "500 Pa"], "pressures": ["50 Pa", "200 Pa", "350 Pa"]}
    run = night(tmp_path, changes, job | {"sweep": "rising", "averaging": "10 s"}).run()
    (certificate,) = run.certificates
    found = [point["reference"]["value"] for point in certificate["points"]]
    assert found == pytest.approx([50, 200, 350], rel=0.05)
    assert certificate["verdict"] == "pass"
    assert [each["id"] for each in certificate["references"]] == ["DP-1"]


def test_a_stage_and_valves_need_no_person(lab):
    with edited(lab) as rig:
        del rig["channels"]["velocity"]
    (lab / "twin.toml").unlink(missing_ok=True)
    assert_true(
        Night(lab, tube(velocity=["3 m/s", "25 m/s"]), tube("TS-2", velocity="4 m/s")).run()
    )


@EITHER
def test_the_fan_is_set_to_the_true_velocity_and_then_left_alone(tmp_path, changes):
    """The transmitter's zero is worth 13 % of this velocity, and the fan's curve is well off."""
    run = night(tmp_path, changes, tube(velocity="5 m/s"))
    run.twin.strike("zero-step")
    change_the_flow(0.85)(run)
    seen = []
    run.run(lambda run, x: x.state == "sampling" and seen.append((x, run.plant.air.mean_flow)))
    assert_true(run)
    assert len({status.outputs.fan_setting for status, _ in seen}) == 1
    assert fmean(flow for _, flow in seen) == pytest.approx(5, rel=0.015)


@pytest.mark.long
@EITHER
def test_a_certificate_is_approved_and_verifies(tmp_path, changes):
    lab = small_tunnel(tmp_path, *changes)
    campaign = load_campaign(lab / "campaigns" / "type-s.toml", {})
    wired = wire(Lab.open(lab), Simulation())
    (draft,) = run_campaign(wired, campaign, Attendance(DialReader(), Observers())).certificates
    status, issued = flowrig_json("approve", draft["number"], "--by", "A signatory", "--lab", lab)
    assert status == 0, issued
    checked = flowrig("verify", draft["number"], "--lab", lab)
    assert checked.exit_code == 0 and "recorded scans" in " ".join(checked.stdout.split())
    text = printed({"files": {"pdf": next((lab / "certificates").rglob("*.pdf"))}})
    assert ("read at the same time, at two places" in text) == (changes == TWO)


@EITHER
def test_a_run_is_resumed(tmp_path, changes):
    run = night(tmp_path, changes, tube(sides="both"))
    run.run(at_scan(3, "sampling", lambda run: run.controls.stop("stopped"), "side B"))
    assert run.ending.status == "aborted" and not run.certificates
    points = set()
    assert_true(run.resume(lambda run, status: points.add(status.point)))
    assert not any("side A" in each for each in points)


def test_the_next_tube_is_asked_for_although_the_same_side_faces_the_flow(tmp_path):
    stated = {"leak_check_before": "pass", "leak_check_after": "pass"}
    run = night(tmp_path, (two_gauges, zero_valve), tube(**stated), tube("TS-2", **stated)).run()
    assert asked(run, "Put the probe at its place") == asked(run, "Connect the probe gauge") == 2


def test_averages_on_two_gauges_share_no_scan(tmp_path):
    lab = small_tunnel(tmp_path, two_gauges)
    run = Rehearsal(lab, operator=DialReader(), settings={"averaging": "30 s"})
    run.run()
    block = next(each for each in run.blocks.values() if "pair 1" in each)
    assert len({time for n in (1, 2, 3) for time in block[f"pair {n}"].seconds}) == 90


# Faults


@pytest.mark.parametrize("time", [0, 70, 130, 200])
@pytest.mark.parametrize("fault", ["belt-broken", "fan-trip", "sensor-unplugged", "sensor-frozen"])
@pytest.mark.parametrize("changes", [ONE, (two_gauges, analog_drive)], ids=["one", "two"])
def test_a_fault_ends_the_run_safely(tmp_path, changes, fault, time):
    run = night(tmp_path, changes, tube(sides="both"), faults=[f"{fault}@{time}"]).run()
    assert run.ending.status == "faulted" and not run.certificates
    assert_safe(run.twin.account())
    assert run.twin.clock.monotonic() - time < (480 if fault == "sensor-frozen" else 160)


@EITHER
def test_a_leak_that_the_person_finds_fails_the_calibration(tmp_path, changes):
    """A steady leak looks like another coefficient, so only the leak check can show it."""

    class Tester(DialReader):
        def ask(self, question):
            super().ask(question)
            if "Leak check" in question.text:
                self.answers = ["line-leak" not in run.plant.lines.struck]

    run = night(tmp_path, changes, faults=["line-leak@60"])
    run.operator = Tester()
    (certificate,) = run.run().certificates
    assert certificate["verdict"] == "fail" and "must not be used" in certificate["headline"]


@pytest.mark.parametrize("state", ["settling", "sampling"])
def test_a_belt_that_breaks_while_the_probe_is_read_is_blamed_on_the_rig(tmp_path, state):
    def is_due(status):
        waits = "watching" in status.waiting_for or "coming" in status.waiting_for
        on_probe = status.state == state and status.outputs.place.tube == "probe"
        return on_probe and (state == "sampling" or waits)

    run = night(tmp_path).run(once(is_due, lambda run: run.twin.strike("belt-broken")))
    assert_no_certificate(run, "Check that the fan turns")
    assert run.ending.status == "faulted" and run.twin.clock.monotonic() < 330


def test_a_change_of_flow_within_a_pair_has_it_measured_again(tmp_path):
    run = night(tmp_path).run(once(averaging_probe, change_the_flow(0.977)))
    assert "the flow changed by" in run.told("discarded")[0]
    assert_true(run)


@EITHER
def test_a_flow_that_has_wandered_off_is_not_certified(tmp_path, changes):
    run = night(tmp_path, changes).run(at_scan(1, "sampling", change_the_flow(0.93)))
    assert_no_certificate(run, "the flow had wandered")


def test_a_standard_tubes_reading_without_its_velocity_is_a_departure(tmp_path):
    run = Rehearsal(small_tunnel(tmp_path), operator=DialReader(), settings={"sides": "A"})
    run.run()
    block = blocks_of(run.jobs[0], run.lab.rig, run.blocks)[1]
    own = run.blocks[block.key]
    assert not list(departures(block, own, run.lab.rig))
    series = {x: y for x, y in own["standard"].series.items() if x != "tube_velocity"}
    edited_block = own | {"standard": replace(own["standard"], series=series)}
    assert list(departures(block, edited_block, run.lab.rig)) == ["the flow was not recorded"]


@EITHER
def test_overspeed_trips(tmp_path, changes):
    run = night(tmp_path, changes, tube(velocity="24 m/s"))
    run.run(at_scan(1, "sampling", change_the_flow(1.25)))
    assert_no_certificate(run, "faster than the rig allows")
    assert run.ending.latches and run.twin.clock.monotonic() - run.struck < 60


def test_a_gauge_beyond_its_range_cannot_hide_overspeed(tmp_path):
    def small_gauge(lab):
        with edited(lab) as rig:
            rig["channels"]["gauge"]["range"] = ["0 Pa", "450 Pa"]  # 27 m/s

    job = {"procedure": "anemometer", "item": "A-1", "velocity": ["8 m/s", "16 m/s", "24 m/s"]}
    run = night(tmp_path, [small_gauge], job | {"sweep": "rising"})
    run.run(at_scan(1, "sampling", change_the_flow(1.3), "24.0"))
    assert_no_certificate(run, "gauge is beyond its range")
    assert run.ending.latches


def test_the_probes_higher_head_is_not_taken_for_overspeed(tmp_path):
    """After a pause, the gauge goes straight from the probe back to the standard tube."""

    def pause_briefly(run, status):
        pause(run, status)
        run.controls.paused &= status.state != "paused"

    pause = once(averaging_probe, lambda run: setattr(run.controls, "paused", True))
    run = night(tmp_path, [zero_valve], tube(velocity="25.4 m/s")).run(pause_briefly)
    assert run.told("discarded")
    assert_true(run)


def test_a_stuck_reading_does_not_drive_the_fan_ever_faster(tmp_path):
    def is_just_short(status):
        return 14.5 < status.values.get("tube_velocity", math.nan) < 15.0

    run, flows = night(tmp_path), []
    freeze = once(is_just_short, lambda run: run.twin.strike("sensor-frozen"))
    run.run(lambda run, status: (freeze(run, status), flows.append(run.plant.air.mean_flow)))
    assert_no_certificate(run, "although the fan's setting has changed")
    assert max(flows) < 1.15 * 15.2


@pytest.mark.parametrize("gauge", [0, 1])
def test_a_zero_step_in_either_gauge_has_the_side_measured_again(tmp_path, gauge):
    def step(run):
        run.plant.lines.gauges[gauge].strike("zero-step")

    run = night(tmp_path, TWO).run(at_scan(2, "sampling", step))
    assert f"zero of the {['gauge', 'probe gauge'][gauge]} moved" in run.told("discarded")[0]
    assert_true(run)


# A person's slips


class Slipping(DialReader):
    """Says yes to the first question with these words, having left the ports otherwise."""

    def __init__(self, run, words, ports):
        super().__init__()
        self.run, self.words, self.ports = run, words, ports

    def ask(self, question):
        super().ask(question)
        if self.words and self.words in question.text:
            self.words = None
            self.run.plant.by_hand("ports", self.ports)


@pytest.mark.parametrize("words", ["to the standard tube", "to the probe"])
def test_lines_that_were_left_off_cost_one_more_question(tmp_path, words):
    run = night(tmp_path)
    run.operator = Slipping(run, words, "open")
    assert_true(run.run())
    assert asked(run, "Check that the fan turns") == 1 and not run.told("discarded")


def test_lines_on_the_wrong_way_round_cost_one_pair(tmp_path):
    run = night(tmp_path)
    run.operator = Slipping(run, "to the probe", "probe B")
    assert_true(run.run())
    assert "wrong way round" in " ".join(run.told("warning")) and len(run.told("discarded")) == 1


def test_what_the_gauge_shows_while_its_lines_are_handled_does_not_count(tmp_path):
    class Fumbling(DialReader):
        def ask(self, question):
            super().ask(question)
            self.answers = [None] * 12 * bool(question.actions) + self.answers

    def fumble(run, status):
        if status.question and len(run.operator.answers) in (5, 8, 11):
            run.twin.strike("gauge-dropout")

    run = night(tmp_path)
    run.operator = Fumbling()
    assert_true(run.run(fumble))
    assert not run.told("discarded") and not run.told("reading")


# Outside a calibration


def test_a_probe_that_was_in_place_is_there_again_once_the_fan_is_set(tmp_path):
    lab = small_tunnel(tmp_path)
    (lab / "campaigns" / "type-s.toml").rename(lab / "campaigns" / "overnight.toml")
    own = steps.Position("probe"), steps.SetFlow(10.0), steps.SelectGauge(100.0)
    run = scripted(lab, (*own, steps.Settle(30, 240), steps.Sample("x", 20)), operator=DialReader())
    run.run()
    assert run.blocks["0"]["x"].pressure.value == pytest.approx(60 / 0.84**2, rel=0.1)


@pytest.mark.parametrize("changes", [ONE, TWO, (zero_valve,)])
def test_manual_control_shows_the_velocity_after_one_answer(tmp_path, changes):
    wired = wire(Lab.open(small_tunnel(tmp_path, *changes)), Simulation())
    wishes = {5: Setting(5.0), 200: Setting(20.0), 400: Setting(0.0), 460: Setting(end=True)}
    person, controls, seen = DialReader(), Controls(), []

    def status(each):
        seen.append(each)
        controls.settings += [wishes.pop(time) for time in [*wishes] if time <= each.elapsed]

    attendance = Attendance(person, SimpleNamespace(status=status, event=lambda *_: None), controls)
    _, ending = run_by_hand(wired, "Manual control", attendance, lambda x: x.follow_settings(600))
    for start, velocity in ((170, 5), (370, 20)):
        shown = [x.values["tube_velocity"] for x in seen if start < x.elapsed < start + 30]
        assert fmean(shown) == pytest.approx(velocity, rel=0.015)
    assert ending.status == "finished" and sum("done?" in x for x in person.questions) == 1
    assert_safe(wired.twin.account())


def test_a_person_reaches_in_only_once_a_drive_that_says_nothing_has_run_down(tmp_path):
    """The last zero has left the gauge open to the room, so it cannot show the air."""
    stated = {"leak_check_before": "pass", "leak_check_after": "pass", "velocity": "25 m/s"}
    run, speeds = (
        night(tmp_path, (two_gauges, analog_drive), tube(**stated), tube("B", **stated)),
        [],
    )

    def note(run, status):
        if status.question and "hands clear" in status.question.text:
            speeds.append(run.plant.drive.output)

    run.operator.answer = lambda patience, asked=run.operator: (
        asked.answers.pop(0) if speeds or "hands" not in asked.questions[-1] else None
    )
    run.run(note)
    assert speeds and speeds[0] < 0.01


def test_air_that_goes_on_moving_is_reported(tmp_path):
    stated = {"leak_check_before": "pass", "leak_check_after": "pass"}
    run = night(tmp_path, [analog_drive], tube(**stated))
    run.run(once(lambda x: x.point == "parking", lambda run: run.plant.fan.set_by_hand(0.5)))
    assert "the air still moves" in run.ending.reason


@pytest.mark.parametrize(
    ("changes", "speed", "alarm"),
    [
        ((two_gauges, zero_valve), 0.0, None),
        ((two_gauges, zero_valve), 0.5, "air is still moving"),
        ((two_gauges, zero_valve), 0.13, "no reading shows"),  # as little as a zero may be off
        (TWO, 0.0, "no reading shows that the air is still"),  # its lines may be off
        ((zero_valve,), 0.0, "no reading shows that the air is still"),  # its tube may be out
    ],
)
def test_safe_reads_the_air_back_where_the_output_cannot_be(tmp_path, changes, speed, alarm):
    with edited(lab := small_tunnel(tmp_path, *changes)) as rig:
        del rig["devices"]["drive"]
        rig["devices"]["daq"] = {"driver": "ni-daqmx", "name": "cDAQ1"}
        signal = {"output": "cDAQ1Mod4/ao0", "signal": ["0 V", "10 V"]}
        rig["fan"] |= {"device": "daq", **signal}
    wired = wire(Lab.open(lab), Simulation())
    wired.twin.plant.fan.set_by_hand(speed)
    wired.clock.sleep(20)
    found = safe_rig(wired, lambda *_: None)
    assert (alarm in found[0]) if alarm else not found
