"""Finds the certificates that readings ask to cite."""

from collections.abc import Mapping
from dataclasses import fields, replace
from datetime import date
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from rig.procedure.citing import Citation, Cited
from rig.record.register import Register
from rig.record.store import Record


def wanted_by(readings: Any) -> dict[str, Citation]:
    values = {each.name: getattr(readings, each.name) for each in fields(readings)}
    return {name: each for name, each in values.items() if isinstance(each, Citation)}


def look_up(readings: Any, record: Record, day: date, origin: Mapping[str, Any]) -> dict[str, Any]:
    """As JSON, by the readings' fields. `day` is the calibration's."""
    register, found = Register(record), {}
    for name, citation in wanted_by(readings).items():
        standing = register.standing(citation.procedure, origin.get("run"), origin.get("job"))
        dated = [(x["calibrated"] or x["prepared"], x) for x in standing]
        dated.sort(key=lambda pair: pair[0])
        earlier = [_cited(x) for its_day, x in dated if its_day <= day.isoformat()]
        found[name] = to_jsonable_python(citation.choose(earlier))
    return found


def filled_in(readings: Any, found: Mapping[str, Any]) -> Any:
    changes = {
        name: replace(citation, cited=TypeAdapter(Cited).validate_python(found[name]))
        for name, citation in wanted_by(readings).items()
        if found.get(name)
    }
    return replace(readings, **changes) if changes else readings


def _cited(document: dict[str, Any]) -> Cited:
    day = document["calibrated"]
    return Cited(
        document["number"],
        document["item"]["id"],
        date.fromisoformat(day) if day else None,
        document["verdict"],
        document["status"] == "issued",
        document["model"],
        document["customer"]["name"],
    )
