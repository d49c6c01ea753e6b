"""The time constant of probe, lines and transducer together, from a step in the flow.

Both transducers lag the same flow: r + τr·dr/dt = p + τ·dp/dt, where r is the signal that the
reference flow and the curve predict. Integrated, that is linear in τ and needs no derivative.
"""

import math

import numpy as np

from rig.certificates.result import Quantity
from rig.metrology import air
from rig.metrology.budget import Model, expanded
from rig.metrology.series import mean_of
from sequences.averaging_probe.curve import Curve
from sequences.averaging_probe.readings import StepRecord

_STATED_TO = 0.25  # how well a data sheet knows the orifice transducer's own time constant


def time_constant(step: StepRecord, curve: Curve) -> Quantity:
    seconds, signal = np.array(step.seconds), np.array(step.signals)
    flux = np.array(step.mass_flows) / curve.area
    reynolds = flux * curve.tube_diameter / air.viscosity(step.temperature)
    inside = np.clip(reynolds, curve.re_pod_min, curve.re_pod_max)
    predicted = np.exp(curve.log_coefficient(inside, step.temperature)) * flux**2 / step.density / 2

    def integral(values: np.ndarray) -> np.ndarray:
        return np.concatenate([[0.0], np.cumsum(np.diff(seconds) * (values[1:] + values[:-1]) / 2)])

    lead = integral(predicted - signal) + step.reference_time_constant * predicted
    # The other columns take up what is left of an offset or a gain between the two.
    design = np.column_stack([signal, np.ones_like(seconds), seconds, integral(signal)])
    solution = np.linalg.lstsq(design, lead, rcond=None)[0]
    residuals = mean_of((lead - design @ solution).tolist())
    spread = residuals.uncertainty * math.sqrt(
        len(seconds) * np.linalg.pinv(design.T @ design)[0, 0]
    )
    model, stated = Model(), _STATED_TO * step.reference_time_constant / math.sqrt(3)
    found = model.type_a("fit", float(solution[0]), spread, "s", residuals.effective_count - 1)
    return expanded(found + model.type_b("reference", 0.0, stated, "s"), "s")
