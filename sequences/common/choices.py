"""Choices that several procedures offer, in any letter case."""

from typing import Annotated, Literal, TypeVar

from rig.config.fields import spelled
from rig.sheets.header import squeezed
from rig.sheets.sheet import Row, Sheet

T = TypeVar("T", bound=str)

Confirmation = Annotated[
    Literal["pass", "fail"],
    spelled(
        "pass",
        "fail",
        passed="pass",
        ok="pass",
        true="pass",
        yes="pass",
        failed="fail",
        false="fail",
        no="fail",
    ),
]
Sweep = Annotated[Literal["rising", "both"], spelled("rising", "both", up="rising")]
DIRECTIONS = {"rising": "rising", "up": "rising", "falling": "falling", "down": "falling"}


def chosen(sheet: Sheet, row: Row, column: str, choices: dict[str, T], default: T) -> T:
    """`choices` maps each spelling, without spaces or hyphens, to its meaning."""
    if column not in row.texts:
        return default
    if (found := choices.get(squeezed(row.texts[column]))) is None:
        wanted = " or ".join(dict.fromkeys(choices.values()))
        raise sheet.refusal(f'"{row.texts[column]}" is not {wanted}.', row, column)
    return found


def swept(values: list[float], sweep: str) -> list[tuple[float, str]]:
    rising = [(value, "rising") for value in sorted(values)]
    return rising + ([(value, "falling") for value, _ in rising[-2::-1]] if sweep == "both" else [])


def clustered(values: list[float], share: float) -> list[int]:
    """Which setting each value belongs to, from the lowest up. Those within `share` are one."""
    starts: list[float] = []
    for value in sorted(values):
        if not starts or value > starts[-1] * (1 + share):
            starts.append(value)
    return [sum(start <= value for start in starts) - 1 for value in values]
