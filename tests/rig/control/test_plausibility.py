"""One wild reading is set aside, a lasting one is a fault, and a healthy sensor is left alone."""

import math

import pytest

from instruments.roles import Weather
from rig.blocks import steps
from rig.config.channels import Gauge
from rig.parts.ambient.barometer import Barometer
from rig.parts.shared.wild_readings import WildReadings
from simulators.part import Source
from tests.campaigns import Night, at_scan, barometer, cup, probe, tube
from tests.scripted import at, scripted, strike, when
from tests.sequences.by_hand import rig_of
from tests.support import assert_recovers, assert_safe, edit, query

TRUE_SLOPE = 0.046


@pytest.mark.parametrize(
    ("fault", "channel"),
    [
        ("thermocouple-glitch", "duct_1"),
        ("thermocouple-glitch:outlet", "outlet"),
        ("thermocouple-glitch:air", "air"),
        ("gauge-dropout", "probe"),
        ("gauge-dropout:orifice", "orifice"),
    ],
)
def test_one_wild_reading_on_a_hot_rig_is_set_aside_and_recorded(heated, fault, channel):
    def block(temperature):
        return (steps.SelectGauge(0.0), *at(6, temperature, duration=60))

    rehearsal = scripted(heated, block(70))
    ending = rehearsal.run(when("sampling", strike(fault)))
    assert (ending.status, rehearsal.discarded) == ("finished", [])
    (told,) = [message for _, kind, message in rehearsal.events if kind == "reading"]
    assert f"the {rehearsal.lab.rig.called(channel)} was set aside" in told
    series = rehearsal.blocks["0"]["sample"].series[channel]
    assert len(series) == 60 and max(series) - min(series) < 0.1 * max(series)
    column = f"json_extract(readings, '$.{channel}')"
    low, high = query(heated, f"SELECT min({column}), max({column}) FROM scans WHERE state = "
                      "'sampling'")[0]  # fmt: skip
    assert high - low > 0.25 * max(series)  # the record keeps it as it was read


@pytest.mark.parametrize("size", [-150, -30, 12, 30, math.nan])
@pytest.mark.parametrize("sensor", ["outlet_sensor", "thermometer", "control_sensor"])
def test_a_wild_temperature_of_any_size_does_not_trip(heated, sensor, size):
    def glitch(rehearsal):
        if sensor == "control_sensor":  # only what it reports, not what it regulates on
            reader = rehearsal.wired.devices["controller"]
            status, wild = reader.heater_status, iter([size])
            reader.heater_status = lambda: type(found := status())(
                found.temperature + next(wild, 0), found.demand
            )
        else:
            getattr(rehearsal.plant, sensor).glitch_next = size

    rehearsal = scripted(heated, at(3, 70, duration=20))
    assert rehearsal.run(when("sampling", glitch)).status == "finished"


@pytest.mark.parametrize("scan", [1, 2, 3])
def test_a_dropout_is_not_averaged_in(lab, scan):
    night = Night(lab, tube(averaging="30 s"))
    night.run(at_scan(scan, "sampling", strike("gauge-dropout")))
    assert_recovers(night.certificates[0]["results"]["cp_a"], 0.838, 0.008)
    assert "set aside" in night.remarks and "the high range gauge" in night.remarks


@pytest.mark.parametrize("reading", range(4))
def test_a_wild_reading_among_the_very_first_does_not_trip(lab, reading):
    night = Night(lab, barometer())
    sources, count = night.plant.emulators["scanner"].sources, iter(range(10**6))
    true = sources[104].read
    sources[104] = Source("FRTD", lambda: true() + 150 * (next(count) == reading))
    assert night.run().statuses == ["finished"]


def test_a_dropout_of_several_readings_has_the_block_measured_again(lab):
    def drop(night, status):
        if status.state == "sampling" and next(left, None):
            night.twin.strike("gauge-dropout")

    left = iter([1, 1, 1])
    night = Night(lab, tube(averaging="30 s")).run(drop)
    assert_recovers(night.certificates[0]["results"]["cp_a"], 0.838, 0.008)
    assert "the high range gauge jumped" in night.told("discarded")[0]


def test_an_items_wild_reading_is_set_aside(lab):
    def drop(night):
        item = night.plant.items.live[0]
        output, wild = item.output, iter([0.0])
        item.output = lambda: next(wild, output())

    night = Night(lab, cup()).run(at_scan(3, "sampling", drop))
    assert "pulses" in night.told("reading")[0]
    assert_recovers(night.certificates[0]["results"]["slope"], TRUE_SLOPE, 0.0007)


