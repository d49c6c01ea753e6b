"""Turns pydantic's findings into messages that name the file, the key and the fix."""

import copy
import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rig.base.errors import InputError, KeyProblem, Problem, refuse
from rig.base.files import is_toml
from rig.config import remedies
from rig.config.kinds import (
    choices_of,
    entry_kind,
    example,
    fields_of,
    kind_at,
    required_lines,
    tables_of,
    value_at,
)

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]

_MISSING = "is missing."
_ASKS_FOR_A_TABLE = re.compile(r'^needs .* with (\w+) = "([\w-]+)"\.$')  # such as a channel's role


def validate(
    model: type[Model],
    data: Mapping[str, Any],
    source: object,
    *,
    overrides: Mapping[str, str] | None = None,
    option: str = "--set",
    within: str = "",
    context: Mapping[str, Any] | None = None,
) -> Model:
    """`overrides` has dotted keys, from the command line; a fault in one is blamed on `option`."""
    overrides = overrides or {}
    merged = overridden(data, overrides, option)
    try:
        return model.model_validate(merged, context=context)
    except ValidationError as error:
        raise InputError(
            blame(key, message, source, overrides, option, within)
            for key, message in _explain(model, merged, error.errors(), is_toml(source), within)
        ) from None


def blame(
    key: str,
    message: str,
    source: object,
    overrides: Mapping[str, str],
    option: str = "--set",
    within: str = "",
) -> Problem:
    if any(f"{each}.".startswith(f"{key}.") or key.startswith(f"{each}[") for each in overrides):
        return Problem(option, key, message)
    return Problem(str(source), ", ".join(filter(None, (within, key))), message)


def written_keys(table: BaseModel | None, name: str, keys: str) -> list[str]:
    """Those that the file has, of some keys with spaces between them. Each starts with `name`."""
    given = set() if table is None else table.model_fields_set
    return [f"{name}.{key}".lstrip(".") for key in keys.split() if key in given]


def clashes(uses: Iterable[tuple[str, object]]) -> Iterator[tuple[str, str]]:
    """Each key that claims what an earlier one has, with that earlier key."""
    first_use: dict[object, str] = {}
    for key, value in uses:
        if (other := first_use.setdefault(value, key)) != key:
            yield key, other


def suggestion(name: str, known: Sequence[str]) -> str:
    if close := _closest(name, known):
        return f"Did you mean {close}?"
    return f"Use one of: {', '.join(known)}." if known else "None is defined."


def _closest(name: str, known: Sequence[str]) -> str | None:
    spellings = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=0.7)
    return spellings[close[0]] if close else None


def overridden(data: Mapping[str, Any], overrides: Mapping[str, str], option: str) -> Any:
    merged = copy.deepcopy(dict(data))
    for key, value in overrides.items():
        *path, last = key.split(".")
        table = merged
        for part in path:
            if not isinstance(table := table.setdefault(part, {}), dict):
                raise refuse(option, key, f"{part} is a value, not a table. Use {part}=VALUE.")
        table[last] = value
    return merged


