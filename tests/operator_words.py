"""Finds the program's own names in text that an operator reads."""

import re
from functools import cache
from typing import get_args

from rig.blocks.states import State
from rig.console.shapes import Activity
from rig.procedure.interface import procedure_names

_FILE_TYPES = "toml|pdf|json|xml|html|csv|xlsx|zip|dat|txt|tdms|lvm|png|log|sqlite"
# What a person types or opens is not wording, and must be shown as it is.
_LITERAL = re.compile(
    rf"""
    \w+://\S+ | \S+@\S+\.\w+                 # an address
    | (?<!\S)(?:/|[A-Z]:\\)\w\S*             # a path
    | \S+\.(?:{_FILE_TYPES})\b               # a file
    | --[a-z-]+(?:\ \S+=\S+|(?<=procedure)\ \S+)?  # an option
    """,
    re.VERBOSE,
)
_KINDS = (
    r"\b[a-z][a-z0-9]*(?:_[A-Za-z0-9]+)+\b",  # high_range, cp_a, delta_K
    r"\b[a-z]{3,}\.[a-z]{3,}\b",  # ambient.pressure
    r"\w+\^-?\d\S*|\bdeg[CF]\b|\b(?:m|ft)3/\w+",  # units as they are typed
    r"\b(?:True|False|nan|NaN|inf|undefined)\b|\bNone\b(?=[,)\]]| [a-z]+/)|(?<=[a-z] )None\b",
    r"\[object \w+\]|\b[A-Z]\w+\(\w+=|[\[({]'\w+'|\b[A-Z]\w+(?:Error|Exception)\b|\bnp\.\w+",
    r"\b(?i:the|a|each|its|this|that|finished|\d+) blocks?\b",  # the verb is a plain word
    r"\b(?i:leg|order) \d+",
)


@cache
def _pattern() -> re.Pattern[str]:
    """A name of one word, such as "barometer" or "settling", is a metrologist's word too."""
    names = [*procedure_names(), *State, *get_args(Activity)]
    joined = "|".join(name for name in names if "-" in name)
    return re.compile("|".join([*_KINDS, rf"\b(?:{joined})\b(?! (?:probe|tube))"]))


def internal_names(text: str) -> list[str]:
    """Each once, in the order in which they come."""
    return list(dict.fromkeys(_pattern().findall(_LITERAL.sub(" ", text))))
