"""A job for every procedure that each template can do, with a good item and a clearly bad one.

A bad item is out by at least twice its limit. The jobs keep flowrig's usual averaging times.
"""

from typing import NamedTuple


class Case(NamedTuple):
    template: str
    job: dict
    twin: dict  # twin.toml, for a good item
    bad: dict | None  # what differs for a bad one; None where no limit applies

    @property
    def name(self):
        kinds = (self.job.get(key) for key in ("procedure", "standard", "meter"))
        return " ".join(filter(None, kinds))


def _item(procedure, **keys):
    return {"items": {"X": {"procedure": procedure, **keys}}}


def _indicator(template, job, quantity, ends, good, bad):
    """It is wired where the rig has a channel for an item, and else a person reads it."""
    is_wired = template not in ("manual", "small-tunnel")
    step = job.pop("resolution")
    job |= {"channel": "item_1", "range": ends} if is_wired else {"resolution": step}
    own = {"model": "indicator", "quantity": quantity, "range": ends, "noise": "0.02 %"}
    own |= {"channel": "item_1"} if is_wired else {}
    procedure = job["procedure"]
    bad_twin = bad and _item(procedure, **own | good | bad)
    return Case(template, job, _item(procedure, **own | good), bad_twin)


def _type_s(template, rng):
    cp, way = rng.uniform(0.82, 0.86), rng.choice((-1, 1))
    good, bad = ({"probe": {"cp_a": cp, "cp_b": cp + way * x}} for x in (0.002, 0.025))
    return Case(template, {"procedure": "type-s"}, good, bad)


def _federal_type_s(template, rng):
    case = _type_s(template, rng)
    return case._replace(job=case.job | {"standard": "epa-2"})


def _type_s_2g(template, rng):
    case = _type_s(template, rng)
    offset = {"yaw_offset": f"{rng.uniform(-5, 5):.2f} deg"}
    good, bad = ({"probe": twin["probe"] | offset} for twin in (case.twin, case.bad))
    return Case(template, case.job | {"standard": "epa-2g"}, good, bad)


def _pitot_static(template, rng):
    job = {"procedure": "pitot-static", "diameter": "4 mm", "nose": "sphere", "tolerance": 0.02}
    job["velocity"] = [f"{rng.uniform(*ends):.1f} m/s" for ends in ((7, 12), (18, 25))]
    tube = {"model": "pitot-static", "radius": "2 mm", "p1": 6, "p2": 0.455}
    good, bad = 1 + rng.uniform(-0.004, 0.004), 1 + rng.choice((-0.05, 0.05))
    return Case(template, job, *(_item("pitot-static", k=k, **tube) for k in (good, bad)))


def _five_hole(template, rng):
    job = {"procedure": "five-hole", "largest_pitch": "15 deg"}
    return Case(template, job, {"probe": {"yaw_offset": f"{rng.uniform(-5, 5):.2f} deg"}}, None)


def _anemometer(template, rng):
    job = {"procedure": "anemometer", "sweep": "rising", "resolution": "0.01 m/s"}
    job["velocity"] = ["6 m/s", "9 m/s", "12 m/s", "15 m/s", "18 m/s"]
    job["tolerance"] = "0.1 m/s + 3 % of reading"
    good, bad = {"gain": _share(rng, 0.005)}, {"gain": _either_way(rng, 0.1)}
    return _indicator(template, job, "velocity", ["0 m/s", "25 m/s"], good, bad)


def _pressure_gauge(template, rng):
    job = {"procedure": "pressure-gauge", "sweep": "rising", "resolution": "0.5 Pa"}
    job["pressures"] = [f"{rng.uniform(low, low + 60):.0f} Pa" for low in (60, 160, 300)]
    good, bad = {"gain": _share(rng, 0.012)}, {"gain": _either_way(rng, 0.12)}
    return _indicator(template, job, "line-pressure", ["0 Pa", "500 Pa"], good, bad)


def _barometer(template, rng):
    job = {"procedure": "barometer", "resolution": "0.1 hPa"}
    good, bad = {"offset": _share(rng, 0.003)}, {"offset": _either_way(rng, 0.025)}
    return _indicator(template, job, "barometric-pressure", ["800 hPa", "1100 hPa"], good, bad)


# By template: the flows in l/s that it serves well, and the hottest that it is asked for.
_REACH = {"heated": (1, 20, 170), "small-heated": (4, 20, 150), "flow-bench": (1, 7.5, None)}


def _temperatures(template, rng):
    hottest = _REACH[template][2]
    return ["room", f"{rng.uniform(60, hottest):.0f} degC"] if hottest else ["room"]


