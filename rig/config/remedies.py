"""What to write instead, for each kind of finding that pydantic has."""

import difflib
import json
import re
from collections.abc import Sequence
from typing import Any

from pydantic_core import ErrorDetails

from rig.base import units
from rig.base.numerals import NUMERAL
from rig.config.kinds import QUANTITIES, choices_of, entry_kind, example, required_lines, unit_of

_BOUNDS = {
    "greater_than": "more than",
    "greater_than_equal": "at least",
    "less_than": "less than",
    "less_than_equal": "at most",
}
# By the first word of pydantic's name for the finding.
_EXPECTED = {
    "model": "a table",
    "dict": "a table",
    "string": "text in quotes",
    "tuple": "a list in square brackets",
    "list": "a list in square brackets",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "date": "a date",
}


def for_missing(path: Sequence[int | str], kind: Any, in_toml: bool) -> str:
    """`path` is from the top of the file."""
    value = example(kind)
    if isinstance(path[-1], int):
        return f"Add it to the list, like {value}." if value else "Add it to the list."
    if len(choices := choices_of(kind)) > 1:
        others = f" Use one of: {', '.join(map(str, choices))}."
    else:
        others = ""
    see = f"For what it holds, see flowrig keys {path[-1]}."
    if value is None:
        return f"Add it. {see}" if in_toml else "Give it a value."
    if not in_toml:
        return f"Give it a value, like {value}.{others}"
    if len(path) == 1 and (lines := required_lines(kind)) is not None:
        return for_table(str(path[0]), lines)
    if len(path) == 1 and (lines := required_lines(entry_kind(kind))) is not None:
        return for_table(f"{path[0]}.NAME", lines)
    if '"NAME"' in value:  # which shows only the form
        others += f" {see}"
    return f"Add a line like {path[-1]} = {value}.{others}"


def for_table(name: str, lines: Sequence[str]) -> str:
    return "\n    ".join(["Add a table like this, with your values:", f"[{name}]", *lines])


def for_entry(table: str, name: str, given: Any) -> str:
    """For what stands where a named table should, such as [devices.drive]."""
    if isinstance(given, list) and given and isinstance(given[0], dict):
        return f"must be one table. Write [{table}.{name}], in single square brackets."
    return f"must be a table of its own. Put the keys of each under a line like [{table}.NAME]."


def for_choice(key: str, choices: Sequence[str]) -> str:
    fix = f'Add a line like {key} = "{choices[0]}". Use one of: {", ".join(choices)}.'
    return f"{fix} A preset can stand in its place." if key == "driver" else fix


def for_value(error: ErrorDetails, kind: Any) -> str:
    """The whole message about a value that is there."""
    finding, details, given = error["type"], error.get("ctx", {}), error["input"]
    like = f" Write it like {value}." if (value := example(kind)) else " Correct it."
    if finding in ("value_error", "assertion_error"):
        return str(details["error"])
    if finding in ("literal_error", "enum"):
        return f"{_quoted(given)} is not a choice. {_choose(given, details['expected'])}"
    if finding == "union_tag_invalid":
        tag, choices = details["tag"], f"one of {details['expected_tags']}"
        return f'"{tag}" is not a choice. {_choose(tag, choices)}'
    if finding in _BOUNDS:
        bound = _as_written(next(iter(details.values())), str(given), unit_of(kind))
        return f"{given} is out of range. It must be {_BOUNDS[finding]} {bound}."
    if finding == "string_too_long":
        return f"is too long. Shorten it to {details['max_length']} characters or fewer."
    if finding == "string_too_short":
        return f"is too short. Write {details['min_length']} or more characters."
    if finding == "too_long":
        return f"has too many entries. Give at most {details['max_length']}."
    if finding == "too_short":
        return f"has too few entries. Give at least {details['min_length']}."
    if finding == "string_pattern_mismatch":
        return f"{_quoted(given)} has the wrong form. Make it fit the pattern {details['pattern']}."
    if finding.startswith("bool"):
        return "must be true or false. Write one of those two words."
    if finding == "int_parsing" and (digits := re.match(r"\d+(?= *[A-Za-z])", str(given))):
        return f"must be a whole number, with no unit. Write it like {digits[0]}."
    if expected := _EXPECTED.get(finding.partition("_")[0]):
        return f"must be {expected}.{like}"
    return f"{_quoted(given)} cannot be used here.{like}"


def _choose(given: Any, choices: str) -> str:
    """`choices` is pydantic's list of them, each in single quotes."""
    known = {each.lower(): each for each in re.findall(r"'([^']*)'", choices)}
    close = difflib.get_close_matches(str(given).lower(), known, n=1, cutoff=0.8)
    close = close or [each for each in known if each.endswith(f"-{given}".lower())]
    use = "Use " + choices.replace("'", '"') + "."  # as the file must have them
    return f'Did you mean "{known[close[0]]}"? {use}' if len(close) == 1 else use


def _quoted(given: Any) -> str:
    return json.dumps(given, ensure_ascii=False, default=str)


def _as_written(bound: Any, given: str, target: str | None) -> str:
    """An SI bound, in the unit of the value that broke it."""
    if not isinstance(bound, int | float):
        return str(bound)
    numeral = NUMERAL.match(given := " ".join(given.split()))
    written = given[numeral.end() :].strip() if numeral else ""
    if not written:
        return f"{bound:g}"
    try:
        found, unit = units.unit_for(written, (target,) if target else (*QUANTITIES,), False)
    except ValueError:
        return f"{bound:g} {units.si_unit(target or '')}".strip()
    if unit.offset and not target:  # it could be a temperature, or a difference
        return f"{bound:g} {found}"
    return f"{(bound - unit.offset) / unit.factor:g} {written}"
