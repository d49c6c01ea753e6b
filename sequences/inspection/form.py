"""The inspection form. Its letters are those of Method 2's Figures 2-2 to 2-8."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from pydantic import Field

from rig.config.fields import Distance, Length, Number, in_units, spelled
from rig.plugin import KeyProblem
from rig.procedure.interface import SheetParameters
from rig.sheets.sheet import SheetFormat
from sequences.common.stated import USUAL_ROWS

NAMES = {
    "alpha1": "Face angle α1, transverse",
    "alpha2": "Face angle α2, transverse",
    "beta1": "Face angle β1, longitudinal",
    "beta2": "Face angle β2, longitudinal",
    "z": "Difference in leg length z",
    "w": "Offset of the openings w",
    "dt": "Tubing diameter Dt",
    "pa": "Base to opening PA",
    "pb": "Base to opening PB",
    "nozzle_spacing": "Tube to nozzle",
    "impact_above_nozzle": "Impact plane above the nozzle’s entry",
    "sensor_w": "Temperature sensor, W",
    "sensor_z": "Temperature sensor, Z",
    "sheath_spacing": "Tube’s opening to sample probe, Y",
}
ANGLES = ("alpha1", "alpha2", "beta1", "beta2")
SPACINGS = ("nozzle_spacing", "sensor_w", "sensor_z", "sheath_spacing")
FORMAT = SheetFormat(
    columns=(),
    blank_parameters=(
        *USUAL_ROWS,
        "standard",
        *NAMES,
        *("sensor", "after_field_use", "previous_cp", "spacings_changed"),
    ),
)
_Angle = Annotated[float, in_units("rad"), Field(gt=-math.pi / 2, lt=math.pi / 2)]
_Offset = Annotated[float, in_units("m"), Field(gt=-0.1, lt=0.1)]
_Size = Annotated[Length, Field(lt=0.1)]


Standard = Literal["method-2", "epa-2", "epa-2g"]


class Form(SheetParameters):
    standard: Annotated[
        Standard,
        spelled(
            *get_args(Standard),
            m2="method-2",
            epamethod2="epa-2",
            epamethod2g="epa-2g",
            method2g="epa-2g",
        ),
    ] = "method-2"
    alpha1: _Angle
    alpha2: _Angle
    beta1: _Angle
    beta2: _Angle
    z: _Offset | None = None
    w: _Offset | None = None
    gamma: _Angle | None = None  # in place of z and w: z = (PA + PB) sin γ, w = (PA + PB) sin θ
    theta: _Angle | None = None
    dt: _Size
    pa: _Size
    pb: _Size
    equal_within: Distance = 0.0005
    nozzle_spacing: Distance | None = None
    impact_above_nozzle: _Offset | None = None
    sensor: Annotated[Literal["beside", "behind"], spelled("beside", "behind")] | None = None
    sensor_w: Distance | None = None
    sensor_z: Distance | None = None
    sheath_spacing: Distance | None = None
    after_field_use: bool = False
    previous_cp: Annotated[Number, Field(gt=0.5, lt=1.1)] | None = None
    spacings_changed: bool | None = None
    # Expanded, with k = 2.
    length_uncertainty: Length = 0.0001
    angle_uncertainty: Annotated[_Angle, Field(gt=0)] = math.radians(1)


@dataclass(frozen=True)
class Readings:
    sizes: dict[str, float]  # by the keys of NAMES
    uncertainties: dict[str, float]  # standard
    equal_within: float
    sensor: str | None
    previous_cp: float | None  # after field use
    spacings_changed: bool | None
    standard: Standard = "method-2"
    customer: str = ""


def readings_from(form: Form) -> Readings:
    sizes = {name: value for name in NAMES if (value := getattr(form, name)) is not None}
    spreads = {
        name: (form.angle_uncertainty if name in ANGLES else form.length_uncertainty) / 2
        for name in NAMES
    }
    for name, angle in (("z", "gamma"), ("w", "theta")):
        tilt = getattr(form, angle)
        if (name in sizes) == (tilt is not None):
            raise KeyProblem(name, f"give either it or {angle}.")
        if tilt is not None:
            sizes[name] = (form.pa + form.pb) * math.sin(tilt)
            spreads[name] = (form.pa + form.pb) * math.cos(tilt) * form.angle_uncertainty / 2
    _require_whole(form, sizes)
    sizes = {name: sizes[name] for name in NAMES if name in sizes}
    sensor = form.sensor or ("beside" if "sensor_z" in sizes else None)
    spreads = {name: spreads[name] for name in sizes}
    return Readings(
        sizes,
        spreads,
        form.equal_within,
        sensor,
        form.previous_cp,
        form.spacings_changed,
        form.standard,
        form.customer,
    )


def _require_whole(form: Form, sizes: dict[str, float]) -> None:
    """Half of an arrangement must not pass for the whole of it."""
    needs = {
        "nozzle_spacing": "impact_above_nozzle" in sizes,
        "impact_above_nozzle": "nozzle_spacing" in sizes,
        "sheath_spacing": "nozzle_spacing" in sizes,
        "sensor_w": form.sensor or "sensor_z" in sizes,
        "sensor_z": form.sensor == "beside",
    }
    for name, needed in needs.items():
        if needed and name not in sizes:
            raise KeyProblem(name, "is missing. This assembly cannot be judged without it.")
    if "sensor_w" in sizes and not (form.sensor or "sensor_z" in sizes):
        raise KeyProblem(
            "sensor", "is missing. Say where it sits in Figure 2-7: beside or behind the openings."
        )
    if form.standard == "epa-2g" and (form.after_field_use or form.previous_cp):
        raise KeyProblem(
            "previous_cp" if form.previous_cp else "after_field_use",
            "Method 2G's inspection comes before a calibration, and keeps no coefficient. Remove "
            "`after field use` and `previous cp`.",
        )
    if form.after_field_use != (form.previous_cp is not None):
        raise KeyProblem("previous_cp", "goes with `after field use, yes`. Give both, or neither.")
    if form.after_field_use and sizes.keys() & SPACINGS and form.spacings_changed is None:
        raise KeyProblem(
            "spacings_changed", "is missing. Say yes or no, against those at its calibration."
        )
