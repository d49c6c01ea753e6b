from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.base.numerals import parse_date, parse_number, uses_decimal_comma
from rig.base.units import to_si


@pytest.mark.parametrize(
    ("text", "target", "value"),
    [
        ("3000 ft/min", "m/s", 15.24),
        ("3000fpm", "m/s", 15.24),
        ("1 525 m/min", "m/s", 1525 / 60),
        ("15,2 m/s", "m/s", 15.2),
        ("170 degC", "K", 443.15),
        ("20 °C", "K", 293.15),
        ("68 F", "K", 293.15),
        ("−40 °F", "K", 233.15),
        ("9 degF", "delta_K", 5),
        ("0.5 in H2O", "Pa", 124.5445),
        ("0.5 in. H₂O", "Pa", 124.5445),
        ('0.5 "wc', "Pa", 124.5445),
        ("10 mmH2O", "Pa", 98.0665),
        ("760 mm Hg", "Pa", 101325),
        ("29.92 in Hg", "Pa", 101320.8),
        ("1013 HPA", "Pa", 101300),
        ("2 in²", "m^2", 0.00129032),
        ("0.5 %", "%", 0.005),
        ("180 deg", "rad", 3.14159265),
        ("600 rpm", "Hz", 10),
        ("4 mA", "A", 0.004),
        ("2 min", "s", 120),
    ],
)
def test_quantities(text, target, value):
    assert to_si(text, target) == pytest.approx(value, rel=2e-6)


@pytest.mark.parametrize(
    ("given_value", "target", "message"),
    [
        (15.2, "m/s", "has no unit"),
        ("15.2", "m/s", "has no unit"),
        ("15.2 Pa", "m/s", "not a unit of a velocity"),
        ("15.2 knobs", "m/s", "not a known unit"),
        ("1 m**9**9**9", "m", "not a known unit"),
        ("fast", "m/s", "is not a velocity"),
        ("nan m/s", "m/s", "is not a velocity"),
        ("1e999 m/s", "m/s", "not a number"),
        ("3,000 ft/min", "m/s", "could be 3000 or 3.000"),
        ("5 deg", "%", "not a unit of a percentage"),
        (True, "m/s", "is not a velocity"),
    ],
)
def test_bad_quantities(given_value, target, message):
    with pytest.raises(ValueError, match=message):
        to_si(given_value, target)


@pytest.mark.long
@given(st.text(max_size=12), st.sampled_from(["m/s", "Pa", "K", "%"]))
def test_any_unit_is_converted_or_explained(unit, target):
    try:
        assert isinstance(to_si(f"1 {unit}", target), float)
    except ValueError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize(
    ("text", "comma", "value"),
    [
        ("1,250", True, 1.25),
        ("1.250", False, 1.25),
        ("0,560", False, 0.56),
        ("1,250.5", False, 1250.5),
        ("1.250,5", True, 1250.5),
        ("1'250", False, 1250),
        (".5", False, 0.5),
        ("5.6E-01", False, 0.56),
    ],
)
def test_numbers(text, comma, value):
    assert parse_number(text, comma) == value


@pytest.mark.parametrize(
    ("text", "comma"), [("1,250", False), ("1.250", True), ("1.2.3", False), ("1_0", False)]
)
def test_doubtful_numbers_are_refused(text, comma):
    with pytest.raises(ValueError, match=text):
        parse_number(text, comma)


def test_a_files_decimal_mark_needs_evidence():
    assert uses_decimal_comma(["3,936", "80,67", "14.03.2026"])
    assert not uses_decimal_comma(["3,936", "80"])
    assert not uses_decimal_comma(["80,67", "0.5"])


@pytest.mark.parametrize(
    "text", ["2026-03-14", "2026/3/14", "14.03.2026", "3/14/2026", "14 Mar 2026", "March 14, 2026"]
)
def test_dates(text):
    assert parse_date(text) == date(2026, 3, 14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("03/04/2026", "2026-03-04 or 2026-04-03"),
        ("March 2026", "whole"),
        ("46095", "whole"),
        ("3/14", "whole"),
    ],
)
def test_doubtful_dates_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_date(text)
