"""Short random jobs, of every procedure that each template can do."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any


@dataclass(frozen=True)
class SoakJob:
    table: dict[str, Any]  # as in a campaign, but for its item
    places: tuple[str, ...]
    needs_person: bool = False  # for more than a change of item
    is_faulty: bool = False  # its item is such that it cannot be calibrated
    mounted: str = "item"  # the key that names what stands in its places


def _seconds(rng: random.Random) -> str:
    return f"{rng.randint(8, 15)} s"


def _type_s(rng: random.Random) -> SoakJob:
    slot = rng.randint(1, 3)
    table = {
        "procedure": "type-s",
        "slot": slot,
        "velocity": f"{rng.uniform(3.2, 25):.1f} m/s",
        "averaging": _seconds(rng),
        "sides": rng.choice(("A", "B", "both")),
        "standard": "epa-2" if slot > 1 else "method-2",
    }
    return SoakJob(table, (f"slot {slot}",))


def _type_s_2g(rng: random.Random) -> SoakJob:
    slot = rng.randint(1, 3)
    table = {
        "procedure": "type-s",
        "standard": "epa-2g",
        "slot": slot,
        "velocity": [f"{rng.uniform(*ends):.1f} m/s" for ends in ((8, 18), (20, 29))],
        "averaging": _seconds(rng),
        "sides": rng.choice(("A", "B", "A", "B", "both")),
    }
    return SoakJob(table, (f"slot {slot}",))


def _pitot_static(rng: random.Random) -> SoakJob:
    slot = rng.randint(1, 3)
    table = {
        "procedure": "pitot-static",
        "slot": slot,
        "diameter": "4 mm",
        "nose": "sphere",
        "velocity": f"{rng.uniform(5, 25):.1f} m/s",
        "averaging": _seconds(rng),
    }
    return SoakJob(table, (f"slot {slot}",))


def _five_hole(rng: random.Random) -> SoakJob:
    slot = rng.randint(1, 3)
    table = {
        "procedure": "five-hole",
        "slot": slot,
        "largest_pitch": "15 deg",
        "averaging": _seconds(rng),
    }
    return SoakJob(table, (f"slot {slot}",))


def _anemometer(rng: random.Random) -> SoakJob:
    lowest, step = rng.uniform(3.5, 6), rng.uniform(2, 4)
    table = {
        "procedure": "anemometer",
        "channel": "pulses",
        "velocity": [f"{lowest + step * n:.1f} m/s" for n in range(5)],
        "sweep": "rising",
        "averaging": _seconds(rng),
    }
    return SoakJob(table, ("channel pulses",))


def _on_item_1(rng: random.Random, procedure: str, ends: list[str], **more: Any) -> SoakJob:
    table = {"procedure": procedure, "channel": "item_1", "range": ends, "averaging": _seconds(rng)}
    return SoakJob(table | more, ("channel item_1",))


def _pressure_gauge(rng: random.Random) -> SoakJob:
    pressures = [f"{rng.uniform(low, low + 80):.0f} Pa" for low in (30, 130, 280)]
    own = {"pressures": pressures, "sweep": "rising"}
    return _on_item_1(rng, "pressure-gauge", ["0 Pa", "500 Pa"], **own)


def _barometer(rng: random.Random) -> SoakJob:
    return _on_item_1(rng, "barometer", ["800 hPa", "1100 hPa"])


def _hot(rng: random.Random) -> str:
    return f"{rng.choice((50, 70, 100, 120, 170, 200))} degC"


def _probe(rng: random.Random) -> SoakJob:
    temperatures = rng.choice(([_hot(rng)], ["room", _hot(rng)], ["room"]))
    table = {
        "procedure": "averaging-probe",
        "temperatures": temperatures,
        "points": 3 if len(temperatures) == 2 else 5,
        "lowest_flow": f"{rng.uniform(1, 3):.1f} l/s",
        "highest_flow": f"{rng.uniform(6, 22):.1f} l/s",
        "averaging": "10 s",
        "validation_points": 0,
        "time_constant": rng.choice((True, False)),
    }
    return SoakJob(table, ("duct D80",))


def _temperature_gauge(rng: random.Random) -> SoakJob:
    own = {"temperatures": ["room", _hot(rng)], "flow": f"{rng.uniform(4.5, 15):.1f} l/s"}
    return _on_item_1(rng, "temperature-gauge", ["0 degC", "250 degC"], **own)


def _flow_meter(rng: random.Random) -> SoakJob:
    rated = f"{rng.uniform(10, 28):.1f} l/s"
    return _on_item_1(rng, "flow-meter", ["0 l/s", "30 l/s"], rated_flow=rated, runs=2)


def _survey(rng: random.Random) -> SoakJob:
    table = {
        "procedure": "transducer-survey",
        "zero_watch": "2 min",
        "points": 6,
        "averaging": _seconds(rng),
        "transducer": [{"name": "DP-B", "channel": "item_2", "range": ["0 Pa", "100 Pa"]}],
    }
    return SoakJob(table, ())  # no other job has that channel, and its transducer is always DP-B


def _tunnel_survey(rng: random.Random) -> SoakJob:
    slot, across, up = rng.randint(1, 3), *(f"{rng.randint(5, 40)} mm" for _ in range(2))
    table = {
        "procedure": "tunnel-survey",
        "velocity": [f"{rng.uniform(*ends):.1f} m/s" for ends in ((10, 20), (22, 29))],
        "across": [across, across],
        "up": [up, up],
        "slot": slot,
        "scribe_offset": "1.5 deg",  # these two are the twin's
        "f1_at_zero": 0.1243,
        "scribe_offset_uncertainty": "0.05 deg",
        "f1_uncertainty": 0.004,
        "averaging": _seconds(rng),
    }
    return SoakJob(table, (f"slot {slot}",), mounted="probe")


def _pressure_loss(rng: random.Random) -> SoakJob:
    flows = [f"{rng.uniform(low, low + 4):.1f} l/s" for low in (6, 11, 17, 25)]
    table = {"procedure": "pressure-loss", "flows": flows, "averaging": _seconds(rng)}
    return SoakJob(table, ("duct D80",), needs_person=True)


def faulty_job(has_slots: bool, rng: random.Random) -> SoakJob:
    """A bent tube in slot 4, or a barometer whose output is dead."""
    if has_slots and rng.random() < 0.6:
        return SoakJob(_type_s(rng).table | {"slot": 4}, ("slot 4",), is_faulty=True)
    channel = "item_2" if has_slots else "item_1"
    ends = {"channel": channel, "output": ["8 V", "10 V"]}
    return SoakJob(_barometer(rng).table | ends, (f"channel {channel}",), is_faulty=True)


def _by_hand(job: Callable[[random.Random], SoakJob], rng: random.Random) -> SoakJob:
    return SoakJob(job(rng).table | {"slot": 1}, ("slot 1",), needs_person=True)


def _dial_anemometer(rng: random.Random) -> SoakJob:
    table = {key: x for key, x in _anemometer(rng).table.items() if key != "channel"}
    return SoakJob(table, (), needs_person=True)


def _small_probe(rng: random.Random) -> SoakJob:
    hot = f"{rng.choice((50, 80, 120, 150))} degC"
    temperatures = rng.choice(([hot], ["room", hot], ["room"]))
    flows = {"lowest_flow": f"{rng.uniform(4, 5):.1f} l/s", "highest_flow": "18 l/s"}
    own = {"temperatures": temperatures, "points": 3 if len(temperatures) == 2 else 5}
    return SoakJob(_probe(rng).table | flows | own, ("duct D80",))


def _small_temperature_gauge(rng: random.Random) -> SoakJob:
    hot = f"{rng.choice((50, 80, 120, 150))} degC"
    own = {"temperatures": ["room", hot], "flow": f"{rng.uniform(6, 15):.1f} l/s"}
    return _on_item_1(rng, "temperature-gauge", ["0 degC", "250 degC"], **own)


def _bench_probe(rng: random.Random) -> SoakJob:
    flows = {"lowest_flow": f"{rng.uniform(1, 2):.1f} l/s", "highest_flow": "7 l/s"}
    own = {"temperatures": ["room"], "points": 5}
    return SoakJob(_probe(rng).table | flows | own, ("duct D52",))


def _bench_meter(rng: random.Random) -> SoakJob:
    rated = f"{rng.uniform(3, 8):.1f} l/s"
    return _on_item_1(rng, "flow-meter", ["0 l/s", "9 l/s"], rated_flow=rated, runs=2)


def _rotameter(rng: random.Random) -> SoakJob:
    own = {"meter": "rotameter", "resolution": "0.01 l/s", "runs": 2, "averaging": _seconds(rng)}
    table = {"procedure": "flow-meter", "rated_flow": f"{rng.uniform(3, 8):.1f} l/s"}
    return SoakJob(table | own, (), needs_person=True)


def _gas_meter(rng: random.Random) -> SoakJob:
    own = {"meter": "totalising", "reads_in": "m3", "register_resolution": "0.2 l", "runs": 2}
    own |= {"rollover": "10 m3", "timing_error": "0.2 s"}
    table = {"procedure": "flow-meter", "rated_flow": f"{rng.uniform(3, 8):.1f} l/s"}
    return SoakJob(table | own, (), needs_person=True)


IN_THE_TUNNEL = _type_s, _type_s, _pitot_static, _anemometer, _pressure_gauge, _barometer
IN_THE_DIRECTIONAL_TUNNEL = _type_s_2g, _type_s_2g, _five_hole, _tunnel_survey
IN_THE_SMALL_TUNNEL: tuple[Callable[[random.Random], SoakJob], ...] = (
    *[partial(_by_hand, _type_s)] * 2,
    partial(_by_hand, _pitot_static),
    _dial_anemometer,
)
# Jobs with heat are listed more often: they are where a fault can do most harm.
ON_THE_HEATED_RIG = (
    *[_probe] * 4,
    *[_temperature_gauge] * 2,
    _flow_meter,
    _survey,
    _pressure_loss,
    _barometer,
)
ON_THE_SMALL_HEATED_RIG = *[_small_probe] * 3, *[_small_temperature_gauge] * 2, _flow_meter
ON_THE_FLOW_BENCH = _bench_probe, _bench_probe, _bench_meter, _gas_meter, _rotameter, _barometer
