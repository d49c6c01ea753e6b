"""Which of a table's columns is which: as the user says, or else by what its title means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

from rig.base import units
from rig.base.errors import refuse
from rig.base.unit_names import find_unit
from rig.config.validation import suggestion
from rig.sheets import durations, titles
from rig.sheets.account import IgnoredColumn
from rig.sheets.mapping import ColumnMapping
from rig.sheets.sheet import Column, SheetFormat
from rig.sheets.table import Heading, Table, shown
from rig.sheets.titles import CONDITIONS, squeezed, without_root

DATE = Column("date", aliases=("day",), required=False, may_be_empty=True)
_POSITION = re.compile(r"#\s*(\d{1,6})")
_UNUSABLE = {
    titles.ROOT: "it holds square roots",
    titles.SQUARE: "it holds squares",
    titles.STATISTIC: "it holds a minimum, a maximum, a sum or a deviation, and not the reading",
    titles.OTHER_SIGN: "its title has a sign that may change its meaning",
}


@dataclass(frozen=True)
class Found:
    """A column of the format, at its place in the table."""

    column: Column
    index: int
    title: str
    unit: str  # as written
    qualifiers: frozenset[str] = frozenset()
    replaced_unit: str = ""  # the file's, where the user has named another

    @property
    def unit_fits(self) -> bool:
        if self.column.is_duration and durations.is_form(self.unit):
            return True
        if self.column.units:
            shares = ["%"] if self.column.share_of else []
            return units.fits(CONDITIONS.split(self.unit)[0], [*self.column.units, *shares])
        is_other = units.is_unit(self.unit) and not units.fits(self.unit, ["s"])
        return not (self.column.is_time and is_other)

    @property
    def objection(self) -> str:
        """Why its values are not the readings that the column needs."""
        allowed = {titles.ROOT} if self.column.pressure == "head" else set()
        return next((text for x, text in _UNUSABLE.items() if x in self.qualifiers - allowed), "")


@dataclass
class Match:
    table: Table
    found: list[Found] = field(default_factory=list)
    missing: list[Column] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)  # by column: why none could be taken
    rivals: list[Found] = field(default_factory=list)  # for a column that two titles claim
    passed_over: dict[int, str] = field(default_factory=dict)  # by index: why it was not taken
    tabs: list[str] = field(default_factory=list)  # all of the file's that hold a table
    rival_tabs: list[str] = field(default_factory=list)  # if several have all the columns

    @property
    def is_complete(self) -> bool:
        return not (self.missing or self.doubts)

    def ignored(self) -> list[IgnoredColumn]:
        used = {each.index for each in self.found}
        return [
            IgnoredColumn(shown(heading.title), index + 1, self.passed_over.get(index, ""))
            for index, heading in enumerate(self.table.headings)
            if index not in used and (heading.title or not self.table.header_row)
        ]


def columns_of(form: SheetFormat) -> tuple[Column, ...]:
    return (*form.all_columns, DATE) if any(x.is_time for x in form.columns) else form.all_columns


def position_of(header: str) -> int | None:
    return int(found[1]) - 1 if (found := _POSITION.fullmatch(header.strip())) else None


def knows_names(form: SheetFormat, mapping: ColumnMapping) -> bool:
    names = (*mapping.columns, *mapping.units)
    return all(squeezed(name) in _known(columns_of(form)) for name in names)


def with_own_names(mapping: ColumnMapping, form: SheetFormat) -> ColumnMapping:
    """With each name as the format spells it. An unknown one is refused."""
    columns = columns_of(form)
    known = {squeezed(name): x.name for x in columns[::-1] for name in x.aliases}
    known |= {squeezed(each.name): each.name for each in columns}

    def renamed(option: str, given: dict[str, str]) -> dict[str, str]:
        for name in given:
            if squeezed(name) not in known:
                hint = suggestion(name, [each.name for each in columns])
                raise refuse(option, shown(name), f"there is no such column to be read. {hint}")
        return {known[squeezed(name)]: value for name, value in given.items()}

    headers, named_units = renamed("--column", mapping.columns), renamed("--unit", mapping.units)
    return mapping.model_copy(update={"columns": headers, "units": named_units})


def match_columns(table: Table, form: SheetFormat, mapping: ColumnMapping) -> Match:
    match, columns = Match(table), columns_of(form)
    for column in (each for each in columns if mapping.columns.get(each.name)):
        _take_named(match, column, mapping)
    taken = {each.index for each in match.found}
    open_columns = tuple(each for each in columns if each.name not in mapping.columns)
    candidates = [
        _with_given_unit(found, mapping)
        for index, heading in enumerate(table.headings)
        if index not in taken and (found := _by_title(index, heading, open_columns))
    ]
    for column in open_columns:
        _take_best(match, [each for each in candidates if each.column == column])
    by_name = {each.column.name: each for each in match.found}
    for time in (x for x in open_columns if x.is_time and x.name not in {*by_name, *match.doubts}):
        if date := by_name.pop(DATE.name, None):  # alone, it is the time
            by_name[time.name] = replace(date, column=time)
    match.found = [by_name[each.name] for each in columns if each.name in by_name]
    match.missing = [
        each
        for each in columns
        if each.name not in {*by_name, *match.doubts}
        and (each.required or each.name in mapping.units)
        and not _is_standard_flow(by_name.get(each.needless_with_standard))
    ]
    return match


def _take_named(match: Match, column: Column, mapping: ColumnMapping) -> None:
    header, headings = mapping.columns[column.name], match.table.headings
    places = _places_of(header, headings)
    other = next((each.column.name for each in match.found if [each.index] == places), None)
    if len(places) != 1:
        numbers = " or ".join(f"#{index + 1}" for index in places)
        fault = f"Say which by its number: {numbers}." if places else "The file has no such column."
        match.doubts[column.name] = f'{column.name} is to be "{shown(header)}". {fault}'
    elif other:
        match.doubts[column.name] = f"{column.name} and {other} cannot be the same column."
    else:
        heading = headings[places[0]]
        unit = heading.unit or titles.written_unit(heading.title)
        # Whoever names a column of minima means it. Roots and squares are easily overlooked.
        qualifiers = titles.qualifiers_in(heading.meaning or heading.title)
        qualifiers |= _of_unit(heading.unit)
        qualifiers -= {titles.STATISTIC, titles.OTHER_SIGN}
        found = Found(column, places[0], heading.title, without_root(unit), qualifiers)
        if found.objection:
            fault = f'"{shown(found.title)}" cannot be {column.name}, as {found.objection}.'
            match.doubts[column.name] = fault
        else:
            match.found.append(_with_given_unit(found, mapping))


def _places_of(header: str, headings: list[Heading]) -> list[int]:
    if (position := position_of(header)) is not None:
        return [position] if 0 <= position < len(headings) else []

    def spellings(heading: Heading) -> Iterator[str]:
        yield shown(heading.title)
        yield "".join(heading.title.casefold().split())
        yield "".join(re.sub(r"[(\[][^()\[\]]*[)\]]$", "", heading.title).casefold().split())
        yield "".join(heading.meaning.casefold().split())
        yield "".join(f"{heading.title}({heading.unit})".casefold().split())

    compact = "".join(header.casefold().split())
    for rank, column in enumerate(zip(*map(spellings, headings), strict=True)):
        wanted = compact if rank else shown(header)
        if places := [index for index, each in enumerate(column) if each == wanted]:
            return places
    return []


@lru_cache(64)
def _known(columns: tuple[Column, ...]) -> dict[str, list[Column]]:
    known: dict[str, list[Column]] = {}
    for column in columns:
        for name in (column.name, *column.aliases):
            known.setdefault(squeezed(name), []).append(column)
    return known


def _by_title(index: int, heading: Heading, columns: tuple[Column, ...]) -> Found | None:
    known = _known(columns)
    readings = []
    for meaning in titles.meanings(heading.meaning or heading.title):
        unit = without_root(heading.unit or meaning.unit)
        qualifiers = meaning.qualifiers | _of_unit(heading.unit)
        for column in known.get(meaning.key, ()):
            readings.append(Found(column, index, heading.title, unit, qualifiers))
    # "t (s)" is a time and "T (°C)" a temperature, though either may be spelled "t" or "ts".
    fitting = [each for each in readings if each.unit_fits]
    is_misfit = not fitting and titles.stated_unit(heading.title)
    readings = fitting or [each for each in readings if each.unit or not is_misfit]
    return next((x for x in readings if x.unit_fits or not x.column.is_time), None)


def _of_unit(unit: str) -> frozenset[str]:
    """A unit in a row of its own may be a root, too."""
    return titles.qualifiers_in(unit) & {titles.ROOT}


def _with_given_unit(found: Found, mapping: ColumnMapping) -> Found:
    if not (given := mapping.units.get(found.column.name)):
        return found
    replaced = found.unit if units.is_unit(found.unit) and found.unit != given else ""
    qualifiers = found.qualifiers | _of_unit(given)
    return replace(found, unit=without_root(given), qualifiers=qualifiers, replaced_unit=replaced)


def _take_best(match: Match, candidates: list[Found]) -> None:
    """One with a fitting unit comes first, and then the reading itself before what came of it."""

    def rank(each: Found) -> tuple[bool, bool, bool]:
        return not each.unit_fits, titles.ROOT in each.qualifiers, titles.MEAN in each.qualifiers

    match.passed_over |= {each.index: each.objection for each in candidates if each.objection}
    if not (usable := [each for each in candidates if not each.objection]):
        return
    first, *equals = [each for each in usable if rank(each) == min(map(rank, usable))]
    name = first.column.name
    if equals:
        both = f"{first.index + 1} and {equals[0].index + 1}"
        match.doubts[name] = f"has two {name} columns, numbers {both}."
        match.rivals.append(first)
        return
    match.found.append(first)
    for other in (each for each in usable if each is not first):
        match.passed_over[other.index] = f"{name} is taken from column {first.index + 1}"


def _is_standard_flow(found: Found | None) -> bool:
    unit = found and find_unit(CONDITIONS.split(found.unit)[0], "m^3/s")
    return bool(unit and unit.basis)
