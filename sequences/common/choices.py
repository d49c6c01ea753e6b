"""Choices that several procedures offer, in any letter case."""

from bisect import bisect_right
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from rig.config.fields import Averaging, about, spelled
from rig.procedure.keys import worded
from rig.sheets.sheet import Row, Sheet
from rig.sheets.titles import squeezed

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
Sweep = Annotated[
    Literal["rising", "both"],
    spelled("rising", "both", up="rising"),
    worded({"rising": "Rising only", "both": "Rising, then falling"}),
    about("Choose whether the points are read again on the way down, which shows hysteresis."),
]
Slot = Annotated[
    int, Field(ge=1), about("Give the slot of the stage in which the probe is mounted.")
]
PairAveraging = Annotated[
    Averaging | None,
    Field(title="Averaging time"),
    about(
        "Each reading is averaged for this long. Without it, the noise of the flow decides, from "
        "10 to 30 s."
    ),
]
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
    falling = [(value, "falling") for value, _ in reversed(rising[:-1])]
    return rising + falling if sweep == "both" else rising


def log_spaced(lowest: float, highest: float, count: int) -> list[float]:
    return [lowest * (highest / lowest) ** (n / (count - 1)) for n in range(count)]


def clustered(values: list[float], share: float) -> list[int]:
    """Which setting each value belongs to, from the lowest up. Those within `share` are one."""
    starts: list[float] = []
    for value in sorted(values):
        if not starts or value > starts[-1] * (1 + share):
            starts.append(value)
    return [bisect_right(starts, value) - 1 for value in values]
