"""A stack's area and gas, and its flows from a mean velocity. Methods 2, 2G and 2F share them."""

import math
from dataclasses import dataclass

from rig.plugin import KeyProblem, Quantity
from rig.procedure.calculation import Working
from rig.sheets.sheet import Sheet
from sequences.common.static_pressures import SAY_WHICH
from sequences.field_flow import systems
from sequences.field_flow.printings import Printing
from sequences.field_flow.systems import System, number
from sequences.field_flow.traverse_sheet import TraverseSheet

_AIR, WATER, _MERCURY = 29.0, 18.0, 13.6
_LOOKS_ABSOLUTE = 0.5  # of the barometer's reading


@dataclass(frozen=True)
class Stack:
    """In the method's own units."""

    unit: System
    area: float
    pressure: float
    moisture: float
    dry_molar_mass: float
    molar_mass: float
    temperature: float  # the absolute mean
    steps: list[Working]

    def flows(self, velocity: float) -> tuple[dict[str, Quantity], list[Working]]:
        """With the velocity itself, as results."""
        unit, area, wet = self.unit, self.area, self.moisture
        temperature, pressure = self.temperature, self.pressure
        actual = 60 * velocity * area
        dry_flow = actual * (1 - wet)
        standard = (
            dry_flow * unit.standard_temperature / temperature * pressure / unit.standard_pressure
        )
        t, p = number(temperature), number(pressure)
        conditions = f"({unit.standard_temperature:g} / {t}) × ({p} / {unit.standard_pressure:g})"
        steps = [
            Working(
                "Actual flow",
                "Qa = 60 vs A",
                f"60 × {number(velocity)} × {number(area)}",
                unit.shown(actual, "actual"),
            ),
            Working(
                "Dry flow",
                "Qd = Qa (1 − Bws)",
                f"{number(actual)} × (1 − {wet:g})",
                unit.shown(dry_flow, "dry"),
            ),
            Working(
                "Dry standard flow",
                "Qsd = Qd (Tstd / Ts) (Ps / Pstd)",
                f"{number(dry_flow)} × {conditions}",
                unit.shown(standard, "dry standard"),
            ),
        ]
        results = {
            "velocity": Quantity(velocity * unit.length, "m/s"),
            "flow_actual": unit.flow(actual),
            "flow_dry": unit.flow(dry_flow),
            "flow_dry_standard": unit.flow(standard),
        }
        return results, steps


def stack_of(
    site: TraverseSheet, sheet: Sheet, unit: System, printing: Printing, warnings: list[str]
) -> Stack:
    if site.moisture is None:
        raise KeyProblem("moisture", "is missing. Give the fraction of water by volume, like 0.08.")
    if site.dry_molecular_weight is None:
        clause = printing.cite(printing.dry_air)
        warnings.append(
            f"No dry molecular weight is given, so that of air is used: 29.0 ({clause})."
        )
    temperatures = [unit.scale_temperature(each) for each in sheet.column("temperature")]
    area, steps = _area(site, unit)
    pressure, more = _stack_pressure(site, unit)
    dry = site.dry_molecular_weight or _AIR
    wet = site.moisture
    molar_mass = dry * (1 - wet) + WATER * wet
    temperature, temperature_step = unit.mean_temperature("Stack temperature", "Ts", temperatures)
    weight_step = Working(
        "Wet molecular weight",
        "Ms = Md (1 − Bws) + 18.0 Bws",
        f"{dry:g} × (1 − {wet:g}) + 18.0 × {wet:g}",
        number(molar_mass),
    )
    steps += [*more, weight_step, temperature_step]
    return Stack(unit, area, pressure, wet, dry, molar_mass, temperature, steps)


def _area(site: TraverseSheet, unit: System) -> tuple[float, list[Working]]:
    given = [
        key
        for key in ("diameter", "second_diameter", "width", "length", "area")
        if getattr(site, key)
    ]
    sizes = [getattr(site, key) / unit.length for key in given]
    if given == ["diameter"]:
        area = math.pi * sizes[0] ** 2 / 4
        how = "A = π D² / 4", f"π × {number(sizes[0])}² / 4"
    elif given == ["diameter", "second_diameter"]:
        area = math.pi * math.prod(sizes) / 4
        how = "A = π D1 D2 / 4", f"π × {number(sizes[0])} × {number(sizes[1])} / 4"
    elif given == ["width", "length"]:
        area = math.prod(sizes)
        how = "A = W L", " × ".join(map(number, sizes))
    elif given == ["area"]:
        area = sizes[0] / unit.length
        how = "A", ""
    else:
        raise KeyProblem("diameter", "give either it, or width and length, or area.")
    return area, [Working("Stack area", *how, unit.shown(area, "area"))]


def _above_barometer(site: TraverseSheet, barometer: float, unit: System) -> float:
    """The static pressure in the method's unit of water. `barometer` is in its unit of mercury."""
    static, basis = site.static_pressure
    if basis == "absolute":
        static = (static / unit.mercury - barometer) * _MERCURY * unit.water
    elif not basis and static > _LOOKS_ABSOLUTE * site.barometric_pressure:
        message = "looks like an absolute pressure, and is wanted above the barometer's."
        raise KeyProblem("static_pressure", f"{message} {SAY_WHICH}")
    if not -40_000 < static < 100_000:
        message = "is out of range. It must be from 40 kPa below the barometer's to 100 kPa above."
        raise KeyProblem("static_pressure", message)
    return static / unit.water


def _stack_pressure(site: TraverseSheet, unit: System) -> tuple[float, list[Working]]:
    barometer = station = site.barometric_pressure / unit.mercury
    steps = []
    if height := site.height_above_station / unit.length:
        fall, per = (0.1, 100) if unit is systems.ENGLISH else (2.5, 30)  # §2.5
        barometer = station - fall * height / per
        numbers = f"{number(station)} − {fall} × {number(height)} / {per}"
        formula = f"Pbar = station − {fall} h / {per}"
        shown = unit.shown(barometer, "mercury")
        steps.append(Working("Barometer at the site", formula, numbers, shown))
    static = _above_barometer(site, barometer, unit)
    pressure = barometer + static / _MERCURY
    numbers = f"{number(barometer)} + {number(static)} / 13.6".replace("+ −", "− ")
    shown = unit.shown(pressure, "mercury")
    return pressure, [*steps, Working("Stack pressure", "Ps = Pbar + Pg / 13.6", numbers, shown)]
