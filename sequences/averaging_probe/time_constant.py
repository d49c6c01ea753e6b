"""The time constant of probe, lines and transducer together, from a step in the flow."""

import numpy as np

from rig.certificates.result import Quantity
from rig.metrology import air
from sequences.averaging_probe.curve import Curve
from sequences.averaging_probe.readings import StepRecord
from sequences.common import lag


def time_constant(step: StepRecord, curve: Curve) -> Quantity:
    seconds, signal = np.array(step.seconds), np.array(step.signals)
    flux = np.array(step.mass_flows) / curve.area
    reynolds = flux * curve.tube_diameter / air.viscosity(step.temperature)
    inside = np.clip(reynolds, curve.re_pod_min, curve.re_pod_max)
    predicted = np.exp(curve.log_coefficient(inside, step.temperature)) * flux**2 / step.density / 2
    return lag.time_constant(seconds, signal, predicted, step.reference_time_constant)
