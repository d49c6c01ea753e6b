import io
from datetime import date
from pathlib import Path

import pytest
from openpyxl import Workbook

from rig.base.errors import InputError
from rig.customers.booking import column_titles
from rig.sheets.item_list import MOST_ITEMS, read_items

ROWS = [
    {"item": "TS-1", "description": "Type S, 3/8 in.", "serial_number": "0044"},
    {"item": "Sonde Ü"},
]
TABS = "Marking\tDescription\tSerial number\nTS-1\tType S, 3/8 in.\t0044\nSonde Ü\t\t\n"


def read(data):
    return read_items(
        data if isinstance(data, bytes) else data.encode(), Path("x"), column_titles()
    )


def items(data):
    return list(read(data).rows.values())


def workbook(*sheets):
    book, file = Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        TABS,
        TABS.replace("\n", "\r\n").encode("utf-16"),
        TABS.encode("cp1252"),
        TABS.replace("\t\t", "\t-\tN/A") + "Total:\t2\n",
        TABS.replace("\t", ";").encode("utf-8-sig"),
        'ID,description,S/N\nTS-1,"Type S, 3/8 in.",0044\n,,\nSonde Ü\n',
        "\n\tSERIAL NO.\t Item \tDescription\n\t0044\tTS-1\tType S, 3/8 in.\n\t\tSonde Ü",
        workbook([row.split("\t") for row in TABS.splitlines()]),
    ],
)
def test_a_list_saved_another_way_gives_the_same_items(data):
    assert items(data) == ROWS


def test_scanned_markings_need_no_title():
    assert items('007\r\n\r\n Probe 1 \n=A1\n3/8" tube\n') == [
        {"item": each} for each in ("007", "Probe 1", "=A1", '3/8" tube')
    ]


def test_under_a_title_a_marking_may_hold_a_comma():
    assert items("Marking\nProbe 1, long\n") == [{"item": "Probe 1, long"}]


def test_a_workbooks_numbers_and_dates_become_text():
    rows = [["Tag", "Due date", "Velocity (ft/min)"], [101, date(2030, 1, 2), 3000]]
    assert items(workbook(rows)) == [
        {"item": "101", "due": "2030-01-02", "velocity": "3000 ft/min"}
    ]


def test_a_titles_unit_goes_to_each_bare_number():
    assert items("Item\tVelocity [m/s]\nA\t5; 10; 3000 ft/min")[0]["velocity"] == (
        "5 m/s; 10 m/s; 3000 ft/min"
    )


def test_a_serial_number_serves_as_the_marking_of_a_list_that_has_none():
    assert items("S/N\tMake\n88\tExample") == [
        {"item": "88", "serial_number": "88", "manufacturer": "Example"}
    ]


def test_what_is_not_used_is_named():
    above, columns = read("Order 17\n\nMarking\tPrice\nA\t5\n").notes
    assert "Order 17" in above
    assert "Price" in columns


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("TS-1\t0044\nTS-2\t0045", "no row of titles"),
        ("TS-1,0044\nTS-2,0045", "no row of titles"),
        ("Marking\tVelocty\nA\t5 m/s", 'Did you mean "velocity"'),
        ("Marking\tID\nA\tB", "says the same as another column"),
        ("Marking\tDescription\nA\tx\n\ty", "row 3: has no marking"),
        ("Marking,Description\nA,Type S, long", "row 2: has more cells"),
        ("Marking\n", "holds no item"),
        ("", "holds no item"),
        ("\n".join(f"T{n}" for n in range(MOST_ITEMS + 1)), "several batches"),
        (workbook([["Marking"], ["A"]], [["Marking"], ["B"]]), "several worksheets"),
        (workbook([["A"]], [["B"]]), "several worksheets"),
    ],
)
def test_a_doubtful_list_is_refused_with_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        read(data)
