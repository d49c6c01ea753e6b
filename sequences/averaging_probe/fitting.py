"""The weighted fit of ln C, its test for a temperature dependence, and its budget."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import GTC
import numpy as np

from rig.metrology.budget import Model, Uncertain, expanded
from rig.metrology.least_squares import Array
from rig.metrology.quantity import Budget
from rig.metrology.smooth_fit import DEGREE, FREE, fit_smooth
from rig.plugin import Quantity
from sequences.averaging_probe import errors
from sequences.averaging_probe.curve import BASE_TEMPERATURE, CENTRE, Curve, terms
from sequences.averaging_probe.parameters import CHECK
from sequences.averaging_probe.readings import Point, Readings

_SIGNIFICANCE = 99.0  # per cent
_LEAST_SPAN = 30.0  # kelvins, for a test of the temperature dependence
_TEMPERATURE_MARGIN = 10.0
_GRID = 400
_WARMING = DEGREE + 1  # the place of the temperature term; the plates' follow it
_FIXED = 1e-9
_MOST_BLUR = 1e-7  # in the variance of ln C, which is seldom below 1e-5
# Where points tie a plate, its certificate is given little say. A pull towards it would average the
# plates after all, and leave the true error smaller than the stated one.
_LOOSE, _OVERLAP = 5.0, 0.05
_SHOWN = 0.7  # of what is assumed of a plate's difference beforehand


@dataclass(frozen=True)
class TemperatureTest:
    effect: Quantity  # on C, per 100 K
    threshold: float

    @property
    def significant(self) -> bool:
        return abs(self.effect.value) > self.threshold


class Fit:
    """The curve rests on one plate, the anchor, and the others are tied to it where they overlap.

    Averaging the plates would shrink U, on a guess that their errors have nothing in common.
    """

    def __init__(
        self,
        readings: Readings,
        points: list[Point],
        with_temperature: bool,
        centre: float = CENTRE,
    ) -> None:
        self._centre = centre
        self._readings = readings
        self._points = points
        self._with_temperature = with_temperature
        combination = readings.combination
        plates = readings.plates.plates
        counts = Counter(point.reference.plate for point in points)
        self.anchor = min(
            counts, key=lambda x: (plates[x], x != _usual_anchor(readings), -counts[x])
        )
        self._tied = [name for name in plates if name != self.anchor]
        self.reynolds = np.array([point.reynolds(combination) for point in points])
        self.temperatures = np.array([point.temperature for point in points])
        x = np.log(self.reynolds / centre)
        y = np.log([point.coefficient(combination) for point in points])
        self._own = np.array([errors.own_errors(point) for point in points])
        apart = [max(math.hypot(plates[x], plates[self.anchor]), _FIXED) for x in self._tied]
        apart = [
            size * (_LOOSE if self._overlaps(x) else 1)
            for x, size in zip(self._tied, apart, strict=True)
        ]
        sizes = np.array([FREE if with_temperature else _FIXED, *apart])
        slopes = np.zeros(len(points))
        for _ in range(2):  # an error in Re counts by the slope, which the first pass finds
            pairs = list(zip(points, slopes, strict=True))
            shifts = [errors.common_errors(readings, *each, self.anchor) for each in pairs]
            self._names = list(dict.fromkeys(name for each in shifts for name in each))
            self._common = np.array(
                [[each.get(name, 0.0) for name in self._names] for each in shifts]
            )
            extra = np.array([self._point_row(*each)[_WARMING:] for each in pairs])
            self._fit = fit_smooth(x, y, (self._own**2).sum(axis=1), self._common, extra, sizes)
            slopes = np.clip(self._curve(2.0).slope(self.reynolds), -1.0, 1.0)
        self._shared_gains = self._fit.gains @ self._common

    @property
    def is_blurred(self) -> bool:
        """Whether rounding spoils its band. Far from the centre, a narrow curve's terms cancel."""
        rows = np.abs(terms(self.reynolds, BASE_TEMPERATURE, self._centre))[:, :_WARMING]
        sizes = np.abs(self._fit.covariance[:_WARMING, :_WARMING])
        blur = np.finfo(float).eps * np.sum((rows @ sizes) * rows, axis=1).max()
        return not blur < _MOST_BLUR

    def plate_differences(self) -> dict[str, Quantity]:
        """How much more flow each plate reads than the anchor."""
        fit = self._fit
        return {
            name: Quantity(
                float(fit.coefficients[at]), "1", 2 * math.sqrt(fit.covariance[at, at]), 2.0
            )
            for at, name in enumerate(self._tied, start=_WARMING + 1)
        }

    def tied_plates(self) -> list[str]:
        """The anchor, and those whose difference from it the points have really shown."""
        plates = self._readings.plates.plates
        shown = [
            name
            for name, found in self.plate_differences().items()
            if self._overlaps(name) and (found.U or 0.0) < 2 * _LOOSE * _SHOWN * plates[name]
        ]
        return [self.anchor, *shown]

    def add_scatter(self, scatter: float) -> None:
        self._fit = replace(self._fit, scatter=math.hypot(self._fit.scatter, scatter))

    def residual(self, point: Point, slope: float) -> float:
        """In ln C, with the point's plate tied to the anchor."""
        expected = float(self._fit.value(self._point_row(point, slope)))
        return math.log(point.coefficient(self._readings.combination)) - expected

    def curve(self) -> Curve | None:
        """Valid over the widest stretch of the points' range in which U is small enough."""
        middle = float(np.exp(np.log(self.reynolds).mean()))
        _, error = self._model(terms(middle, BASE_TEMPERATURE, self._centre)[0], scatter=True)
        curve = self._curve(expanded(error, "1").k or 2.0)
        grid = np.geomspace(curve.re_pod_min, curve.re_pod_max, _GRID)
        uncertainty = curve.flow_uncertainty(grid, self.temperatures.min())
        bad = np.flatnonzero(~((uncertainty > 0) & (uncertainty <= self._readings.max_uncertainty)))
        edges = [-1, *bad, _GRID]
        start = int(np.argmax(np.diff(edges)))
        first, last = edges[start] + 1, edges[start + 1] - 1
        if last <= first:
            return None
        return curve.model_copy(
            update={"re_pod_min": float(grid[first]), "re_pod_max": float(grid[last])}
        )

    def temperature_test(self) -> TemperatureTest:
        row = np.zeros(len(self._fit.coefficients))
        row[_WARMING] = 1.0
        effect = self._model(row, scatter=False)[1] + float(self._fit.coefficients[_WARMING])
        factor = float(GTC.reporting.k_factor(max(effect.df, 1.0), _SIGNIFICANCE))
        return TemperatureTest(expanded(effect, "1"), factor * effect.u)

    def flow_budget(self, curve: Curve, reynolds: float) -> Budget:
        row = terms(reynolds, self.temperatures.min(), self._centre)[0]
        model, error = self._model(row, scatter=True)
        title = f"Budget for the flow at Re_POD {reynolds:.0f}"
        return model.budget(title, -error / (2 + float(curve.slope(reynolds))), "%")

    def difference_uncertainty(self, point: Point, slope: float) -> float:
        """Standard, in ln C, between the curve and a point that was not fitted."""
        row = self._point_row(point, slope)
        shared = dict(zip(self._names, row @ self._shared_gains, strict=True))
        own = errors.common_errors(self._readings, point, slope, self.anchor)
        apart = sum((own.get(x, 0.0) - shared.get(x, 0.0)) ** 2 for x in {**own, **shared})
        rest = max(float(self._fit.variance(row)) - sum(x * x for x in shared.values()), 0.0)
        return math.sqrt(
            apart + rest + self._fit.scatter**2 + math.hypot(*errors.own_errors(point)) ** 2
        )

    def _overlaps(self, plate: str) -> bool:
        own = np.array([point.reference.plate == plate for point in self._points])
        logs = np.log(self.reynolds)
        others = np.sort(logs[~own])
        first, last = (np.searchsorted(others, logs[own] + x) for x in (-_OVERLAP, _OVERLAP))
        return bool(np.any(last > first))

    def _point_row(self, point: Point, slope: float) -> Array:
        row = terms(point.reynolds(self._readings.combination), point.temperature, self._centre)[0]
        plates = [-(2 + slope) if name == point.reference.plate else 0.0 for name in self._tied]
        return np.concatenate([row, plates])

    def _model(self, row: Array, scatter: bool) -> tuple[Model, Uncertain]:
        """The error of a sum of coefficients, split by its sources."""
        fit = self._fit
        model = Model()
        row = np.pad(row, (0, len(fit.coefficients) - len(row)))
        gains = row @ fit.gains
        shared = dict(zip(self._names, map(float, gains @ self._common), strict=True))
        total: Uncertain = GTC.constant(0.0)
        for key, source in errors.sources(self._readings, self.anchor).items():
            if source.uncertainty and abs(shared.get(key, 0.0)) > 1e-7:
                total += model.error(source) * shared[key] / source.uncertainty
        noise, wander = (float(np.linalg.norm(gains * column)) for column in self._own.T)
        zeros = math.hypot(*(x for key, x in shared.items() if key.startswith(errors.ZERO)))
        rest = math.sqrt(
            max(float(fit.variance(row)) - total.v - noise**2 - wander**2 - zeros**2, 0.0)
        )
        scans = 10 * len(self._points)  # cautious: most points' noise is the stated one
        total += model.type_a("Signal’s noise", 0.0, noise, "%", scans)
        total += model.type_a("Zero readings’ noise", 0.0, zeros, "%", scans)
        total += model.type_b("Zero’s residual between its readings", 0.0, wander, "%")
        # Its size is already averaged over what the data leave open, so it needs no t factor.
        shape = math.hypot(rest, fit.scatter if scatter else 0.0)
        ties = "ties between plates, " if self._readings.has_plates else ""
        total += model.type_b(f"Shape of the curve, {ties}scatter", 0.0, shape, "%")
        return model, total

    def _curve(self, k: float) -> Curve:
        fit = self._fit
        combination = self._readings.combination
        padding = 0 if self._with_temperature else 1  # a zero in place of the temperature term
        kept = _WARMING + 1 - padding
        return Curve(
            coefficients=np.pad(fit.coefficients[:kept], (0, padding)).tolist(),
            covariance=np.pad(fit.covariance[:kept, :kept], (0, padding)).tolist(),
            centre=self._centre,
            scatter=fit.scatter,
            k=k,
            floor=self._readings.floor.at(1.0) if self._readings.floor else 0.0,
            re_pod_min=self.reynolds.min(),
            re_pod_max=self.reynolds.max(),
            temperature_min=self.temperatures.min() - _TEMPERATURE_MARGIN,
            temperature_max=self.temperatures.max() + _TEMPERATURE_MARGIN,
            area=combination.area,
            tube_diameter=combination.tube_diameter,
            sensitivity=combination.sensitivity,
            signal_unit=combination.signal_unit,
            noise=combination.noise,
            pressure=float(np.mean([point.reference.pressure for point in self._points])),
            vapour=float(np.mean([point.reference.vapour for point in self._points])),
            region=self._region() if self._readings.weighs_evidence else [],
        )

    def _region(self) -> list[tuple[float, float, float]]:
        rows = []
        for isotherm in {point.isotherm for point in self._points}:
            own = np.array([point.isotherm == isotherm for point in self._points])
            reynolds = self.reynolds[own]
            rows.append((self.temperatures[own].mean(), reynolds.min(), reynolds.max()))
        return sorted(rows) if len(rows) > 1 else []


def _usual_anchor(readings: Readings) -> str | None:
    """The check point's plate, so that a probe's curves rest on one plate from job to job."""
    checks = (point.reference.plate for point in readings.points if point.set == CHECK)
    return next(checks, None) if readings.weighs_evidence else None


def fit_points(readings: Readings, points: list[Point]) -> tuple[Fit, TemperatureTest | None]:
    """The temperature term is kept only where it is significant."""
    temperatures = [point.temperature for point in points]
    if max(temperatures) - min(temperatures) < _LEAST_SPAN:
        return _centred(readings, points, with_temperature=False), None
    full = _centred(readings, points, with_temperature=True)
    test = full.temperature_test()
    if test.significant:
        return full, test
    return _centred(readings, points, with_temperature=False), test


def _centred(readings: Readings, points: list[Point], with_temperature: bool) -> Fit:
    """On the points' own middle. With plates, on the usual centre for as long as that will do."""
    if readings.has_plates and not (usual := Fit(readings, points, with_temperature)).is_blurred:
        return usual
    reynolds = [point.reynolds(readings.combination) for point in points]
    middle = math.sqrt(min(reynolds) * max(reynolds))
    return Fit(readings, points, with_temperature, float(f"{middle:.3g}"))
