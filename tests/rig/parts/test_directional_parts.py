"""Yaw and pitch axes, the gauges on a probe's ports, and the null, against the twin's truth."""

import math
from types import SimpleNamespace

import pytest

from rig.base.errors import InputError
from rig.blocks import steps
from rig.lab.lab import Lab
from rig.parts.stage.control import Stage
from rig.plugin import Findings
from sequences.common import leaks, nulling
from sequences.common.pairs import PairSet
from tests.own_rigs import edited
from tests.scripted import scripted
from tests.support import DialReader, assert_safe

DEGREE = math.radians(1)
BY_HAND = {"kind": "rotary", "range": ["-40 deg", "130 deg"], "resolution": "0.5 deg"}


def set_by_hand(lab, *names):
    with edited(lab) as table:
        for name in names:
            del table["stage"]["axes"][name]
        table["hand_axes"] = dict.fromkeys(names, BY_HAND)


def without_a_stage(lab):
    set_by_hand(lab, "yaw", "pitch")
    with edited(lab) as table:
        del table["stage"], table["devices"]["stage"]


def run(lab, blocks, name="five-hole", on_status=lambda *_: None, **options):
    """`blocks(rig, finished)` stands for a procedure of that name."""
    (lab / "campaigns").mkdir(exist_ok=True)
    job = '[[job]]\nprocedure = "type-s"\nitem = "X"\n'
    (lab / "campaigns/overnight.toml").write_text(job, encoding="utf-8")
    rehearsal = scripted(lab, operator=DialReader(), **options)
    procedure = rehearsal.jobs[0].procedure
    procedure.name, procedure.blocks = name, lambda _, rig, finished: blocks(rig, finished)
    rehearsal.run(on_status)
    assert_safe(rehearsal.twin.account())
    return rehearsal


def search(side="A", around=0.0):
    return nulling.NullSearch("null", "null", 18.3, steps.Position("probe", 1, side), around)


def found(rehearsal, own):
    assert rehearsal.states[0].status == "finished", (rehearsal.ending, rehearsal.states)
    return own.found(rehearsal.lab.rig, rehearsal.blocks)


@pytest.mark.parametrize(
    ("name", "side", "around", "offset"),
    [("five-hole", "A", 0, 1.5), ("five-hole", "A", 0, -22), ("type-s", "B", 90, 12)],
)
def test_the_null_is_found_within_half_a_degree(directional, name, side, around, offset):
    own = search(side, around * DEGREE)
    null = found(
        run(directional, own.blocks, name, overrides={"probe.yaw_offset": f"{offset} deg"}), own
    )
    assert null.angle == pytest.approx(offset * DEGREE, abs=0.5 * DEGREE)
    assert 0 < null.noise < 0.1 * DEGREE


@pytest.mark.parametrize("change", [lambda lab: set_by_hand(lab, "yaw"), without_a_stage])
def test_a_person_can_stand_in_for_the_yaw_axis(directional, change):
    def watch(rehearsal, status):
        if status.question and "yaw axis" in status.question.text and rehearsal.lab.rig.stage:
            assert not rehearsal.plant.tubes.insert.place

    change(directional)
    rehearsal = run(
        directional, search().blocks, on_status=watch, overrides={"probe.yaw_offset": "1 deg"}
    )
    assert found(rehearsal, search()).angle == pytest.approx(DEGREE, abs=0.5 * DEGREE)
    asked = " ".join(rehearsal.operator.questions)
    assert "Set the yaw axis to -4°, counted clockwise" in asked and "yaw axis to 4°" in asked


def test_a_null_beyond_the_travel_stops_the_job(directional):
    with edited(directional) as table:
        table["stage"]["axes"]["yaw"]["range"] = ["-20 deg", "130 deg"]
    rehearsal = run(directional, search().blocks, overrides={"probe.yaw_offset": "-18 deg"})
    assert "near the end of the axis's travel" in rehearsal.states[0].reason


def test_a_yaw_gauge_that_is_not_connected_stops_the_job(directional):
    def pull_its_lines(rehearsal, status):
        rehearsal.plant.sensors["yaw_gauge"].senses = lambda: 0.0

    rehearsal = run(directional, search().blocks, on_status=pull_its_lines)
    assert "the yaw gauge hardly changes" in rehearsal.states[0].reason


def test_a_null_that_keeps_moving_stops_the_job(directional):
    def slip(rehearsal, status):
        way = 1 if status.block[-1:] in "135" else -1
        vars(rehearsal.plant.settings.probe)["yaw_offset"] = way * 5 * DEGREE

    # With an override, the twin has settings of its own, and the shared defaults are left alone.
    own = {"probe.yaw_offset": "0 deg"}
    rehearsal = run(directional, search().blocks, on_status=slip, overrides=own)
    assert "not found in 6 tries" in rehearsal.states[0].reason


def test_the_twin_sees_a_probe_that_is_turned_in_the_duct(directional, monkeypatch):
    """Every other run of this file asserts that there was no collision."""
    move = Stage._move

    def never_withdraw(own, targets, doing):
        return move(own, {} if "withdrawing" in doing else targets, doing)

    monkeypatch.setattr(Stage, "_move", never_withdraw)
    with pytest.raises(AssertionError, match=r"^$|collision"):
        run(directional, search().blocks)


