"""What an operator reads has a metrologist's words, and none of the program's own names."""

import pytest

from tests.operator_words import internal_names


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("high_range is falling to its zero", "high_range"),
        ("cp_a  0.84", "cp_a"),
        ("ambient.pressure 101 kPa", "ambient.pressure"),
        ("Run 1: changing-plate", "changing-plate"),
        ("TS-1: type-s, about 0:10:00", "type-s"),
        ("0.02 m^3/s", "m^3/s"),
        ("170 degC", "degC"),
        ("0.2 delta_K", "delta_K"),
        ("plate None", "None"),
        ("Velocity NaN m/s", "NaN"),
        ("Position(tube='probe')", "Position(tube="),
        ("{'unattended': 1}", "{'unattended'"),
        ("KeyError: 3", "KeyError"),
        ("The block was measured again.", "block"),
        ("Order 3 waits", "Order 3"),
    ],
)
def test_an_internal_name_is_found(text, name):
    assert internal_names(text) == [name]


@pytest.mark.parametrize(
    "text",
    [
        "Type S Pitot tube: 0.52 in. H₂O, 20 ft³/min, 170 °C",
        "Running type-s.toml. See /home/lab_1/reports/run_1.html or C:\\lab_1\\reports",
        "flowrig certify --procedure type-s --set leak_check=passed",
        "The five-hole probe's two legs are swapped, in that order. None.",
    ],
)
def test_words_files_and_commands_are_let_pass(text):
    assert internal_names(text) == []
