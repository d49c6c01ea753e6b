"""Numbers and dates as people write them. What could mean two things is refused."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime

NUMERAL = re.compile(
    r"[-+−]?(?:\d{1,3}(?:[ '’]\d{3})+(?!\d)|\d|(?=[.,]\d))[\d.,]*(?:[eE][-+]?\d+)?"
)
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Two defaults that share no field show up a date with a part missing.
_DEFAULTS = datetime(1, 1, 1, tzinfo=UTC), datetime(2, 3, 3, tzinfo=UTC)
_YEAR_FIRST = re.compile(r"\d{4}\D|\d{8}$")


def uses_decimal_comma(texts: Iterable[str]) -> bool:
    """True if some of a file's numbers can only be read with a decimal comma, and none cannot."""
    marks = set()
    for text in texts:
        numeral = text.strip().partition(" ")[0].lower()
        if _PLAIN.fullmatch(numeral) and not _EITHER.fullmatch(numeral):
            marks |= set(numeral) & {".", ","}
    return marks == {","}


def parse_number(text: str, decimal_comma: bool = False) -> float:
    text = " ".join(text.split())
    if not NUMERAL.fullmatch(text):
        raise ValueError(f'"{text}" is not a number.')
    numeral = re.sub(r"[ '’]", "", text).replace("−", "-").lower()
    if _EITHER.fullmatch(numeral):
        if ("," in numeral) != decimal_comma:
            whole, decimal = re.sub("[.,]", "", numeral), re.sub("[.,]", ".", numeral)
            raise ValueError(
                f'"{text}" could be {whole} or {decimal}. Write {whole} or {decimal}0.'
            )
    elif grouped := _GROUPED.fullmatch(numeral):
        numeral = numeral.replace(grouped[1], "")
    if not _PLAIN.fullmatch(numeral) or not math.isfinite(
        value := float(numeral.replace(",", "."))
    ):
        raise ValueError(f'"{text}" is not a number.')
    return value


def parse_date(text: str) -> date:
    from dateutil import parser

    text = text.strip()
    orders = [False] if _YEAR_FIRST.match(text) else [False, True]
    try:
        readings, others = (
            {
                parser.parse(text, dayfirst=order, default=default, ignoretz=True).date()
                for order in orders
            }
            for default in _DEFAULTS
        )
    except (ValueError, OverflowError):
        readings = others = set()
    if not readings or min(readings).year < 1900 or readings != others:
        raise ValueError(f'"{text}" is not a whole date. Write it as 2026-03-14.')
    if len(readings) > 1:
        first, second = sorted(readings)
        raise ValueError(f'"{text}" could be {first} or {second}. Write the one that is meant.')
    return readings.pop()
