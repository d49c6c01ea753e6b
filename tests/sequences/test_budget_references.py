"""The size of each term that an element or a meter brings to a budget, by hand."""

from dataclasses import replace
from math import hypot, sqrt

import pytest
from pytest import approx

from rig.blocks import steps
from rig.lab.lab import Lab
from rig.metrology.series import Mean
from rig.parts.asked import Asked
from sequences.averaging_probe import errors, recorded
from sequences.averaging_probe.parameters import ProbeJob
from sequences.flow_meter import sequence as flow_meter
from sequences.flow_meter.parameters import MeterJob
from sequences.pressure_loss import sequence as pressure_loss
from sequences.pressure_loss.parameters import LossJob
from tests import flow_benches as b
from tests.sequences.by_hand import (
    HELD,
    HELD_FOR_AN_HOUR,
    ROOM,
    ROOT_3,
    every_block,
    job_of,
    measurement,
    shifts,
    with_held_weather,
    wobbling,
)
from tests.support import without_optional_figures

METER = {"channel": "item_1", "range": ["0 l/s", "10 l/s"], "flows": ["5 l/s"]}
SERIES = {"element": 1000.0, "inlet": 1500.0, "meter": 0.005, "air": 293.15, "item_1": 3.0}
P, T, VAPOUR = 101_325, 293.15, 0.01159
ZERO = hypot(0.1, 0.05 / sqrt(6))  # its noise, and two roundings
BAROMETER = 15 / P
OF_ITEM = {"Temperature at the meter": 0.05 / T, "Reading the output, DMM-1": -0.00025 * 1.5}


def sample_of(**changed):
    series = {name: [x] * 4 for name, x in (SERIES | changed).items()}
    series["probe"] = wobbling(10.0, 0.01)
    return measurement(series, 1800.0, gauge="probe", orifice_zero=Mean(0.0, 0.1, 4, 4))


def blocks():
    zero = {"probe": [0.0] * 4, "element": [0.0] * 4}
    before, after = (measurement(zero, x, gauge="probe") for x in (0.0, 3600.0))
    block = {"before": before, "sample": sample_of(), "after": after}
    return every_block(block, end={"zero": measurement(zero, gauge="element")})


def rig_with(folder, *changes):
    return Lab.open(without_optional_figures(b.bench(folder, *changes))).rig


def of_ym(folder, *changes, finished=None, **job):
    rig = rig_with(folder, *changes)
    readings = flow_meter.readings_from(job_of(MeterJob, **METER | job), rig, finished or blocks())
    return shifts(readings.runs[0].terms)


def test_an_orifice_by_its_dimensions(tmp_path):
    beta = 16 / 52.5
    assert of_ym(tmp_path, b.iso_orifice) == approx(
        OF_ITEM
        | {
            "Discharge coefficient of the reference": (0.5 + 0.9 * (0.75 - beta) * 0.73307) / 200,
            "Expansibility": 3.5 * 1000 / 1.4 / (P + 1500) / 200,
            "Bore of the reference": 2 / (1 - beta**4) * 0.005 / 16,
            "Diameter of its pipe": -2 * beta**4 / (1 - beta**4) * 0.05 / 52.5,
            "Pressure at the reference": 12.5 / (P + 1500) / 2,
            "Transducer of the reference, gain": 0.001 / 2,
            "Transducer of the reference, zero": ZERO / 1000 / 2,
            "Temperature at the reference": -0.05 / T / 2,
            "Barometer and hygrometer": -BAROMETER / 2,
            # It loses 1 − β^1.9 of its 1000 Pa.
            "Static pressure in the duct, not measured": -(1500 - 895) / ROOT_3 / P,
        },
        rel=0.004,
    )


