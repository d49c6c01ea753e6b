"""Framing for instruments that answer in lines of text."""

import re

from instruments.errors import Garbled
from instruments.links.link import Incomplete

PADDING = " \r\x00"  # only at a line's ends: a NUL within a number is a damaged digit


def lines(reply: bytes) -> list[str]:
    """The reply's lines that are not blank. Text without its terminator is never used."""
    # Latin-1 decodes any byte, so an odd one fails the pattern and not the decoder.
    *found, rest = [line.strip(PADDING) for line in reply.decode("latin-1").split("\n")]
    if rest or not any(found):
        raise Incomplete
    return list(filter(None, found))


def one_line(reply: bytes) -> str:
    first, *others = lines(reply)
    if others:
        raise Garbled(f"{1 + len(others)} lines came in answer to one request")
    return first


def matching(pattern: re.Pattern[str], text: str) -> re.Match[str]:
    if match := pattern.fullmatch(text):
        return match
    raise Garbled(f"cannot make sense of the reply {text[:80]!r}")