def test_a_sensor_that_is_wild_again_and_again_is_a_fault(heated):
    def glitch(rehearsal, status):
        if status.state == "sampling" and rehearsal.log.scans % 3 == 0:
            rehearsal.twin.strike("thermocouple-glitch:outlet")

    ending = scripted(heated, at(6, 70, duration=60)).run(glitch)
    assert "outlet" in ending.reason and "again and again" in ending.reason


def test_a_room_temperature_that_steps_and_stays_is_a_fault(lab):
    def step(night):
        night.plant.thermometer._error += 12

    night = Night(lab, cup()).run(at_scan(3, "sampling", step))
    assert night.certificates == [] and "air" in night.ending.reason


def trust_any_pressure(lab):
    edit(lab / "rig.toml", 'min_pressure = "800 hPa"', "")
    edit(lab / "rig.toml", 'barometer_wait = "30 min"', 'barometer_wait = "3 min"')


@pytest.mark.parametrize("gain", [0.75, 0.99, 1.05])
def test_a_barometer_that_steps_is_not_believed(lab, gain):
    def step(night):
        night.plant.barometer.gain = gain

    trust_any_pressure(lab)
    night = Night(lab, cup()).run(at_scan(1, "sampling", step, "8.0 m/s"))
    (certificate,) = night.certificates
    assert_recovers(certificate["results"]["slope"], TRUE_SLOPE, 0.0007)
    assert certificate["conditions"]["barometric_pressure"]["value"] == pytest.approx(
        night.plant.room.pressure, abs=50
    )
    assert "barometer" in night.remarks


def test_one_wild_reading_of_the_barometer_costs_nothing(lab):
    def meddle(night, status):
        stepping(night, status)
        if night.told("reading"):
            night.plant.barometer.gain = 1.0

    stepping = at_scan(1, "regulating", strike("barometer-step"), "8.0 m/s")
    night = Night(lab, cup()).run(meddle)
    assert "barometer" in night.told("reading")[0] and night.told("discarded") == []
    assert_recovers(night.certificates[0]["results"]["slope"], TRUE_SLOPE, 0.0007)


def test_a_barometer_that_stepped_while_the_run_was_cut_off_is_not_believed(lab):
    trust_any_pressure(lab)
    night = Night(lab, cup())
    night.run(at_scan(1, "sampling", lambda x: x.controls.abort("enough"), "12.0 m/s"))
    night.resume(at_scan(1, "connecting", strike("barometer-step")))
    for certificate in night.certificates:
        assert_recovers(certificate["results"]["slope"], TRUE_SLOPE, 0.0007)
    assert "barometer" in " ".join([night.remarks, *night.reasons])


def test_a_barometer_beyond_the_labs_limits_is_refused_at_the_start(lab):
    night = Night(lab, cup(), faults=["barometer-step@0"]).run()
    assert not night.ending.moved and "barometer" in night.ending.reason


@pytest.mark.parametrize(
    ("signal", "raw", "valid"),
    [
        (["4 mA", "20 mA"], 0.0205, True),
        (["4 mA", "20 mA"], 0.021, False),
        (["4 mA", "20 mA"], 0.0215, False),
        (["4 mA", "20 mA"], 0.0038, True),
        (["4 mA", "20 mA"], 0.0036, False),
        (["1 V", "5 V"], 5.125, True),
        (["1 V", "5 V"], 5.375, False),
        (["2 V", "10 V"], 10.75, False),
        (["0 V", "10 V"], 10.75, True),
    ],
)
def test_a_transmitters_own_fault_levels(signal, raw, valid):
    """NAMUR NE 43: 3.8 to 20.5 mA is a measurement; 3.6 mA or less, and 21 mA or more, a fault."""
    settings = {"role": "gauge", "device": "d", "input": 1, "reference": "R", "resolution": "1 Pa"}
    gauge = Gauge.model_validate(settings | {"signal": signal, "range": ["0 Pa", "100 Pa"]})
    assert math.isfinite(gauge.scale(raw)) == valid


def test_a_failed_transmitter_gives_no_certificate(lab):
    night = Night(lab, tube(averaging="30 s"))
    night.run(at_scan(2, "sampling", strike("transmitter-upscale")))
    assert night.certificates == [] and "signals its own failure" in night.reasons[0]


