"""A fault costs a block, a job or the run, and no more than it must."""

import math

import pytest

from instruments.errors import Silent
from instruments.roles import Identity
from rig.blocks import steps
from rig.control.connecting import connect
from sequences.type_s import TypeS
from tests.campaigns import Night, at_scan, barometer, cup, probe, tube, write_campaign
from tests.scripted import at, scripted, strike, when
from tests.support import assert_recovers, assert_safe, edit, flowrig, without_optional_figures

THREE = tube(), tube("TS-2", 2), tube("TS-3", 3)


@pytest.mark.parametrize("cp", ["0.45", "1.9"])
def test_one_bad_tube_costs_its_own_job(lab, cp):
    night = Night(lab, *THREE, overrides={"slots.2.cp_a": cp, "slots.2.cp_b": cp}).run()
    assert night.statuses == ["finished", "unfinished", "finished"]
    assert (night.ending.status, night.ending.latches) == ("finished", False)
    assert_recovers(night.certificates[1]["results"]["cp_a"], 0.838, 0.02)
    assert_safe(night.twin.account())


def test_a_run_of_one_bad_tube_is_no_fault_of_the_rig(lab):
    night = Night(lab, tube(), overrides={"probe.cp_a": "0.45"}).run()
    assert (night.ending.status, night.certificates) == ("finished", [])


@pytest.mark.parametrize("when_finished", [0, 2])
def test_an_error_in_a_procedure_costs_its_own_job(lab, monkeypatch, when_finished):
    blocks, planned = TypeS.blocks, []

    def faulty(procedure, job, rig, finished):
        if job.item == "TS-2" and planned and len(finished) >= when_finished:
            raise ZeroDivisionError("a slip")
        return blocks(job, rig, finished)

    monkeypatch.setattr(TypeS, "blocks", faulty)
    monkeypatch.setattr("rig.control.controller.connect", _noting(planned))
    night = Night(lab, *THREE).run()
    assert night.statuses == ["finished", "unfinished", "finished"]
    assert "a slip" in night.reasons[1]


def _noting(planned):
    return lambda *arguments, **named: (planned.append(True), connect(*arguments, **named))


def test_plan_names_the_job_whose_procedure_fails(lab, monkeypatch):
    monkeypatch.setattr(TypeS, "blocks", lambda *_: 1 / 0)
    result = flowrig("plan", write_campaign(lab, barometer(), tube()), "--lab", lab)
    assert result.exit_code == 2 and "job 2" in result.stderr


def test_a_temperature_that_is_out_of_reach_costs_its_own_job(heated):
    edit(heated / "rig.toml", '"90 min"', '"10 min"')
    jobs = probe(temperatures="120 degC"), probe()
    night = Night(heated, *jobs, overrides={"heater.power": "0.3 kW"}).run()
    assert night.statuses == ["put off", "finished"] and "not steady" in night.reasons[0]
    assert_safe(night.twin.account())


def test_a_velocity_that_the_fan_cannot_give_costs_its_own_job(lab):
    jobs = tube(velocity="26 m/s"), tube("TS-2", 2)
    night = Night(lab, *jobs, overrides={"fan.velocity_at_full_speed": "24 m/s"}).run()
    assert night.statuses == ["put off", "finished"] and "full speed" in night.reasons[0]


def budget_line(certificate, source):
    lines = certificate["budgets"][0]["lines"]
    return next(x["standard_uncertainty"] for x in lines if x["source"] == source)


def test_a_cold_job_goes_on_without_one_duct_thermocouple_and_says_so(heated):
    without_optional_figures(heated)
    whole = Night(heated, probe()).run()
    night = Night(heated, probe(), probe(temperatures="70 degC"), probe())
    night.run(at_scan(1, "settling", strike("thermocouple-open"), "(check)"))
    assert night.statuses == ["finished", "put off", "finished"]
    assert "duct thermometer 1" in night.reasons[1] and not night.ending.latches
    assert night.twin.account()["max_air_temperature_k"] < 300
    for certificate in night.certificates:
        assert "duct thermometer 1" in " ".join(certificate["warnings"])
        # Two of 0.25 K each; the third could be anywhere within 3 K of them, with a third's weight.
        expected = ((0.25 / 2**0.5) ** 2 + (3 / 3**0.5 / 3) ** 2) ** 0.5
        assert budget_line(certificate, "Duct thermocouples") == pytest.approx(expected)
    assert budget_line(whole.certificates[0], "Duct thermocouples") == pytest.approx(0.25 / 3**0.5)


