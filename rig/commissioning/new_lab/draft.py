"""A rig.toml in the making: tables that are taken from the templates, with their comments."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.container import Container
from tomlkit.items import Comment, Table

from rig.base.folder import RIG_FILE
from rig.lab.lab import template_texts

DESCRIBED = "described"  # in place of a template's name
_COMMENT_COLUMN = 35
_A_KEY = re.compile(r"# [\w.]+ = ")


@dataclass(frozen=True)
class Entry:
    value: Any
    comment: str = ""
    above: tuple[str, ...] = ()  # whole lines of comment
    is_off: bool = False  # it is written as a comment, for its user to fill in


@dataclass
class DraftTable:
    template: str
    comment: str = ""
    entries: dict[str, Entry] = field(default_factory=dict)  # by key, which may have dots

    def __getitem__(self, key: str) -> Any:
        return self.entries[key].value

    def set(self, **values: Any) -> "DraftTable":
        """A key keeps its comment. None removes it."""
        for key, value in values.items():
            if value is None:
                self.entries.pop(key, None)
            else:
                self.entries[key] = replace(self.entries.get(key, Entry(None)), value=value)
        return self

    def explain(self, key: str, comment: str) -> "DraftTable":
        self.entries[key] = replace(self.entries[key], comment=comment and f"# {comment}")
        return self

    def put_first(self, *keys: str) -> None:
        self.entries = {key: self.entries[key] for key in keys} | self.entries

    def turn_off(self, *keys: str) -> None:
        self.entries |= {key: replace(self.entries[key], is_off=True) for key in keys}


class Draft:
    def __init__(self, today: date) -> None:
        self._today = today
        self.tables: dict[str, DraftTable] = {}

    def take(
        self, template: str, name: str, *, into: str = "", offered: bool = False
    ) -> DraftTable:
        """`offered`: the one that the template has in comments, in place of its own."""
        found = _table(template, name, offered, self._today)
        table = self.tables[into or name] = replace(found, entries=dict(found.entries))
        return table

    def add(self, name: str) -> DraftTable:
        """An empty table, which no template has."""
        table = self.tables[name] = DraftTable(DESCRIBED)
        return table

    def lines_of(self, name: str) -> Iterator[str]:
        table = self.tables[name]
        yield _commented(f"[{name}]", table.comment)
        for key, entry in table.entries.items():
            yield from entry.above
            line = f"{'# ' if entry.is_off else ''}{key} = {written(entry.value)}"
            yield _commented(line, entry.comment)


def written(value: Any) -> str:
    """As TOML, on one line."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {written(x)}' for key, x in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def _commented(line: str, comment: str) -> str:
    return f"{line:<{_COMMENT_COLUMN - 1}} {comment}".rstrip()


@cache
def _table(template: str, name: str, offered: bool, today: date) -> DraftTable:
    if template == DESCRIBED:
        text = (resources.files(__package__) / "described.toml").read_text(encoding="utf-8")
    else:
        text = template_texts(template, today)[Path(RIG_FILE)]
    header = re.escape(f"[{name}]")
    pattern = (
        rf"^# {header}(.*)\n((?:# .*\n)*)" if offered else rf"^{header}(.*)\n((?:[^\[\n].*\n)*)"
    )
    found = re.search(pattern, text, re.MULTILINE)
    assert found, f"{template} has no table {name}"
    body = re.sub(r"(?m)^# ", "", found[2]) if offered else found[2]
    return DraftTable(template, found[1].strip(), dict(_entries(tomlkit.parse(body))))


def _entries(container: Container) -> Iterator[tuple[str, Entry]]:
    above: list[str] = []
    for key, item in container.body:
        if isinstance(item, Comment) and not _A_KEY.match(item.trivia.comment):
            above.append(item.trivia.comment)
        if key is None:
            continue
        if isinstance(item, Table):  # of a dotted key
            for inner, entry in _entries(item.value):
                yield f"{key.key}.{inner}", replace(entry, above=tuple(above))
        else:
            yield key.key, Entry(item.unwrap(), item.trivia.comment, tuple(above))
        above = []
