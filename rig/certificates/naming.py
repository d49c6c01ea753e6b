"""The names of a certificate's files. Nothing heavy is imported here."""

from collections.abc import Mapping
from typing import Any

from rig.base.names import safe_name

SUFFIXES = {"pdf": ".pdf", "json": ".json", "dcc": ".xml"}


def file_stem(document: Mapping[str, Any]) -> str:
    return stem_of(document["number"], document["item"]["id"])


def stem_of(number: str | None, item: str) -> str:
    return f"{safe_name(number or 'draft', 120)}_{safe_name(item)}"


def void_notice_name(document: Mapping[str, Any]) -> str:
    """Of the text file beside a void certificate's own files."""
    return f"{file_stem(document)}_VOID.txt"


def file_names(stem: str) -> dict[str, str]:
    return {kind: stem + suffix for kind, suffix in SUFFIXES.items()}
