"""A transducer's time constant, from a step that a reference with a known one also sees.

Both lag the same input: r + τr·dr/dt = p + τ·dp/dt. Integrated, that is linear in τ and needs no
derivative.
"""

import math

import numpy as np

from rig.metrology.budget import measured
from rig.metrology.least_squares import Array, fit_linear
from rig.metrology.series import mean_of
from rig.plugin import Quantity, Term

WITHHELD = (
    "No time constant is given, as the step in the flow gave an impossible one. The reference’s "
    "transducer is probably slower than its stated time constant."
)
_STATED_TO = 0.25  # how well a data sheet knows the reference's own time constant


def time_constant(
    seconds: Array, signal: Array, reference: Array, stated: float, at_most: float = 0.0
) -> Quantity:
    """`at_most` is how slow the reference could be, for all that the run has shown."""

    def integral(values: Array) -> Array:
        return np.concatenate([[0.0], np.cumsum(np.diff(seconds) * (values[1:] + values[:-1]) / 2)])

    # The other columns take up what is left of an offset or a gain between the two.
    design = np.column_stack([signal, np.ones_like(seconds), seconds, integral(signal)])
    fit = fit_linear(design, integral(reference - signal) + stated * reference)
    count = mean_of(fit.residuals.tolist()).effective_count
    spread = fit.uncertainty_of(0) * math.sqrt(len(seconds) / (count - 1))
    terms = [
        Term("Fit", spread, "s", freedom=count - 1),
        Term.limit("Reference", max(_STATED_TO * stated, (1 + _STATED_TO) * at_most - stated), "s"),
    ]
    return measured(fit.coefficients[0], "s", terms)


def is_possible(found: Quantity, of_a_part: float = 0.0) -> bool:
    """Nothing is quicker than a part of it. Such a result shows that the reference is slow."""
    return found.value > 0 and found.value + (found.U or 0.0) >= (1 - _STATED_TO) * of_a_part
