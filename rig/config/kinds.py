"""What a key of a model holds, and an example of it as a file writes it."""

import json
import re
from collections.abc import Sequence
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from rig.base import units
from rig.base.units import _KINDS
from rig.config.schema import schema_of

QUANTITIES = _KINDS  # by SI unit: what it is called, and an example
_PLAIN = {bool: "true", int: "1", float: "1.0", date: "2030-01-31", dict: "{}"}


def kind_at(model: Any, data: Any, path: Sequence[int | str]) -> Any:
    """The annotation of the key at `path`, or None. `data` tells which table of a union it is."""
    kind = model
    for depth, part in enumerate(path):
        kind = _child(kind, value_at(data, path[:depth]), part)
    return kind


def value_at(data: Any, path: Sequence[int | str]) -> Any:
    for part in path:
        if isinstance(data, list):
            data = dict(enumerate(data))
        data = data.get(part) if isinstance(data, dict) else None
    return data


def tables_of(kind: Any) -> list[dict[str, Any]]:
    """The fields of each table that it may be."""
    return [each.model_fields for each in members_of(kind) if hasattr(each, "model_fields")]


def fields_of(kind: Any, data: Any) -> dict[str, Any]:
    """The fields of the table that `data` is. If it does not say which, those of them all."""
    tables = tables_of(kind)
    named = [fields for fields in tables if isinstance(data, dict) and _is_named(fields, data)]
    return {key: field for fields in named or tables for key, field in fields.items()}


def _is_named(fields: dict[str, Any], data: dict[str, Any]) -> bool:
    tags = {key: choices_of(x.annotation) for key, x in fields.items() if x.is_required()}
    return any(data.get(key) in choices for key, choices in tags.items())


def _child(kind: Any, data: Any, part: int | str) -> Any:
    if field := fields_of(kind, data).get(str(part)):
        return field.rebuild_annotation()
    for member in members_of(kind):
        if get_origin(member) in (dict, list, tuple):
            return get_args(member)[-1 if get_origin(member) is dict else 0]
    return None


def members_of(kind: Any) -> list[Any]:
    """The plain types that it may be."""
    if get_origin(kind) is Annotated:
        return members_of(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [member for each in get_args(kind) for member in members_of(each)]
    return [] if kind in (None, NoneType) else [kind]


def _written_as(kind: Any) -> Any:
    """The type that a file holds, if a validator says that it differs from the model's."""
    for each in getattr(kind, "__metadata__", ()):
        written = getattr(each, "json_schema_input_type", None)
        if isinstance(written, type) or get_origin(written):
            return written
    if get_origin(kind) in (Annotated, Union, UnionType):
        return _written_as(get_args(kind)[0])
    return None


def unit_of(kind: Any) -> str | None:
    written = _written_as(kind)
    return schema_of(written).get("x-unit") if written else None


def choices_of(kind: Any) -> list[Any]:
    return [x for each in members_of(kind) if get_origin(each) is Literal for x in get_args(each)]


def example(kind: Any) -> str | None:
    """None if the model does not tell enough."""
    if unit := unit_of(kind):
        usual = QUANTITIES[unit][1].split(" or ")[0] if unit in QUANTITIES else f'"1 {unit}"'
        return _below_its_limit(usual, unit, kind)
    if choices := choices_of(kind):
        return json.dumps(choices[0])
    member: Any = next(iter(members_of(kind)), None)
    if member is not date and _written_as(kind):
        return None
    if (lines := required_lines(member)) is not None:
        return f"{{ {', '.join(lines)} }}" if lines else "{}"
    if get_origin(member) is dict:
        inner = example(get_args(member)[-1])
        return inner and f"{{ NAME = {inner} }}"
    if get_origin(member) in (list, tuple):
        items = [example(each) for each in get_args(member) if each is not Ellipsis]
        if len(items) == 2 and items[0] == items[1] and unit_of(get_args(member)[0]):
            items[0] = re.sub(r"[\d.]+", "0", str(items[0]), count=1)  # the ends of a range
        return f"[{', '.join(map(str, items))}]" if all(items) else None
    return '"NAME"' if member in (str, Any) else _PLAIN.get(member)


def _below_its_limit(usual: str, unit: str, kind: Any) -> str:
    limits = [x.lt for x in getattr(kind, "__metadata__", ()) if getattr(x, "lt", None)]
    if not limits:
        return usual
    number, written = usual.strip('"').split(" ", 1)
    smaller = (f"{float(number) / 10**power:g} {written}" for power in range(6))
    return next((f'"{x}"' for x in smaller if units.to_si(x, unit) < min(limits)), usual)


def required_lines(kind: Any, data: Any = None) -> list[str] | None:
    """A line for each key that a table needs. None if it is no table. `data` may say which."""
    if not (tables := tables_of(kind)):
        return None
    fields = fields_of(kind, data) if data else tables[0]
    needed = {key: x.rebuild_annotation() for key, x in fields.items() if x.is_required()}
    tags_first = sorted(needed, key=lambda key: len(choices_of(needed[key])) != 1)
    return [f"{key} = {example(needed[key]) or '...'}" for key in tags_first]


def entry_kind(kind: Any) -> Any:
    """For a table of named tables, such as [devices]: what each of them is. Else None."""
    inner = [get_args(each)[-1] for each in members_of(kind) if get_origin(each) is dict]
    return next((each for each in inner if tables_of(each)), None)
