"""How a key of a job or a sheet is shown in the console's forms."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field


def worded(choices: Mapping[str, str]) -> Any:
    """The words that a form shows for each value that a file may hold."""
    return Field(json_schema_extra={"x-choices": dict(choices)})
