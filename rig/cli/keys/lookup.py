"""The reference in a terminal: one table, role, driver, procedure or key."""

import difflib
import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

from rig.base.errors import refuse
from rig.cli.keys.markdown import capitalised
from rig.cli.keys.pages import Page
from rig.cli.keys.tables import Key, Table
from rig.cli.keys.values import listed

_WIDTH = 96
_WHERE = {"": "", "job": " Only in a job.", "sheet": " Only on a sheet."}


@dataclass(frozen=True)
class Entry:
    table: Table
    subject: str
    parent: Table | None = None  # if it is a variant

    @property
    def place(self) -> str:
        if self.parent and self.parent.variant_noun in ("driver", "role", "model"):
            return f"{self.parent.heading} with {self.table.heading}"
        return self.table.heading

    def as_json(self) -> dict[str, Any]:
        return {
            "file": self.subject,
            "table": self.place.replace("`", ""),
            "about": self.table.about,
            "keys": [asdict(key) for key in self.table.keys],
        }


def entries_of(pages: list[Page]) -> Iterator[Entry]:
    for page in pages:
        for table in page.tables:
            yield Entry(table, page.subject)
            yield from (Entry(variant, page.subject, table) for variant in table.variants)


def index_lines(entries: list[Entry]) -> list[str]:
    groups: dict[str, list[str]] = {}
    for entry in entries:
        if entry.parent is None:
            names = [x for x in entry.table.names[-1:] if "." not in x]
            groups.setdefault(f"Tables of {entry.subject}", []).extend(names)
        elif entry.subject != "twin.toml" and entry.parent.variant_noun != "kind":
            title = f"{capitalised(entry.parent.variant_noun)}s"
            groups.setdefault(title, []).extend(entry.table.names)
    lines = ["Give one of these names, or that of any key, like: flowrig keys heater"]
    for title, names in groups.items():
        lines += ["", f"{title}:", _wrapped(", ".join(dict.fromkeys(names)), "    ")]
    return lines


def look_up(entries: list[Entry], name: str, in_twin: bool) -> tuple[list[Entry], list[str]]:
    """What was found, and its lines. The twin has many of the same names, so it comes last."""
    wanted = name.strip("[] ").casefold()
    of_twin = [each for each in entries if each.subject == "twin.toml"]
    others = [each for each in entries if each.subject != "twin.toml"]
    for among in [of_twin] if in_twin else [others, of_twin]:
        if tables := [x for x in among if wanted in map(str.casefold, x.table.names)]:
            return tables, _paragraphs(_table_lines(each) for each in tables)
        if found := _with_key(among, wanted):
            return found, _key_paragraphs(found)
    known = {x for each in entries for x in (*each.table.names, *(y.name for y in each.table.keys))}
    close = difflib.get_close_matches(wanted, known, n=3)
    hint = f"Did you mean {listed(close, 'or')}? " if close else ""
    message = f"is not a table, a role, a driver, a procedure or a key. {hint}"
    raise refuse("keys", name, f"{message}For a list, give flowrig keys with no name.")


def _with_key(entries: list[Entry], wanted: str) -> list[Entry]:
    """It may be written with its table, as error messages do: channels.air.sensor."""
    *path, name = wanted.replace(" ", "_").replace("-", "_").split(".")
    found = []
    for entry in entries:
        outer = (entry.parent or entry.table).names
        is_there = not path or any(path[0] == each.split(".")[0] for each in outer)
        if is_there and (keys := [x for x in entry.table.keys if x.name.casefold() == name]):
            found.append(replace(entry, table=replace(entry.table, keys=keys)))
    return found


def _key_paragraphs(found: list[Entry]) -> list[str]:
    sharing: dict[tuple[Key, str], list[str]] = {}
    for entry in found:
        for key in entry.table.keys:
            sharing.setdefault((key, entry.subject), []).append(entry.table.heading)
    return _paragraphs(
        [_wrapped(f"{key.name}, in {', '.join(places)} of {subject}"), *_key_lines(key, "    ")]
        for (key, subject), places in sharing.items()
    )


def _table_lines(entry: Entry) -> list[str]:
    table = entry.table
    lines = [_wrapped(f"{entry.place}, in {entry.subject}"), _wrapped(table.about)]
    for key in sorted(table.keys, key=lambda key: not key.required):
        lines += ["", f"  {key.name}", *_key_lines(key, "      ")]
    for variant in table.variants:
        lines += ["", _wrapped(variant.heading, "  "), _wrapped(variant.about, "      ")]
    if table.variants:
        first = table.variants[-1].names[0]
        lines += ["", f"For the keys of one {table.variant_noun}, give its name, such as {first}."]
    if table.inner:
        lines += ["", _wrapped(f"Tables within it: {', '.join(table.inner)}")]
    return lines


def _key_lines(key: Key, indent: str) -> list[str]:
    default = f"If left out: {key.default}" if key.default else "Optional."
    facts = (
        f"{capitalised(key.kind)}.{_WHERE[key.where]} {'Required.' if key.required else default}"
    )
    return [_wrapped(text, indent) for text in (facts, key.meaning) if text]


def _paragraphs(paragraphs: Iterator[list[str]]) -> list[str]:
    return [line for lines in paragraphs for line in ("", *lines)][1:]


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text.replace("`", ""),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
