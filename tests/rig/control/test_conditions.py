"""Flow, plates and heat on the heated rig, against the twin's truth."""

from itertools import pairwise
from statistics import fmean

import pytest

from rig.blocks import steps
from rig.config.sections import Settling
from rig.lab.lab import Lab
from rig.parts.duct_temperature.settling import Moment, unsettled
from tests.scripted import LITRE, at, scripted
from tests.support import ScriptedOperator, assert_safe, edit, flowrig


def test_flows_from_0_3_to_87_litres_use_all_five_plates(heated):
    flows, truth = [0.3, 2.5, 9, 25, 40, 87, 0.3], {}

    def watch(rehearsal, status):
        if status.state == "sampling":
            truth.setdefault(status.block, []).append(rehearsal.plant.air.flow)
        if status.outputs.fan_setting and status.block not in ("", "0"):
            assert rehearsal.plant.air.flow > 0.2 * LITRE  # also through each change of plate

    rehearsal = scripted(heated, *(at(flow, duration=30) for flow in flows))
    assert rehearsal.run(watch).status == "finished"
    samples = [block["sample"] for block in rehearsal.blocks.values()]
    assert [each.plate for each in samples] == list("1123451")
    for flow, sample, true in zip(flows, samples, truth.values(), strict=True):
        assert sample.mean("flow").value == pytest.approx(flow * LITRE, rel=0.03)
        assert sample.mean("flow").value == pytest.approx(fmean(true), rel=2 * 0.016)


def best_plate(lab, flow):
    rig = Lab.open(lab).rig
    return rig.orifices.best_plate(rig, flow)


def test_the_plate_with_the_least_uncertainty_is_chosen(heated):
    assert best_plate(heated, 2.5 * LITRE) == "1"
    edit(heated / "rig.toml", 'uncertainty = "1.6 %"', 'uncertainty = "3 %"')
    assert best_plate(heated, 2.5 * LITRE) == "2"


def test_a_plate_that_is_not_what_its_table_says_is_caught(heated):
    rehearsal = scripted(
        heated, at(2), at(9), overrides={"orifices.plates.2.flow_at_200_pa": "90 l/s"}
    )
    assert "the flow does not follow the fan" in rehearsal.run().reason


@pytest.mark.long
def test_every_change_keeps_the_minimum_flow_and_every_sample_is_settled(heated):
    points = [(20, 200), (4, 200), (2, 70), (12, 70), (2.4, 70), (3, 120), (0.5, None)]
    least = {70: 2, 120: 3, 200: 4}

    def watch(rehearsal, status):
        plant, celsius = rehearsal.plant, rehearsal.plant.thermal.duct - 273.15
        if plant.heater.watts:
            needed = next(flow for top, flow in least.items() if celsius <= top + 12)
            assert plant.air.flow > 0.9 * needed * LITRE
        if plant.air.flow < 1.7 * LITRE:
            assert plant.thermal.outlet < 273.15 + 56
        if status.state == "sampling":
            final = plant.room.temperature
            if status.outputs.setpoint:
                final = (
                    status.outputs.setpoint
                    + plant.control_sensor.sensed
                    - 273.15
                    - plant.control_sensor.celsius()
                )
            assert plant.thermal.duct == pytest.approx(
                final, abs=0.5 if status.outputs.setpoint else 1.5
            )
            assert plant.fan.speed == pytest.approx(plant.drive.output, rel=0.002)

    rehearsal = scripted(heated, *(at(*point) for point in points))
    ending = rehearsal.run(watch)
    assert ending.status == "finished", ending.reason
    account = rehearsal.twin.account()
    assert_safe(account)
    assert (account["heater_without_flow_s"], account["eeprom_writes"]) == (0, 0)


def test_the_orifice_is_zeroed_only_once_the_rig_is_cool(heated):
    def watch(rehearsal, status):
        if "valves.orifice_zero" in status.outputs.valves:
            seen.append(rehearsal.plant.thermal.outlet)

    seen = []
    assert scripted(heated, at(5, 120), [steps.ZeroOrifice("zero")]).run(watch).status == "finished"
    assert len(seen) > 40 and max(seen) < 273.15 + 45


