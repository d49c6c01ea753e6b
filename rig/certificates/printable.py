"""Whether a lab's certificates can be printed. It is asked before anything moves."""

from collections.abc import Iterator
from dataclasses import replace

from rig import capability
from rig.certificates import pdf
from rig.config.lab import Lab
from rig.errors import KeyProblem, Problem, refuse
from rig.files import read_bytes

_LARGEST_LOGO = 1_000_000


def stationery_of(lab: Lab | None) -> pdf.Stationery:
    if lab is None:
        return pdf.PLAIN
    own = lab.rig.lab
    if own.fonts and not (lab.folder / own.fonts).is_dir():
        raise refuse(lab.rig_file, "lab.fonts", f"there is no folder {own.fonts} in the lab's.")
    logo = read_bytes(lab.folder / own.logo, _LARGEST_LOGO) if own.logo else b""
    return pdf.Stationery(lab.folder / own.fonts if own.fonts else None, logo)


def unprintable(value: object, lab: Lab | None, key: str = "") -> Iterator[KeyProblem]:
    if isinstance(value, dict):
        for name, each in value.items():
            yield from unprintable(each, lab, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list | tuple):
        for number, each in enumerate(value, start=1):
            yield from unprintable(each, lab, f"{key}[{number}]")
    elif isinstance(value, str) and not value.isascii():
        try:
            pdf.require_printable(value, replace(stationery_of(lab), logo=b""))
        except pdf.PrintError as error:
            yield KeyProblem(key, str(error))


def lab_problems(lab: Lab) -> list[Problem]:
    found = list(
        unprintable(
            lab.rig.model_dump(
                include={"lab": {"name", "address", "accreditation"}, "references": True}
            ),
            lab,
        )
    )
    try:
        pdf.require_printable("", stationery_of(lab))
    except pdf.PrintError:
        found.append(
            KeyProblem("lab.logo", "is not a picture that can be printed. Use PNG, JPEG or SVG.")
        )
    try:
        capability.floors(lab.rig)
    except KeyProblem as problem:
        found.append(problem)
    return [Problem(str(lab.rig_file), each.key, str(each)) for each in found]