def test_a_laminar_element_in_room_air(tmp_path):
    bend = 0.008 * 4.0146 / (2.55 - 0.008 * 4.0146)  # 1000 Pa are 4.0146 in H2O
    assert of_ym(tmp_path, b.fan) == approx(
        OF_ITEM
        | {
            "Laminar flow element": 0.0035,
            # Density over viscosity squared is 2.01 % above the sheet's.
            "Its curve, in air unlike that of its sheet": 0.0201 * bend / ROOT_3,
            "Viscosity of moist air": VAPOUR / 2 / ROOT_3,
            "Pressure at the reference": 12.5 / (P + 1500),
            "Transducer of the reference, gain": 0.001 * (1 - bend),
            "Transducer of the reference, zero": ZERO / 1000 * (1 - bend),
            "Temperature at the reference": -0.05 / T * 1.775,
            "Static pressure in the duct, not measured": -500 / ROOT_3 / P,
        },
        rel=0.005,
    )


def test_pressures_that_are_not_measured(tmp_path):
    inlet, duct = (
        "Pressure at the reference, not measured",
        "Static pressure in the duct, not measured",
    )
    drawn_or_blown = of_ym(tmp_path / "a", b.fan, b.no_inlet)
    assert [drawn_or_blown[inlet], -drawn_or_blown[duct]] == approx([1000 / ROOT_3 / P] * 2)
    pushed = of_ym(tmp_path / "b", b.no_inlet)
    assert pushed[inlet] == approx(500 / ROOT_3 / (P + 1000)) and duct not in pushed
    gauged = of_ym(tmp_path / "c", b.fan, meter_pressure="probe")
    assert gauged["Pressure at the meter"] == approx(-0.0015 * 10 / (P + 10)) and duct not in gauged


OF_MASS = {"range": ["0 slpm", "600 slpm"], "standard_temperature": "20 degC"}
OF_MASS |= {"standard_pressure": "1 atm"}


def test_a_meters_back_pressure_raises_the_elements_inlet(tmp_path):
    def ym(folder, *changes, **job):
        job = job_of(MeterJob, **METER | OF_MASS | job)
        readings = flow_meter.readings_from(job, rig_with(folder, *changes), finished)
        return readings.runs[0].ym("consistent"), "back pressure" in str(readings.assumptions)

    sample = sample_of(inlet=3000.0)
    sample = replace(sample, series={**sample.series, "probe": [2000.0] * 4})
    finished = every_block(blocks()[""] | {"sample": sample}, end=blocks()["end"])
    measured, is_remarked = ym(tmp_path / "a")
    assert not is_remarked
    assert ym(tmp_path / "b", b.no_inlet, meter_pressure="probe") == (approx(measured), False)
    assert ym(tmp_path / "c", b.no_inlet) == (
        approx(measured * (P + 1000) / (P + 3000), rel=1e-4),
        True,
    )


def test_a_meter_of_standard_flow(tmp_path):
    found = of_ym(tmp_path / "a", b.fan, **OF_MASS)
    assert found["Moisture, at the meter"] == approx(VAPOUR / 2 / ROOT_3, rel=0.005)
    assert found["Barometer and hygrometer"] == approx(
        hypot(BAROMETER, 0.378 * VAPOUR / 50), rel=0.01
    )
    assert not found.get("Temperature at the meter")
    other = {"channel": "inlet", "range": ["0 l/s", "10 l/s"], "reference": "LFE-1"}
    against_a_meter = of_ym(tmp_path / "b", b.fan, **OF_MASS, reference_meter=other)
    assert against_a_meter["Barometer"] == approx(BAROMETER)


def test_an_inlet_gauges_table(tmp_path):
    def table(rig):
        inlet = rig["channels"]["inlet"]
        rows = {"signals": inlet["signal"], "values": inlet["range"], "uncertainty": "60 Pa"}
        inlet["calibration"] = rows

    found = of_ym(tmp_path, table)["Pressure at the reference"]
    assert found == approx(hypot(12.5, 30) / (P + 1500))


def test_a_mass_meter_in_room_air_with_a_table(tmp_path):
    def table(rig):
        rows = {"signals": ["1 V", "5 V"], "values": ["0 Nl/min", "600 Nl/min"]}
        rig["channels"]["meter"]["calibration"] = rows | {"uncertainty": "0.4 %"}

    assert of_ym(tmp_path, b.mass_meter, b.fan, table) == approx(
        OF_ITEM
        | {
            "Reference meter": (0.006 + 0.001 * 10 / 5) / 2,
            "Reference meter, its calibration table": 0.002,
            "Moisture in the reference meter": VAPOUR / 2 / ROOT_3,
            "Barometer and hygrometer": -hypot(BAROMETER, 0.378 * VAPOUR / 50),
        },
        rel=0.005,
    )


