"""Heat: the element, the air's passage down the duct, and the duct's wall."""

import math
from collections import deque
from typing import Any

from simulators.part import Part
from simulators.parts.room import Room
from simulators.plant import Plant

_SPECIFIC_HEAT = 1012.0
_EXCHANGE = 87.0  # W/K: the air takes 85 % of the element's rise at 20 l/s, and more below that
_ELEMENT_LOSS = 0.3  # W/K
_LEAST_CONDUCTANCE = 2.4  # W/K: with less air than 2 l/s the element is slower than its lag
_AIR_TO_WALL, _WALL_TO_ROOM = 0.5, 0.25  # W/K
_STILL = 1e-6


class Thermal(Part):
    """The heater steps it. Its conductances grow with the duct's `size`."""

    def __init__(self, plant: Plant) -> None:
        heater, duct = plant.settings.heater, plant.settings.duct
        self._size, self._length, self._wall_lag = duct.size, duct.length, duct.wall_lag
        self._element_lag: float = heater.element_lag if heater else 1.0
        room: float = plant.find(Room).temperature
        self._rise = 0.0  # of the element, above the room
        self.outlet = self.wall = self.duct = self._hottest = room
        self._passed = 0.0  # the length of air that has left the heater
        self._in_transit = deque([(-math.inf, room)])
        self.quantities = {"duct-temperature": lambda: self.duct}

    def step(
        self, seconds: float, watts: float, mass_flow: float, velocity: float, room: float
    ) -> None:
        size = self._size
        if (carried := mass_flow * _SPECIFIC_HEAT / size) < _STILL:
            carried = _STILL
        share = 1 - math.exp(-math.sqrt(_EXCHANGE / carried))
        conductance = share * carried + _ELEMENT_LOSS
        effective = conductance if conductance > _LEAST_CONDUCTANCE else _LEAST_CONDUCTANCE
        capacity = self._element_lag * effective
        self._rise += seconds * (watts / size - conductance * self._rise) / capacity
        self.outlet = room + share * self._rise
        if self.outlet > self._hottest:
            self._hottest = self.outlet

        self._passed += velocity * seconds
        parcels, arriving = self._in_transit, self._passed - self._length
        if self._passed - parcels[-1][0] > 0.01:
            parcels.append((self._passed, self.outlet))
        while len(parcels) > 1 and parcels[1][0] <= arriving:
            parcels.popleft()

        self.duct = self.wall + (parcels[0][1] - self.wall) * math.exp(-_AIR_TO_WALL / carried)
        balance = room + (self.duct - room) * _AIR_TO_WALL / (_AIR_TO_WALL + _WALL_TO_ROOM)
        self.wall += seconds * (balance - self.wall) / self._wall_lag

    def conditions(self) -> dict[str, Any]:
        return {"temperature": self.duct}

    def account(self) -> dict[str, Any]:
        return {"max_air_temperature_k": self._hottest, "outlet_temperature_k": self.outlet}
