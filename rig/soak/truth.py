"""A certificate against the twin's truth. For the soak and the benchmarks, never for analysis."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np


class Comparison(NamedTuple):
    name: str
    error: float
    U: float


# By procedure: a result, and its true value from the twin's item.
_SINGLE_RESULTS: dict[str, tuple[str, Callable[[dict[str, Any]], float]]] = {
    "pitot-static": ("k", lambda item: item["k"]),
    "flow-meter": ("ym", lambda item: 1 / (1 + item["gain"])),
    "pressure-loss": ("loss_coefficient", lambda item: item["probe"]),
}
# By the twin's model of an anemometer: its results, and their keys in the twin.
_CONSTANTS = {"vane": {"c1": "linear", "c2": "square"}, "hot-wire": {"king_n": "n"}}
_GAUGES = "temperature-gauge", "pressure-gauge", "barometer"


def comparisons(document: dict[str, Any], truth: dict[str, Any]) -> Iterator[Comparison]:
    if document["procedure"] == "type-s":
        velocities, factors = np.array(truth["cp_factor"]).T
        for point in document["points"]:
            velocity = point["velocity"]["value"]
            factor = float(np.interp(np.log(velocity), np.log(velocities), factors))
            for side in (each for each in ("cp_a", "cp_b") if each in point):
                error = point[side]["value"] - factor * truth[side]
                yield Comparison(f"{side} at {velocity:.1f} m/s", error, point[side]["U"])
        yield from _method_2g_comparisons(document, truth)
    elif document["procedure"] in _SINGLE_RESULTS:
        name, true_value = _SINGLE_RESULTS[document["procedure"]]
        found = document["results"][name]
        yield Comparison(name, found["value"] - true_value(_item(document, truth)), found["U"])
    elif document["procedure"] == "five-hole":
        yield from _five_hole_comparisons(document, truth)
    elif document["procedure"] == "anemometer":
        yield from _anemometer_comparisons(document, _item(document, truth))
    elif document["procedure"] == "transducer-survey":
        for point in (each for each in document["points"] if "gain_error" in each):
            found, item = point["gain_error"], truth["items"].get(point["transducer"])
            if item:
                yield Comparison(point["transducer"], found["value"] - item["gain"], found["U"])
                yield from _lag_comparison(point, item["lag"])
    elif document["procedure"] == "tunnel-survey":
        for point in document["points"]:
            yield from _flow_comparisons(point, truth["flow_map"])
    elif document["procedure"] in _GAUGES:
        yield from (_gauge_comparison(x, _item(document, truth)) for x in document["points"])
    elif document["procedure"] == "averaging-probe" and (model := document["model"]):
        whole = None, model["re_pod_min"], model["re_pod_max"]
        for temperature, *ends in model.get("region") or [whole]:
            lowest, highest = np.clip(ends, *whole[1:])
            for reynolds in np.geomspace(lowest, highest, 12):
                yield curve_comparison(model, truth, float(reynolds), temperature)
        yield from _lag_comparison(document["results"], truth["time_constant"])


def _method_2g_comparisons(document: dict[str, Any], truth: dict[str, Any]) -> Iterator[Comparison]:
    """Each side's offset, and its Cp as the mean at the two velocities."""
    logs = np.log([point["velocity"]["value"] for point in document["points"]])
    velocities, factors = np.array(truth["cp_factor"]).T
    factor = float(np.mean(np.interp(logs, np.log(velocities), factors)))
    for side, key in (("a", "yaw_offset"), ("b", "yaw_offset_b")):
        if offset := document["results"].get(f"scribe_offset_{side}"):
            cp = document["results"][f"cp_{side}"]
            yield Comparison(f"scribe_offset_{side}", offset["value"] - truth[key], offset["U"])
            yield Comparison(f"cp_{side}", cp["value"] - factor * truth[f"cp_{side}"], cp["U"])