def test_a_job_cannot_do_without_all_of_them(heated):
    def break_all(night):
        for each in night.plant.thermocouples.sensors:
            each.open = True

    night = Night(heated, probe()).run(at_scan(1, "settling", break_all))
    assert night.certificates == [] and "duct" in night.reasons[0]
    assert not night.ending.unforeseen


@pytest.mark.parametrize("fault", ["outlet-sensor-open", "control-sensor-open", "sensor-frozen"])
def test_a_cold_job_needs_none_of_the_heaters_sensors(heated, fault):
    night = Night(heated, probe(), probe(temperatures="70 degC"))
    night.run(at_scan(1, "settling", strike(fault)))
    assert night.statuses == ["finished", "put off"] and len(night.told("sensor")) == 1
    assert night.twin.account()["max_air_temperature_k"] < 300


@pytest.mark.parametrize("unused", ["low_range", "leak_gauge"])
def test_a_channel_that_the_job_does_not_use_may_fail(lab, unused):
    night = Night(lab, barometer(), tube())
    night.plant.sensors[unused].powered = False
    night.run()
    assert night.statuses == ["finished", "finished" if unused == "low_range" else "put off"]
    assert unused.replace("_", " ") in night.told("sensor")[0] and not night.ending.latches


def test_a_larger_gauge_stands_in_for_one_that_has_failed(lab):
    night = Night(lab, tube(velocity="4 m/s", averaging="30 s"))
    night.run(
        at_scan(2, "sampling", lambda x: setattr(x.plant.sensors["low_range"], "powered", False))
    )
    (certificate,) = night.certificates
    assert "low range gauge" in night.remarks
    assert "DP-HIGH" in [each["id"] for each in certificate["references"]]


def test_a_gauge_that_comes_back_costs_a_block(lab):
    def unplug(night, status):
        at_first_sample(night, status)
        if night.twin.clock.monotonic() > getattr(night, "struck", 1e9) + 40:
            night.plant.sensors["high_range"].powered = True

    at_first_sample = at_scan(2, "sampling", strike("sensor-unplugged"))
    night = Night(lab, tube(averaging="30 s")).run(unplug)
    assert night.statuses == ["finished"] and "high range gauge" in night.told("discarded")[0]
    # The advice is for the operator, and not for the customer.
    assert "check input" in night.told("discarded")[0]
    assert "(the high range gauge gives no valid signal)" in night.remarks


def silence_barometer(seconds):
    return lambda night: night.twin.wires["barometer"].drop(seconds)


def test_a_silent_barometer_is_waited_for_with_the_heat_off(heated):
    def meddle(night, status):
        silence(night, status)
        heat.append(night.plant.heater.on and status.state == "recovering")

    heat, silence = [], at_scan(1, "heating", silence_barometer(900))
    night = Night(heated, probe(temperatures="70 degC")).run(meddle)
    assert night.statuses == ["finished"] and not any(heat)
    assert night.report.rig_time > 900 and "last reading" not in night.remarks


def test_jobs_go_on_without_a_dead_barometer_with_a_larger_uncertainty(lab):
    whole = Night(lab, cup()).run().certificates[0]
    night = Night(lab, cup(), barometer(), tube())
    night.run(at_scan(1, "regulating", silence_barometer(1e9)))
    assert night.statuses == ["finished", "put off", "finished"]
    assert "barometer" in night.reasons[1]
    assert len(night.told("link")) < 20 and "passing" not in night.remarks
    without, of_tube = night.certificates
    assert all("last reading" in " ".join(x["warnings"]) for x in night.certificates)
    larger, usual = (x["points"][0]["reference"] for x in (without, whole))
    added = math.sqrt((larger["U"] / larger["value"]) ** 2 - (usual["U"] / usual["value"]) ** 2)
    # After half an hour, the density may be off by 150 Pa and by 25 points of humidity.
    assert added == pytest.approx(math.hypot(150 / 101_325, 0.0023) / math.sqrt(3), rel=0.1)
    assert_recovers(without["results"]["slope"], 0.046, 0.0008)
    assert_recovers(of_tube["results"]["cp_a"], 0.838, 0.02)


