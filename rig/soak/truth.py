"""A certificate against the twin's truth. For the soak and the benchmarks, never for analysis."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np


class Comparison(NamedTuple):
    name: str
    error: float
    U: float


def comparisons(document: dict[str, Any], truth: dict[str, Any]) -> Iterator[Comparison]:
    if document["procedure"] == "type-s":
        velocities, factors = np.array(truth["cp_factor"]).T
        for point in document["points"]:
            velocity = point["velocity"]["value"]
            factor = float(np.interp(np.log(velocity), np.log(velocities), factors))
            for side in (each for each in ("cp_a", "cp_b") if each in point):
                error = point[side]["value"] - factor * truth[side]
                yield Comparison(f"{side} at {velocity:.1f} m/s", error, point[side]["U"])
    elif model := document["model"]:
        for reynolds in np.geomspace(model["re_pod_min"], model["re_pod_max"], 12):
            yield curve_comparison(model, truth, float(reynolds))


def curve_comparison(model: dict[str, Any], truth: dict[str, Any], reynolds: float) -> Comparison:
    """In ln C, at the coldest temperature that was calibrated."""
    warming = (model["temperature_min"] + 10 - 293.15) / 100
    row = np.array(
        [*(np.log(reynolds / 250) ** np.arange(len(model["coefficients"]) - 1)), warming]
    )
    true = np.interp(np.log(reynolds), *np.log(truth["coefficient"]).T)
    true += np.log1p(truth["temperature_effect"] * warming)
    spread = np.sqrt(row @ np.array(model["covariance"]) @ row + model["scatter"] ** 2)
    error = row @ np.array(model["coefficients"]) - true
    return Comparison(f"C at Re_POD {reynolds:.0f}", float(error), float(model["k"] * spread))
