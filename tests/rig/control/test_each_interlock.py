"""Each interlock by itself: a healthy scan with one thing wrong, which no other would notice."""

import math
from dataclasses import replace

import pytest

from instruments.errors import DeviceError
from instruments.roles import AxisStatus, FanStatus, HeaterStatus, Weather
from rig.blocks import steps
from rig.config.sections import Limits
from rig.control.interlocks import Interlocks
from rig.lab.lab import Lab
from rig.parts.ambient.barometer import Barometer
from rig.parts.duct_temperature.control import DuctTemperature
from rig.parts.faults import JobFault, RigFault, Trip
from rig.parts.shared.plausibility import Plausibility
from rig.parts.shared.wild_readings import Verdicts
from rig.parts.stage.control import AxisReports
from tests.connected_rig import ConnectedRig
from tests.scripted import CELSIUS, LITRE, at, scripted, when
from tests.support import ScriptedOperator, assert_safe, edit

RUNNING = FanStatus(running=True, at_setpoint=True, speed=0.3)
DUCT = ("duct_1", "duct_2", "duct_3", "duct_temperature")


class Watched(ConnectedRig):
    def __init__(self, lab, in_a_run=True):
        super().__init__(lab)
        self.scan = self.scanner.take_scan()
        self.interlocks = Interlocks(self.assembly, in_a_run)

    def finding(self, seconds=1, values=None, fan=None, heater=None, axes=None, **changes):
        """Changes the scan for good, and checks it once a second."""
        reports = self.scan.reports | {type(each): each for each in (fan, heater, axes) if each}
        values = self.scan.values | (values or {})
        self.scan = self.scan._replace(values=values, reports=reports, **changes)
        for _ in range(seconds):
            self.scan = self.assembly.scans.latest = self.scan._replace(time=self.scan.time + 1)
            try:
                self.interlocks.check(self.scan)
            except Trip as trip:
                return str(trip)
        return ""


@pytest.fixture
def tunnel(lab):
    rig = Watched(lab)
    rig.fan.setting, rig.fan.held_flow = 0.3, 10.0
    assert not rig.finding(30, {"velocity": 10.0}, fan=RUNNING)
    return rig


def holding(rig, celsius, outlet):
    """At 6 l/s, with the heater on."""
    heater, kelvins = rig.heater, celsius + CELSIUS
    rig.fan.setting, rig.fan.held_flow = 0.3, 6 * LITRE
    heater.target = heater.setpoint = heater.ceiling = kelvins
    heater.warm = True
    values = {"flow": 6 * LITRE, "orifice": 50.0, "airflow": 1.0, "outlet": outlet + CELSIUS}
    values |= dict.fromkeys(DUCT, kelvins)
    assert not rig.finding(30, values, fan=RUNNING, heater=HeaterStatus(kelvins, 0.2))
    return rig


@pytest.fixture
def hot(heated):
    return holding(Watched(heated), 120, 125)


@pytest.fixture
def purging(hot):
    hot.heater.target = hot.heater.setpoint = hot.fan.held_flow = None
    assert not hot.finding(30, heater=HeaterStatus(120 + CELSIUS, 0.0))
    return hot


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"emergency_stop": 0.0}, "emergency stop"),
        ({"emergency_stop": math.nan}, "emergency stop gives no valid signal"),
        ({"air": math.nan}, "air thermometer gives no valid signal"),
        ({"velocity": math.nan}, "velocity monitor gives no valid signal"),
        ({"air": 4.9 + CELSIUS}, "outside what the rig allows"),
        ({"air": 50.1 + CELSIUS}, "outside what the rig allows"),
        ({"velocity": 28.7}, "faster than the rig allows"),
        ({"velocity": 4.9}, "airflow was lost"),
    ],
)
def test_a_reading_in_the_tunnel(tunnel, values, message):
    assert message in tunnel.finding(1, values)


def test_a_flow_monitor_at_the_top_of_its_range(lab):
    text = (lab / "rig.toml").read_text(encoding="utf-8")
    (lab / "rig.toml").write_text(text.replace('"30 m/s"', '"27 m/s"'), encoding="utf-8")
    assert "faster than the rig allows" in Watched(lab).finding(1, {"velocity": 27.0})


