"""A job's keys and settings in an operator's words."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic.fields import FieldInfo

from rig.base.names import in_words
from rig.procedure.interface import RigProcedure, usable_procedures
from rig.procedure.titles import choice_words, procedure_title

_SHOWN_APART = ("procedure", "item", "customer", "customer_address", "description", "slot")


@cache
def rig_procedures() -> tuple[RigProcedure[Any, Any], ...]:
    return tuple(each for each in usable_procedures() if isinstance(each, RigProcedure))


def key_title(procedure: object, key: str) -> str:
    info = _fields(procedure).get(key)
    return (info and info.title) or in_words(key).capitalize()


def described(job: Mapping[str, Any]) -> str:
    """How it will be calibrated. A usual choice is named also where the job leaves it out."""
    if "procedure" not in job:
        return ""
    name, fields = str(job["procedure"]), _fields(job["procedure"])
    usual = [key for each in rig_procedures() if each.name == name for key in each.usual_keys]
    values = {key: x.default for key in usual if isinstance((x := fields[key]).default, str)}
    said = [procedure_title(name)]
    for key, value in (values | dict(job)).items():
        if key not in _SHOWN_APART and (text := as_text(value)):
            said.append(f"{key_title(name, key)}: {choice_words(fields.get(key)).get(text, text)}")
    return " ".join(f"{each.removesuffix('.')}." for each in said)


def as_text(value: Any) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case list() | tuple():
            return "; ".join(map(as_text, value))
        case dict():
            return ", ".join(f"{in_words(key)} {as_text(each)}" for key, each in value.items())
    return str(value)


def _fields(procedure: object) -> Mapping[str, FieldInfo]:
    named = (each for each in rig_procedures() if each.name == procedure)
    return next((each.job_parameters.model_fields for each in named), {})