def _five_hole_comparisons(document: dict[str, Any], truth: dict[str, Any]) -> Iterator[Comparison]:
    found = document["results"]["scribe_offset"]
    yield Comparison("the scribe line's offset", found["value"] - truth["yaw_offset"], found["U"])
    for name in ("f1", "f2"):
        curve = document["model"] and document["model"][f"{name}_curve"]
        for index, point in enumerate(document["points"]):
            pitch, found = point["pitch"]["value"], point[name]
            true = float(np.interp(pitch, *np.array(truth[name]).T))
            where = f"{name} at {np.degrees(pitch):.0f} degrees"
            yield Comparison(where, found["value"] - true, found["U"])
            if curve:
                fitted = float(np.polyval(curve["coefficients"][::-1], pitch))
                yield Comparison(f"fitted {where}", fitted - true, curve["uncertainties"][index])


def _lag_comparison(results: dict[str, Any], true: float) -> Iterator[Comparison]:
    if found := results.get("time_constant"):
        yield Comparison("the time constant", found["value"] - true, found["U"])


def _flow_comparisons(point: dict[str, Any], flow: dict[str, float]) -> Iterator[Comparison]:
    """For a survey whose standard tube stands on the centre line."""
    across, up = (point[axis]["value"] / flow["at"] for axis in ("across", "up"))
    speed = 1 - flow["fall"] * (across**2 + up**2) + flow["slope"] * across
    true = {
        "head_difference": speed**2 - 1,
        "yaw": flow["yaw"] + flow["swirl"] * up,
        "pitch": flow["pitch"] - flow["swirl"] * across,
    }
    where = f"at {point['velocity']['value']:.1f} m/s"
    for name in (each for each in true if each in point):
        yield Comparison(f"{name} {where}", point[name]["value"] - true[name], point[name]["U"])


def _item(document: dict[str, Any], truth: dict[str, Any]) -> dict[str, Any]:
    """The one with its marking, or else the first that twin.toml lists for its procedure."""
    items: dict[str, dict[str, Any]] = truth["items"]
    listed = (each for each in items.values() if each["procedure"] == document["procedure"])
    return items.get(document["item"]["id"]) or next(listed)


def _anemometer_comparisons(document: dict[str, Any], item: dict[str, Any]) -> Iterator[Comparison]:
    if item["model"] == "cup" and (slope := document["results"].get("slope")):
        yield Comparison("slope", slope["value"] - item["slope"], slope["U"])
    elif item["model"] == "indicator":
        yield from (_gauge_comparison(x, item) for x in document["points"] if "error" in x)
    for name, key in _CONSTANTS.get(item["model"], {}).items():
        if found := document["results"].get(name):
            yield Comparison(name, found["value"] - item[key], found["U"])


def _gauge_comparison(point: dict[str, Any], item: dict[str, Any]) -> Comparison:
    """Its backlash may lie either way, so only the error beyond that counts."""
    (low, high), reference = item["range"], point["reference"]["value"]
    true = item["gain"] * (reference - low) + item["offset"] * (high - low)
    off = abs(point["error"]["value"] - true) - item["hysteresis"] * (high - low) / 2
    return Comparison(f"the error at {reference:.4g}", max(off, 0.0), point["error"]["U"])


def curve_comparison(
    model: dict[str, Any], truth: dict[str, Any], reynolds: float, temperature: float | None = None
) -> Comparison:
    """In ln C. Without a temperature, at the coldest that was calibrated."""
    warming = ((temperature or model["temperature_min"] + 10) - 293.15) / 100
    powers = np.log(reynolds / model.get("centre", 250)) ** np.arange(
        len(model["coefficients"]) - 1
    )
    row = np.append(powers, warming)
    true = np.interp(np.log(reynolds), *np.log(truth["coefficient"]).T)
    true += np.log1p(truth["temperature_effect"] * warming)
    spread = np.sqrt(row @ np.array(model["covariance"]) @ row + model["scatter"] ** 2)
    error = row @ np.array(model["coefficients"]) - true
    return Comparison(f"C at Re_POD {reynolds:.0f}", float(error), float(model["k"] * spread))
