"""Readings on an instrument's own scale: showing them, and understanding what a person typed."""

import math
import re
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

from rig.base import units
from rig.base.numerals import NUMERAL
from rig.metrology.display import Display, shown
from rig.parts.shared.questions import Question, Reply

_COARSEST = 2.5  # steps of its scale, for a reading's last digit
_WORDS = {"y": True, "yes": True, "n": False, "no": False}
_DEGREES = {"degC": "°C", "degF": "°F"}


def on_scale(question: Question, value: float, digits: int = 5) -> str:
    assert question.unit is not None
    if not question.reads_in:
        return shown(value, question.unit)
    factor, offset = units.conversion(question.reads_in, question.unit, any_flow=True)
    digits = max(digits, question.digits)
    number = float(f"{round((value - offset) / factor, 9):.{digits}g}") + 0
    decimals = _decimals_needed(question, question.reads_in)
    text = (
        f"{number:.{decimals}f}"
        if decimals and round(number, decimals) == number
        else f"{number:.{max(question.digits, 6)}g}"
    )
    return f"{text} {_DEGREES.get(question.reads_in, question.reads_in)}"


def _decimals_needed(question: Question, unit: str) -> int:
    if not (question.step and question.unit):
        return 0
    coarsest = _COARSEST * question.step / units.conversion(unit, question.unit)[0]
    return max(math.ceil(-math.log10(coarsest) - 1e-9), 0)


def with_sign(question: Question) -> Question:
    """It knows whether its scale can show less than zero."""
    lowest = question.lowest
    if question.unit and question.reads_in:
        lowest -= units.conversion(question.reads_in, question.unit, any_flow=True)[1]
    return replace(question, may_be_negative=lowest < 0)


def ask_near(
    ask: Callable[[Question], Generator[str, None, Any]],
    question: Question,
    low: float,
    high: float,
    doubt: str,
) -> Generator[str, None, float]:
    """A reading that is not between `low` and `high` must be confirmed, or typed again."""
    while not low <= (value := (yield from ask(question))) <= high:
        if (yield from ask(Question(f"{doubt} Is {on_scale(question, value)} right?"))):
            break
    return float(value)


def hint_for(question: Question, display: Display) -> str:
    if question.unit is None:
        return "y/n"
    if question.reads_in:
        return f"in {_DEGREES.get(question.reads_in, question.reads_in)}"
    low, high = (display.text(x, question.unit) for x in (question.lowest, question.highest))
    return f"a number and its unit, {low} to {high}"


def understand(question: Question, text: str) -> Reply:
    """What a person typed, as an answer. Raises ValueError with the fix."""
    text = text.strip()
    if question.unit is None:
        if (yes := _WORDS.get(text.lower())) is None:
            raise ValueError("Type y or n.")
        return yes
    numeral = NUMERAL.match(text)
    unit = text[numeral.end() :].strip() if numeral else ""
    if numeral and question.reads_in and unit in ("", question.reads_in.split()[0]):
        text, unit = f"{numeral[0]} {question.reads_in}", question.reads_in  # as "mm" for mm H2O
    is_standard = units.is_standard_flow(question.reads_in)
    value = units.to_si(text, question.unit, any_flow=is_standard)
    if is_standard and not units.is_standard_flow(text):
        raise ValueError(f"That is an actual flow. Type it in {question.reads_in}.")
    if not question.lowest <= value <= question.highest:
        ends = (on_scale(question, end, 4) for end in (question.lowest, question.highest))
        raise ValueError(f"{text} is not between {' and '.join(ends)}. {question.advice}")
    needed = _decimals_needed(question, unit) if value else 0
    if needed and numeral and not re.search(rf"[.,]\d{{{needed}}}|[eE]", numeral[0]):
        finest = on_scale(question, question.step, 2)
        raise ValueError(f"Read it to {finest}, and type the last digit even if it is 0.")
    return value