def test_held_weather_counts_where_it_does_not_cancel(tmp_path):
    held = every_block(with_held_weather(blocks()[""], 3600), end=blocks()["end"])
    assert of_ym(tmp_path / "a", b.mass_meter, finished=held)[HELD] == approx(-HELD_FOR_AN_HOUR)
    assert HELD not in of_ym(tmp_path / "b", b.volume_meter, finished=held)


def test_a_volume_meter_whose_pressure_is_unknown(tmp_path):
    def lossy(rig):
        rig["channels"]["meter"]["pressure_loss"] = "400 Pa"

    found = of_ym(tmp_path / "a", b.volume_meter, b.fan, b.no_inlet, lossy)
    assert found["Pressure at the reference, not measured"] == approx(100 / ROOT_3 / P)
    assert found["Temperature at the reference"] == approx(-0.05 / T)
    rig = rig_with(tmp_path / "b", b.volume_meter, b.no_inlet)
    remarks = flow_meter.readings_from(job_of(MeterJob, **METER), rig, blocks()).assumptions
    assert "U leaves that out" in remarks[0]


def test_the_flow_counts_twice_in_a_loss_and_in_a_probes_coefficient(tmp_path):
    rig = rig_with(tmp_path, b.volume_meter)
    expected = {
        "Reference meter": -0.008,
        "Barometer and hygrometer": -BAROMETER,
        "Static pressure in the duct, not measured": 1500 / ROOT_3 / P,
    }
    loss = shifts(pressure_loss.readings_from(job_of(LossJob), rig, blocks()).points[0].terms)
    assert {name: loss[name] for name in expected} == approx(expected)
    finished = blocks()
    finished["start"] = dict.fromkeys(("zeros", "responses"), recorded.Recollection([]))
    readings = recorded.readings_from(job_of(ProbeJob), rig, finished)
    of_probe = errors.common_errors(readings, readings.points[0], 0.0, "")
    assert {name: of_probe[name] for name in expected} == approx(expected)
    of_flow = hypot(0.004, 0.05 / T)  # in a volume, the room's pressure cancels
    assert errors.flow_error(readings, readings.points[0]) == approx(of_flow, rel=0.01)
    assert expected.keys() <= errors.sources(readings, "").keys()


@pytest.mark.parametrize(
    ("reference", "readings", "message"),
    [
        (b.iso_orifice, {}, None),
        (b.iso_orifice, {"element": 300.0}, "do not hold below 5000"),
        (b.laminar, {"element": 2100.0}, "outside its calibration"),
        (b.laminar_table, {"element": 90.0}, "outside its calibration"),
        (b.laminar, {"inlet": 9000.0}, "inlet gauge was at the top of its range"),
        (b.mass_meter, {"meter": 0.01}, "meter was at the top of its range"),
    ],
)
def test_limits_of_use_are_held_against_the_record(tmp_path, reference, readings, message):
    rig, asked = rig_with(tmp_path, reference), Asked(conditions=steps.SetConditions(0.005))
    found = list(rig.flow_reference.departures(rig, asked, sample_of(**readings)))
    assert [message in each for each in found] == ([True] if message else [])


def test_the_pressure_ratio_is_held_against_the_record(tmp_path):
    def wide(rig):
        rig["channels"]["element"]["range"] = ["0 kPa", "30 kPa"]

    rig, asked = rig_with(tmp_path, b.iso_orifice, wide), Asked(conditions=steps.SetConditions(1))
    thin = replace(sample_of(element=22_000.0, inlet=0.0), air=replace(ROOM, pressure=80_000.0))
    (found,) = rig.flow_reference.departures(rig, asked, thin)
    assert "pressure ratio across the reference was 0.725" in found
