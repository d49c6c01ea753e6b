"""The Pitot tube's coefficient for a traverse, from a certificate (Method 2 §4.1.6.1.1)."""

from collections.abc import Callable

import numpy as np

from rig.plugin import KeyProblem
from rig.procedure.result import Document
from sequences.field_flow.printings import Printing
from sequences.field_flow.systems import System

_KEYS = {"A": "cp_a", "B": "cp_b"}
_VALID_FROM, _BEST_FROM = 180 / 60, 305 / 60  # m/s, for one velocity: §4.1.2.3
_ITERATIONS = 20
_COVERED = 0.01  # calibration velocities are set to within this of their nominal values


def key_for(results: Document, side: str | None) -> str:
    """Which of a Type S certificate's results is the Cp of this side."""
    if side in (None, "mean") and "cp_mean" in results:
        return "cp_mean"
    sides = [each for each in "AB" if _KEYS[each] in results]
    if side in (None, "mean") and len(sides) == 2:
        raise KeyProblem(
            "side",
            "must be A or B: a Method 2G certificate gives no mean of the sides (§8.15.1). Name "
            "the side that faced the flow, in a row like: side, A",
        )
    if side and side not in sides:
        raise KeyProblem("side", "the certificate is for the other side alone. Correct it.")
    return _KEYS[side or sides[0]]


def from_certificate(
    certificate: Document,
    side: str | None,
    velocity_for: Callable[[float], float],
    unit: System,
    printing: Printing,
    warnings: list[str],
) -> tuple[float, str]:
    """Returns Cp, and which it is. `velocity_for` gives the stack's velocity for a Cp."""
    results = certificate["results"]
    if certificate["procedure"] != "type-s":
        if (found := results.get("cp") or results.get("k")) is None:
            raise KeyProblem(
                "cp", "that inspection assigns no coefficient. Use the tube's calibration."
            )
        return float(found["value"]), ""
    key = key_for(results, side)
    which = ", mean of both sides" if key == "cp_mean" else f", side {key[-1].upper()}"
    cp = float(results[key]["value"])
    points = certificate["points"]
    if len(points) == 1:
        if (velocity := velocity_for(cp)) < _BEST_FROM:
            worth = f"good only to {printing.slow_flow_error}"
            if velocity < _VALID_FROM:
                worth = "not known to hold"
            warnings.append(
                f"At this velocity a single-velocity coefficient is {worth} "
                f"({printing.one_velocity})."
            )
        return cp, which
    velocities, values = ([point[name]["value"] for point in points] for name in ("velocity", key))
    for _ in range(_ITERATIONS):
        velocity = velocity_for(cp)
        cp = float(np.interp(velocity, velocities, values))
    if not (1 - _COVERED) * velocities[0] <= velocity <= (1 + _COVERED) * velocities[-1]:
        found, low, high = (x / unit.length for x in (velocity, velocities[0], velocities[-1]))
        symbol = unit.names["velocity"]
        raise KeyProblem(
            "cp",
            f"the stack's {found:.3g} {symbol} is outside the certificate's {low:.3g} to "
            f"{high:.3g} {symbol}, and its curve is not extrapolated. Give cp yourself.",
        )
    return cp, f"{which}, interpolated at the stack’s velocity"
