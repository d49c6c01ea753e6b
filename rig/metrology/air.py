"""Moist air by CIPM-2007. Arguments may be floats or GTC's uncertain numbers."""

import math
from typing import Any

from rig.base.units import CELSIUS_ZERO

_GAS_CONSTANT = 8.314472
_DRY_AIR, _WATER = 28.96546e-3, 18.01528e-3  # kg/mol


def vapour_fraction(temperature: Any, pressure: Any, humidity: Any) -> Any:
    """The mole fraction of water, from relative humidity (0 to 1)."""
    saturation = math.e ** (
        1.2378847e-5 * temperature**2
        - 1.9121316e-2 * temperature
        + 33.93711047
        - 6343.1645 / temperature
    )
    enhancement = 1.00062 + 3.14e-8 * pressure + 5.6e-7 * (temperature - CELSIUS_ZERO) ** 2
    return humidity * enhancement * saturation / pressure


def density(temperature: Any, pressure: Any, vapour: Any) -> Any:
    t, ratio = temperature - CELSIUS_ZERO, pressure / temperature
    first_order = (
        1.58123e-6
        - 2.9331e-8 * t
        + 1.1043e-10 * t * t
        + (5.707e-6 - 2.051e-8 * t) * vapour
        + (1.9898e-4 - 2.376e-6 * t) * vapour * vapour
    )
    compressibility = 1 - ratio * first_order + ratio**2 * (1.83e-11 - 0.765e-8 * vapour * vapour)
    molar_mass = _DRY_AIR - vapour * (_DRY_AIR - _WATER)
    return ratio * molar_mass / (compressibility * _GAS_CONSTANT)


def moist_density(temperature: Any, pressure: Any, humidity: Any) -> Any:
    return density(temperature, pressure, vapour_fraction(temperature, pressure, humidity))


VISCOSITY_LAW = "μ = 17.16 μPa s × (T / 273 K)^1.5 × 384 K / (T + 111 K)"


def viscosity(temperature: Any) -> Any:
    """Sutherland's law, within 0.5 % for room air heated up to 200 °C."""
    return 1.716e-5 * (temperature / 273.0) ** 1.5 * (273.0 + 111.0) / (temperature + 111.0)


def viscosity_power(temperature: float) -> float:
    """The power of the temperature with which the viscosity goes there."""
    return 1.5 - temperature / (temperature + 111.0)


ROOM_TEMPERATURE = 293.15
ROOM_VAPOUR: float = vapour_fraction(ROOM_TEMPERATURE, 101325.0, 0.5)
ROOM_DENSITY: float = density(ROOM_TEMPERATURE, 101325.0, ROOM_VAPOUR)
