"""How each error moves a point off the curve of ln C against ln Re. See docs/uncertainty.md."""

import math
from dataclasses import replace

from rig.metrology.terms import averaged
from rig.plugin import Term
from sequences.averaging_probe.readings import Point, Readings
from sequences.common.plates import duct_pressure_terms, flow_terms
from sequences.common.weather import HELD_WEATHER

VISCOSITY_EXPONENT = 0.76  # of temperature
# Sutherland's law and CIPM-2007 are within these limits at 200 °C, and agree with themselves cold.
_VISCOSITY_LIMIT, _DENSITY_LIMIT, _LIMITS_AT = 0.005, 0.0004, 180.0
_UNRELATED_AT = 150.0  # kelvins from the room, where a thermocouple's error is taken to be another
ZERO = "zero "


def sources(readings: Readings, plate: str) -> dict[str, Term]:
    plates = readings.plates
    hottest = max(point.spread for point in readings.points)
    if readings.has_plates:
        name = f"Orifice plate {plate}" if plate else "Reference flow"
        of_reference = {
            "plate": Term(name, plates.plates[plate], "%"),
            "orifice gain": Term("Orifice transducer, gain", plates.gain, "%"),
            "orifice zero": Term("Orifice transducer, zero", plates.zero, "Pa"),
            "inlet": Term("Temperature at the plate", plates.temperature, "delta_K"),
        }
    else:
        # At a slope of zero some would cancel, and be missing.
        every = [_reference_terms(readings, point, -2.5) for point in readings.points]
        of_reference = {x.source: replace(x, sensitivity=1.0) for x in averaged(every)}
    of_wall = averaged([point.of_wall for point in readings.points])
    return of_reference | {
        **{term.source: replace(term, sensitivity=1.0) for term in of_wall},
        "gain": Term("Probe transducer, gain", readings.gain_uncertainty, "%"),
        "scale": Term(
            "Probe transducer, other errors", max(x.scale for x in readings.points), "Pa"
        ),
        "duct": Term("Duct thermocouples", readings.temperature_uncertainty, "delta_K"),
        "warm": Term(
            "Duct thermocouples, hot against cold", readings.temperature_uncertainty, "delta_K"
        ),
        "spread": Term("Spread of the thermocouples", hottest, "delta_K", freedom=2),
        "viscosity": Term.limit("Viscosity of hot air", _VISCOSITY_LIMIT, "%"),
        "density": Term.limit("Density of hot air", _DENSITY_LIMIT, "%"),
        "weather": Term(HELD_WEATHER, plates.density, "%", distribution="rectangular"),
    }


def common_errors(readings: Readings, point: Point, slope: float, plate: str) -> dict[str, float]:
    """The point's shift for one standard uncertainty of each error that it shares with others."""
    plates = readings.plates
    reference = point.reference
    by_mass = -(2 + slope)  # C goes as 1/m², and Re as m
    by_duct = (slope * VISCOSITY_EXPONENT - 1) / point.temperature
    heating = (point.temperature - reference.temperature) / _LIMITS_AT / math.sqrt(3)
    warmth = min(abs(point.temperature - reference.temperature) / _UNRELATED_AT, 1.0)
    by_inlet = -1 / reference.temperature / (2 if reference.head else 1)
    if readings.has_plates:
        shifts = {
            "plate": by_mass * plates.plates[plate],
            "orifice gain": by_mass * plates.gain / 2,
            "orifice zero": by_mass * plates.zero / (2 * reference.head) if reference.head else 0.0,
            "inlet": by_mass * by_inlet * plates.temperature,
        }
    else:
        shifts = {x.source: x.shift for x in _reference_terms(readings, point, by_mass)}
    shifts |= {
        "gain": readings.gain_uncertainty,
        "scale": point.scale / size(point),
        # A certificate does not say that a thermocouple's error is the same hot and cold.
        "duct": by_duct * readings.temperature_uncertainty * math.sqrt(1 - warmth**2),
        "warm": by_duct * readings.temperature_uncertainty * warmth,
        "spread": by_duct * point.spread,
        **{term.source: by_duct * term.shift for term in point.of_wall},
        "viscosity": slope * heating * _VISCOSITY_LIMIT,
        "density": heating * _DENSITY_LIMIT,
    }
    if readings.has_plates:
        shifts["weather"] = -slope * plates.density / 2  # it cancels in C; its root stays in Re
    return shifts | {ZERO + name: u / size(point) for name, u in point.zeros.items()}


def flow_error(readings: Readings, point: Point) -> float:
    """Of the point's reference flow, relative."""
    plates, reference = readings.plates, point.reference
    if not readings.has_plates:
        return math.hypot(*(each.shift for each in flow_terms(reference, plates, 1.0, -1.0)))
    found = math.hypot(plates.plates[reference.plate], plates.gain / 2)
    return math.hypot(found, plates.zero / reference.head / 2) if reference.head else found


def _reference_terms(readings: Readings, point: Point, by_mass: float) -> list[Term]:
    """C goes as the density in the duct."""
    own = flow_terms(point.reference, readings.plates, by_mass, 1.0)
    return [*own, *duct_pressure_terms(point.reference, 1.0)]


def own_errors(point: Point) -> tuple[float, float]:
    """From the signal's noise, and from the zero's wander."""
    return point.noise / size(point), point.zero_residual / size(point)


def total_error(readings: Readings, point: Point, slope: float) -> float:
    common = common_errors(readings, point, slope, point.reference.plate)
    return math.hypot(*own_errors(point), *common.values())


def size(point: Point) -> float:
    """The signal; but one that is lost in its noise counts as that large."""
    return max(abs(point.signal), point.noise, 1e-9)
