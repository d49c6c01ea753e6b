"""A run's scans, points, events and means as CSV or xlsx. Numbers are SI, and text stays text."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from rig.base.errors import refuse
from rig.base.files import inert, require_new
from rig.blocks.outcomes import Measurement
from rig.lab.lab import Lab, parse_rig
from rig.lab.rig_file import RigConfig
from rig.record.register import Register
from rig.record.runs import RecordedRun

Table = Iterable[list[Any]]

_ROWS_IN_A_WORKSHEET = 1_048_576
_STATUS = "status of the certificate"  # the last column
_OTHER_UNITS = {
    "ambient.pressure": "Pa",
    "ambient.temperature": "K",
    "ambient.humidity": "1",
    "fan.speed": "1",
    "heater.temperature": "K",
    "heater.demand": "1",
}


def export_run(lab: Lab, run: RecordedRun, path: Path) -> list[Path]:
    """To one workbook, or to three CSV files whose names start like `path`.

    Only the workbook has the means, as scripts count on there being three files.
    """
    rig = parse_rig(run.setup()["rig"], lab.rig_file)
    tables = {"scans": _scans(rig, run), "points": _points(run), "events": _events(run)}
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise refuse(path, "", "must end in .csv or .xlsx.")
    workbook = path.suffix.lower() == ".xlsx"
    paths = [path] if workbook else [path.with_stem(f"{path.stem}-{name}") for name in tables]
    for each in paths:
        require_new(each)
    path.parent.mkdir(parents=True, exist_ok=True)
    if not workbook:
        for each, table in zip(paths, tables.values(), strict=True):
            _write_csv(each, table)
    elif run.extent()[0] >= _ROWS_IN_A_WORKSHEET:
        raise refuse(path, "", "this run has more scans than a worksheet has rows. Use CSV.")
    else:
        _write_workbook(path, tables | {"means": _means(rig, run)})
    return paths


def _write_csv(path: Path, table: Table) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark
        csv.writer(file).writerows([inert(cell) for cell in row] for row in table)


def _write_workbook(path: Path, tables: dict[str, Iterator[list[Any]]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in table:
            for index, value in enumerate(row):
                if isinstance(value, str):
                    row[index] = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value))
                    row[index].data_type = "s"
            sheet.append(row)
    book.save(path)


def _scans(rig: RigConfig, run: RecordedRun) -> Iterator[list[Any]]:
    names: list[str] = []
    suspect = iter(run.discarded_scans())
    first, last, reason = next(suspect, (0, 0, ""))
    for number, time, utc, state, readings in run.scans():
        if not names:
            names = list(dict.fromkeys([*readings, *(_OTHER_UNITS if rig.heater else ())]))
            units = [_heading(rig, name) for name in names]
            yield ["scan", "time (s)", "utc", "state", *units, "discarded because"]
        while 0 < last < number:
            first, last, reason = next(suspect, (0, 0, ""))
        mark = reason if first <= number <= last else ""
        yield [number, round(time, 3), utc, state, *map(readings.get, names), mark]


def _heading(rig: RigConfig, name: str) -> str:
    return f"{name} ({_OTHER_UNITS.get(name) or rig.unit_of(name)})"


def _means(rig: RigConfig, run: RecordedRun) -> Iterator[list[Any]]:
    """Each averaged reading that counts, before its zero is taken off. With these, a result can be
    worked out by hand."""
    found = [
        (job.item, block, name, each)
        for job in run.jobs()
        for block, outcomes in run.finished_blocks(job.number).items()
        for name, each in outcomes.items()
        if isinstance(each, Measurement)
    ]
    channels = list(dict.fromkeys(name for *_, each in found for name in each.series))
    headings = [_heading(rig, name) for name in channels]
    yield ["item", "block", "reading", "utc at its end", "scans", "gauge", *headings]
    for *names, each in found:
        means = [fmean(each.series[x]) if x in each.series else None for x in channels]
        yield [*names, each.time.isoformat(), len(each.seconds), each.gauge, *means]


def _points(run: RecordedRun) -> Iterator[list[Any]]:
    rows: list[dict[str, Any]] = []
    for job in run.jobs():
        for number in sorted(run.certificates(job.number).values()):
            document = Register(run.record).document(number)
            for index, point in enumerate(document["points"], start=1):
                rows.append({"certificate": number, "item": document["item"]["id"], "point": index})
                rows[-1][_STATUS] = document["status"]
                for name, value in point.items():
                    if not isinstance(value, dict):
                        rows[-1][name] = value
                        continue
                    rows[-1][f"{name} ({value['unit']})"] = value["value"]
                    if value["U"] is not None:
                        rows[-1][f"U {name} ({value['unit']})"] = value["U"]
    titles = ["certificate", "item", "point", *(title for row in rows for title in row)]
    header = [*dict.fromkeys(each for each in titles if each != _STATUS), _STATUS]
    yield list(header)
    yield from ([row.get(name) for name in header] for row in rows)


def _events(run: RecordedRun) -> Iterator[list[Any]]:
    yield ["time (s)", "utc", "kind", "message"]
    for event in run.events():
        yield [round(event.time, 3), event.utc.isoformat(), event.kind, event.message]
