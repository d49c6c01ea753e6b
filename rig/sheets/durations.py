"""How long a run took, written as a stopwatch shows it: 11:12, or 1:05:30."""

import re

from rig.base import units
from rig.sheets.titles import meanings

_FORM = re.compile(r"(?:(hh?|hrs?):)?(?:mm?|min)(?::(?:ss?|sec))?", re.IGNORECASE)
_PARTS = re.compile(r"(\d+ days?, )?(\d{1,4}):(\d\d)(?::(\d\d))?([.,]\d+)?")


def is_form(unit: str) -> bool:
    """Whether a header has mm:ss or the like in place of a unit."""
    return ":" in unit and _FORM.fullmatch(unit) is not None


def require_no_clock(title: str, unit: str) -> None:
    """A column that is headed only "time" may well hold the time of day."""
    is_bare = any(each.key == "time" for each in meanings(title))
    if is_bare and (not unit or _starts_with_hours(unit)):
        raise ValueError(
            "could hold times of day. If it says how long each run took, head it: run time"
        )


def seconds_in(text: str, unit: str) -> float:
    """`unit` is the column's. Two parts are minutes and seconds, unless that says hours."""
    if not (found := _PARTS.fullmatch(text)):
        raise ValueError(f'"{text}" is not a time like the others. Write it like 11:12 or 1:05:30.')
    days, first, second, third, fraction = found.groups()
    if int(second) > 59 or int(third or 0) > 59:
        raise ValueError(f'"{text}" has 60 or more after a colon. Correct it.')
    # A spreadsheet takes a typed 11:12 for hours and minutes, and saves it as 11:12:00.
    if days or (third == "00" and int(first) and not _starts_with_hours(unit)):
        raise ValueError(
            f'"{text}" may be minutes and seconds that a spreadsheet took for hours and minutes. '
            "Type 11 min 12 s as 0:11:12. If hours are meant, head the column: run time (h:mm:ss)"
        )
    last = float(f"{third or second}{(fraction or '').replace(',', '.')}")
    if third:
        return 3600 * int(first) + 60 * int(second) + last
    is_in_hours = _starts_with_hours(unit) and unit.count(":") < 2
    return (60 * int(first) + last) * (60 if is_in_hours else 1)


def _starts_with_hours(unit: str) -> bool:
    if is_form(unit):
        return unit.casefold().startswith("h")
    return units.fits(unit, ["s"]) and units.conversion(unit, "s")[0] >= 3600
