"""The items that a job names, as the twin's. Each is sound, with small errors of its own."""

from collections.abc import Callable, Iterator
from random import Random
from typing import Any

from rig.lab.rig_file import RigConfig
from rig.procedure.campaign import Job

Table = dict[str, Any]
Stream = Callable[[str], Random]  # the twin's random numbers, by name

_MOST_GAIN, _MOST_OFFSET, _NOISE = 0.005, 0.001, 0.0002
_MOST_COUNTED = 100.0  # cubic metres, on a register that does not roll over
# How a Pitot-static tube's head rises at a low Reynolds number, by the shape of its nose.
_NOSES = {"cylinder": (4, 0.457), "sphere": (6, 0.455), "ellipsoid": (8, 0), "none": (0, 0)}
# For each gauge: what it senses, and the range of a dial whose job gives none.
_GAUGES: dict[str, tuple[str, Callable[[Any], tuple[float, float]]]] = {
    "pressure-gauge": ("line-pressure", lambda job: (0.0, 1.25 * max(job.pressures))),
    "temperature-gauge": ("duct-temperature", lambda job: (273.15, 673.15)),
    "barometer": ("barometric-pressure", lambda job: (60_000.0, 110_000.0)),
}


def items_of(job: Job, rig: RigConfig, stream: Stream) -> dict[str, Table]:
    """By marking. Another package's procedure has only those that twin.toml lists."""
    items = _items(job.procedure.name, job.parameters, rig, stream)
    shared: Table = {"procedure": job.procedure.name}
    if area := getattr(job.parameters, "frontal_area", None):
        shared["blockage"] = area / rig.duct.area
    return {marking: table | shared for marking, table in items}


def _items(procedure: str, job: Any, rig: RigConfig, stream: Stream) -> Iterator[tuple[str, Table]]:
    def rng(marking: str) -> Random:
        return stream(f"errors of {marking}")

    if procedure in _GAUGES:
        quantity, usual_range = _GAUGES[procedure]
        table = _indicator(job, quantity, usual_range(job), rng(job.item))
        yield job.item, table | {"lag": 15.0 if procedure == "temperature-gauge" else 2.0}
    elif procedure == "flow-meter":
        yield from _meters(job, rng)
    elif procedure == "anemometer":
        for each in job.each_item():
            yield each.item, _anemometer(each, rig, rng(each.item))
    elif procedure == "transducer-survey":
        for each in job.transducer:
            yield each.name, _indicator(each, "probe-pressure", each.range, rng(each.name))
    elif procedure == "pitot-static":
        p1, p2 = _NOSES[job.nose]
        k = job.nominal_k * (1 + rng(job.item).uniform(-_MOST_GAIN, _MOST_GAIN))
        tube = {"model": "pitot-static", "k": k, "radius": job.diameter / 2}
        yield job.item, tube | {"p1": p1, "p2": p2}
    elif procedure == "pressure-loss":
        yield job.item, {"model": "duct-loss"}
    elif procedure == "averaging-probe":
        yield job.item, {"model": "averaging-probe", "tube_diameter": job.tube_diameter}


def _indicator(item: Any, quantity: str, usual_range: tuple[float, float], rng: Random) -> Table:
    low, high = item.range or usual_range
    resolution = getattr(item, "resolution", None) or 0.0
    return {
        "model": "indicator",
        "quantity": quantity,
        "range": (low, high),
        "channel": item.channel,
        "signal": item.output[:2],
        "gain": rng.uniform(-_MOST_GAIN, _MOST_GAIN),
        "offset": rng.uniform(-_MOST_OFFSET, _MOST_OFFSET),
        "noise": _NOISE,
        "resolution": min(resolution / (high - low), 1.0),
    }


def _meters(job: Any, rng: Callable[[str], Random]) -> Iterator[tuple[str, Table]]:
    """A meter has no offset, so that one Ym holds at every flow."""
    usual_range = 0.0, 1.5 * max(job.settings)
    if job.meter == "totalising":
        yield job.item, _totaliser(job, rng(job.item))
    else:
        yield job.item, _rate_meter(job, usual_range, rng(job.item))
    if meter := job.reference_meter:
        table = _indicator(meter, "duct-flow", usual_range, rng(meter.reference))
        yield meter.reference, table | {"offset": 0.0, "gain": table["gain"] / 5}


def _rate_meter(job: Any, usual_range: tuple[float, float], rng: Random) -> Table:
    table = _indicator(job, "duct-flow", usual_range, rng) | {"offset": 0.0}
    law = "linear" if job.meter == "rate" else job.meter
    if job.standard_temperature:
        state = job.standard_temperature, job.standard_pressure
        table["standard"] = dict(zip(("temperature", "pressure"), state, strict=True))
    return table | {"law": law, "scale_density": job.scale_density}


def _totaliser(job: Any, rng: Random) -> Table:
    """It has been used before, so its register stands anywhere."""
    return {
        "model": "totaliser",
        "gain": rng.uniform(-_MOST_GAIN, _MOST_GAIN),
        "resolution": job.register_resolution,
        "rollover": job.rollover,
        "start": rng.uniform(0.0, job.rollover or _MOST_COUNTED),
        "timing_error": job.timing_error,
    }


def _anemometer(item: Any, rig: RigConfig, rng: Random) -> Table:
    usual_range = 0.0, 1.25 * max(item.velocity)
    kind = rig.channels[item.channel].kind if item.channel in rig.channels else None
    if kind == "frequency":
        return {"model": "cup", "channel": item.channel}
    if kind == "voltage" and not item.range and item.model == "king":
        wire = {"wire_temperature": item.wire_temperature}
        return {"model": "hot-wire", "channel": item.channel} | wire
    if kind == "voltage" and not item.range and item.model == "polynomial":
        return {"model": "vane", "channel": item.channel}
    table = _indicator(item, "velocity", usual_range, rng)
    if kind == "current" and not item.range:
        table["signal"] = 0.004, 0.02
    return table
