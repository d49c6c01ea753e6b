"""Why thermometers in a heated duct read low: they lose heat to its wall, which is cooler.

The wall's temperature is not measured, so it is taken to lie anywhere between the room's and the
air's. No correction is made.
"""

import math
from statistics import fmean

from rig.blocks.outcomes import Measurement
from rig.config.channels import DUCT_TEMPERATURE, DuctThermometer
from rig.lab.rig_file import RigConfig
from rig.metrology import air
from rig.metrology.series import trend_of
from rig.plugin import Term
from sequences.common.verdicts import disagreement

_STEEL = 16.0  # W/(m K)
_SPECIFIC_HEAT, _PRANDTL = 1010.0, 0.7
_STEFAN_BOLTZMANN = 5.670374e-8
_BY_OWN_ERRORS = 2.0  # times theirs: the inlet's thermometer has errors too
_HEATED = 5.0  # kelvins above the room


def terms(sample: Measurement, rig: RigConfig, others: float) -> list[Term]:
    """`others` is the standard uncertainty that the duct's temperature has without these."""
    if DUCT_TEMPERATURE not in sample.series:
        return []
    temperature = fmean(sample.series[DUCT_TEMPERATURE])
    found = _from_figures(sample, rig, temperature)
    explained = math.hypot(others, *(each.shift for each in found))
    if sample.held_at:
        subject = "with the heater’s controller"
        found += disagreement(subject, temperature - sample.held_at, explained, "delta_K")
    elif sample.behaviour and rig.heater and rig.duct.controller_senses_it:
        # The heater is off, so it is a wall that is still warm which they may feel.
        warmth = max(temperature - sample.air.temperature, 0.0)
        found += disagreement(
            "with the air at the inlet", warmth, _BY_OWN_ERRORS * explained, "delta_K"
        )
    return found


def thermometer_lag(rig: RigConfig) -> float:
    return max((x.time_constant for x in rig.channels_of(DuctThermometer).values()), default=1.0)


def of_change(sample: Measurement, rig: RigConfig) -> list[Term]:
    """Thermometers trail air that is still warming or cooling, by their lag times its slope."""
    if not (sample.held_at and DUCT_TEMPERATURE in sample.series):
        return []
    slope = trend_of(sample.seconds, sample.series[DUCT_TEMPERATURE]).slope
    behind = slope * thermometer_lag(rig)
    return [Term("Lag of the thermometers", abs(behind), "delta_K", math.copysign(1.0, behind))]


def not_evaluated(rig: RigConfig | None, heats: bool) -> list[str]:
    duct = rig.duct if rig else None
    figures = {
        "conduction along the thermometers’ stems": duct and duct.thermometer_immersion,
        "the thermometers’ radiation to the wall": duct and duct.thermometer_emissivity,
    }
    return [name for name, figure in figures.items() if heats and figure is None]


def _from_figures(sample: Measurement, rig: RigConfig, temperature: float) -> list[Term]:
    duct, room = rig.duct, sample.air.temperature
    diameter, flows = duct.thermometer_diameter, sample.series.get(rig.flow_channel)
    if not (diameter and flows) or (rise := temperature - room) < _HEATED:
        return []
    flux = max(fmean(flows), 0.0) * air.ROOM_DENSITY / duct.area
    viscosity = float(air.viscosity(temperature))
    nusselt = 0.43 + 0.48 * math.sqrt(flux * diameter / viscosity)  # a cylinder in a cross flow
    film = nusselt * viscosity * _SPECIFIC_HEAT / _PRANDTL / diameter
    found = []
    if duct.thermometer_immersion:
        fin = duct.thermometer_immersion * math.sqrt(4 * film / (_STEEL * diameter))
        limit = rise / math.cosh(min(fin, 50.0))
        found.append(Term.limit("Conduction along the thermometers’ stems", limit, "delta_K"))
    if duct.thermometer_emissivity:
        radiated = duct.thermometer_emissivity * _STEFAN_BOLTZMANN * (temperature**4 - room**4)
        found.append(Term.limit("Radiation of the thermometers", radiated / film, "delta_K"))
    return found
