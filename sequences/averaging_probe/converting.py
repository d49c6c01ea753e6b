"""From logged signals to velocity and flow, by a certified curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rig.metrology import gases
from rig.sheets.sheet import Column, SheetFormat
from sequences.averaging_probe.curve import Curve
from sequences.averaging_probe.errors import VISCOSITY_EXPONENT
from sequences.averaging_probe.parameters import LogSettings

_MIXTURE_VISCOSITY = 0.02  # standard and relative


class LogConverter:
    def __init__(self, model: dict[str, Any], settings: LogSettings) -> None:
        self._curve = curve = Curve.model_validate(model)
        self._settings = settings
        unit = curve.signal_unit if curve.sensitivity else "Pa"
        columns = (
            Column("time", aliases=("timestamp", "date time", "utc", "t"), is_time=True),
            Column(
                "voltage",
                (unit,),
                ("signal", "current", "u", "dp"),
                example_unit=unit,
                pressure="head",
            ),
            Column("zero", (unit,), ("u0", "zero voltage"), may_be_empty=True, example_unit=unit),
            Column("temperature", ("K",), ("temp", "duct temperature", "t"), example_unit="degC"),
            Column(
                "pressure",
                ("Pa",),
                ("barometric pressure",),
                required=False,
                example_unit="hPa",
                pressure="absolute",
            ),
        )
        self.log_format = SheetFormat(columns, ())
        self.outputs = {
            "velocity": "m/s",
            "U velocity": "m/s",
            "flow": "m^3/s",
            "U flow": "m^3/s",
            "mass flow": "kg/s",
            "re_pod": "1",
        }

    def convert(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        curve, settings = self._curve, self._settings
        given = [columns[name] for name in ("voltage", "zero", "temperature")]
        given.append(columns.get("pressure", settings.pressure or curve.pressure))
        voltage, zero, temperature, pressure = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(x, dtype=float)) for x in given)
        )
        signal = (curve.sensitivity or 1.0) * (voltage - zero)
        with np.errstate(all="ignore"):
            density = gases.density(settings.gas, temperature, pressure, curve.vapour)
            viscosity = gases.viscosity(settings.gas, temperature)
            reynolds = curve.reynolds_for(signal, density, viscosity, temperature)
            velocity = reynolds * viscosity / density / curve.tube_diameter
            relative = self._uncertainty(reynolds, signal, temperature)
            causes = {
                "no reading": ~np.isfinite(signal + temperature + pressure),
                "temperature out of range": (temperature < curve.temperature_min)
                | (temperature > curve.temperature_max),
                "pressure out of range": (pressure < 50_000) | (pressure > 150_000),
                "below range": ~(reynolds >= curve.re_pod_min),
                "above range": reynolds > curve.re_pod_max,
                "not measured at this temperature": ~curve.was_measured_at(reynolds, temperature),
            }
        flag = np.select(list(causes.values()), list(causes), "")
        flow = velocity * curve.area
        values = velocity, relative * velocity, flow, relative * flow, flow * density, reynolds
        found = {
            name: np.where(flag == "", x, np.nan)
            for name, x in zip(self.outputs, values, strict=True)
        }
        return found | {"flag": flag}

    def _uncertainty(self, reynolds: Any, signal: Any, temperature: Any) -> Any:
        """Expanded and relative."""
        curve, settings = self._curve, self._settings
        slope = curve.slope(reynolds)
        noise = settings.signal_uncertainty / 2 if settings.signal_uncertainty else curve.noise
        by_temperature = (1 + slope * (1 + VISCOSITY_EXPONENT)) / temperature
        parts = (
            curve.log_uncertainty(reynolds, temperature),
            noise / signal,
            by_temperature * settings.temperature_uncertainty / 2,
            slope * (_MIXTURE_VISCOSITY if settings.gas else 0.0),
        )
        return curve.k * np.sqrt(sum(part**2 for part in parts)) / (2 + slope)
