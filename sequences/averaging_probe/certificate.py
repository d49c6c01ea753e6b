"""The averaging probe's part of a certificate."""

import math
from collections.abc import Iterator
from typing import Any

from rig.metrology import air, rounding
from rig.metrology.display import Display
from rig.plugin import Quantity, Result
from rig.procedure.sections import Facts, Grid, Heading, Paragraph, Section
from sequences.averaging_probe import plots
from sequences.averaging_probe.curve import BASE_TEMPERATURE, Curve
from sequences.averaging_probe.parameters import CHECK, FIT
from sequences.averaging_probe.readings import Readings

_ROUND_NUMBERS = [x * 10**n for n in range(6) for x in (1, 1.5, 2.5, 5)]


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    points: list[Any] = result.points
    found: list[Section] = [Heading("What was calibrated"), *_combination(readings, display)]
    curve = Curve.model_validate(result.model) if result.model else None
    has_plates = readings.has_plates
    if curve:
        first = "Plates, temperature" if has_plates else "Temperature"
        found += [
            Heading("Results"),
            Paragraph(
                "The mean velocity is v = √(2 Δp / (ρ C)), where Δp is the signal less its zero. "
                "C depends on Re_POD = ρ v d / μ, so start from C = 2 "
                "and repeat until v is steady; "
                "flowrig apply does this for a log. The viscosity μ is by Sutherland’s law, "
                f"{air.VISCOSITY_LAW}. Nothing is known outside the valid range."
            ),
            _curve_table(curve, result, display),
            plots.coefficient(readings, points, curve, result, display),
            *_formula(curve, display),
            Heading(f"{first}, validation and time constant"),
            *map(Paragraph, _findings(result, curve, has_plates)),
            *_validation_table(points, display, has_plates),
            plots.residuals(readings, points, display),
        ]
    return [
        *found,
        Heading("Calibration data"),
        plots.signal(readings, points, display),
        _point_table(points, display, has_plates),
    ]


def _combination(readings: Readings, display: Display) -> list[Section]:
    own = readings.combination
    transducer = own.transducer
    if own.sensitivity:
        transducer += f", at {own.sensitivity:.6g} Pa/{own.signal_unit}"
    rows = [
        ("Probe", f"Tubes of d = {display.text(own.tube_diameter, 'm', 3)}"),
        ("Duct", f"{own.duct}, {display.text(own.diameter, 'm')} inside"),
        ("Transducer", transducer),
    ]
    note = (
        "Probe, duct and transducer are one calibrated combination. If any "
        "is changed, the curve does not hold."
    )
    return [Facts(rows), Paragraph(note)]


def _curve_table(curve: Curve, result: Result, display: Display) -> Grid:
    low, high = math.ceil(curve.re_pod_min), math.floor(curve.re_pod_max)
    constant = result.results["quadratic_coefficient"].value
    rows = []
    for reynolds in [low, *(x for x in _ROUND_NUMBERS if 1.1 * low < x < high / 1.1), high]:
        value = math.exp(curve.log_coefficient(reynolds))
        spread = value * curve.k * float(curve.log_uncertainty(reynolds)[0])
        velocity = (
            reynolds * air.viscosity(BASE_TEMPERATURE) / air.ROOM_DENSITY / curve.tube_diameter
        )
        rows.append(
            [
                f"{reynolds:.0f}",
                display.number(velocity * curve.area, "m^3/s", 3),
                display.number(value * air.ROOM_DENSITY * velocity**2 / 2, "Pa", 3),
                *rounding.with_uncertainty(value, spread),
                rounding.significant(100 * float(curve.flow_uncertainty(reynolds)[0]), 2),
                rounding.signed(100 * (math.sqrt(value / constant) - 1), 1),
            ]
        )
    header = ["Re_POD", display.heading("Flow", "m^3/s"), display.heading("Δp", "Pa"), "C", "U"]
    header += ["U of flow\n(%)", "Quadratic law’s\nerror (%)"]
    caption = (
        f"For air at 20 °C and 101.3 kPa; k = {curve.k:.2f}. The plain quadratic "
        f"law takes C = {constant:.3f} throughout."
    )
    return Grid(header, rows, "r" * 7, caption)


def _formula(curve: Curve, display: Display) -> Iterator[Section]:
    values = [f"{value:.{curve.digits()}g}".replace("-", "−") for value in curve.coefficients]
    names = [f"a{index}" for index in range(len(values) - 1)] + ["b"]
    half = len(names) // 2
    rows = [values[:half], names[half:], values[half:]]
    caption = (
        "ln C = a0 + a1 x + a2 x² + … + a8 x⁸ + b (t − 20 °C) / 100 K, "
        f"where x = ln(Re_POD / {curve.centre:g})"
    )
    yield Grid(names[:half], rows, "r" * half, caption, bold_rows=[1])
    ends = (
        display.with_symbol(rounding.fixed(display.convert(x, "K"), 0), "K")
        for x in (curve.temperature_min, curve.temperature_max)
    )
    yield Paragraph(
        f"The curve holds for gas from {' to '.join(ends)}. Use all digits: the coefficients are "
        "strongly correlated, and their covariance is in this certificate’s JSON file."
    )
    if curve.region:
        yield _region_table(curve, display)


