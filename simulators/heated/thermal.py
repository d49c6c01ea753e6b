"""Heat: the element, the air's passage down the duct, and the duct's wall."""

import math
from collections import deque

from simulators.settings.heated import Duct, Heater

_SPECIFIC_HEAT = 1012.0
_EXCHANGE = 87.0  # W/K: the air takes 85 % of the element's rise at 20 l/s, and more below that
_ELEMENT_LOSS = 0.3  # W/K
_LEAST_CONDUCTANCE = 2.4  # W/K: with less air than 2 l/s the element is slower than its lag
_AIR_TO_WALL, _WALL_TO_ROOM = 0.5, 0.25  # W/K
_STILL = 1e-6


class Thermal:
    def __init__(self, heater: Heater, duct: Duct, room: float) -> None:
        self._heater = heater
        self._duct = duct
        self._rise = 0.0  # of the element, above the room
        self.outlet = self.wall = self.duct = room
        self._passed = 0.0  # the length of air that has left the heater
        self._in_transit = deque([(-math.inf, room)])

    def step(
        self, seconds: float, watts: float, mass_flow: float, velocity: float, room: float
    ) -> None:
        carried = max(mass_flow * _SPECIFIC_HEAT, _STILL)
        share = 1 - math.exp(-math.sqrt(_EXCHANGE / carried))
        conductance = share * carried + _ELEMENT_LOSS
        capacity = self._heater.element_lag * max(conductance, _LEAST_CONDUCTANCE)
        self._rise += seconds * (watts - conductance * self._rise) / capacity
        self.outlet = room + share * self._rise

        self._passed += velocity * seconds
        parcels, arriving = self._in_transit, self._passed - self._duct.length
        if self._passed - parcels[-1][0] > 0.01:
            parcels.append((self._passed, self.outlet))
        while len(parcels) > 1 and parcels[1][0] <= arriving:
            parcels.popleft()

        self.duct = self.wall + (parcels[0][1] - self.wall) * math.exp(-_AIR_TO_WALL / carried)
        balance = room + (self.duct - room) * _AIR_TO_WALL / (_AIR_TO_WALL + _WALL_TO_ROOM)
        self.wall += seconds * (balance - self.wall) / self._duct.wall_lag