def test_a_barometer_that_was_given_up_is_tried_again_for_the_next_job(lab):
    edit(lab / "rig.toml", 'barometer_wait = "30 min"', 'barometer_wait = "1 min"')
    night = Night(lab, tube(), barometer()).run(at_scan(1, "regulating", silence_barometer(200)))
    assert night.statuses == ["finished", "finished"]
    assert "last reading" not in " ".join(night.certificates[1]["warnings"])


def test_a_barometer_that_keeps_interrupting_is_given_up(lab):
    def garble(night, status):
        night.twin.wires["barometer"].garble_next = status.state == "settling"

    night = Night(lab, tube()).run(garble)
    assert night.statuses == ["finished"] and "keeps interrupting" in night.told("sensor")[0]


def test_jobs_go_on_without_an_instrument_that_reads_only_items(lab):
    class Meter:
        connect, close = lambda _: Identity("Meter"), lambda _: None
        readings = iter(range(30))

        def read(self):
            if next(self.readings, None) is None:
                raise Silent("meter: no answer")
            return {109: 3.8}

    meter = '[devices.meter]\ndriver = "34972a"\nresource = "TCPIP0::127.0.0.1::5026::SOCKET"\n'
    edit(lab / "rig.toml", "[fan]", f"{meter}[fan]")
    edit(lab / "rig.toml", 'device = "scanner"\ninput = 109', 'device = "meter"\ninput = 109')
    night = Night(lab, tube(), barometer(channel="item_2"), barometer("BAR-2"))
    night.wired.devices["meter"] = Meter()
    assert night.run().statuses == ["finished", "unfinished", "finished"]
    assert "goes on without meter" in night.told("sensor")[0]


@pytest.mark.parametrize("code", [5, 6, 10, 11])
@pytest.mark.parametrize("state", ["connecting", "sampling", "stopping"])
def test_a_busy_device_is_asked_again_at_no_cost(heated, code, state):
    rehearsal = scripted(heated, at(6, 70, duration=20))
    for device in ("drive", "controller"):
        rehearsal.plant.emulators[device].busy_code = code
    ending = rehearsal.run(when(state, strike("modbus-busy")))
    assert (ending.status, ending.unsafe, rehearsal.discarded) == ("finished", [], [])


@pytest.mark.parametrize(("requests", "status"), [(30, "finished"), (10**9, "faulted")])
def test_a_device_that_stays_busy_is_a_passing_fault_and_then_a_lasting_one(
    heated, requests, status
):
    def busy(rehearsal):
        rehearsal.plant.emulators["controller"].busy_for = requests

    rehearsal = scripted(heated, at(6, 70, duration=20))
    ending = rehearsal.run(when("sampling", busy))
    assert ending.status == status and "busy" in str([ending.reason, rehearsal.discarded])
    assert rehearsal.last_heat - rehearsal.struck < 4 or status == "finished"


def test_an_interruption_of_the_orifices_zero_costs_only_that_block(heated):
    """The watchdog opens the largest plate and the probe's valve, which overloads its gauge."""
    night = Night(heated, probe(highest_flow="20 l/s"))
    night.run(at_scan(2, "zeroing", strike("pc-hang"), "the orifice's zero"))
    assert night.statuses == ["finished"] and len(night.told("discarded")) == 1


def test_a_leak_check_on_a_rig_without_a_tester_is_not_passed_over(heated):
    run = scripted(heated, [steps.LeakCheck("tight", "probe", "impact", 1, 750.0, 15.0)])
    assert "no [leak_test]" in run.run().reason and not run.blocks


def test_steps_out_of_order_stop_only_their_job(heated):
    conditions, settle, sample = at(15)
    run = scripted(heated, [conditions, settle, steps.Remark("Hello"), sample])
    assert run.run().status == "finished" and not run.blocks
    assert "cannot come while the rig is steady" in run.states[0].reason


def test_check_names_a_tripped_drive_before_a_failed_sensor(lab):
    faults = "--fault", "fan-trip@0", "--fault", "thermocouple-open@0"
    lines = flowrig("check", "--lab", lab, "--simulate", *faults).stdout.splitlines()
    assert any("now" in line and "drive" in line for line in lines)