def test_a_drive_with_a_fault(tunnel):
    assert "drive: too hot" in tunnel.finding(fan=replace(RUNNING, fault="too hot"))


def test_a_fan_that_stops(tunnel):
    assert "without being told to" in tunnel.finding(fan=replace(RUNNING, running=False))


def test_a_relay_that_closes(tunnel):
    assert "relays changed" in tunnel.finding(lines={tunnel.rig.lines["valves.zero"]})


@pytest.mark.parametrize(("homed", "message"), [(True, "is at step 7"), (False, "lost its")])
def test_an_axis_that_is_not_in_its_place(tunnel, homed, message):
    tunnel.stage.standing["probe"] = 0
    assert message in tunnel.finding(axes=AxisReports(probe=AxisStatus(False, homed, 7 * homed)))


def test_a_pre_flight_check_needs_the_sensors_that_a_run_can_do_without(lab, heated):
    assert not Watched(lab).finding(1, {"low_range": math.nan})
    assert "low range gauge" in Watched(lab, in_a_run=False).finding(1, {"low_range": math.nan})
    broken = HeaterStatus(math.nan, 0.0, "its thermocouple is open")
    assert not Watched(heated).finding(heater=broken)
    assert "is open" in Watched(heated, in_a_run=False).finding(heater=broken)
    off = HeaterStatus(70 + CELSIUS, 0.0)
    assert "set to °C" in Watched(heated, in_a_run=False).finding(heater=off)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"duct_2": math.nan}, "duct thermometer 2 gives no valid signal"),
        ({"outlet": math.nan}, "outlet thermometer gives no valid signal"),
        ({"airflow": math.nan}, "airflow switch gives no valid signal"),
        ({"orifice": math.nan}, "orifice gauge gives no valid signal"),
        ({"airflow": 0.0}, "airflow switch opened"),
        ({"orifice": 250.0}, "top of its range"),
        ({"outlet": 150 + CELSIUS}, "outlet thermometer is at 150 °C and rising"),
        ({"duct_temperature": 131 + CELSIUS}, "duct temperature is at 131 °C and rising"),
    ],
)
def test_a_reading_with_the_heater_on(hot, values, message):
    assert message in hot.finding(1, values)


def test_too_little_air_for_the_temperature(hot):
    """The minimum at 120 °C is 3 l/s, and 80 % of that trips."""
    hot.fan.held_flow = None
    assert not hot.finding(1, {"flow": 2.41 * LITRE})
    assert "airflow fell" in hot.finding(1, {"flow": 2.39 * LITRE})


def test_an_outlet_that_is_above_its_limit_although_it_is_falling(heated):
    rig = holding(Watched(heated), 120, 159.9)
    rig.heater.ceiling -= 5
    assert "outlet thermometer is at 157 °C;" in rig.finding(1, {"outlet": 156.9 + CELSIUS})


def test_a_temperature_controller_with_a_fault(hot):
    assert "in manual" in hot.finding(heater=HeaterStatus(120 + CELSIUS, 0.2, "it is in manual"))


def test_a_temperature_controller_that_disagrees_twice(hot):
    assert not hot.finding(heater=HeaterStatus(94 + CELSIUS, 0.2))
    assert "reads 94 °C where the duct is at 120 °C" in hot.finding()


def test_it_is_not_held_against_a_duct_reading_that_only_stands_in(hot):
    """After a stall, the duct's leap is doubted for one scan."""
    assert not hot.finding(heater=HeaterStatus(94 + CELSIUS, 0.2))
    assert not hot.finding(verdicts=Verdicts(stand_ins={"duct_1": 120 + CELSIUS}))
    assert "reads 94 °C" in hot.finding(verdicts=Verdicts())


def test_an_outlet_that_stays_cold(hot):
    assert not hot.finding(10, {"outlet": 50 + CELSIUS})
    assert "come out of the heater's outlet" in hot.finding(3)
    assert math.isnan(hot.scanner.take_scan().values["outlet"])