def test_a_plate_is_changed_by_hand_only_when_cool_and_stopped(heated):
    rig = heated / "rig.toml"
    lines = rig.read_text(encoding="utf-8").splitlines()
    gone = ("valve = ", "normally_open", "plate_", 'device = "daq"    ')
    rig.write_text("\n".join(x for x in lines if not x.startswith(gone)), encoding="utf-8")

    class Technician(ScriptedOperator):
        def answer(self, patience):
            account = rehearsal.twin.account()
            assert not account["fan_on"] and account["outlet_temperature_k"] < 273.15 + 55
            return True

    operator = Technician()
    rehearsal = scripted(
        heated,
        at(2.5, 70),
        at(2.2, 70),
        at(8),
        operator=operator,
        overrides={"orifices.by_hand": "5"},
    )
    assert rehearsal.run().status == "finished"
    assert [text.split(". ")[1] for text in operator.questions] == [
        "Fit orifice plate 1",
        "Fit orifice plate 2",
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            ["temperatures=170 degC", "flows=3.9 l/s, 5 l/s, 6 l/s, 7 l/s, 8 l/s"],
            "unsafe: the minimum flow at that temperature is 4",
        ),
        (["temperatures=201 degC"], "temperatures: 201 °C is unsafe"),
        (["temperatures=200 degC", "duct=D100", "highest_flow=30 l/s"], "beyond the heater"),
        (["highest_flow=34 l/s"], "beyond the range of the probe gauge"),
        (["lowest_flow=0.2 l/s"], "beyond the plates and the orifice transducer"),
        (["duct=D90"], "no duct"),
    ],
)
def test_plan_says_what_a_point_is_beyond(heated, settings, message):
    result = flowrig(
        "plan", "campaigns/room.toml", "--lab", heated, *(f"--set={x}" for x in settings)
    )
    assert result.exit_code == 2
    assert message in result.stderr


def test_plan_refuses_a_flow_beyond_the_fan(heated):
    edit(heated / "rig.toml", '"150 l/s"', '"20 l/s"')
    assert (
        "20 l/s is beyond the fan" in flowrig("plan", "campaigns/room.toml", "--lab", heated).stderr
    )


def test_each_rig_refuses_the_others_procedure(lab, heated):
    assert (
        "needs a wind tunnel"
        in flowrig("plan", lab / "campaigns/type-s.toml", "--lab", heated).stderr
    )
    assert "[orifices]" in flowrig("plan", heated / "campaigns/room.toml", "--lab", lab).stderr


def first_settled(course, known, spread=0.0):
    """The error that is left when a course towards zero is first called steady."""
    history = []
    for time in range(6000):
        error = course(time)
        history.append(
            Moment(time, [error - spread, error, error + spread], error if known else None)
        )
        if time % 5 == 0 and unsettled(history[-122:], Settling(), 0.5) is None:
            return max(abs(course(later)) for later in range(time, time + 2000))
    return None


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    "course",
    [
        pytest.param(lambda t: -20 * 2.718 ** (-t / 600), id="slow approach"),
        pytest.param(lambda t: (t / 15 - 10) * 2.718 ** (-t / 150), id="overshoot"),
    ],
)
def test_thermal_settling_is_not_fooled(course, known):
    assert first_settled(course, known) <= 0.5


def test_thermocouples_that_disagree_are_not_settled():
    assert first_settled(lambda t: 0.0, True, spread=2.9) == 0
    assert first_settled(lambda t: 0.0, True, spread=3.1) is None


def test_isotherms_span_the_safe_flows_with_few_changes_of_plate(heated):
    from rig.plan.planner import make_plan
    from rig.procedure.campaign import load_campaign
    from tests.support import virtual_clock

    campaign = load_campaign(heated / "campaigns/isotherms.toml", {"validation_points": "0"})
    points = make_plan(Lab.open(heated), campaign, virtual_clock().utc_now()).jobs[0].points[1:-1]
    for celsius, lowest in ((None, 0.5), (70, 2), (120, 3), (170, 4)):
        flows = sorted(
            {x.flow / LITRE for x in points if x.temperature == (celsius and celsius + 273.15)}
        )
        assert flows == pytest.approx([lowest * (20 / lowest) ** (n / 9) for n in range(10)])
    assert sum(a.orifice != b.orifice for a, b in pairwise(points)) <= 9  # it only rises on each
