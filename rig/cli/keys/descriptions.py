"""What the models say of their tables and keys.

A docstring under a key is read from the source here, so that no other command pays for it.
"""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise

from pydantic import BaseModel


def of_table(model: type[BaseModel]) -> str:
    return _first_paragraph(model.__doc__ or "")


def of_key(model: type[BaseModel], key: str) -> str:
    """A key that a subclass declares again keeps its description, unless it gets a new one."""
    for owner in model.__mro__:
        if issubclass(owner, BaseModel) and key in inspect.get_annotations(owner):
            docstring = _docstrings(owner.__module__).get((owner.__name__, key))
            if text := docstring or owner.model_fields[key].description:
                return _first_paragraph(text)
    return ""


def _first_paragraph(text: str) -> str:
    return " ".join(inspect.cleandoc(text).partition("\n\n")[0].split())


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """By class and key."""
    try:
        source = inspect.getsource(sys.modules[module])
    except (OSError, TypeError):  # another package may come without its source
        return {}
    found = {}
    for table in ast.parse(source).body:
        if not isinstance(table, ast.ClassDef):
            continue
        for statements in pairwise(table.body):
            match statements:
                case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(ast.Constant(str(text))):
                    found[table.name, key] = text
    return found
