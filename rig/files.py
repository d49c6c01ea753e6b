"""Reading users' files however they were saved, and writing ours whole or not at all."""

import codecs
import logging
import os
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from rig.errors import refuse

LARGEST_FILE = 5_000_000  # bytes
_log = logging.getLogger(__name__)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        raise refuse(path, "", "there is no such file.") from None
    except OSError as error:
        raise refuse(path, "", f"cannot be read ({error.strerror}).") from None
    if len(data) > LARGEST_FILE:
        raise refuse(path, "", f"is larger than the limit of {LARGEST_FILE / 1e6:g} MB.")
    return data


def decode(data: bytes, source: Path) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        # A file does not name its code page, so a guess that decides letters is announced.
        if guessed := [word for word in text.split() if _has_accents(word)]:
            _log.warning(
                '%s is not UTF-8, and was read as Western European text. If "%s" looks wrong, '
                "save the file as UTF-8.",
                source,
                guessed[0][:40],
            )
    if "\0" in text or "\ufffd" in text:
        raise refuse(source, "", "is not readable text. Save it as UTF-8.")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _has_accents(word: str) -> bool:
    return any(letter.isalpha() and not letter.isascii() for letter in word)


def parse_toml(text: str, source: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = 'Text and quantities go in straight quotes, like velocity = "15.2 m/s".'
        raise refuse(source, "", f"is not valid TOML: {error}. {hint}") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def write_whole(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
