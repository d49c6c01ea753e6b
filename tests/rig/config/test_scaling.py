import math

import pytest

from rig.lab.lab import Lab
from tests.own_rigs import TUBE, edited, refusal_of

TABLE = {
    "signals": ["4 mA", "12.4 mA", "20 mA"],
    "values": ["0 Pa", "375 Pa", "750 Pa"],
    "uncertainty": ["0.2 Pa", "1 Pa", "3 Pa"],
}
LOOP = {"signal": ["4 mA", "20 mA"], "input": 121}


def gauge(lab, **keys):
    with edited(lab) as rig:
        rig["channels"]["high_range"] |= keys
    return lambda: Lab.open(lab).rig.channels["high_range"]


def test_a_current_below_3_6_ma_is_a_broken_loop(lab):
    channel = gauge(lab, **LOOP)()
    assert channel.scale(0.012) == pytest.approx(375)
    assert channel.scale(0.00361) == pytest.approx(-18.28, abs=0.01)
    assert math.isnan(channel.scale(0.00359))


def test_a_table_with_its_uncertainty(lab):
    channel = gauge(lab, **LOOP, calibration=TABLE)()
    assert [channel.scale(x) for x in (0.0082, 0.0162)] == pytest.approx([187.5, 562.5])
    assert channel.curve.uncertainty(562.5) == pytest.approx(1.0)  # half of U = 2 Pa


def test_a_tables_uncertainty_as_a_share_of_the_reading(lab):
    channel = gauge(lab, **LOOP, calibration=TABLE | {"uncertainty": "0.3 %"})()
    assert channel.curve.uncertainty(200) == pytest.approx(0.3)


def test_a_thermometers_table_is_not_extrapolated(lab):
    table = {"signals": ["40 degC", "45 degC"], "values": ["40.1 degC", "45.4 degC"]}
    with edited(lab) as rig:
        rig["channels"]["air"]["calibration"] = table
    assert "range: is missing" in refusal_of(lab)
    with edited(lab) as rig:
        rig["channels"]["air"]["range"] = ["40.1 degC", "45.4 degC"]
    assert math.isnan(Lab.open(lab).rig.channels["air"].scale(294.0))


def test_a_polynomial_in_the_certificates_own_units(lab):
    own = {"polynomial": [-0.7, 0.69, 0.01], "signal_unit": "V", "value_unit": "in H2O"}
    channel = gauge(lab, calibration=own)()
    assert channel.scale(3.0) == pytest.approx(1.46 * 249.089, abs=0.01)


def test_a_temperature_transmitter(lab):
    with edited(lab) as rig:
        del rig["channels"]["air"]["sensor"]
        rig["channels"]["air"] |= LOOP | {"range": ["32 degF", "212 degF"]}
    assert Lab.open(lab).rig.channels["air"].scale(0.008) == pytest.approx(298.15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": ["0 Pa", "375 Pa", "500 Pa"]}, "do not cover the channel's range"),
        ({"signals": ["4 mA", "21 mA", "20 mA"]}, "must rise"),
        ({"signals": ["1 V", "3 V", "5 V"]}, "not a unit of a current"),
        ({"values": ["0 Pa", "37.5 Pa", "750 Pa"]}, "row 2 is far off"),
        ({"uncertainty": ["1 Pa", "2 Pa"]}, "one for each row"),
        ({"polynomial": [0, 1]}, "signal_unit: is missing"),
    ],
)
def test_a_bad_calibration_is_refused(lab, change, message):
    gauge(lab, **LOOP, calibration=TABLE | change)
    assert message in refusal_of(lab)


def test_a_tables_uncertainty_does_not_cancel_in_cp(simulated_rig):
    rig = simulated_rig("tunnel")
    table = {"signals": ["1 V", "5 V"], "values": ["0 Pa", "750 Pa"], "uncertainty": "4 Pa"}
    gauge(rig.folder, calibration=table)
    lines = rig.run(TUBE | {"sides": "A"}).certificates[0]["budgets"][0]["lines"]
    (line,) = (each for each in lines if each["source"] == "Gauge error, standard tube")
    # Cp / 2 × u / Δp, with Δp near 141 Pa
    assert line["contribution"] == pytest.approx(0.838 / 2 * 2 / 141, rel=0.04)
