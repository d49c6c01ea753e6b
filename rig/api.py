"""flowrig from Python. Only the names in `__all__` are promised to stay."""

from os import PathLike
from pathlib import Path
from typing import Any

from rig import applying
from rig.certificates.lookup import load_certificate
from rig.errors import InputError

__all__ = ["InputError", "apply_certificate", "convert_signals"]


def apply_certificate(
    certificate: str | PathLike[str],
    log: str | PathLike[str],
    out: str | PathLike[str],
    **settings: str,
) -> dict[str, Any]:
    """As `flowrig apply`. Returns the counts of "rows" and of those "flagged", and "warnings"."""
    document = load_certificate(Path(certificate))
    applied = applying.apply_to_log(document, certificate, Path(log), Path(out), settings)
    return {"rows": applied.rows, "flagged": applied.flagged, "warnings": applied.warnings}


def convert_signals(
    certificate: str | PathLike[str], voltage: Any, zero: Any, temperature: Any, **settings: str
) -> dict[str, Any]:
    """Numbers or arrays, in volts and kelvins, to SI arrays named as `apply`'s columns."""
    converter = applying.converter_for(load_certificate(Path(certificate)), certificate, settings)
    return converter.convert({"voltage": voltage, "zero": zero, "temperature": temperature})
