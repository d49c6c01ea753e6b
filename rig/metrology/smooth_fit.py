"""A smooth curve through points whose errors are partly common, with an honest band.

The curve is a polynomial whose higher Legendre terms are expected to be ever smaller. How small,
and how much the points scatter beyond their stated errors, is not chosen but averaged over, each
choice weighted by how well it explains the data. So the band includes the doubt about the shape.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from rig.metrology.least_squares import Array

DEGREE = 8
_DECAY = 2.5  # of a term's expected size with its order, as for a curve with a continuous bend
_ROUGHNESS = np.geomspace(0.003, 0.3, 9)  # of the square term
_SCATTER = np.geomspace(1e-4, 0.2, 18)
FREE = 10.0  # an expected size that says nothing


@dataclass(frozen=True)
class SmoothFit:
    """Coefficients are of 1, x, x², ..., and then of the extra terms."""

    coefficients: Array
    covariance: Array
    gains: Array  # how each coefficient follows each point
    scatter: float  # of one point, beyond its stated errors
    freedom: float

    def value(self, terms: Array) -> Array:
        return terms @ self.coefficients

    def variance(self, terms: Array) -> Array:
        return np.einsum("...i,ij,...j->...", terms, self.covariance, terms)  # type: ignore[no-any-return]


def powers(x: Array) -> Array:
    return np.vander(x, DEGREE + 1, increasing=True).astype(np.float64)


def fit_smooth(
    x: Array, y: Array, own: Array, common: Array, extra: Array, extra_sizes: Array
) -> SmoothFit:
    """`own` has each point's own variance. Each column of `common` is one shared error.

    Each column of `extra` is a further term, whose coefficient is expected to be of its size.
    """
    domain = [x.min(), x.max()]
    basis = [
        Legendre.basis(order, domain).convert(kind=Polynomial).coef for order in range(DEGREE + 1)
    ]
    to_powers = np.eye(DEGREE + 1 + extra.shape[1])
    for order, column in enumerate(basis):
        to_powers[: len(column), order] = column
    design = np.hstack([powers(x), extra]) @ to_powers
    stated = np.diag(own) + common @ common.T
    levels, axes = np.linalg.eigh(stated)  # in these axes, each choice of scatter is diagonal
    design_along, y_along = axes.T @ design, axes.T @ y

    weights, means, covariances, gains, scatters = [], [], [], [], []
    for roughness, scatter in product(_ROUGHNESS, _SCATTER):
        sizes = np.concatenate([np.full(DEGREE + 1, FREE), extra_sizes])
        sizes[2 : DEGREE + 1] = roughness * (2 / np.arange(2, DEGREE + 1)) ** _DECAY
        variances = np.maximum(levels, 0.0) + scatter**2
        weighted = design_along.T / variances
        precision = weighted @ design_along + np.diag(sizes**-2.0)
        covariance = np.linalg.inv(precision)
        mean = covariance @ weighted @ y_along
        misfit = np.sum((y_along - design_along @ mean) ** 2 / variances) + np.sum(
            (mean / sizes) ** 2
        )
        volume = np.log(variances).sum() + 2 * np.log(sizes).sum() + np.linalg.slogdet(precision)[1]
        weights.append(-(misfit + volume) / 2)
        means.append(mean)
        covariances.append(covariance)
        gains.append(covariance @ weighted)
        scatters.append(scatter)

    shares = np.exp(np.array(weights) - max(weights))
    shares /= shares.sum()
    mean = shares @ np.array(means)
    apart = np.array(means) - mean
    covariance = np.tensordot(shares, np.array(covariances), 1) + (apart.T * shares) @ apart
    gain = np.tensordot(shares, np.array(gains), 1) @ axes.T
    return SmoothFit(
        coefficients=to_powers @ mean,
        covariance=to_powers @ covariance @ to_powers.T,
        gains=to_powers @ gain,
        # The typical value: a mean square would be all upper tail where the points show none.
        scatter=float(np.exp(shares @ np.log(scatters))),
        freedom=max(len(y) - float(np.trace(design @ gain)), 1.0),
    )