def test_a_failed_orifice_transmitter_is_no_proof_of_airflow(heated):
    rehearsal = scripted(heated, at(6, 70, duration=60))
    ending = rehearsal.run(when("sampling", strike("transmitter-upscale:orifice")))
    assert "orifice" in ending.reason and ending.latches
    assert rehearsal.last_heat - rehearsal.struck < 2.3


@pytest.mark.parametrize("job", [barometer(), cup(channel="item_1", range=["0 m/s", "20 m/s"])])
def test_an_item_that_signals_its_own_failure_is_not_certified(lab, job):
    night = Night(lab, job)
    night.plant.emulators["scanner"].sources[108] = Source("VOLT", lambda: 5.375)
    assert night.run().certificates == [] and "the item input 1" in night.reasons[0]


COARSE = {"thermocouples.resolution": "0.1 K", "thermocouples.noise": "0"}


@pytest.mark.parametrize("resolution", ["0.1 K", "1 K"])
def test_a_coarse_thermometer_is_not_frozen(heated, resolution):
    overrides = COARSE | {"thermocouples.resolution": resolution}
    blocks = at(6, duration=200), at(6, 70, duration=100), at(12, duration=200)
    ending = scripted(heated, *blocks, overrides=overrides).run()
    assert (ending.status, ending.reason) == ("finished", "")


def test_a_coarse_gauge_is_not_frozen(heated):
    edit(heated / "rig.toml", '"0.005 Pa"\nnoise = "0.025 Pa"', '"1 Pa"')
    overrides = {"orifice_transducer.resolution": "1 Pa", "fan.noise": "0.01 %"}
    ending = scripted(heated, at(6, duration=100), overrides=overrides).run()
    assert (ending.status, ending.reason) == ("finished", "")


def test_a_coarse_thermometer_that_stands_still_while_the_others_rise_is_frozen(heated):
    def freeze(rehearsal):
        rehearsal.plant.thermocouples.sensors[1].frozen = True

    edit(heated / "rig.toml", 'reference = "TC-2"', 'reference = "TC-2"\nfrozen_after = "2 s"')
    ending = scripted(heated, at(6, 120), overrides=COARSE).run(when("heating", freeze))
    assert "the duct thermometer 2 is frozen" in ending.reason


@pytest.mark.parametrize(("flow", "celsius"), [(2, 35), (3, 120), (20, 200)])
@pytest.mark.parametrize("state", ["regulating", "sampling"])
def test_an_outlet_sensor_that_has_fallen_out_of_the_duct_trips(heated, flow, celsius, state):
    rehearsal = scripted(heated, at(flow, celsius, duration=100))
    ending = rehearsal.run(when(state, strike("outlet-sensor-detached")))
    assert "outlet" in ending.reason and ending.latches
    assert rehearsal.last_heat - rehearsal.struck < (30 if state == "sampling" else 240)
    assert_safe(rehearsal.twin.account())


def test_a_duct_thermocouple_that_has_fallen_out_is_told_by_its_neighbours(heated):
    def detach(rehearsal):
        couple = rehearsal.plant.thermocouples.sensors[2]
        couple.senses = lambda: rehearsal.plant.room.temperature

    ending = scripted(heated, at(6, 120, duration=100)).run(when("sampling", detach))
    assert "duct thermometer 3" in ending.reason and "others" in ending.reason


@pytest.mark.parametrize("flow", [4, 20])
@pytest.mark.parametrize("glitch_at", [None, 0, 1, 2])
def test_a_real_over_temperature_is_at_most_one_scan_late(heated, flow, glitch_at, monkeypatch):
    """Against a controller that doubts no reading. A wild one may fall into the rise, too."""

    def seconds_to_trip():
        def meddle(rehearsal, status):
            when("sampling", strike("heater-stuck"))(rehearsal, status)
            if hasattr(rehearsal, "struck") and next(scans) == glitch_at:
                rehearsal.plant.outlet_sensor.glitch_next = 8.0

        scans, rehearsal = iter(range(10**6)), scripted(heated, at(flow, 70, duration=60))
        assert "over-temperature" in rehearsal.run(meddle).reason
        return rehearsal.last_heat - rehearsal.struck

    doubting = seconds_to_trip()
    monkeypatch.setattr("rig.parts.shared.wild_readings.WildReadings._is_leap", lambda *_: False)
    assert doubting <= seconds_to_trip() + 1.05


