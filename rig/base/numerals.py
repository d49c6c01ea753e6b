"""Numbers and dates as people write them. What could mean two things is refused."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime
from functools import partial

NUMERAL = re.compile(
    r"[-+−]?(?:\d{1,3}(?:[ '’]\d{3})+(?!\d)|\d|(?=[.,]\d))[\d.,]*(?:[eE][-+]?\d+)?"
)
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Two defaults that share no field show up a date with a part missing.
_DEFAULTS = datetime(1, 1, 1, tzinfo=UTC), datetime(2, 3, 3, tzinfo=UTC)
_YEAR_FIRST = re.compile(r"\d{4}\D|\d{8}$")


class TwoWays(ValueError):
    """A number such as 1,200."""


def _bare(numeral: str) -> str:
    return re.sub(r"[\s'’]", "", numeral).replace("−", "-").lower()


def after_numeral(text: str) -> str:
    """Such as the unit of "15 m/s". Nothing, if the text does not start with a number."""
    numeral = NUMERAL.match(text)
    return text[numeral.end() :].strip() if numeral else ""


def is_two_way(numeral: str) -> bool:
    return _EITHER.fullmatch(numeral.replace("−", "-")) is not None


def two_way_error(numeral: str) -> TwoWays:
    whole, decimal = (re.sub("[.,]", mark, _bare(numeral)) for mark in ("", "."))
    fix = f"For the first, write {whole}. For the second, add a zero: {decimal}0."
    return TwoWays(f'"{numeral}" could be {whole} or {decimal}. {fix}')


def decimal_mark(numeral: str) -> str:
    """The one that this number shows its writer to use, if it shows any."""
    if is_two_way(numeral):
        return ""
    bare = _bare(numeral)
    if grouped := _GROUPED.fullmatch(bare):
        return "," if grouped[1] == "." else "."
    return next((mark for mark in ".," if mark in bare), "") if _PLAIN.fullmatch(bare) else ""


def marks_of_file(texts: Iterable[str]) -> set[str]:
    """The decimal marks that its numbers show. Other text with several marks is no evidence."""
    numerals = (text.strip().partition(" ")[0] for text in texts)
    return {decimal_mark(x) for x in numerals if _PLAIN.fullmatch(x.lower())} - {""}


def uses_decimal_comma(texts: Iterable[str]) -> bool:
    """True if some of a file's numbers can only be read with a decimal comma, and none cannot."""
    return marks_of_file(texts) == {","}


def parse_number(text: str, decimal_comma: bool = False) -> float:
    text = " ".join(text.split())
    if not NUMERAL.fullmatch(text):
        raise ValueError(f'"{text}" is not a number.')
    numeral = _bare(text)
    if is_two_way(text):
        if ("," in numeral) != decimal_comma:
            raise two_way_error(text)
    elif grouped := _GROUPED.fullmatch(numeral):
        numeral = numeral.replace(grouped[1], "")
    value = float(numeral.replace(",", ".")) if _PLAIN.fullmatch(numeral) else math.nan
    if not math.isfinite(value):
        raise ValueError(f'"{text}" is not a number.')
    return value


def parse_date(text: str) -> date:
    from dateutil import parser

    text = text.strip()
    orders = [False] if _YEAR_FIRST.match(text) else [False, True]

    def read_with(default: datetime) -> set[date]:
        parse = partial(parser.parse, text, default=default, ignoretz=True)
        return {parse(dayfirst=order).date() for order in orders}

    try:
        readings, others = map(read_with, _DEFAULTS)
    except (ValueError, OverflowError):
        readings = others = set()
    if not readings or min(readings).year < 1900 or readings != others:
        raise ValueError(f'"{text}" is not a whole date. Write it as 2026-03-14.')
    if len(readings) > 1:
        first, second = sorted(readings)
        raise ValueError(f'"{text}" could be {first} or {second}. Write the one that is meant.')
    return readings.pop()