def test_a_duct_that_is_warm_from_its_wall_is_not_taken_for_that(hot):
    for second in range(60):  # the outlet is catching up
        assert not hot.finding(1, {"outlet": 25 + 0.3 * second + CELSIUS})
    assert not hot.finding(60, heater=HeaterStatus(120 + CELSIUS, 0.0))


def test_a_duct_that_is_cooling_is_not_taken_for_that(hot):
    for second in range(40):
        duct = 120 - 0.4 * second + CELSIUS
        values = {"outlet": 30 + CELSIUS, "duct_temperature": duct}
        assert not hot.finding(1, values, heater=HeaterStatus(duct, 0.2))


@pytest.mark.parametrize(
    ("off", "slope", "is_read"), [(9, 0.04, True), (9, 0.06, False), (14, 0.04, False)]
)
def test_a_duct_is_read_on_its_way_only_when_near_and_slow(hot, monkeypatch, off, slope, is_read):
    """It warms for a minute. The step allows 10 K, and 0.05 K a second."""
    monkeypatch.setattr(hot.fan, "keep_flow", lambda: None)
    waiting = hot.assembly.part(DuctTemperature)._settle(steps.SettleConditions(10.0, 0.05))
    for second in range(60):
        duct = 120 - off + slope * second + CELSIUS
        assert not hot.finding(1, dict.fromkeys(DUCT, duct), heater=HeaterStatus(duct, 0.2))
        if (objection := next(waiting, None)) is None:
            break
    assert (objection is None) == is_read, objection


def test_a_valve_that_is_not_where_it_was_sent_twice(hot):
    assert not hot.finding(1, {"plate_2": 1.0})
    assert "valve of plate 2 is not shut" in hot.finding()


def test_a_hot_rig_without_its_outlet_sensor(purging):
    assert not purging.finding(1, {"duct_1": math.nan})
    assert "outlet thermometer gives no valid signal" in purging.finding(1, {"outlet": math.nan})


def test_a_hot_rig_whose_orifice_is_zeroed(purging):
    purging.relays.adopt(lines := frozenset({purging.rig.lines["valves.orifice_zero"]}))
    assert "being zeroed" in purging.finding(lines=lines)


def test_a_hot_rig_in_still_air(purging):
    assert not purging.finding(19, {"flow": 0.9 * LITRE})
    assert "no air is moving" in purging.finding(3)


def test_a_heater_that_warms_with_no_demand(purging):
    findings = [purging.finding(1, {"outlet": 125 + rise + CELSIUS}) for rise in range(17)]
    assert not any(findings[:-1]) and "running away" in findings[-1]


def test_a_rise_counts_from_where_the_outlet_had_cooled_to(purging):
    purging.finding(5, {"outlet": 90 + CELSIUS})
    findings = [purging.finding(1, {"outlet": 90 + rise + CELSIUS}) for rise in range(17)]
    assert "running away" in findings[-1]


def test_a_rise_with_power_on_or_just_after_a_fall_in_flow_is_no_runaway(hot):
    assert not any(hot.finding(1, {"outlet": 125 + rise + CELSIUS}) for rise in range(20))
    hot.finding(30, {"outlet": 110 + CELSIUS}, heater=HeaterStatus(120 + CELSIUS, 0.0))
    rebound = ({"flow": 4 * LITRE, "outlet": 110 + 3 * n + CELSIUS} for n in range(8))
    assert not any(hot.finding(1, values) for values in rebound)


def test_without_its_outlet_sensor_a_cold_rig_is_guarded_by_the_duct(heated):
    rig = Watched(heated)
    rig.heater.keep_alive(rig.scan)
    assert not rig.finding(5, {"outlet": math.nan})
    assert "over-temperature" in rig.finding(1, {"duct_temperature": 40 + CELSIUS})


@pytest.mark.parametrize("scans_before", [0, 1])
@pytest.mark.parametrize(
    ("values", "error"),
    [({"airflow": 0.0}, RigFault), ({"duct_3": math.nan}, JobFault)],
)
def test_the_heater_is_not_started_without_air_and_sensors(heated, scans_before, values, error):
    rig = Watched(heated)
    rig.fan.held_flow = 6 * LITRE
    rig.finding(1, {"airflow": 1.0, "flow": 6 * LITRE})
    starting = rig.heater.start(70 + CELSIUS)
    for _ in range(scans_before):
        next(starting)
        rig.finding(5)
    rig.finding(1, values)
    with pytest.raises(error, match="heater stays off"):
        next(starting)
    assert not rig.relays.is_on(rig.heater.settings.contactor_line)
    assert scans_before or rig.heater.setpoint is None