def _region_table(curve: Curve, display: Display) -> Grid:
    rows = [
        [
            rounding.fixed(display.convert(temperature, "K"), 0),
            str(math.ceil(max(lowest, curve.re_pod_min))),
            str(math.floor(min(highest, curve.re_pod_max))),
        ]
        for temperature, lowest, highest in curve.region
    ]
    header = [display.heading("Temperature", "K"), "Lowest Re_POD", "Highest Re_POD"]
    caption = (
        "Where the curve was measured, and so where it is valid. A row holds within 10 K of its "
        "temperature. Between rows, interpolate."
    )
    return Grid(header, rows, "rrr", caption)


def _findings(result: Result, curve: Curve, has_plates: bool) -> Iterator[str]:
    results = result.results
    tied = []
    for name, found in results.items():
        if name.startswith("plate_") and found.U:
            value, spread = _in_per_cent(found)
            plate = name.removeprefix("plate_").removesuffix("_difference")
            tied.append(f"plate {plate} reads {value} % (U = {spread} %)")
    if tied and result.model:
        yield (
            f"The curve rests on plate {result.model['anchor']}, whose "
            "uncertainty enters whole. Where "
            f"the plates overlap, {' and '.join(tied)} more flow. The residuals allow for that."
        )
    if effect := results.get("temperature_effect"):
        value, spread = _in_per_cent(effect)
        threshold = rounding.significant(100 * results["temperature_effect_threshold"].value, 2)
        verdict = "not significant, and b is set to zero"
        if curve.coefficients[-1]:
            verdict = "SIGNIFICANT, and the term b models it"
        yield (
            f"Beyond what Re_POD accounts for, C changes by {value} % per 100 K (U = {spread} %). "
            f"At the 99 % level the threshold is {threshold} %, so this is {verdict}."
        )
    else:
        yield "The points span too little temperature for a test of its effect."
    if lag := results.get("time_constant"):
        assert lag.U is not None
        value, spread = rounding.with_uncertainty(lag.value, lag.U)
        basis = "orifice transducer" if has_plates else "flow reference"
        yield (
            "From a step in the flow, the combination’s time constant "
            f"is {value} s (U = {spread} s). "
            f"It rests on the time constant of the {basis}."
        )


def _validation_table(points: list[Any], display: Display, has_plates: bool) -> Iterator[Section]:
    rows = []
    for point in (each for each in points if each["set"] != FIT):
        shown = _in_per_cent(point["error"]) if "error" in point else ("out of range", "–")
        place = [_temperature(point, display), display.number(point["flow"].value, "m^3/s", 3)]
        name = "check point" if point["set"] == CHECK else point["set"]
        rows.append([name, *place, f"{point['re_pod'].value:.0f}", *shown])
    header = ["Set", display.heading("Temperature", "K"), _flow_heading(display, has_plates)]
    header += ["Re_POD", "Error\n(% of flow)", "U\n(%)"]
    if rows:
        caption = (
            "Points that were not fitted: the flow by the curve, against the "
            "reference. Errors that both share are not in U."
        )
        yield Grid(header, rows, "Lrrrrr", caption)


def _flow_heading(display: Display, has_plates: bool) -> str:
    return display.heading("Flow at plate" if has_plates else "Reference flow", "m^3/s")


def _in_per_cent(found: Quantity) -> tuple[str, str]:
    assert found.U is not None
    return rounding.with_uncertainty(100 * found.value, 100 * found.U)


def _temperature(point: Any, display: Display) -> str:
    return rounding.fixed(display.convert(point["temperature"].value, "K"), 1)


def _point_table(points: list[Any], display: Display, has_plates: bool) -> Grid:
    fitted = [each for each in points if each["set"] == FIT]
    rows = []
    for point in fitted:
        error = rounding.signed(100 * point["error"].value, 2) if "error" in point else "–"
        rows.append(
            [
                _temperature(point, display),
                *([point["orifice"] or "–"] if has_plates else []),
                display.number(point["flow"].value, "m^3/s"),
                *display.measured(point["signal"]),
                f"{point['re_pod'].value:.0f}",
                *display.measured(point["coefficient"]),
                error if point["usable"] else "not used",
            ]
        )
    header = [display.heading("t", "K"), *(["Plate"] if has_plates else [])]
    header += [_flow_heading(display, has_plates)]
    header += [display.heading("Δp", "Pa"), display.heading("U", "Pa")]
    header += ["Re_POD", "C", "U", "Residual\n(% of flow)"]
    unused = [index for index, point in enumerate(fitted) if not point["usable"]]
    return Grid(header, rows, "r" * len(header), failed_rows=unused)
