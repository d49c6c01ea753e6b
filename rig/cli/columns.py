"""The options that say how a file is to be read, for certify, calc, apply and amend."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.base.errors import InputError, Problem
from rig.base.folder import LabFolder
from rig.cli.invocation import Invocation
from rig.cli.output import warn

if TYPE_CHECKING:
    from rig.sheets.mapping import ColumnMapping

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADER",
        help="Which of the file's columns holds NAME: its header, or its number as #3. Repeatable.",
    ),
]
Units = Annotated[
    list[str] | None,
    typer.Option("--unit", metavar="NAME=UNIT", help="The unit of the column NAME. Repeatable."),
]
Tab = Annotated[
    str | None, typer.Option(metavar="NAME", help="The worksheet to read, or a TDMS file's group.")
]
Average = Annotated[
    bool | None,
    typer.Option(
        help="Average the rows at each set point. Without it, only a logged series is averaged."
    ),
]
Saved = Annotated[
    str | None,
    typer.Option(
        "--mapping",
        metavar="NAME",
        help="Use the columns and units that were saved under this name.",
    ),
]
SaveAs = Annotated[
    str | None,
    typer.Option(
        "--save-mapping",
        metavar="NAME",
        help="Save your choice of columns and units under this name.",
    ),
]


@dataclass(frozen=True)
class ColumnOptions:
    columns: list[str] | None
    units: list[str] | None
    tab: str | None
    saved: str | None
    save_as: str | None = None
    average: bool | None = None

    @contextmanager
    def mapping(self, call: Invocation, command: Sequence[object]) -> Iterator["ColumnMapping"]:
        """`command` is the rest of what the user typed."""
        from rig.sheets import mapping as mappings
        from rig.sheets.missing_columns import ColumnsInDoubt

        lab = LabFolder(call.folder)
        mapping = mappings.chosen(lab, self.saved, self.columns, self.units, self.tab, self.average)
        if self.save_as:
            mappings.require_saveable(lab, self.save_as, mapping, self.saved)
        try:
            yield mapping
        except ColumnsInDoubt as error:
            words = [*command, *given("--lab", call.lab), *self._kept(error.options)]
            raise InputError([*error.problems, *_advice(words, error.options)]) from None

    def save(self, call: Invocation, mapping: "ColumnMapping", account: dict[str, Any]) -> None:
        """Once it has worked, if that was asked for."""
        from rig.sheets.mapping import save_mapping

        if self.save_as:
            save_mapping(LabFolder(call.folder), self.save_as, mapping, account)
            warn(f'Note: the mapping is saved. Next time, add: --mapping "{self.save_as}"')

    def _kept(self, proposed: list[str]) -> list[object]:
        """As the user gave them, but for those that the proposal replaces."""
        pairs = zip(proposed[::2], proposed[1::2], strict=True)
        replaced = {(option, text.partition("=")[0]) for option, text in pairs}
        words = [*given("--mapping", self.saved), *given("--tab", self.tab)]
        for option, texts in (("--column", self.columns), ("--unit", self.units)):
            kept = [x for x in texts or () if (option, x.partition("=")[0].strip()) not in replaced]
            words += given(option, *kept)
        if self.average is not None:
            words.append("--average" if self.average else "--no-average")
        return [*words, *given("--save-mapping", self.save_as)]


def given(option: str, *values: object) -> list[object]:
    return [word for value in values if value is not None for word in (option, value)]


def _advice(words: list[object], proposed: list[str]) -> list[Problem]:
    gaps = [gap for gap in ("NUMBER", "UNIT") if any(x.endswith(gap) for x in proposed)]
    first = "Check that these are the right columns"
    if gaps:
        first = f"Fill in each {' and '.join(gaps)}"
    command = " ".join(_quoted(str(word)) for word in ("flowrig", *words, *proposed))
    return [Problem("", "", f"{first}, and try:"), Problem("", "", f"  {command}")]


def _quoted(word: str) -> str:
    """With double quotes where they will do, as those work on Windows too."""
    if all(character.isalnum() or character in "-_./:" for character in word):
        return word
    if not any(character in word for character in '"$`!'):
        return f'"{word}"'
    return "'" + word.replace("'", "'\\''") + "'"
