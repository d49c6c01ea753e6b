"""Whether a sheet was kept in SI or in inch-pound units."""

import re

from rig.numerals import NUMERAL
from rig.sheets.sheet import Sheet

_INCH_POUND = re.compile(
    r"""in\b|in(ch|h2|wc|wg)|ft|fp[ms]|a?cf[mh]|iwc|(°|deg)? ?f$|["”″]""", re.IGNORECASE
)


def units_of(sheet: Sheet) -> str:
    return (
        "inch-pound"
        if any(
            map(
                _INCH_POUND.match,
                sheet.written_units.values() or map(_unit_of, sheet.parameters.values()),
            )
        )
        else "SI"
    )


def _unit_of(value: object) -> str:
    numeral = NUMERAL.match(text := str(value))
    return text[numeral.end() :].strip() if numeral else ""
