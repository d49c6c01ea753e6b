"""Names that people typed, made fit for searching and for files."""

import re
import unicodedata

from rig.base.operating_system import is_device_name


def search_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def letters_of(name: str) -> str:
    """Names that have the same are easily taken for each other, such as TS-1 and TS 1."""
    return "".join(filter(str.isalnum, search_key(name))) or name


def in_words(name: str) -> str:
    """A name from a settings file, such as high_range, for a sentence."""
    return " ".join(name.replace("_", " ").split())


def safe_name(text: str, longest: int = 40) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:longest] or "item"


def file_stem(text: str, longest: int = 40) -> str:
    """For a file that is named by this text alone. A lab's folder may move to any system."""
    stem = safe_name(text, longest)
    return f"{stem}-" if is_device_name(stem) else stem
