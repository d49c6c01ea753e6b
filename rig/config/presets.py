"""Presets: files with the keys of a device's table, so that rig.toml needs only a port.

A lab's own are in its folder `presets`, and go before ours of the same name.
"""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from rig.base.errors import refuse
from rig.base.files import parse_toml, read_text
from rig.config.validation import suggestion

Tables = dict[str, Any]

FOLDER = "presets"  # and the table that holds them in a recorded rig.toml
_WITH_RESOURCE = "with_resource"  # the keys that change if the lab gives a VISA resource
_ON_VISA = ("scpi", "34970a", "34972a", "daq970a", "keithley-2700-visa")
_ON_TCP = ("modbus-tcp", "labjack-t7")
_ADDRESS = re.compile(r"(?:socket://)?([\w.-]+):(\d+)")


@cache
def shipped() -> dict[str, Tables]:
    files = sorted((resources.files("instruments") / FOLDER).iterdir(), key=lambda x: x.name)
    return {
        each.name.removesuffix(".toml"): tomllib.loads(each.read_text(encoding="utf-8"))
        for each in files
        if each.name.endswith(".toml")
    }


def own_files(lab: Path) -> dict[str, Path]:
    files = sorted((lab / FOLDER).iterdir()) if (lab / FOLDER).is_dir() else []
    return {each.stem.lower(): each for each in files if each.suffix.lower() == ".toml"}


def own_in_use(table: Tables, lab: Path) -> dict[str, Tables]:
    """Those of the lab's files that its devices name, and that the table does not hold already."""
    named = {str(each["preset"]).lower() for each in _devices_with_presets(table).values()}
    files = {x: y for x, y in own_files(lab).items() if x in named and x not in _held(table)}
    return {name: parse_toml(read_text(path), path) for name, path in files.items()}


def expanded(table: Tables, source: Path, own: Mapping[str, Tables]) -> Tables:
    """rig.toml, with each preset's keys written into its device's table."""
    known, devices = {**shipped(), **own, **_held(table)}, {}
    for name, device in _devices_with_presets(table).items():
        key, wanted = f"devices.{name}.preset", str(device["preset"]).lower()
        if wanted not in known:
            choices = sorted({*known, *own_files(source.parent)})
            message = f'"{wanted}" is not a preset. {suggestion(wanted, choices)}'
            others = "Other devices take a driver in its place: see flowrig keys drivers."
            raise refuse(source, key, message if message.endswith("?") else f"{message} {others}")
        preset = dict(known[wanted])
        if not isinstance(preset.get("driver"), str) or "preset" in preset:
            message = 'its file needs a line like driver = "serial-ascii" at its top, with no '
            message += "[devices] line above that. It may not name another preset."
            raise refuse(source, key, message)
        changes = preset.pop(_WITH_RESOURCE, {})
        if "resource" in device and isinstance(changes, dict):
            preset = _merged(preset, changes)
        devices[name] = _with_its_address(_merged(preset, device))
    rest = {key: value for key, value in table.items() if key != FOLDER or not _held(table)}
    return rest | ({"devices": table["devices"] | devices} if devices else {})


def _held(table: Tables) -> dict[str, Tables]:
    held = table.get(FOLDER)
    return {x: y for x, y in held.items() if isinstance(y, dict)} if isinstance(held, dict) else {}


def _devices_with_presets(table: Tables) -> dict[str, Tables]:
    devices = table.get("devices")
    entries = devices.items() if isinstance(devices, dict) else ()
    return {name: each for name, each in entries if isinstance(each, dict) and "preset" in each}


def _merged(preset: Tables, changes: Tables) -> Tables:
    merged = dict(preset)
    for key, value in changes.items():
        is_table = isinstance(value, dict) and isinstance(preset.get(key), dict)
        merged[key] = _merged(preset[key], value) if is_table else value
    return merged


def _with_its_address(device: Tables) -> Tables:
    """Any preset takes a `port`, however its driver wants it written."""
    if not isinstance(port := device.get("port"), str) or device.keys() & {"resource", "host"}:
        return device
    address, rest = _ADDRESS.fullmatch(port), {x: y for x, y in device.items() if x != "port"}
    if device["driver"] in _ON_TCP:
        return rest | ({"host": address[1], "port": int(address[2])} if address else {"host": port})
    if device["driver"] not in _ON_VISA:
        return device
    if address:
        return rest | {"resource": f"TCPIP0::{address[1]}::{address[2]}::SOCKET"}
    serial = re.fullmatch(r"(?i)COM(\d+)|(/dev/.+)", port)
    return rest | {"resource": f"ASRL{serial[1] or serial[2]}::INSTR" if serial else port}
