"""What the record says of drills. One counts for as long as the fail-safes are wired the same."""

from datetime import datetime, timedelta
from typing import Any

from rig.base.errors import InputError
from rig.config import channels as roles
from rig.lab.lab import parse_rig
from rig.lab.rig_file import RigConfig
from rig.parts.part import Finding
from rig.record.store import Record

PASSED, FAILED = "drill passed", "drill failed"  # kinds of event
_HOLDS_FOR = timedelta(days=365)
_GUARDING = roles.EmergencyStop | roles.AirflowSwitch | roles.HeaterOutlet | roles.HeartbeatContact
_NO_WIRING = {"port", "host", "resource", "server", "baud", "framing", "echo", "timeout", "inputs"}
_NO_WIRING |= {"visa_library", "prepare", "if_computer_dies", "fault_bits", "needed_bits"}


def standing(
    record: Record,
    rig: RigConfig,
    now: datetime,
    name: str = "This rig",
    command: str = "flowrig drill",
) -> Finding:
    """A heated rig that is known to have failed is not to be left alone. Any other is warned."""
    rows = record.select(
        "SELECT kind, utc, json_extract(setup, '$.rig') FROM runs JOIN events ON runs.id = run"
        " WHERE json_extract(setup, '$.drill') AND kind IN (?, ?) ORDER BY events.id DESC LIMIT 1",
        PASSED,
        FAILED,
    )
    fix = f"Stand beside it, and run: {command}"
    if not rows:
        return _warning(f"{name} has not passed a drill of its fail-safes. {fix}")
    kind, stamp, rig_text = rows[0]
    made = datetime.fromisoformat(stamp)
    day = made.astimezone().date()
    if kind == FAILED:
        text = f"{name} failed its drill on {day}. Mend it, and run: {command}"
        return Finding("drill", False, text) if rig.heater else _warning(text)
    if not _is_wired_as(rig, rig_text, record):
        return _warning(f"{name} has not passed a drill since its fail-safes were changed. {fix}")
    if now - made > _HOLDS_FOR:
        return _warning(f"{name} has not passed a drill since {day}, over a year ago. {fix}")
    return Finding("drill", True, f"{name} passed its drill on {day}.")


def _warning(text: str) -> Finding:
    return Finding("drill", True, text, warning=True)


def _is_wired_as(rig: RigConfig, rig_text: str, record: Record) -> bool:
    try:
        return _fail_safes(parse_rig(rig_text, record.path)) == _fail_safes(rig)
    except InputError:
        return False


def _fail_safes(rig: RigConfig) -> list[Any]:
    """A new port, reference or scaling is no rewiring."""
    guards = {
        x: (y.role, y.device, y.input, _point(rig, y))
        for x, y in rig.channels.items()
        if isinstance(y, _GUARDING)
    }
    heater = rig.heater and rig.heater.model_dump(include={"device", "output", "heartbeat"})
    return [
        {name: each.model_dump(exclude=_NO_WIRING) for name, each in rig.devices.items()},
        {key: x for key, x in rig.lines.items() if key.startswith(("heater", "fan", "orifices"))},
        (rig.flow_source.device, rig.flow_source.output),
        heater,
        guards,
    ]


def _point(rig: RigConfig, channel: roles.Channel) -> Any:
    """Its address or its query, on a described device."""
    return getattr(rig.devices.get(channel.device), "inputs", {}).get(str(channel.input))
