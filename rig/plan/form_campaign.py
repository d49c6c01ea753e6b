"""A campaign that no file holds: its jobs come from a form, or from the bench."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from rig.base.errors import refuse
from rig.procedure.campaign import Campaign, parse_campaign


def campaign_of_jobs(
    jobs: Sequence[Mapping[str, Any]], path: Path, overrides: Mapping[str, str]
) -> Campaign:
    """It is written as a file would be, since the record keeps a run's campaign as text."""
    try:
        text = tomlkit.dumps({"job": _without_nulls(list(jobs))})
    except (ValueError, TypeError) as error:
        raise refuse("jobs", "", f"hold a value that a campaign cannot ({error}).") from None
    return parse_campaign(text, path, overrides)


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items() if each is not None}
    return [_without_nulls(each) for each in value] if isinstance(value, list) else value
