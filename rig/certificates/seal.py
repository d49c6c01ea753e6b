"""A digest of a certificate's JSON. It shows an accident or a careless edit; it is no signature.

It is taken over the content, not the bytes, so a file that is saved another way keeps its seal.
"""

import hashlib
import json
import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Context, Decimal
from json.encoder import encode_basestring_ascii
from typing import Any

_EXACT = Context(prec=200)
_ADDED_LATER = ("superseded_by", "voided")
_NUMBERS = int | float | Decimal


def sealed(document: Mapping[str, Any]) -> dict[str, Any]:
    return {**document, "seal": seal_of(document)}


def holds(text: str) -> bool:
    """For JSON as it is written: each digit counts, and no key may stand twice."""
    repeated = []

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        repeated.append(len(found) < len(pairs))
        return found

    written = json.loads(text, parse_float=Decimal, object_pairs_hook=table)
    return written.get("seal") == seal_of(written) and not any(repeated)


def seal_of(document: Mapping[str, Any]) -> str:
    """Numbers may be Decimals, as they are written. What the record adds later is left out."""
    content = {key: x for key, x in document.items() if key not in ("seal", *_ADDED_LATER)}
    if any(key in document for key in _ADDED_LATER):
        content["status"] = "issued" if document.get("approval") else "draft"
    if isinstance(files := content.get("files"), dict):
        content["files"] = {kind: re.split(r"[/\\]", str(name))[-1] for kind, name in files.items()}
    return digest(content)


def digest(content: Any) -> str:
    found = hashlib.sha256()
    _spell(content, lambda piece: found.update(piece.encode()))
    return f"sha256:{found.hexdigest()}"


def _digits(number: float | Decimal) -> str:
    """The same for equal numbers, however they are written."""
    text = str(number)
    if isinstance(number, float) and "." in text and "e" not in text and text[-1] != "0":
        return text  # as a Decimal would give it
    return str(Decimal(text).normalize(_EXACT)) if number else "0"


def _spell(value: Any, write: Callable[[str], None]) -> None:
    if isinstance(value, str) and value.isascii():  # most of a run's evidence
        write(encode_basestring_ascii(value))
    elif isinstance(value, _NUMBERS) and not isinstance(value, bool):
        write(f"{_digits(value)},")
    elif isinstance(value, dict):
        write("{")
        for key in sorted(value):
            _spell(key, write)
            _spell(value[key], write)
        write("}")
    elif isinstance(value, list | tuple):
        write("[")
        for each in value:
            _spell(each, write)
        write("]")
    else:
        write(json.dumps(unicodedata.normalize("NFC", value) if isinstance(value, str) else value))
