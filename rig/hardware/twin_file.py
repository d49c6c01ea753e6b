"""Lays twin.toml and --twin over what rig.toml says, to give the twin's settings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel

from rig.base import units
from rig.base.errors import InputError, Problem, refuse
from rig.base.files import parse_toml, read_text
from rig.config.validation import overridden, suggestion, validate
from rig.hardware import twin_old_keys
from rig.hardware.twin_description import describe
from rig.hardware.twin_old_keys import Key
from rig.lab.lab import Lab
from rig.lab.unlikely_settings import unlikely_settings

Model = TypeVar("Model", bound=BaseModel)

_OPTION = "--twin"
# The keys that name a device's terminal. "*" is any name.
_WIRES = (
    ("channels", "*", "input"),
    ("channels", "*", "valve"),
    *(("valves", x) for x in ("probe_lines", "swap_legs", "zero")),
    *(("valves", x) for x in ("isolate", "pressurise", "evacuate")),
    ("valves", "ports", "*"),
    ("zero_valves", "probe"),
    ("zero_valves", "orifice"),
    ("orifices", "plates", "*", "valve"),
    ("heater", "contactor"),
    ("heater", "heartbeat", "line"),
    ("*", "analog", "output"),
    ("fan", "analog", "run"),
)
# The tables that exist only where rig.toml has their part.
_PARTS = (
    *((x, "*") for x in ("devices", "channels")),
    *((x,) for x in ("heater", "orifices", "iso_5167", "laminar_element", "flow_controller")),
    ("orifices", "plates", "*"),
    ("heater", "heartbeat"),
    ("*", "analog"),
)


class InSi(float):
    """A number from rig.toml. One that a person writes needs its unit."""


def twin_text(lab: Lab) -> str:
    return read_text(lab.twin_file) if lab.twin_file.exists() else ""


class TwinTables:
    def __init__(self, lab: Lab, overrides: Mapping[str, str]) -> None:
        self._lab, self._path = lab, lab.twin_file
        self._file = parse_toml(twin_text(lab), self._path)
        self._overrides = overrides
        self._origins: dict[str, Problem] = {}  # where each key was written, and as what
        self._described = in_si(describe(lab.rig))
        if twin_old_keys.is_old(self._file):
            twin_old_keys.as_it_was_assumed(self._described, self._file)
        self.tables = overridden(self._described, {}, _OPTION)
        given = overridden(self._file, overrides, _OPTION)
        for key, value in _leaves(given):
            self._lay_over(key, value, given)
        # An entry that names no procedure changes the item with that marking, of any job.
        items = self.tables.get("items")
        entries = items.items() if isinstance(items, dict) else ()
        self.item_changes = {
            x: y for x, y in entries if isinstance(y, dict) and "procedure" not in y
        }
        for marking in self.item_changes:
            del self.tables["items"][marking]

    def validated(self, model: type[Model], tables: Mapping[str, Any]) -> Model:
        try:
            return validate(model, tables, self._path, context={"to_si": _to_si})
        except InputError as error:
            raise InputError(map(self._as_written, error.problems)) from None

    def roughen(self, drawn: Mapping[Key, float]) -> dict[str, float]:
        """Returns what it took. What --twin has set stays as it is."""
        taken: dict[str, InSi] = {}
        for key, value in drawn.items():
            origin = self._origins.get(dotted := ".".join(key))
            if origin is None or origin.source != _OPTION:
                table = self.tables
                for name in key[:-1]:
                    table = table.setdefault(name, {})
                table[key[-1]] = taken[dotted] = InSi(value)
        return {key: float(value) for key, value in taken.items()}

    def items_named_in_options(self) -> list[str]:
        named = {key.split(".")[1] for key in self._overrides if key.startswith("items.")}
        return sorted(named & self.item_changes.keys())

    def _lay_over(self, written: Key, given_value: Any, given: Mapping[str, Any]) -> None:
        dotted = ".".join(written)
        source = _OPTION if dotted in self._overrides else str(self._path)
        # An old file described a whole rig, and may list what this one lacks.
        may_be_spare = source != _OPTION and twin_old_keys.is_old(self._file)
        found = list(twin_old_keys.translated(written, given_value, self._described, given))
        if not found and source == _OPTION and len(written) > 1:
            raise refuse(source, dotted, "rig.toml has no such sensor. Use channels.NAME.KEY.")
        for key, value in found:
            if lack := self._lack(key):
                if may_be_spare:
                    continue
                raise refuse(source, dotted, lack)
            if _is_among(key, _WIRES):
                value = self._place(key, value)
            table = self.tables
            for name in key[:-1]:
                if not isinstance(table := table.setdefault(name, {}), dict):
                    raise refuse(source, dotted, f"{name} is a value, not a table. Set {name}.")
            table[key[-1]] = value
            self._origins[".".join(key)] = Problem(source, dotted, "")

    def _lack(self, key: Key) -> str | None:
        table = self._described
        for length, name in enumerate(key, start=1):
            if not isinstance(table, dict):
                break
            if name not in table and _is_among(key[:length], _WIRES):
                return "rig.toml has no such wire. Remove this, or add it there."
            if name not in table and _is_among(key[:length], _PARTS):
                is_named = length > 1 and key[length - 2] in ("devices", "channels", "plates")
                fix = suggestion(name, [*table]) if is_named else "Remove this."
                return f"rig.toml has no {name}. {fix}"
            table = table.get(name, {})
        return None

    def _place(self, key: Key, terminal: Any) -> str:
        """A bare terminal is on the device that rig.toml names."""
        described: Any = self._described
        for name in key:
            described = described[name]
        if str(terminal).partition(":")[0] in self._described["devices"]:
            return str(terminal)
        return f"{described.rpartition(':')[0]}:{terminal}"

    def _as_written(self, problem: Problem) -> Problem:
        key = problem.key.partition("[")[0]
        if origin := self._origins.get(key):
            return Problem(origin.source, origin.key + problem.key[len(key) :], problem.message)
        within = [y for x, y in self._origins.items() if x.startswith(f"{key}.")]
        beside = [y for x, y in self._origins.items() if x.startswith(key.rpartition(".")[0])]
        if origins := within or beside:
            return replace(problem.without_place(), source=origins[-1].source)
        message = f"cannot be simulated. It gives the twin this {problem.key}: {problem.message}"
        hints = [f"Look at {key}. {text}" for key, text in unlikely_settings(self._lab.rig).items()]
        return Problem(str(self._lab.rig_file), "", " ".join([message, *hints]))


def in_si(value: Any) -> Any:
    """Marks each number, and leaves out each key that has no value."""
    if isinstance(value, dict):
        return {key: in_si(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [in_si(each) for each in value]
    return InSi(value) if isinstance(value, float) else value


def _to_si(value: Any, unit: str) -> float:
    return float(value) if isinstance(value, InSi) else units.to_si(value, unit)


def _is_among(key: Key, patterns: tuple[Key, ...]) -> bool:
    fitting = (each for each in patterns if len(each) == len(key))
    return any(all(x in ("*", y) for x, y in zip(each, key, strict=True)) for each in fitting)


def _leaves(table: Mapping[str, Any], path: Key = ()) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, name))
        else:
            yield (*path, name), value
