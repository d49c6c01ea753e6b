"""From a column's numbers as they are written, to SI values that can be believed."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from rig.base import units
from rig.base.errors import InputError, Problem
from rig.base.numerals import after_numeral
from rig.base.unit_names import Unit
from rig.sheets import durations, titles
from rig.sheets.account import Account, UsedColumn
from rig.sheets.mapping import ColumnMapping
from rig.sheets.matching import Found, Match
from rig.sheets.missing_columns import ColumnsInDoubt
from rig.sheets.sheet import Basis
from rig.sheets.table import cell_at, shown

# Wide enough for any air-flow lab. A column may name a narrower range of its own.
_BELIEVABLE = {
    "K": (70.0, 2300.0),
    "delta_K": (-500.0, 500.0),
    "Pa": (-1e8, 1e8),
    "m/s": (-400.0, 400.0),
    "m^3/s": (-2000.0, 2000.0),
    "V": (-250.0, 250.0),
    "A": (-2.0, 2.0),
    "Hz": (0.0, 1e7),
    "%": (-1.0, 1.0),
}
_SOUNDS_STANDARD = re.compile(r"\b(mass|stp|ntp|std|standard|normal|norm)", re.IGNORECASE)


@dataclass(frozen=True)
class Scale:
    found: Found
    written: str  # the unit, without any conditions
    target: str  # the SI unit; "%" for a share of another column
    unit: Unit
    basis: Basis | None
    unit_in_cells: bool = False  # the header has none, so each cell must

    @property
    def is_root(self) -> bool:
        return titles.ROOT in self.found.qualifiers

    def to_si(self, number: float, own_unit: str = "") -> float:
        """A cell may have a unit of its own."""
        unit = units.unit_for(own_unit, (self.target,))[1] if own_unit else self.unit
        if unit.basis not in ("", self.unit.basis) or (self.unit_in_cells and not own_unit):
            raise ValueError("is not in the same kind of unit as the rest of its column.")
        if self.is_root and number < 0:
            raise ValueError("is negative, which a square root cannot be.")
        return (number * number if self.is_root else number) * unit.factor + unit.offset

    def require_believable(self, value: float, cell: object) -> None:
        column = self.found.column
        low, high = _BELIEVABLE.get(self.target, (-1e15, 1e15))
        if column.believable and self.target == column.units[0]:
            low, high = column.believable
        if not math.isfinite(value) or (value and not 1e-15 < abs(value) < 1e15):
            raise ValueError(f"{shown(cell)} cannot be a reading. Check its exponent.")
        if self.target == "K" and value <= 0:
            raise ValueError(f"{shown(cell)} must be above absolute zero. Check it, and its unit.")
        if not low <= value <= high:
            ends = [f"{(end - self.unit.offset) / self.unit.factor:.4g}" for end in (low, high)]
            raise ValueError(
                f"{shown(cell)} cannot be true: flowrig believes {ends[0]} to {ends[1]} "
                f"{self.written} here. Check the number, the column's unit, and that it is the "
                "right column."
            )


def scales_of(path: Path, match: Match, mapping: ColumnMapping) -> dict[str, Scale]:
    """By column. Raises InputError for each unit that is missing or does not fit."""
    scales, problems = {}, []
    options: list[str] = []
    row = f"row {match.table.header_row}, " if match.table.header_row else ""
    first = next((cells for _, cells in match.table.first_rows(1)), [])
    for found in (each for each in match.found if each.column.units):
        name = found.column.name
        try:
            scales[name] = _scale(found, cell_at(first, found.index))
            _require_one_unit(found, match)
            is_named = name in mapping.columns
            if found.column.is_duration and ":" in cell_at(first, found.index) and not is_named:
                durations.require_no_clock(found.title, found.unit)
        except ValueError as error:
            title = f'"{shown(found.title)}"' if found.title else found.index + 1
            if name in mapping.units:
                problems.append(Problem("--unit", name, str(error)))
            else:
                problems.append(Problem(str(path), f"{row}column {title}", str(error)))
            if not units.is_unit(found.unit):
                options += ["--unit", f"{name}=UNIT"]
    if problems:
        raise ColumnsInDoubt(problems, options) if options else InputError(problems)
    return scales


def account_of(match: Match, scales: dict[str, Scale]) -> Account:
    used = []
    for found in match.found:
        notes, unit = [], found.unit if units.is_unit(found.unit) else ""
        if scale := scales.get(found.column.name):
            notes, unit = _notes(scale), found.unit or scale.written
        number, note = found.index + 1, "; ".join(notes)
        used.append(UsedColumn(found.column.name, shown(found.title), number, shown(unit), note))
    return Account(match.table.logger, used, match.ignored(), findings=list(match.table.notes))


def _notes(scale: Scale) -> list[str]:
    found, notes = scale.found, []
    if scale.is_root:
        notes.append("as square roots, which were squared")
    if titles.MEAN in found.qualifiers:
        notes.append("each a mean")
    if scale.target == "%":
        notes.append(f"as a share of {found.column.share_of}")
    if scale.basis:
        kind = {"gauge": "a gauge pressure", "absolute": "an absolute pressure"}
        notes.append(f"as {kind.get(scale.basis.kind, f'a flow at {scale.basis.kind} conditions')}")
    elif found.column.pressure == "static":
        notes.append("as a gauge pressure (if it is absolute, say so with a unit like kPa(a))")
    elif scale.target == "m^3/s" and _SOUNDS_STANDARD.search(found.title):
        notes.append("as an actual flow (if it is a standard flow, say so with a unit like slpm)")
    if found.replaced_unit:
        notes.append(f"though the file says {shown(found.replaced_unit)}")
    return notes


def _scale(found: Found, first_cell: str) -> Scale:
    column = found.column
    written, *conditions = titles.CONDITIONS.split(found.unit, 1)
    if column.is_duration and (durations.is_form(written) or (":" in first_cell and not written)):
        return Scale(found, "mm:ss", "s", units.unit_for("s", ("s",))[1], None, unit_in_cells=True)
    if in_cells := not written:
        written = after_numeral(first_cell)
        if not units.is_unit(written):
            example = f"{column.name} ({column.example_unit or column.units[0]})"
            raise ValueError(f"has no unit. Put it in brackets, like {example}, or use --unit.")
    is_share = units.fits(written, ["%"])
    if is_share and not column.share_of:
        fix = "Give the amount, with its unit."
        raise ValueError(f"a percentage is not taken in this column. {fix}")
    target, unit = units.unit_for(written, ("%",) if is_share else column.units)
    if titles.ROOT in found.qualifiers and (target != "Pa" or column.pressure != "head"):
        raise ValueError("holds square roots, which only a velocity head may.")
    kind = _pressure_basis(found, unit) if target == "Pa" else unit.basis
    if kind in ("standard", "normal") and not column.takes_standard_flow:
        raise ValueError(f'"{written}" is a flow at {kind} conditions. Give the actual flow.')
    if conditions and kind not in ("standard", "normal"):
        raise ValueError(f'"{found.unit}" names conditions, which only a unit like slpm may have.')
    basis = Basis(kind, *_conditions("".join(conditions))) if kind else None
    return Scale(found, written, target, unit, basis, in_cells)


def _pressure_basis(found: Found, unit: Unit) -> str:
    wanted, kind = found.column.pressure, unit.basis or ""
    if titles.ABSOLUTE in found.qualifiers:
        if kind == "gauge":
            raise ValueError(f"its title says absolute, and {found.unit} is not. Correct one.")
        kind = "absolute"
    elif titles.GAUGE in found.qualifiers and wanted == "static":  # elsewhere it is the instrument
        kind = kind or "gauge"
    if kind == "absolute" and wanted not in ("absolute", "static"):
        raise ValueError("holds absolute pressures, and this column needs a pressure difference.")
    if kind == "gauge" and wanted == "absolute":
        raise ValueError("holds gauge pressures, and this column needs the absolute pressure.")
    return kind


def _conditions(text: str) -> tuple[float | None, float | None]:
    """From "25 °C", or "70 °F and 14.7 psia"."""
    if not text:
        return None, None
    temperature, *pressure = re.split(r"\s+and\s+|(?<=\D)\s*[,;/]\s*", text, maxsplit=1)
    kelvins = units.to_si(temperature, "K", listed_only=True)
    pascals = units.to_si(pressure[0], "Pa", listed_only=True) if pressure else None
    if not 270 < kelvins < 305 or not 95_000 < (pascals or 100_000) < 105_000:
        raise ValueError(f'"{text}" are not standard conditions. Write them like: slpm at 25 °C')
    return kelvins, pascals


def _require_one_unit(found: Found, match: Match) -> None:
    heading = match.table.headings[found.index]
    in_title, under = titles.stated_unit(heading.title), heading.unit
    if match.table.logger or found.unit != under or not (in_title and units.is_unit(under)):
        return
    both = [units.unit_for(each, found.column.units) for each in (in_title, under)]
    if both[0] != both[1]:
        raise ValueError(f"has {in_title} in its title and {under} under it. Correct one.")


def problem_in(path: Path, number: int, name: str, error: ValueError) -> Problem:
    return Problem(str(path), f"row {number}, column {name}", str(error))
