"""Empty sheets that suit what --set says, filled in as a user would."""

import csv
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from tests.support import flowrig, flowrig_json


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ask_for_blank(procedure, *settings, name="blank.csv"):
    options = [word for each in settings for word in ("--set", each)]
    return flowrig("certify", "--procedure", procedure, "--blank", name, *options)


def blank(procedure, *settings):
    """The values above its table, its header, and its rows."""
    assert ask_for_blank(procedure, *settings).exit_code == 0
    rows = list(csv.reader(Path("blank.csv").read_text(encoding="utf-8-sig").splitlines()))
    gap = rows.index([])
    return dict(rows[:gap]), rows[gap + 1], rows[gap + 2 :]


def certified(procedure, values, header, rows):
    with Path("filled.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([*values.items(), [], header, *rows])
    return flowrig_json("certify", "filled.csv", "--procedure", procedure)[1]


def test_a_type_s_blank_names_its_method_and_a_sheet_without_one_is_told():
    values, header, rows = blank("type-s", "item=T-1", "cp_std=0.96")
    assert (values["standard"], values["item"]) == ("epa-2", "T-1")
    rows = [[*row, 0.49, 0.64] for row in rows]
    federal = certified("type-s", values, header, rows)
    assert federal["certificates"][0]["readings"]["standard"] == "epa-2" and not federal["notes"]
    unnamed = certified("type-s", values | {"standard": "", "item": "T-2"}, header, rows)
    assert unnamed["certificates"][0]["readings"]["standard"] == "method-2"
    assert "California’s Method 2 was used" in unnamed["notes"][0]


def test_a_blank_for_method_2g_can_be_filled_in():
    values, header, rows = blank("type-s", "standard=Method 2G", "item=T-1", "cp_std=0.99")
    assert values["standard"] == "epa-2g" and len(rows) == 12
    heads = {"60": (0.81, 1.1025), "90": (1.8225, 2.480625)}  # each root is 6/7 of the other
    rows = [[*row, *heads[row[0]], 1.5 if row[2] != "3" else ""] for row in rows]
    results = certified("type-s", values, header, rows)["certificates"][0]["results"]
    assert results["cp_a"]["value"] == approx(0.99 * 6 / 7)
    assert results["scribe_offset_b"]["value"] == approx(0.02618, abs=1e-5)


def test_a_blank_for_one_side_has_only_its_rows():
    assert blank("type-s", "sides=b")[2] == [["B", "1"], ["B", "2"], ["B", "3"]]


def test_a_blank_for_a_totalising_meter_can_be_filled_in():
    settings = "meter=dry gas meter", "item=DGM-1", "barometric_pressure=1000 hPa"
    values, header, _ = blank("flow-meter", *settings)
    assert header[1:3] == ["meter first (l)", "meter last (l)"] and values["rollover"] == ""
    rows = [[run, 500 * run, 500 * run + 200, 0, 202, 10, 20, 20, 0] for run in (1, 2, 3)]
    results = certified("flow-meter", values, header, rows)["certificates"][0]["results"]
    assert results["ym"]["value"] == approx(202 / 200)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("standrd=epa-2", "Did you mean standard?"),
        ("standard=epa-3", "is not a choice"),
        ("duct_diameter=305", "unit"),
        ("customer==1+1", "would be taken for a formula"),
    ],
)
def test_a_bad_setting_writes_no_blank(setting, cause):
    result = ask_for_blank("type-s", setting)
    assert result.exit_code == 2 and cause in result.stderr
    assert not Path("blank.csv").exists()


def test_text_stays_text_in_a_blank():
    assert blank("type-s", "customer=Müller, Sohn", "temperature=-5 degC")[0].items() >= {
        ("customer", "Müller, Sohn"),
        ("temperature", "-5 degC"),
    }
    assert Path("blank.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert ask_for_blank("type-s", "item==1+1", name="blank.xlsx").exit_code == 0
    cell = openpyxl.load_workbook("blank.xlsx").active["B1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_calculations_blank_holds_its_settings():
    assert flowrig("calc", "traverse", "--blank", "run.csv", "--set", "method=2G").exit_code == 0
    assert "method,2G" in Path("run.csv").read_text(encoding="utf-8")
