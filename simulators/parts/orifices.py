"""A flow reference: orifice plates in parallel, each behind its valve."""

import math
from bisect import bisect_right
from functools import partial
from operator import call
from typing import Any, Self

from pydantic import model_validator

from simulators.arithmetic import clamp, draw_error
from simulators.parts.duct import Duct
from simulators.parts.element import Element
from simulators.plant import Plant
from simulators.values import Change, Flow, Place, Seconds, Share, Table

_LOW_REYNOLDS_RISE = 0.6  # the discharge coefficient is higher by this over √Re
_RATED_ROOT = math.sqrt(200 / 1.2)  # √(Δp/ρ) at a plate's rated flow
_VISCOSITY = 1.51e-5  # m²/s
_CONTRACTION = 0.61 * math.sqrt(2)
_SEEPAGE = 1e-7  # m², past shut valves
_ROUNDING = 1e-4  # a table that is this near the law is the law


class Plate(Table):
    """Each plate of rig.toml has a simulated one, under the same name."""

    flow_at_200_pa: Flow | None = None
    """Its flow at 200 Pa. With this key it follows the twin's own law, and not its table."""
    table: tuple[tuple[float, float], ...] = ()
    """Pairs of a flow and its pressure difference divided by the density, as plain numbers in SI
    units."""
    uncertainty: Share = 0.016
    """The uncertainty of its flow."""
    shift: Change = 0.0
    """How far its flow has moved since its calibration."""
    valve: Place | None = None
    """The line that switches its valve."""
    normally_open: bool = False
    """Whether that valve is open without power."""

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not (self.flow_at_200_pa or self.table):
            raise ValueError("is not a plate of rig.toml. Remove it, or correct its name.")
        return self

    def area(self) -> float:
        """Flow over √(Δp/ρ), at a high Reynolds number."""
        if self.flow_at_200_pa:
            flow, root = self.flow_at_200_pa, _RATED_ROOT
        else:
            flow, head = min(self.table, key=lambda row: abs(math.sqrt(row[1]) - _RATED_ROOT))
            root = math.sqrt(head)
        return flow / root / _rise(flow, _bore(flow / root))

    def corrections(self) -> list[tuple[float, float]]:
        """At each flow of its table, the factor by which it passes more than the law says."""
        area = self.area()
        bore = _bore(area)
        found = [(x, x / math.sqrt(head) / area / _rise(x, bore)) for x, head in self.table]
        is_lawful = self.flow_at_200_pa or all(abs(x - 1) < _ROUNDING for _, x in found)
        return [] if is_lawful else found


class OrificeSettings(Table):
    """This table describes the simulated orifice plates."""

    uncertainty: Share | None = None
    """The uncertainty of every plate, in place of its own."""
    switch_time: Seconds = 2.0
    """The time that a plate's valve takes to open or to close."""
    by_hand: str | None = None
    """The plate that is in place at the start, on a rig without valves."""
    plates: dict[str, Plate]


def _bore(area: float) -> float:
    return math.sqrt(4 * area / _CONTRACTION / math.pi)


def _rise(flow: float, bore: float) -> float:
    reynolds = 4 * flow / (math.pi * bore * _VISCOSITY)
    return 1 + _LOW_REYNOLDS_RISE / math.sqrt(reynolds if reynolds > 100.0 else 100.0)


def _corrected(corrections: list[tuple[float, float]], flow: float) -> float:
    after = bisect_right(corrections, (flow, 0.0), 1, len(corrections) - 1)
    (flow_0, factor_0), (flow_1, factor_1) = corrections[after - 1 : after + 1]
    along = math.log(clamp(flow, flow_0, flow_1) / flow_0) / math.log(flow_1 / flow_0)
    return factor_0 + (factor_1 - factor_0) * along


class Plates(Element):
    faults = ("valve-stuck",)
    lost = 0.9

    def __init__(self, plant: Plant, duct: Duct) -> None:
        super().__init__(plant, duct)
        settings: OrificeSettings = plant.settings.orifices
        self._settings = settings
        self._lines = [plant.terminals.line(x.valve) for x in settings.plates.values()]
        self._areas = {}
        self._corrections = {name: x.corrections() for name, x in settings.plates.items()}
        rng = plant.stream("plates")
        for name, plate in settings.plates.items():
            stated = plate.uncertainty if settings.uncertainty is None else settings.uncertainty
            self._areas[name] = (1 + draw_error(rng, stated) + plate.shift) * plate.area()
        self._in_place = settings.by_hand
        self._obeyed: list[bool] | None = None  # the lines' states, once the valves have followed
        self._openings = self._commanded()
        self._note_open_area()
        self.sources = {
            place: source
            for channel in plant.settings.channels_in("valve-position").values()
            for place, source in channel.contact(partial(self._is_open, channel.plate)).items()
        }

    def advance(self, now: float, seconds: float) -> None:
        if list(map(call, self._lines)) != self._obeyed:
            self._move_valves(seconds)
        Element.advance(self, now, seconds)

    def head(self, flow: float, density: float, pressure: float) -> float:
        area = self._area * _rise(flow, self._bore)
        if self._correction:
            area *= _corrected(self._correction, flow)
        return density * (flow / area) ** 2

    def by_hand(self, part: str, setting: str) -> None:
        if part == "plate" and self._in_place is not None:
            self._in_place = setting
            self._move_valves(math.inf)

    def conditions(self) -> dict[str, Any]:
        return {"plates": self._open_plates()}

    def account(self) -> dict[str, Any]:
        return {"open_plates": self._open_plates()}

    def _open_plates(self) -> list[str]:
        return [name for name, opening in self._openings.items() if opening]

    def _is_open(self, plate: str) -> bool:
        return self._openings[plate] == 1

    def _move_valves(self, seconds: float) -> None:
        if "valve-stuck" in self.struck:
            return
        commanded = self._commanded()
        most = seconds / self._settings.switch_time
        for name, opening in self._openings.items():
            self._openings[name] = clamp(commanded[name], opening - most, opening + most)
        self._note_open_area()
        self._obeyed = list(map(call, self._lines)) if commanded == self._openings else None

    def _note_open_area(self) -> None:
        area = sum(opening * self._areas[name] for name, opening in self._openings.items())
        self._area: float = area or _SEEPAGE
        self._bore = _bore(self._area)
        self.duct.restrict(self.lost / self._area**2)
        names = self._open_plates()
        self._correction = self._corrections[names[0]] if len(names) == 1 else []

    def _commanded(self) -> dict[str, float]:
        plates = self._settings.plates
        if self._in_place is not None:
            return {name: float(name == self._in_place) for name in plates}
        states = zip(plates.items(), self._lines, strict=True)
        return {name: float(is_on() != plate.normally_open) for (name, plate), is_on in states}