def test_a_pair_reads_the_gauges_on_the_other_ports(directional):
    """By hand, for a sphere with ports at 40°: P1 - P2 = 2 sin²40° cos²15° velocity heads."""
    pair, place = PairSet("pair ", "pair", 1), {"yaw": 0.0, "pitch": 15 * DEGREE}
    position, also = steps.Position("probe", axes=place), ("yaw_gauge", "pitch_gauge")
    truth = {"probe.yaw_offset": "0 deg", "five_hole.twist": "0 deg", "five_hole.p4": "41 deg"}
    rehearsal = run(
        directional,
        lambda rig, _: pair.blocks(rig, 22.85, 400, position, None, also),
        overrides=truth,
    )
    rig, blocks = rehearsal.lab.rig, rehearsal.blocks
    ((standard, probe, *_),) = pair.readings(rig, blocks)
    (yaw,), (pitch,) = (pair.port_readings(rig, blocks, name) for name in also)
    assert probe.value / standard.value / 0.99**2 == pytest.approx(0.771, rel=0.03)
    # P4 - P5 = 2 sin 82° sin 30°
    assert pitch.value / probe.value == pytest.approx(0.990 / 0.771, rel=0.03)
    assert abs(yaw.value) < 0.02 * standard.value


def leak_blocks(**stated):
    job = leaks.LeakStatements(item="X", **stated)
    ports = ("P3", "P4", "P5")
    return SimpleNamespace(
        blocks=lambda rig, finished: leaks.blocks("before", job, rig, finished, 1, ports=ports),
        criteria=lambda x: leaks.criteria(leaks.records(job, x.lab.rig, x.blocks, ports), "§", 20),
    )


def test_each_port_has_its_own_leak_check(directional):
    rehearsal = run(directional, leak_blocks().blocks, overrides={"valves.leaking_port": "P4"})
    assert "(probe, port P4): failed" in rehearsal.states[0].reason


@pytest.mark.parametrize(
    ("stated", "by"), [({}, "operator"), ({"leak_check_before": "pass"}, "job")]
)
def test_ports_without_a_valve_are_confirmed(directional, stated, by):
    with edited(directional) as table:
        del table["leak_test"]["ports"]["P5"]
    own = leak_blocks(**stated)
    confirmed, _, drop = own.criteria(rehearsal := run(directional, own.blocks))
    assert confirmed.name == f"Leak check before, of the other ports, as stated by the {by}"
    assert ["ports P5 hold" in x for x in rehearsal.operator.questions] == [True] * (not stated)
    assert (drop.limit, drop.clause) == (20, "§")  # the lab allows 24.5 Pa


@pytest.mark.parametrize("by_hand", [(), ("pitch",)])
def test_an_angle_beyond_the_travel_is_refused(directional, by_hand):
    if by_hand:
        set_by_hand(directional, *by_hand)
    refusal = Lab.open(directional).rig.refusal(
        steps.Position("probe", axes={"pitch": -45 * DEGREE})
    )
    assert refusal.startswith("pitch cannot go to -45°. Its range is -40° to")


def without(*path):
    def change(table):
        for key in path[:-1]:
            table = table[key]
        del table[path[-1]]

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (without("stage", "axes", "pitch"), 'a rotary axis "pitch"'),
        (without("channels", "pitch_gauge"), 'a gauge with ports = "pitch"'),
        (lambda x: x["stage"]["axes"]["yaw"].update(range=["0 deg", "92 deg"]), "cannot go to 94°"),
        (lambda x: x["channels"]["yaw_gauge"].update(range=["-500 Pa", "500 Pa"]), "too small for"),
    ],
)
def test_a_rig_that_cannot_null_is_refused(directional, change, words):
    with edited(directional) as table:
        change(table)
    nulling.check(
        Lab.open(directional).rig, findings := Findings(), 27.4, math.pi / 2, ("yaw", "pitch")
    )
    (refusal,) = findings.rig_refusals
    assert words in str(refusal)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("ports", "yaw", "yaw_gauge is on those ports already"),
        ("range", ["0 Pa", "500 Pa"], "must reach below zero"),
        ("valve", 4, "always connected"),
        ("tube", "probe", "does not go with ports"),
    ],
)
def test_a_gauge_that_cannot_be_on_those_ports_is_refused(directional, key, value, words):
    with edited(directional) as table:
        table["channels"]["pitch_gauge"][key] = value
    with pytest.raises(InputError, match=words):
        Lab.open(directional)


def test_an_axis_cannot_have_both_a_motor_and_a_person(directional):
    with edited(directional) as table:
        table["hand_axes"] = {"yaw": BY_HAND}
    with pytest.raises(InputError, match="the stage has this axis already"):
        Lab.open(directional)


def test_no_tube_goes_in_while_a_person_may_still_be_at_an_axis(directional):
    set_by_hand(directional, "yaw")
    order = []

    def pause_at_the_axis(rehearsal, status):
        if not order:  # the first question finds them slow
            order.append("begun")
            answer = rehearsal.operator.answer
            rehearsal.operator.answer = lambda wait: answer(wait) if "paused" in order else None
        rehearsal.controls.paused = bool(status.question) and "paused" not in order
        if status.state == "paused":
            order.append("paused")
        elif "paused" in order and "inserting" in status.waiting_for:
            order.append(rehearsal.operator.questions[-1])

    both = steps.Position("standard"), steps.Position("probe", axes={"yaw": 10 * DEGREE})
    run(directional, lambda *_: [steps.Block("1", "1", both)], on_status=pause_at_the_axis)
    after = [each for each in order if each not in ("begun", "paused")]
    assert after[0] == "The stage is about to move. Are your hands clear?"