def test_a_device_that_reports_an_error_trips(heated):
    def refuse():
        raise DeviceError("controller: it is in standby")

    def spoil(rehearsal):
        rehearsal.wired.devices["controller"].heater_status = refuse

    ending = scripted(heated, at(6)).run(when("regulating", spoil))
    assert (ending.reason, ending.latches) == ("controller: it is in standby", True)


def faults_after(lab, readings):
    """`readings` has the changes from a rig at 20 °C, scan by scan."""
    rig = Lab.open(lab).rig
    judge, usual = Plausibility(rig), dict.fromkeys(rig.channels, 20 + CELSIUS)
    for second, changes in enumerate(readings):
        values = {name: x + 0.001 * (second % 2) for name, x in usual.items()} | changes
        judge.judge(second, values, ["air", "outlet", *DUCT[:3]], (), air_moves=True)
    return judge.faults


@pytest.mark.parametrize(
    ("readings", "channel", "message"),
    [
        ([{}] * 5 + [{"outlet": 293.0}] * 12, "outlet", "frozen"),
        ([{}] * 5 + [{"air": 299.2}] * 2, "air", "jumped by +6 K"),
        ([{}] * 5 + [{"duct_3": 280.0}] * 2, "duct_3", "-13 K from the others"),
        (([{}] * 9 + [{"outlet": 400.0}]) * 4 + [{}], "outlet", "again and again"),
    ],
)
def test_a_sensor_that_is_no_longer_believed(heated, readings, channel, message):
    assert faults_after(heated, readings[:-3]) == {}
    assert message in faults_after(heated, readings)[channel]


def test_a_coarse_outlet_sensor_that_stays_hot_while_the_duct_cools_is_frozen(heated):
    def cooling(kelvins):
        return [{"outlet": 400.0} | dict.fromkeys(DUCT, 400.0 - n) for n in range(kelvins)]

    assert faults_after(heated, cooling(30)) == {}
    assert "frozen" in faults_after(heated, cooling(40))["outlet"]


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (Weather(100_150, 293, 0.6), None),
        (Weather(100_300, 293, 0.5), "1000.0 to 1003.0 hPa"),
        (Weather(100_000, 293, 0.1), "humidity went from 50% to 10%"),
        (Weather(79_000, 293, 0.5), "not between min_pressure and max_pressure"),
    ],
)
def test_the_barometer(later, message):
    barometer, usual = Barometer(Limits(min_pressure="800 hPa")), Weather(100_000, 293, 0.5)
    assert barometer.take(0, usual) is None
    assert barometer.take(30, later) is None  # once is a wild reading
    for time in (31, 50_000):  # and time does not mend it
        assert (found := barometer.take(time, later)) is message or message in found
        assert barometer.weather == (usual if message else later)
    assert barometer.take(50_001, Weather(100_100, 293, 0.5)) is None
    assert barometer.weather.pressure == 100_100


def test_a_barometers_first_reading_has_none_to_stand_in_for_it():
    barometer = Barometer(Limits(min_pressure="800 hPa"))
    assert "not between min_pressure and max_pressure" in barometer.take(
        0, Weather(75_000, 293, 0.5)
    )


def test_a_question_that_nobody_answers_does_not_keep_the_heater_on(heated):
    edit(heated / "rig.toml", 'idle_limit = "30 min"', 'idle_limit = "1 min"')
    set_conditions = at(10, 70)[0]
    operator = ScriptedOperator(*[None] * 300, True)
    rehearsal = scripted(heated, [set_conditions, steps.Ask("q", "Well?")], operator=operator)
    rehearsal.run()
    assert "nobody answered while the heater was on" in rehearsal.states[0].reason
    assert 60 <= sum(status.state == "asking" for status in rehearsal.statuses) <= 62
    assert_safe(rehearsal.twin.account())
