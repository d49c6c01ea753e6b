"""Draws a twin that is worse than its rig.toml says. Its ranges are assumptions about labs.

They may be widened, and are never narrowed to meet a figure.
"""

import math
from collections.abc import Iterator
from random import Random
from typing import Any

Drawn = Iterator[tuple[tuple[str, ...], float]]  # keys of the twin's settings, with SI values

_TRANSDUCERS = ("gauge", "element-gauge", "leak-gauge", "inlet-pressure", "reference-meter")
_THERMOMETERS = ("air-temperature", "duct-temperature")
_MOST_DRIFT = 0.5  # of a reference's U, since its calibration
_WRONG_REFERENCE = 0.1  # of all rigs


def roughness(settings: Any, rng: Random) -> dict[tuple[str, ...], float]:
    """`settings` are the plain twin's."""
    parts = (_air, _transducers, _probe, _heater, _references, _devices_and_items)
    return {key: value for part in parts for key, value in part(settings, rng)}


def item_lag(rng: Random) -> float:
    return rng.uniform(1, 30)


def _air(settings: Any, rng: Random) -> Drawn:
    yield ("fan", "noise"), rng.uniform(0.002, 0.015)
    yield ("fan", "noise_correlation"), rng.uniform(1, 60)
    yield ("fan", "lag"), rng.uniform(2, 10)
    yield ("room", "temperature_swing"), rng.uniform(0, 6)
    yield ("room", "pressure_swing"), rng.uniform(0, 1500)


def _transducers(settings: Any, rng: Random) -> Drawn:
    for name, channel in settings.channels.items():
        if channel.role in _TRANSDUCERS:
            yield ("channels", name, "lag"), rng.uniform(1, 20)
            for key in ("noise", "zero_wander"):
                if hasattr(channel, key):
                    yield ("channels", name, key), getattr(channel, key) * rng.uniform(1, 10)


def _probe(settings: Any, rng: Random) -> Drawn:
    yield ("probe", "line_lag"), rng.uniform(0, 30)
    yield ("probe", "misalignment"), math.radians(rng.uniform(-2, 2))
    if hasattr(settings, "standard"):  # in a duct, a probe's blockage is part of its coefficient
        yield ("probe", "blockage"), rng.uniform(0.005, 0.02)


def _heater(settings: Any, rng: Random) -> Drawn:
    if not (heater := getattr(settings, "heater", None)):
        return
    yield ("heater", "power"), heater.power * rng.uniform(0.5, 1)
    stated = {
        ("heater", "element_lag"): heater.element_lag,
        ("duct", "wall_lag"): settings.duct.wall_lag,
        ("controller", "proportional_band"): settings.controller.proportional_band,
    }
    yield from ((key, value * 2 ** rng.uniform(-1, 1)) for key, value in stated.items())
    yield ("thermocouples", "immersion"), rng.uniform(0.02, 0.04)
    yield ("thermocouples", "emissivity"), rng.uniform(0.2, 0.8)


def _references(settings: Any, rng: Random) -> Drawn:
    groups = list(_kinds_of_reference(settings))
    for group in groups:
        yield from ((key, u * rng.uniform(-_MOST_DRIFT, _MOST_DRIFT)) for key, u in group.items())
    checkable = [entry for group in groups if len(group) > 1 for entry in group.items()]
    if rng.random() < _WRONG_REFERENCE and checkable:
        key, u = rng.choice(checkable)
        yield key, u * rng.uniform(2, 5) * rng.choice((-1, 1))


def _kinds_of_reference(settings: Any) -> Iterator[dict[tuple[str, ...], float]]:
    """Those of one kind measure the same thing. Each has the key that shifts it, and its U."""
    for role in (*_TRANSDUCERS, *_THERMOMETERS):
        key = "shift" if role in _THERMOMETERS else "gain_shift"
        kinds: dict[str | None, dict[tuple[str, ...], float]] = {}
        for name, channel in settings.channels_in(role).items():
            alike = kinds.setdefault(getattr(channel, "ports", None), {})
            alike["channels", name, key] = channel.uncertainty
        yield from kinds.values()
    for table in ("barometer", "standard", "laminar_element"):
        if own := getattr(settings, table, None):
            yield {(table, "shift"): own.uncertainty}
    if orifices := getattr(settings, "orifices", None):
        yield {
            ("orifices", "plates", x, "shift"): y.uncertainty for x, y in orifices.plates.items()
        }


def _devices_and_items(settings: Any, rng: Random) -> Drawn:
    for name in settings.devices:
        yield ("devices", name, "jitter"), rng.uniform(0, 0.03)
    for name, item in settings.items.items():
        if hasattr(item, "lag"):
            yield ("items", name, "lag"), item_lag(rng)
