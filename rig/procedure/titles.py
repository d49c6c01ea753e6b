"""What an operator calls a procedure and its results."""

from functools import cache
from typing import Any

from rig.base.errors import KeyProblem
from rig.procedure.interface import Procedure, find_procedure
from rig.procedure.plain_sections import plain_label


def procedure_title(name: str) -> str:
    procedure = _installed(name)
    return (procedure and procedure.title) or plain_label(name.replace("-", " "))


def result_label(procedure_name: str, result: str) -> str:
    procedure = _installed(procedure_name)
    return (procedure and procedure.labels.get(result)) or plain_label(result)


@cache
def _installed(name: str) -> Procedure[Any] | None:
    """The record may hold certificates of a procedure whose package has been removed."""
    try:
        return find_procedure(name)
    except KeyProblem:
        return None
