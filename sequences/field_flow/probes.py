"""A probe for Method 2G or 2F: from its certificate, or from the coefficients on the sheet."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from rig.plugin import KeyProblem
from rig.procedure.result import Document, within
from sequences.field_flow import coefficient, systems
from sequences.field_flow.systems import number
from sequences.field_flow.traverse_sheet import TraverseSheet
from sequences.five_hole.curves import Curve, Curves
from sequences.five_hole.parameters import SAME_VELOCITY, VELOCITIES
from sequences.type_s.rules import valid_range

_TYPED = {"2G": ("cp", "rslo"), "2F": ("pitch_curve", "f2_curve", "pitch_range", "rslo")}
_OF_CALIBRATION = {*_TYPED["2G"], *_TYPED["2F"], "calibration_velocities", "cp_uncertainty"}
_BELIEVABLE_F2 = (0.4, 2.5)
_STEPS = 20  # in which a typed curve is followed out from F1 = 0


@dataclass(frozen=True)
class Response:
    """What the calibration says at one point. Uncertainties are expanded, and angles radians."""

    coefficient: float  # Cp or F2
    uncertainty: float | None
    pitch: float = 0.0
    pitch_uncertainty: float = 0.0
    coefficient_per_pitch: float = 0.0
    pitch_per_f1: float = 0.0


@dataclass(frozen=True)
class Probe:
    source: str  # in words
    response: Callable[[float], Response]  # from F1. Raises ValueError beyond the calibration.
    rslo: float
    rslo_uncertainty: float
    valid: tuple[float | None, float | None] | None  # mean velocities, if they are known
    pitches: tuple[float, float] | None = None  # that were calibrated, where the method uses them


def probe_of(method: str, site: TraverseSheet, certificate: Document | None) -> Probe:
    if certificate is None:
        return _typed(method, site)
    if given := sorted(site.model_fields_set & _OF_CALIBRATION):
        raise KeyProblem(given[0], "is given, and so is a certificate. Remove one.")
    wanted = ("five-hole",) if method == "2F" else ("type-s", "five-hole")
    if (procedure := certificate["procedure"]) not in wanted:
        message = (
            f"Method {method} takes a {' or '.join(wanted)} certificate, not a {procedure} one."
        )
        raise KeyProblem("method", f"{message} Correct the method, or name another certificate.")
    name = systems.name_of(certificate)
    if procedure == "five-hole":
        return _five_hole(method, certificate, name)
    return _type_s(site, certificate, name)


def _type_s(site: TraverseSheet, certificate: Document, name: str) -> Probe:
    if certificate["readings"]["standard"] != "epa-2g":
        raise KeyProblem(
            "method",
            "the tube was not calibrated by Method 2G, so its certificate has no scribe-line "
            'offset. Use Method 2, or have the tube calibrated with standard = "epa-2g".',
        )
    results = certificate["results"]
    side = coefficient.key_for(results, site.side)[-1]
    cp, rslo = results[f"cp_{side}"], results[f"scribe_offset_{side}"]
    highest = results["valid_to"]["value"] if "valid_to" in results else None
    return Probe(
        f"Cp = {number(cp['value'], 4)}, from {name}, side {side.upper()}",
        lambda f1: Response(cp["value"], cp["U"]),
        rslo["value"],
        rslo["U"],
        (results["valid_from"]["value"], highest),
    )


def _five_hole(method: str, certificate: Document, name: str) -> Probe:
    curves, rslo = Curves.from_model(certificate["model"]), certificate["results"]["scribe_offset"]
    level = Response(curves.f2(0.0), curves.f2_uncertainty(0.0))  # Method 2G §8.15.2
    words = "F1 and F2" if method == "2F" else f"F2 = {number(level.coefficient, 4)} at no pitch"
    return Probe(
        f"{words}, from {name}",
        partial(_on_curves, curves) if method == "2F" else lambda f1: level,
        rslo["value"],
        rslo["U"],
        _valid(method, curves.velocities),
        curves.pitch_range if method == "2F" else None,
    )


def _on_curves(curves: Curves, f1: float) -> Response:
    pitch = curves.pitch_of(f1)
    return Response(
        curves.f2(pitch),
        curves.f2_uncertainty(pitch),
        pitch,
        curves.pitch_uncertainty(pitch),
        curves.f2_curve.slope(pitch),
        1 / curves.f1_curve.slope(pitch),
    )


def _valid(method: str, velocities: Sequence[float]) -> tuple[float | None, float | None]:
    """§12.4 of each method. `velocities` are those of the calibration."""
    rising = sorted(velocities)
    if method == "2G":
        return valid_range(rising)
    offs = (abs(x / usual - 1) for x, usual in zip(rising, VELOCITIES, strict=True))
    return None, (None if within(max(offs), SAME_VELOCITY) else rising[-1])


def _typed(method: str, site: TraverseSheet) -> Probe:
    for key in _TYPED[method]:
        if getattr(site, key) is None:
            remedy = "Copy it from the probe's calibration, or name that with --certificate."
            raise KeyProblem(key, f"is missing. {remedy}")
    cp, velocities = site.cp or 0.0, site.calibration_velocities
    return Probe(
        f"{'F1 and F2' if method == '2F' else f'Cp = {number(cp, 4)}'}, from the sheet",
        partial(_on_typed, site)
        if method == "2F"
        else lambda f1: Response(cp, site.cp_uncertainty),
        site.rslo or 0.0,
        2 * math.radians(1) / math.sqrt(3),  # good to ±1°: §10.5
        _valid(method, velocities) if velocities else None,
        (-site.pitch_range, site.pitch_range) if site.pitch_range and method == "2F" else None,
    )


def _on_typed(site: TraverseSheet, f1: float) -> Response:
    """No uncertainty is known of such curves."""
    degrees, f2 = (Curve(list(each or ()), []) for each in (site.pitch_curve, site.f2_curve))
    limit = math.degrees(site.pitch_range or 0.0)
    # Beyond its range a polynomial may turn back, and give a pitch that looks calibrated.
    path = [degrees.at(f1 * n / _STEPS) for n in range(_STEPS + 1)]
    turns_back = len({after > before for before, after in pairwise(path)}) > 1
    if turns_back or not within(abs(path[-1]), limit):
        raise ValueError(
            f"F1 = {f1:.3g} means a pitch outside the calibrated ±{limit:.0f}°. The curves are "
            "not extended."
        )
    if not _BELIEVABLE_F2[0] < (found := f2.at(path[-1])) < _BELIEVABLE_F2[1]:
        message = "Give its coefficients from the constant up, for a pitch in degrees."
        raise KeyProblem("f2_curve", f"gives F2 = {found:.3g}, which no probe has. {message}")
    return Response(found, None, math.radians(path[-1]))