def test_a_healthy_run_sets_nothing_aside(heated):
    night = Night(heated, probe(temperatures=["room", "70 degC"], time_constant=True)).run()
    assert night.certificates and night.told("reading") == night.told("sensor") == []


SURVEY = {
    "procedure": "transducer-survey",
    "item": "S",
    "zero_watch": "30 min",
    "lowest_flow": "3 l/s",
    "highest_flow": "12 l/s",
    "transducer": [{"name": "DP-B", "channel": "item_2", "range": ["0 Pa", "100 Pa"]}],
}


@pytest.mark.long
def test_a_survey_counts_the_jumps_that_other_jobs_would_measure_again(heated):
    jumpy = {"jump": "5 %", "jump_period": "8 min"}
    overrides = {f"items.jumping_transducer.{key}": value for key, value in jumpy.items()}
    night = Night(heated, SURVEY, overrides=overrides).run()
    assert night.told("discarded") == night.told("reading") == []
    (point,) = night.certificates[0]["points"]
    assert point["zero_jumps"] in (3, 4)  # one every 8 of the 30 minutes
    assert point["largest_jump"]["value"] == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("output", [["1 V", "5 V"], ["0 V", "10 V"]])
def test_an_item_that_flicks_between_coarse_steps_is_healthy(heated, output):
    job = {"procedure": "temperature-gauge", "item": "TG-1", "channel": "item_1", "output": output}
    job |= {"range": ["0 degC", "250 degC"], "temperatures": "room", "averaging": "120 s"}
    coarse = {"resolution": "2 %", "noise": "0.7 %", "signal": output}
    overrides = {f"items.temperature_gauge.{key}": value for key, value in coarse.items()}
    night = Night(heated, job, overrides=overrides).run()
    assert night.statuses == ["finished"] and night.told("discarded") == []
    assert len(night.told("reading")) <= 1  # the first step cannot be told from a wild reading


def test_a_coarse_flow_monitor_is_healthy(lab):
    night = Night(lab, cup(), overrides={"monitor.resolution": "0.2 m/s"}).run()
    assert len(night.told("reading")) <= 1 and "wild" not in night.ending.reason


def test_a_coarse_thermometer_gives_no_wild_readings(heated):
    overrides = {"thermocouples.resolution": "2 K", "thermocouples.noise": "25"}
    rehearsal = scripted(heated, at(6, duration=200), overrides=overrides)
    rehearsal.run()
    assert [x for x in rehearsal.events if x[1] in ("reading", "sensor")] == []


def test_an_item_that_drops_out_again_and_again_is_stopped_with_that_reason(lab):
    night, count = Night(lab, barometer(averaging="60 s")), iter(range(10**6))
    night.plant.emulators["scanner"].sources[108] = Source(
        "VOLT", lambda: 0.0 if next(count) % 7 == 6 else 3.8
    )
    assert night.run().certificates == [] and "again and again" in night.reasons[0]


@pytest.mark.parametrize("step", [-1000, 400])
def test_only_a_step_back_mends_a_barometer_that_has_stepped(step):
    def take(hours, pressure):
        barometer.take(3600 * hours, Weather(pressure, 293.0, 0.5))
        return barometer.weather.pressure

    barometer = Barometer(rig_of("tunnel").limits)
    assert take(0, 100_000) == take(0.01, 100_000 + step) == take(0.02, 100_000 + step) == 100_000
    worse = math.copysign(300, step)  # the weather, by the time that it is tried again
    assert take(3, 100_000 + step + worse) == 100_000
    assert take(3.01, 100_000 + worse) == 100_000 + worse


def test_a_wild_reading_just_after_a_real_leap_is_doubted_too():
    """As when a stall has let the duct cool. The interlocks still see each real one a scan late."""
    wild, seen = WildReadings(rig_of("heated")), []
    for reading in (400, 400, 400, 375, 525, 374, 373):
        verdicts = wild.judge({"outlet": reading}, ["outlet"], ())
        seen.append(verdicts.stand_ins.get("outlet", reading))
    assert seen == [400, 400, 400, 400, 375, 374, 373]


def test_a_wild_first_sample_that_its_transmitter_repeats_does_not_trip(lab):
    night, began = Night(lab, barometer()), []
    sources, clock = night.plant.emulators["scanner"].sources, night.twin.clock
    true = sources[104].read

    def read():
        began.append(clock.monotonic())
        return true() + 150 * (len(began) < 3 and began[-1] - began[0] < 0.9)

    sources[104] = Source("FRTD", read)
    assert night.run().statuses == ["finished"]