def _explain(
    model: type[BaseModel], data: Any, errors: list[ErrorDetails], in_toml: bool, within: str
) -> Iterator[tuple[str, str]]:
    def missing(path: Location) -> str:
        whole = (within, *path) if within else path
        return remedies.for_missing(whole, kind_at(model, data, path), in_toml)

    def known_beside(path: Location) -> list[str]:
        return [*fields_of(kind_at(model, data, path[:-1]), value_at(data, path[:-1]))]

    paths = [_path(data, error) for error in errors]
    meant = {
        (*path[:-1], _closest(str(path[-1]), known_beside(path)))
        for error, path in zip(errors, paths, strict=True)
        if error["type"] == "extra_forbidden"
    }
    for error, path in zip(errors, paths, strict=True):
        finding, details, key = error["type"], error.get("ctx", {}), _dotted(path)
        # One fault gives one message: a misspelt key is not also missing, nor a bad list short.
        if finding == "missing" and path in meant:
            continue
        if finding == "too_short" and any(other[:-1] == path for other in paths):
            continue
        if finding == "extra_forbidden":
            fix = suggestion(str(path[-1]), known_beside(path))
            if in_toml and not _closest(str(path[-1]), known_beside(path)):
                fix = _belongs_elsewhere(model, str(path[-1])) or fix
            yield key, f"unknown key. {fix}"
        elif _is_no_entry(error, kind_at(model, data, path[:-1])) and in_toml:
            yield key, remedies.for_entry(_dotted(path[:-1]), str(path[-1]), error["input"])
        elif finding == "missing":
            yield key, f"{_MISSING} {missing(path)}"
        elif finding == "union_tag_not_found" and isinstance(error["input"], dict):
            name, message = _untagged(error, kind_at(model, data, path))
            yield _dotted((*path, name)), message
        elif isinstance(cause := details.get("error"), KeyProblem):
            message, inner = str(cause), (*path, *cause.key.split("."))
            key, kind = ".".join(filter(None, (key, cause.key))), kind_at(model, data, inner)
            if message.startswith(_MISSING) and " like " not in message and example(kind):
                message = f"{message.removesuffix(' Add it.')} {missing(inner)}"
            yield _with_table_asked_for(key, message, kind, value_at(data, inner))
        else:
            if finding == "union_tag_invalid":
                key = _dotted((*path, details["discriminator"].strip("'")))
            yield key, remedies.for_value(error, kind_at(model, data, path))


def _belongs_elsewhere(model: type[BaseModel], key: str) -> str | None:
    """For a key under the wrong table's line, or under none, as that line was left out."""
    tables = {name: field.annotation for name, field in model.model_fields.items()}
    homes = [f"[{name}]" for name, kind in tables.items() if key in fields_of(kind, None)]
    in_entries = any(key in fields_of(entry_kind(kind), None) for kind in tables.values())
    if len(homes) != 1 or in_entries:
        return None
    return f"It belongs in the table {homes[0]}. Move it under that line."


def _is_no_entry(error: ErrorDetails, holder: Any) -> bool:
    is_about_it = error["type"] in ("model_type", "model_attributes_type", "union_tag_not_found")
    return is_about_it and entry_kind(holder) is not None and not isinstance(error["input"], dict)


def _with_table_asked_for(key: str, message: str, kind: Any, given: Any) -> tuple[str, str]:
    """Shows the table that a message asks for. If there are several, the second is blamed."""
    if not ((asked := _ASKS_FOR_A_TABLE.match(message)) and entry_kind(kind)):
        return key, message
    tag, value = asked.groups()
    if len(names := [name for name, each in given.items() if each.get(tag) == value]) > 1:
        fix = f"The rig needs exactly one. Remove one, or give it another {tag}."
        return f"{key}.{names[1]}.{tag}", f'{names[0]} has {tag} = "{value}" too. {fix}'
    lines = required_lines(entry_kind(kind), {tag: value}) or []
    return key, f"{message} {remedies.for_table(f'{key}.NAME', lines)}"


def _untagged(error: ErrorDetails, kind: Any) -> tuple[str, str]:
    """A table lacks the key that says which kind it is, such as `driver`."""
    tag = error["ctx"]["discriminator"].strip("'")
    known = fields_of(kind, None)
    if misspelt := _closest(tag, [key for key in error["input"] if key not in known]):
        return misspelt, f"unknown key. Did you mean {tag}?"
    choices = [x for fields in tables_of(kind) for x in choices_of(fields[tag].annotation)]
    return tag, f"{_MISSING} {remedies.for_choice(tag, choices or ['NAME'])}"


def _path(data: Any, error: ErrorDetails) -> Location:
    """To the key as the user wrote it, without the tags that pydantic adds for unions."""
    path: Location = ()
    for number, part in enumerate(error["loc"], start=1):
        holder = value_at(data, path)
        is_missing = error["type"] == "missing" and number == len(error["loc"])
        in_list = isinstance(holder, list) and isinstance(part, int)
        if is_missing or in_list or (isinstance(holder, dict) and part in holder):
            path = (*path, part)
    return path


def _dotted(path: Location) -> str:
    return "".join(f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in path).lstrip(".")


def require_unshared(what: str, uses: Iterable[tuple[str, object]]) -> None:
    for key, other in clashes(uses):
        raise KeyProblem(key, f"this {what} is already taken by {other}. Choose another.")
