"""What earlier runs knew of the rig, which the next one should know too."""

import json
from collections.abc import Iterable
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

from instruments.roles import Weather
from rig.blocks.mounts import is_place
from rig.blocks.steps import UNKNOWN_SETTING
from rig.record.runs import ON_TWIN, RecordedRun
from rig.record.store import Record

# An order that comes so soon after a run is taken for a script's, with nobody at the rig.
_TIME_TO_LOAD = timedelta(minutes=2)


def left_fitted(
    record: Record, on_twin: bool, ordered: datetime | None, resumed: int | None = None
) -> dict[str, str]:
    """How each part and place was left, as far as that still holds.

    Whoever ordered a run has loaded the rig for it, so the items of a run that was over by then
    do not count. With no time of order, the items of no other run than the `resumed` one do.
    """
    rows = record.select(
        "SELECT run, part, setting FROM fittings JOIN runs ON runs.id = run"
        f" WHERE {ON_TWIN} = ? ORDER BY fittings.id",
        on_twin,
    )
    left = {part: setting for _, part, setting in rows if not is_place(part)}
    if (last := max((run for run, part, _ in rows if is_place(part)), default=None)) is None:
        return left
    earlier = RecordedRun(record, last)
    if last != resumed and (ordered is None or earlier.last_active() < ordered - _TIME_TO_LOAD):
        return left
    own = [(part, setting) for run, part, setting in rows if run == last and is_place(part)]
    legs = earlier.legs()[: -1 if last == resumed else None]
    if legs and legs[-1].status != "finished":  # the person may have undone their change since
        own += [(part, setting) for part, setting in own if setting == UNKNOWN_SETTING]
    return left | dict(own)


def forget_items(record: Record, on_twin: bool, places: Iterable[str]) -> None:
    """A person has begun to load these places, and may have emptied the others.

    They may never start their run, so the last one must ask for its items if it is resumed.
    """
    if (run := RecordedRun.latest(record, on_twin)) is None:
        return
    rows = record.select("SELECT part, setting FROM fittings WHERE run = ? ORDER BY id", run.id)
    known = dict.fromkeys(places, "") | {part: x for part, x in rows if is_place(part)}
    if changed := [part for part, setting in known.items() if setting != UNKNOWN_SETTING]:
        with record.synced():
            for part in changed:
                record.insert("fittings", run=run.id, part=part, setting=UNKNOWN_SETTING)


def left_fitted_in(path: Path, on_twin: bool, ordered: datetime | None) -> dict[str, str]:
    if not path.exists():
        return {}
    with closing(Record(path)) as record:
        return left_fitted(record, on_twin, ordered)


def last_weather(record: Record, run: int) -> tuple[datetime, Weather] | None:
    """The last that was believed on this run's rig. Each run on the twin has a rig of its own."""
    if RecordedRun(record, run).setup().get("simulation"):
        same_rig = "run = ?"
    else:
        same_rig = f"run IN (SELECT id FROM runs WHERE id <= ? AND NOT {ON_TWIN})"
    rows = record.select(
        f"SELECT utc, readings FROM scans WHERE {same_rig} AND "
        "json_extract(readings, '$.\"ambient.pressure\"') ORDER BY run DESC, number DESC LIMIT 1",
        run,
    )
    if not rows:
        return None
    utc, text = rows[0]
    readings = json.loads(text)
    values = (readings[f"ambient.{x}"] for x in ("pressure", "temperature", "humidity"))
    return datetime.fromisoformat(utc), Weather(*values)
