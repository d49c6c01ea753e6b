"""The inspection form. Its letters are those of Method 2's Figures 2-2 to 2-8."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from pydantic import Field

from rig.config.fields import Distance, Length, Number, about, in_units, spelled
from rig.plugin import KeyProblem
from rig.procedure.interface import SheetParameters
from rig.procedure.keys import worded
from rig.sheets.sheet import SheetFormat
from sequences.common.stated import USUAL_ROWS
from sequences.type_s.standards import WORDS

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
        Field(title="Method"),
        worded({each: WORDS[each] for each in get_args(Standard)}),
        about("Choose the method. Method 2G has tighter limits, and assigns no coefficient."),
    ] = "method-2"
    alpha1: Annotated[
        _Angle,
        Field(title="Face angle α1"),
        about("Give the tilt of one opening's face, seen from the tube's end."),
    ]
    alpha2: Annotated[
        _Angle,
        Field(title="Face angle α2"),
        about("Give the tilt of the other opening's face, seen from the tube's end."),
    ]
    beta1: Annotated[
        _Angle,
        Field(title="Face angle β1"),
        about("Give the tilt of one opening's face against the tube's long axis."),
    ]
    beta2: Annotated[
        _Angle,
        Field(title="Face angle β2"),
        about("Give the tilt of the other opening's face against the tube's long axis."),
    ]
    z: Annotated[
        _Offset | None,
        Field(title="Difference in leg length z"),
        about("Give how much further one leg reaches than the other, or else give the angle γ."),
    ] = None
    w: Annotated[
        _Offset | None,
        Field(title="Offset of the openings w"),
        about("Give how far the openings are out of line sideways, or else give the angle θ."),
    ] = None
    gamma: Annotated[
        _Angle | None,
        Field(title="Angle γ"),
        about("Give this in place of z, which is then (PA + PB) sin γ."),
    ] = None
    theta: Annotated[
        _Angle | None,
        Field(title="Angle θ"),
        about("Give this in place of w, which is then (PA + PB) sin θ."),
    ] = None
    dt: Annotated[
        _Size, Field(title="Tubing diameter Dt"), about("Give the outer diameter of the tubing.")
    ]
    pa: Annotated[
        _Size,
        Field(title="Base to opening PA"),
        about("Give the distance from the base of leg A to the plane of its opening."),
    ]
    pb: Annotated[
        _Size,
        Field(title="Base to opening PB"),
        about("Give the distance from the base of leg B to the plane of its opening."),
    ]
    equal_within: Annotated[
        Distance,
        Field(title="PA and PB equal within"),
        about(
            "PA and PB count as equal if they differ by no more than this. The method gives no "
            "limit, so it is the lab's."
        ),
    ] = 0.0005
    nozzle_spacing: Annotated[
        Distance | None,
        Field(title="Tube to nozzle"),
        about("For an assembly, give the free space between the tube and the sampling nozzle."),
    ] = None
    impact_above_nozzle: Annotated[
        _Offset | None,
        Field(title="Impact plane above the nozzle"),
        about(
            "For an assembly, give how far the plane of the impact opening is above the nozzle's "
            "entry. If it is below, give a negative length."
        ),
    ] = None
    sensor: Annotated[
        Annotated[Literal["beside", "behind"], spelled("beside", "behind")] | None,
        Field(title="Place of the temperature sensor"),
        worded({"beside": "Beside the openings", "behind": "Behind the openings"}),
        about("Say where the sensor sits, as in the method's Figure 2-7."),
    ] = None
    sensor_w: Annotated[
        Distance | None,
        Field(title="Temperature sensor, W"),
        about("Give the sensor's distance W, along the probe, as in the method's Figure 2-7."),
    ] = None
    sensor_z: Annotated[
        Distance | None,
        Field(title="Temperature sensor, Z"),
        about("For a sensor beside the openings, give its free space Z from the tube."),
    ] = None
    sheath_spacing: Annotated[
        Distance | None,
        Field(title="Opening to sample probe, Y"),
        about(
            "For an assembly, give the distance from the centre of the openings to the end of "
            "the sample probe."
        ),
    ] = None
    after_field_use: Annotated[
        bool,
        about(
            "Say yes for the check after a field test. A tube that passes then keeps its earlier "
            "coefficient."
        ),
    ] = False
    previous_cp: Annotated[
        Annotated[Number, Field(gt=0.5, lt=1.1)] | None,
        Field(title="Earlier coefficient"),
        about("For the check after a field test, give the coefficient that the tube had."),
    ] = None
    spacings_changed: Annotated[
        bool | None,
        about(
            "For an assembly after a field test, say whether its spacings differ from those at "
            "its calibration."
        ),
    ] = None
    length_uncertainty: Annotated[
        Length,
        Field(title="U of the lengths"),
        about("Give it for each measured length, with k = 2."),
    ] = 0.0001
    angle_uncertainty: Annotated[
        _Angle,
        Field(gt=0, title="U of the angles"),
        about("Give it for each measured angle, with k = 2."),
    ] = math.radians(1)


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
