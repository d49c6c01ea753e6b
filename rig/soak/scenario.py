"""One soak run's rig, campaign, faults and kills, all from its seed."""

import random
from dataclasses import dataclass

PASSING: dict[str, tuple[str, ...]] = {
    "tunnel": (
        "late-reply",
        "garbled-reply",
        "split-reply",
        "cut-reply",
        "stolen-bytes",
        "link-drop",
        "pc-hang",
        "zero-step",
    ),
}
PASSING["heated"] = (
    *PASSING["tunnel"],
    "link-outage",
    "daq-overflow",
    "daq-usb-abort",
    "daq-reserved",
    "daq-short-read",
)
_BOTH = (
    "fan-trip",
    "belt-broken",
    "emergency-stop",
    "thermocouple-open",
    "sensor-frozen",
    "sensor-unplugged",
    "valve-stuck",
    "line-leak",
    "link-lost",
    "adapter-echo",
)
_LASTING = {
    "tunnel": (*_BOTH, "stage-stall", "link-outage"),  # an outage can outlast the drive's time-out
    "heated": (
        *_BOTH,
        *["heater-stuck"] * 4,
        "contactor-welded",
        "outlet-sensor-open",
        "control-sensor-open",
    ),
}
_DEVICES = {
    "tunnel": ("drive", "relays", "scanner", "barometer", "stage"),
    "heated": ("drive", "daq", "controller", "barometer"),
}
_ON_A_LINK = (
    "late-reply",
    "garbled-reply",
    "link-drop",
    "link-outage",
    "link-lost",
    "adapter-echo",
)


@dataclass(frozen=True)
class Scenario:
    seed: int
    template: str
    campaign: str
    twin: dict[str, str]
    faults: list[tuple[str, float]]  # each at a share of the planned duration, plus seconds
    offsets: list[float]
    kills: list[tuple[float, float]]  # the share of the planned duration, and the seconds dead
    stop: float | None

    def fault_texts(self, duration: float) -> list[str]:
        timed = zip(self.faults, self.offsets, strict=True)
        return [f"{name}@{share * duration + offset:.1f}" for (name, share), offset in timed]

    @property
    def only_passing(self) -> bool:
        names = {name.partition(":")[0] for name, _ in self.faults}
        return names <= set(PASSING[self.template]) and self.stop is None


def scenario(seed: int) -> Scenario:
    rng = random.Random(f"soak {seed}")
    template = "tunnel" if seed % 3 == 0 else "heated"
    names = rng.choices(PASSING[template], k=rng.randint(0, 4))
    names += rng.sample(_LASTING[template], rng.choice((0, 0, 1, 1, 2)))
    if {"heater-stuck", "contactor-welded"} <= set(names):  # no program could cut that heat
        names.remove("contactor-welded")
    faults, offsets, share = [], [], 0.0
    rng.shuffle(names)
    for index, name in enumerate(names):
        close = index > 0 and rng.random() < 0.4  # at once, or during the shutdown
        share = share if close else rng.uniform(0.03, 1.0)
        device = (
            f":{rng.choice(_DEVICES[template])}"
            if name in _ON_A_LINK and rng.random() < 0.6
            else ""
        )
        faults.append((name + device, share))
        offsets.append(rng.choice((0.0, rng.uniform(0, 5), rng.uniform(5, 90))) if close else 0.0)
    kills = sorted(
        (rng.uniform(0.02, 1.0), rng.uniform(10, 600)) for _ in range(rng.choice((0, 0, 1, 1, 2)))
    )
    campaign, twin = (_tunnel if template == "tunnel" else _heated)(rng)
    stop = rng.uniform(0.02, 1.0) if rng.random() < 0.1 else None
    return Scenario(seed, template, campaign, twin, faults, offsets, kills, stop)


def _tunnel(rng: random.Random) -> tuple[str, dict[str, str]]:
    jobs = [
        f'[[job]]\nprocedure = "type-s"\nitem = "TS-{slot}"\nslot = {slot}\n'
        f'velocity = "{rng.uniform(3.2, 25):.1f} m/s"\naveraging = "{rng.randint(8, 15)} s"\n'
        f'sides = "{rng.choice(("A", "B", "both"))}"\n'
        for slot in rng.sample(range(1, 5), rng.choice((1, 1, 2)))
    ]
    cp = rng.uniform(0.8, 0.86)
    return "".join(jobs), {
        "probe.cp_a": f"{cp:.4f}",
        "probe.cp_b": f"{cp + rng.gauss(0, 0.005):.4f}",
    }


def _heated(rng: random.Random) -> tuple[str, dict[str, str]]:
    hot = f'"{rng.choice((50, 70, 100, 120, 170, 200))} degC"'
    temperatures, points = rng.choice(((hot, 5), (f'"room", {hot}', 3), (f'"room", {hot}', 3)))
    job = (
        f'[[job]]\nprocedure = "averaging-probe"\nitem = "AP-1"\ntemperatures = [{temperatures}]\n'
        f'points = {points}\nlowest_flow = "{rng.uniform(1, 3):.1f} l/s"\n'
        f'highest_flow = "{rng.uniform(6, 22):.1f} l/s"\naveraging = '
        '"10 s"\nvalidation_points = 0\n'
        f"time_constant = {rng.choice(('true', 'false'))}\n"
    )
    return job, {"probe.scale": f"{rng.uniform(0.9, 1.1):.3f}"}
