"""Run times as a stopwatch shows them."""

import io
from datetime import time, timedelta
from pathlib import Path

import openpyxl
import pytest

from rig.base.errors import InputError
from rig.sheets.mapping import NO_MAPPING, ColumnMapping
from rig.sheets.reader import read_sheet
from sequences.flow_meter.sheets import FORMAT

HEADER = ["meter first (l)", "meter last (l)", "tr (C)", "tm (C)", "pm (Pa)"]
READINGS = [0, 200, 20, 21, 50]


def seconds(title, *cells, mapping=NO_MAPPING):
    rows = [[*HEADER, title], *([*READINGS, cell] for cell in cells)]
    data = "\n".join(";".join(map(str, row)) for row in rows).encode()
    return read_sheet(Path("runs.csv"), FORMAT, (), None, data, mapping).column("run time")


def seconds_in_a_workbook(cell):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append([*HEADER, "run time (min)"])
    book.active.append([*READINGS, cell])
    book.save(file)
    return read_sheet(Path("runs.xlsx"), FORMAT, (), None, file.getvalue()).column("run time")


@pytest.mark.parametrize(
    ("title", "cell", "expected"),
    [
        ("run time", "11:12", 672),
        ("run time (min)", "11:12", 672),
        ("run time (mm:ss)", "75:03.5", 4503.5),
        ("Duration [min:sec]", "5:36,5", 336.5),
        ("time (mm:ss)", "11:12", 672),
        ("run time", "1:05:30", 3930),
        ("run time (min)", "0:11:00", 660),
        ("run time (h:mm:ss)", "1:05:00", 3900),
        ("run time (h:mm:ss)", "11:12", 672),
        ("run time (hh:mm)", "1:05", 3900),
        ("run time (h)", "1:05", 3900),
    ],
)
def test_a_run_time_is_read(title, cell, expected):
    assert seconds(title, cell) == [expected]


def test_minutes_and_stopwatch_times_can_share_a_column():
    assert seconds("run time (min)", "11.5", "11:30") == [690, 690]


@pytest.mark.parametrize(
    ("title", "cell", "cause"),
    [
        ("run time", "11:72", "60 or more"),
        ("run time", "1:05:72", "60 or more"),
        ("run time", "11:2", "Write it like 11:12"),
        ("run time (min)", "11:12:00", "a spreadsheet took for hours"),
        ("run time (mm:ss)", "11.2", "not in the same kind of unit"),
        ("run time", "0:00", "must be more than zero"),
        ("time", "14:05", "could hold times of day"),
        ("time (hh:mm)", "14:05", "could hold times of day"),
    ],
)
def test_a_doubtful_one_is_refused(title, cell, cause):
    with pytest.raises(InputError, match=cause):
        seconds(title, cell)


def test_a_column_that_the_user_names_is_believed():
    assert seconds("time", "14:05", mapping=ColumnMapping(columns={"run time": "time"})) == [845]


def test_a_spreadsheets_own_times():
    assert seconds_in_a_workbook(time(0, 11, 12)) == [672]
    for typed_as_minutes_and_seconds in (time(11, 12), timedelta(hours=25, minutes=30)):
        with pytest.raises(InputError, match="a spreadsheet took for hours"):
            seconds_in_a_workbook(typed_as_minutes_and_seconds)
