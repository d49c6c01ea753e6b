"""One soak run's rig, campaign, faults and kills, all from its seed."""

import random
from dataclasses import dataclass
from itertools import permutations

import tomlkit

from rig.soak.jobs import SoakJob, faulty_job
from rig.soak.rigs import IN_TURN, OF_THE_BAROMETER, SoakRig

_CANNOT_DO_WITHOUT_IT = ("barometer", "transducer-survey")
_ON_A_LINK = (
    "late-reply",
    "garbled-reply",
    "link-drop",
    "link-outage",
    "link-lost",
    "adapter-echo",
)


_HANG, _LONGEST_SCAN = 20.0, 3.0  # seconds
_REQUESTS_IN_A_SCAN = 12  # at most
_SCAN_PERIODS = (0.8, 1.5)  # seconds; the heated template's watchdog allows no longer one


@dataclass(frozen=True)
class TimedFault:
    name: str
    share: float  # of the planned duration
    offset: float  # seconds after that
    requests: int  # with some, it strikes inside an exchange

    def text(self, duration: float) -> str:
        inside = f"#{self.requests}" if self.requests else ""
        return f"{self.name}@{self.share * duration + self.offset:.3f}{inside}"


@dataclass(frozen=True)
class Scenario:
    seed: int
    rig: SoakRig
    scan_period: float
    jobs: dict[str, SoakJob]  # by item
    attended: bool
    twin: dict[str, str]
    faults: list[TimedFault]
    kills: list[tuple[float, float]]  # the share of the planned duration, and the seconds dead
    stop: float | None

    @property
    def campaign(self) -> str:
        tables = [x.table | {"item": item, x.mounted: item} for item, x in self.jobs.items()]
        return tomlkit.dumps({"job": tables})

    @property
    def only_passing(self) -> bool:
        return self.stop is None and not self._lasting_faults()

    def first_items(self) -> dict[str, str]:
        """How the rig is loaded at the start, by place."""
        return {place: item for item, job in reversed(self.jobs.items()) for place in job.places}

    def owed_certificates(self) -> list[str]:
        """The items that no fault of this run, and no other job's fault, may keep from theirs."""
        lasting = self._lasting_faults()
        # A run cannot start, and so cannot be resumed, without its barometer.
        if self.stop or (lasting and (self.kills or not lasting <= {*OF_THE_BAROMETER})):
            return []
        loaded = self.first_items()
        return [
            item
            for item, job in self.jobs.items()
            if not job.is_faulty
            and not (lasting and job.table["procedure"] in _CANNOT_DO_WITHOUT_IT)
            and (self.attended or not job.needs_person)
            and (self.attended or all(loaded[place] == item for place in job.places))
        ]

    def _lasting_faults(self) -> set[str]:
        passing = self.rig.passing_faults
        lasting = {x.name for x in self.faults if x.name.partition(":")[0] not in passing}
        return lasting | {x.name for x, y in permutations(self.faults, 2) if self._joins(x, y)}

    def _joins(self, fault: TimedFault, other: TimedFault) -> bool:
        """Whether two passing faults in a row make one that lasts."""
        if (fault.name, fault.share) != (other.name, other.share):
            return False
        apart = abs(fault.offset - other.offset)
        if fault.name == "pc-hang":  # together they outlast the time-out of the tunnel's drive
            return self.rig.is_a_tunnel and apart <= _HANG
        # A hot reading that the next scan confirms must trip.
        return fault.name.startswith("thermocouple-glitch") and apart <= _LONGEST_SCAN


def scenario(seed: int, rig: SoakRig | None = None) -> Scenario:
    rng = random.Random(f"soak {seed}")
    rig = rig or IN_TURN[seed % len(IN_TURN)]
    jobs = [rng.choice(rig.jobs)(rng) for _ in range(rng.choice((1, 1, 2, 2, 3)))]
    if rng.random() < 0.25 and rig.has_item_channels:
        jobs.insert(rng.randrange(len(jobs)), faulty_job(rig.has_slots, rng))
    # A duct has no leak test. Only a probe's check points can show one that has opened.
    may_leak = rig.is_a_tunnel or [x.table["procedure"] for x in jobs] == ["averaging-probe"]
    kills = sorted(
        (rng.uniform(0.02, 1.0), rng.uniform(10, 600)) for _ in range(rng.choice((0, 0, 1, 1, 2)))
    )
    by_item = {f"ITEM-{number}": job for number, job in enumerate(jobs, start=1)}
    dead = [x for x, job in by_item.items() if job.is_faulty and "channel" in job.table]
    return Scenario(
        seed=seed,
        rig=rig,
        scan_period=round(rng.uniform(*_SCAN_PERIODS), 3),
        jobs=by_item,
        attended=rng.random() < 0.5 or rig.template == "small-tunnel",
        twin=_truth(rig, rng) | {f"items.{item}.connected": "false" for item in dead},
        faults=_faults(rig, may_leak, rng),
        kills=kills,
        stop=rng.uniform(0.02, 1.0) if rng.random() < 0.1 else None,
    )


def _faults(rig: SoakRig, may_leak: bool, rng: random.Random) -> list[TimedFault]:
    names = rng.choices(rig.passing_faults, k=rng.randint(0, 4))
    lasting = [name for name in rig.lasting_faults if may_leak or name != "line-leak"]
    names += rng.sample(lasting, rng.choice((0, 0, 1, 1, 2)))
    if {"heater-stuck", "contactor-welded"} <= set(names):  # no program could cut that heat
        names = [name for name in names if name != "contactor-welded"]
    rng.shuffle(names)
    faults: list[TimedFault] = []
    share = 0.0
    for name in names:
        offset = 0.0
        if faults and rng.random() < 0.4:  # at once, or during the shutdown
            offset = rng.choice((0.0, rng.uniform(0, 5), rng.uniform(5, 90)))
        else:
            share = rng.uniform(0.03, 1.0)
        if name in _ON_A_LINK and rng.random() < 0.6:
            name += f":{rng.choice(rig.devices)}"
        requests = rng.randint(1, _REQUESTS_IN_A_SCAN) if rng.random() < 0.5 else 0
        faults.append(TimedFault(name, share, offset, requests))
    return faults


def _truth(rig: SoakRig, rng: random.Random) -> dict[str, str]:
    if not rig.is_a_tunnel:
        return {"probe.scale": f"{rng.uniform(0.9, 1.1):.3f}"}
    cp, bent = rng.uniform(0.8, 0.86), f"{rng.choice((0.3, 0.45, 1.9))}"
    return {
        "probe.cp_a": f"{cp:.4f}",
        "probe.cp_b": f"{cp + rng.gauss(0, 0.005):.4f}",
        "slots.4.cp_a": bent,
        "slots.4.cp_b": bent,
    }