def _probe(template, rng):
    low, high, _ = _REACH[template]
    temperatures = rng.choice((["room"], _temperatures(template, rng)))
    job = {"procedure": "averaging-probe", "tube_diameter": "6 mm", "validation_points": 0}
    job |= {"lowest_flow": f"{low} l/s", "highest_flow": f"{high} l/s"}
    job |= {"temperatures": temperatures, "points": 6 if len(temperatures) == 1 else 4}
    return Case(template, job, {}, None)


def _flow_meter(template, rng):
    top = {"flow-bench": 8}.get(template, 28)
    job = {"procedure": "flow-meter", "rated_flow": f"{rng.uniform(0.5, 1) * top:.1f} l/s"}
    job |= {"resolution": None}
    good, bad = {"gain": _share(rng, 0.015)}, {"gain": _either_way(rng, 0.12)}
    return _indicator(template, job, "duct-flow", ["0 l/s", f"{1.1 * top:.1f} l/s"], good, bad)


def _totalising_meter(template, rng):
    top = {"flow-bench": 8}.get(template, 28)
    job = {"procedure": "flow-meter", "rated_flow": f"{rng.uniform(0.5, 1) * top:.1f} l/s"}
    step, rollover = rng.choice(("0.2 l", "1 l")), "100 m3"
    job |= {"meter": "totalising", "reads_in": "m3", "register_resolution": step}
    job["rollover"] = rollover
    own = {"model": "totaliser", "resolution": step, "rollover": rollover, "timing_error": "1 s"}
    own["start"] = f"{rng.uniform(90, 100):.3f} m3"
    gains = _share(rng, 0.015), _either_way(rng, 0.12)
    return Case(template, job, *(_item("flow-meter", gain=gain, **own) for gain in gains))


def _temperature_gauge(template, rng):
    job = {"procedure": "temperature-gauge", "temperatures": _temperatures(template, rng)}
    job |= {"flow": "5 l/s" if template == "flow-bench" else "10 l/s", "resolution": None}
    good, bad = {"gain": _share(rng, 0.01)}, {"offset": _either_way(rng, 0.06)}
    return _indicator(template, job, "duct-temperature", ["-20 degC", "250 degC"], good, bad)


def _pressure_loss(template, rng):
    top = {"flow-bench": 7.5}.get(template, 27)
    job = {"procedure": "pressure-loss", "max_loss_coefficient": 0.3}
    job["flows"] = [f"{share * top:.1f} l/s" for share in (0.3, 0.5, 0.7, 1.0)]
    good, bad = (_item("pressure-loss", model="duct-loss", probe=x) for x in (0.22, 0.6))
    return Case(template, job, good, bad)


def _survey(template, rng):
    low, high, _ = _REACH[template]
    ends = ["0 Pa", "25 Pa"]
    job = {"procedure": "transducer-survey", "zero_watch": "5 min", "points": 6}
    job |= {"lowest_flow": f"{low} l/s", "highest_flow": f"{0.6 * high} l/s"}
    job["transducer"] = [{"name": "X", "channel": "item_1", "range": ends}]
    own = {"model": "indicator", "quantity": "probe-pressure", "range": ends, "channel": "item_1"}
    own |= {"gain": _share(rng, 0.02), "noise": "0.02 %"}
    return Case(template, job, _item("transducer-survey", **own), None)


def _tunnel_survey(template, rng):
    job = {"procedure": "tunnel-survey", "across": ["0 mm", "25 mm"], "up": ["25 mm", "25 mm"]}
    job |= {"probe": "FH-REF", "scribe_offset": "1.5 deg", "f1_at_zero": 0.1243}  # the twin's
    job |= {"scribe_offset_uncertainty": "0.01 deg", "f1_uncertainty": 0.001}
    good = {axis: f"{rng.uniform(-1.2, 1.2):.2f} deg" for axis in ("yaw", "pitch")}
    bad = rng.choice(({"fall": "17 %"}, {"yaw": "6 deg"}, {"pitch": "-6 deg"}))
    return Case(template, job, {"flow_map": good}, {"flow_map": good | bad})


def _share(rng, most):
    return f"{100 * rng.uniform(-most, most):.3f} %"


def _either_way(rng, size):
    return f"{100 * size * rng.choice((-1, 1)):g} %"


_IN_A_TUNNEL = _type_s, _pitot_static, _anemometer, _pressure_gauge, _barometer
_IN_A_DUCT = _probe, _flow_meter, _temperature_gauge, _pressure_loss, _survey, _barometer
# In each group: a template, and what makes its case.
GROUPS = {
    "general": [
        *((x, make) for x in ("tunnel", "small-tunnel", "manual") for make in _IN_A_TUNNEL),
        *((x, make) for x in _REACH for make in _IN_A_DUCT),
    ],
    "federal": [
        *((x, _federal_type_s) for x in ("tunnel", "small-tunnel")),
        *((x, _totalising_meter) for x in ("flow-bench", "heated")),
        *(("directional-tunnel", make) for make in (_type_s_2g, _five_hole, _tunnel_survey)),
    ],
}
