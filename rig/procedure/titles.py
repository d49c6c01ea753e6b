"""What an operator calls a procedure and its results."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic.fields import FieldInfo

from rig.base.errors import KeyProblem
from rig.procedure.interface import Parameters, Procedure, find_procedure
from rig.procedure.plain_sections import plain_label


def procedure_title(name: str) -> str:
    procedure = _installed(name)
    return (procedure and procedure.title) or plain_label(name.replace("-", " "))


def result_label(procedure_name: str, result: str) -> str:
    procedure = _installed(procedure_name)
    return (procedure and procedure.labels.get(result)) or plain_label(result)


def choice_words(info: FieldInfo | None) -> Mapping[str, Any]:
    """What each of a key's choices is called, where the procedure says it."""
    extra = info and info.json_schema_extra
    words = extra.get("x-choices") if isinstance(extra, dict) else None
    return words if isinstance(words, dict) else {}


def method_title(job: Parameters) -> str:
    """Of the method that it has chosen with `standard`, if its procedure offers several."""
    words = choice_words(type(job).model_fields.get("standard"))
    return str(words.get(str(getattr(job, "standard", "")), ""))


@cache
def _installed(name: str) -> Procedure[Any] | None:
    """The record may hold certificates of a procedure whose package has been removed."""
    try:
        return find_procedure(name)
    except KeyProblem:
        return None
