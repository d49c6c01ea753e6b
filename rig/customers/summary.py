"""A delivery's summary, and its spreadsheet."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter

from rig.customers.statements import SIMULATED, Statement

Value = str | date | Decimal | None
# Each column's heading, and its width in letters.
_CERTIFICATES = {
    "Certificate": 18,
    "Item": 20,
    "Description": 24,
    "Serial number": 16,
    "Calibration": 22,
    "Calibrated": 12,
    "Issued": 12,
    "Next due": 12,
    "Verdict": 12,
    "Results": 38,
    "Remarks": 44,
    "File": 44,
}
_RESULTS = {"Certificate": 18, "Item": 20, "Result": 30, "Value": 12, "U": 12, "k": 8, "Unit": 10}
_PLAIN = Font(name="Calibri", size=11)
_BOLD = Font(name="Calibri", size=11, bold=True)
_ALARM = Font(name="Calibri", size=11, bold=True, color="A81C1C")


@dataclass(frozen=True)
class Summary:
    lab: str
    customer: str
    simulated: bool
    day: date  # of the latest event that it tells of, so that the same delivery gives the same file
    statements: list[Statement]
    notices: list[str]

    def guide(self) -> str:
        if not self.statements:
            return "This delivery holds no certificate."
        return (
            "This summary is not a certificate. The certificates are in the folder "
            "“certificates”, each as a PDF to read, as JSON data, and as a Digital Calibration "
            "Certificate in XML. The figure after ± is the expanded uncertainty U, for about 95 %. "
            "If you have flowrig, the program that made them, its command “verify” checks a PDF."
        )


def workbook(summary: Summary) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    _fill_certificates(book.create_sheet("Certificates"), summary)
    _fill_results(book.create_sheet("Results"), summary)
    book.properties.creator = "flowrig"
    book.properties.created = book.properties.modified = datetime.combine(summary.day, time())
    written = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(written, "w")).save()  # Workbook.save would add the time
    return written.getvalue()


def _fill_certificates(sheet: Worksheet, summary: Summary) -> None:
    _add_line(sheet, f"Certificates for {summary.customer}, from {summary.lab}", _BOLD)
    if summary.simulated:
        _add_line(sheet, SIMULATED, _ALARM)
    for notice in summary.notices:
        _add_line(sheet, notice, _ALARM)
    _add_line(sheet, summary.guide(), _PLAIN)
    _add_header(sheet, _CERTIFICATES)
    for each in summary.statements:
        names = [each.number, each.item, each.description, each.serial_number, each.calibration]
        days = [
            date.fromisoformat(x) if x else None for x in (each.calibrated, each.issued, each.due)
        ]
        texts = [each.verdict, "\n".join(each.result_lines()), " ".join(each.remarks), each.file]
        _add_row(sheet, [*names, *days, *texts], _PLAIN if each.is_usable else _ALARM)


def _fill_results(sheet: Worksheet, summary: Summary) -> None:
    """As numbers, to calculate with."""
    if summary.simulated:
        _add_line(sheet, SIMULATED, _ALARM)
    _add_header(sheet, _RESULTS)
    for each in summary.statements:
        for figure in each.figures:
            k = f"{figure.k:.2f}" if figure.k else None
            numbers = map(_number, (figure.value, figure.uncertainty, k))
            label = f"{figure.label}, at {each.velocity}" if each.velocity else figure.label
            _add_row(sheet, [each.number, each.item, label, *numbers, figure.unit], _PLAIN)


def _number(text: str | None) -> Decimal | None:
    return Decimal(text.replace("−", "-")) if text else None


def _add_line(sheet: Worksheet, text: str, font: Font) -> None:
    sheet.append([_cell(sheet, text, font)])


def _add_header(sheet: Worksheet, columns: dict[str, int]) -> None:
    _add_row(sheet, list(columns), _BOLD)
    sheet.print_title_rows = f"{sheet.max_row}:{sheet.max_row}"
    for number, width in enumerate(columns.values(), start=1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    assert sheet.sheet_properties.pageSetUpPr is not None
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _add_row(sheet: Worksheet, values: Sequence[Value], font: Font) -> None:
    cells = [_cell(sheet, value, font) for value in values]
    for cell in cells:
        cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    sheet.append(cells)


def _cell(sheet: Worksheet, value: Value, font: Font) -> Cell:
    cell = Cell(sheet, row=1, column=1)  # `append` moves it to its place
    cell.font = font
    if isinstance(value, str):
        # Text stays text, also if it starts like a formula, and also after someone edits it.
        cell.value = ILLEGAL_CHARACTERS_RE.sub("?", value)
        cell.data_type = "s"
        cell.quotePrefix = True
        return cell
    cell.value = value
    if isinstance(value, Decimal):  # with its trailing zeros
        decimals = f"{value:f}".partition(".")[2]
        cell.number_format = f"0.{'0' * len(decimals)}".rstrip(".")
    return cell
