"""A certificate applied to a log of signals."""

import csv
import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rig.certificates.document import Document
from rig.certificates.lookup import cautions
from rig.config.validation import validate
from rig.errors import KeyProblem, refuse
from rig.files import inert, written_whole
from rig.procedures import Converter, Procedure, find_procedure
from rig.sheets.log import open_log

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Applied:
    path: Path
    rows: int
    flagged: dict[str, int]  # how many rows, by cause
    warnings: list[str]


def converter_for(
    document: Document,
    source: object,
    settings: Mapping[str, str],
    stated: Mapping[str, Any] | None = None,
    log: object = "",
) -> Converter:
    """`stated` has the settings that stand in the log, above its table."""
    procedure = _procedure(document, source)
    assert procedure.log_settings is not None
    chosen = validate(procedure.log_settings, stated or {}, log or source, overrides=settings)
    try:
        return procedure.converter(document["model"], chosen)
    except ValidationError:
        raise refuse(source, "model", "is damaged. Write it again with flowrig reprint.") from None


def apply_to_log(
    document: Document, source: object, log: Path, out: Path, settings: Mapping[str, str]
) -> Applied:
    form, warnings = (
        converter_for(document, source, settings).log_format,
        cautions(document, source),
    )
    keys = list(getattr(_procedure(document, source).log_settings, "model_fields", ()))
    if out.exists():
        raise refuse(out, "", "already exists, and is left as it is. Name a new file with --out.")
    flags: Counter[str] = Counter()
    with open_log(log, form, keys) as opened, written_whole(out) as partial:
        stated = {key: value for key, value in opened.parameters.items() if key in keys}
        for key in opened.parameters.keys() - stated.keys():
            _log.warning('%s: the row "%s" is not used.', log, key)
        converter = converter_for(document, source, settings, stated, log)
        if "pressure" not in {*opened.titles, *stated, *settings}:
            warnings.append(
                "No pressure was given, so the calibration's is used. Flow goes as 1/√p."
            )
        with partial.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            titles = [
                x if unit == "1" else f"{x} ({unit})" for x, unit in converter.outputs.items()
            ]
            writer.writerow([inert(opened.titles["time"]), *titles, "flag"])
            for chunk in opened.chunks:
                found = converter.convert(chunk)
                flags.update(flag := found["flag"].tolist())
                numbers = [
                    [f"{x:.6g}" if x == x else "" for x in found[name].tolist()]
                    for name in converter.outputs
                ]
                writer.writerows(zip(map(inert, chunk["time"]), *numbers, flag, strict=True))
        if not flags:
            raise refuse(log, "", "the table has no readings under its header.")
    return Applied(out, flags.total(), {x: count for x, count in flags.items() if x}, warnings)


def _procedure(document: Document, source: object) -> Procedure[Any]:
    cautions(document, source)
    try:
        procedure = find_procedure(str(document["procedure"]))
    except KeyProblem as problem:
        raise refuse(source, problem.key, str(problem)) from None
    if procedure.log_settings is None or not document.get("model"):
        raise refuse(source, "", f"a {procedure.name} certificate has no curve to apply to a log.")
    return procedure
