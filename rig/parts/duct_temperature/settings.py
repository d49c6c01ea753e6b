"""The duct's temperature has no table: its thermometers are among the [channels]."""

from collections.abc import Iterator
from statistics import fmean

from rig.base.units import CELSIUS_ZERO
from rig.blocks import steps
from rig.blocks.outcomes import Measurement
from rig.config.channels import DUCT_TEMPERATURE, DuctThermometer
from rig.parts.asked import Asked
from rig.parts.heater.settings import temperature_refusal
from rig.parts.settings import PartSettings, RigSettings

_LOST_TO_THE_WALL = 0.15  # of the rise: thermometers beside a cold wall read that low


def allowed_shortfall(rig: RigSettings, rise: float) -> float:
    """By which the duct's thermometers may read less than the heater's setpoint."""
    return max(rig.settling.temperature_offset, _LOST_TO_THE_WALL * rise)


class DuctTemperatureSettings(PartSettings):
    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        """This speaks where there is no heater to."""
        if isinstance(step, steps.SetConditions) and step.temperature is not None:
            return temperature_refusal(rig, step.temperature)
        return None

    def departures(self, rig: RigSettings, asked: Asked, sample: Measurement) -> Iterator[str]:
        conditions, settled = asked.conditions, asked.settling
        if conditions is None or not rig.channels_of(DuctThermometer):
            return
        if not (conditions.temperature or settled):
            return
        if DUCT_TEMPERATURE not in sample.series:
            yield "the duct's temperature was not recorded"
            return
        found = fmean(sample.series[DUCT_TEMPERATURE])
        wanted = conditions.temperature or sample.air.temperature
        tolerance = (settled and settled.tolerance) or rig.settling.temperature_tolerance
        allowed = rig.settling.temperature_offset
        if found < wanted and sample.held_at:  # U then grows to cover the difference
            allowed = allowed_shortfall(rig, wanted - sample.air.temperature)
        if abs(found - wanted) > tolerance + allowed:
            whose = "" if conditions.temperature else "the room's "
            yield (
                f"the duct was at {found - CELSIUS_ZERO:.0f} °C, where "
                f"{whose}{wanted - CELSIUS_ZERO:.0f} °C was asked for"
            )
