"""What a traverse's sheet holds, for Methods 2, 2G and 2F, and which of them it is for."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from statistics import median
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationInfo, model_validator

from rig.base.errors import refuse
from rig.base.units import basis_of
from rig.config import fields
from rig.config.fields import (
    Area,
    Length,
    Number,
    about,
    in_units,
    si_value,
    spelled,
    written_as_text,
)
from rig.metrology.allowance import Allowance
from rig.plugin import KeyProblem, OneOrMore, Pressure, Share, Velocity
from rig.procedure.keys import worded
from rig.procedure.result import Document
from rig.sheets.account import row_numbers
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from rig.sheets.titles import squeezed
from sequences.common import columns
from sequences.field_flow import printings, systems

_ODD_TEMPERATURE = 0.2  # of the median, in kelvins
_MOST_NAMED = 24
_LARGEST_HEAD = 5000.0  # Pa: twice a 10 in. manometer
_METHODS = {
    f"{prefix}{x.lower()}": x for x in ("2", "2G", "2F") for prefix in ("", "method", "epa")
}
Method = Annotated[Literal["2", "2G", "2F"], spelled(**_METHODS)]
Angle = Annotated[float, in_units("rad"), Field(ge=-math.tau, le=math.tau)]
Coefficients = Annotated[OneOrMore[Number], Field(max_length=10)]  # from the constant up


class StaticPressure(NamedTuple):
    value: float
    basis: str  # "absolute" or "gauge", if its unit says


def _static_pressure(written: Any, info: ValidationInfo) -> StaticPressure:
    return StaticPressure(si_value(written, "Pa", info), basis_of(written))


class DirectionalKeys(fields.Table):
    """Those that only Methods 2G and 2F have a use for."""

    rslo: Annotated[
        Angle | None,
        Field(title="Scribe line's offset, RSLO"),
        about(
            "For Methods 2G and 2F, copy this from the probe's calibration, unless you name its "
            "certificate."
        ),
    ] = None
    rado: Annotated[
        Angle | None,
        Field(title="Angle device's offset, RADO"),
        about(
            "For Methods 2G and 2F, give the angle device's offset from the scribe line before "
            "the test."
        ),
    ] = None
    rado_after: Annotated[
        Angle | None,
        Field(title="RADO after the test"),
        about("Give that offset as it was found after the test. The two must agree within 2°."),
    ] = None
    calibration_velocities: Annotated[
        fields.Ends[Velocity] | None,
        about(
            "For a probe that was calibrated elsewhere, give the two velocities of its "
            'calibration, such as "60 ft/s; 90 ft/s".'
        ),
    ] = None
    pitch_curve: Annotated[
        Coefficients | None,
        about(
            "For a five-hole probe that was calibrated elsewhere, give the polynomial that turns "
            "F1 into the pitch in degrees. List its coefficients from the constant up."
        ),
    ] = None
    f2_curve: Annotated[
        Coefficients | None,
        Field(title="F2 curve"),
        about(
            "For a five-hole probe that was calibrated elsewhere, give the polynomial that turns "
            "the pitch in degrees into F2. List its coefficients from the constant up."
        ),
    ] = None
    pitch_range: Annotated[
        Annotated[Angle, Field(gt=0, lt=math.pi / 2)] | None,
        about(
            "For a five-hole probe that was calibrated elsewhere, give the largest pitch of its "
            "calibration."
        ),
    ] = None
    alternative_site: Annotated[
        bool,
        about(
            "For Method 2F, say yes to add the checks of Method 1 §11.5 on the number of points "
            "and the flow's angles."
        ),
    ] = False
    cp_uncertainty: Annotated[
        Annotated[Number, Field(gt=0, lt=0.2)] | None,
        Field(title="U of Cp"),
        about(
            "For a Method 2G tube that was calibrated elsewhere, give it with k = 2. Without it, "
            "the results have no U."
        ),
    ] = None
    dp_accuracy: Annotated[
        Annotated[Allowance, fields.allowance("Pa")] | None,
        Field(title="Accuracy of the pressure gauges"),
        about(
            'Give their limit of error, such as "2 Pa" or "1 % of reading". Without it, U leaves '
            "the gauges out."
        ),
    ] = None
    angle_accuracy: Annotated[
        Angle,
        Field(gt=0, title="Accuracy of the angle device"),
        about("Give its limit of error, if that is not the method's."),
    ] = math.radians(1)
    temperature_accuracy: Annotated[
        fields.TemperatureSpan,
        Field(title="Accuracy of the thermometer"),
        about("Give its limit of error, if that is not the method's."),
    ] = 3.0
    moisture_accuracy: Annotated[
        Share | None,
        Field(title="Accuracy of the moisture"),
        about(
            "Give its limit of error as a share of the whole gas. Without it, U leaves the "
            "moisture out."
        ),
    ] = None
    area_accuracy: Annotated[
        Share | None,
        Field(title="Accuracy of the area"),
        about("Give its limit of error as a share of the area. Without it, U leaves the area out."),
    ] = None


class TraverseSheet(DirectionalKeys, systems.FieldSheet):
    standard: Annotated[
        Literal["epa-2", "method-2"] | None,
        spelled("epa-2", "method-2", epamethod2="epa-2", federal="epa-2", california="method-2"),
        Field(title="Printing of Method 2"),
        worded({"epa-2": "EPA Method 2 (federal)", "method-2": "Method 2 (California)"}),
        about(
            "Choose the text that a Method 2 worksheet cites. Without this, it is the federal one "
            "if the tube's certificate is federal, and otherwise California's."
        ),
    ] = None
    method: Annotated[
        Method | None,
        worded(
            {"2": "Method 2", "2G": "Method 2G, with yaw", "2F": "Method 2F, with yaw and pitch"}
        ),
        about(
            "Choose the method. Without this, the probe's certificate decides, and without a "
            "certificate it is Method 2."
        ),
    ] = None
    cp: Annotated[
        Annotated[Number, Field(gt=0.5, lt=1.1)] | None,
        Field(title="Pitot tube's coefficient Cp"),
        about("Give the coefficient, unless you name the tube's certificate."),
    ] = None
    side: Annotated[
        Annotated[Literal["A", "B", "mean"], spelled("A", "B", "mean", both="mean")] | None,
        Field(title="Side that faced the flow"),
        worded({"A": "Side A", "B": "Side B", "mean": "Mean of both sides"}),
        about(
            "Choose which of the certificate's coefficients is used. Method 2 takes the mean "
            "unless you choose a side. Method 2G needs a side."
        ),
    ] = None
    tube: Annotated[
        Literal["type-s", "standard"],
        spelled("type-s", "standard", s="type-s"),
        Field(title="Kind of Pitot tube"),
        worded({"type-s": "Type S", "standard": "Standard"}),
        about("A standard tube also needs the two readings of its back-purge check."),
    ] = "type-s"
    assembly: Annotated[
        bool,
        Field(title="Part of a probe assembly"),
        about(
            "Say yes if the tube is on a sampling probe. You are then warned if the duct is "
            "small enough for it to block."
        ),
    ] = False
    diameter: Annotated[Length | None, about("Give the inside diameter of a round stack.")] = None
    second_diameter: Annotated[
        Length | None, about("Give the diameter at the other port, if the two differ.")
    ] = None
    width: Annotated[Length | None, about("Give one inside side of a rectangular stack.")] = None
    length: Annotated[
        Length | None, about("Give the other inside side of a rectangular stack.")
    ] = None
    area: Annotated[
        Area | None, about("Give the stack's cross-section, in place of its diameter or its sides.")
    ] = None
    barometric_pressure: Annotated[
        systems.Barometric,
        about(
            "Give the barometer's reading at the site, or at a weather station. It must not be "
            "corrected to sea level."
        ),
    ]
    height_above_station: Annotated[
        float,
        in_units("m"),
        Field(gt=-3000, lt=3000, title="Height above the barometer"),
        about(
            "If the barometer was read elsewhere, give the site's height above it. A lower site "
            "has a negative height."
        ),
    ] = 0.0
    static_pressure: Annotated[
        StaticPressure,
        written_as_text(_static_pressure, "Pa"),
        about(
            "Give the stack's pressure above the barometer's, or below it with a minus sign. An "
            "absolute pressure needs a unit that says so, such as psia."
        ),
    ]
    static_pressure_resolution: Annotated[
        Pressure | None,
        about(
            "Give the step to which the static pressure was read, to have it checked against the "
            "method's 0.1 in. Hg."
        ),
    ] = None
    dry_molecular_weight: Annotated[
        Annotated[Number, Field(gt=2, lt=100)] | None,
        about(
            "Give it in g/mol or lb/lb-mol, without a unit. Without it, that of air is used, "
            "which is 29.0."
        ),
    ] = None
    gauge_resolution: Annotated[
        Pressure | None,
        about("Give the step to which Δp was read, to have it checked against the method."),
    ] = None
    dp_before_purge: Annotated[
        Pressure | None,
        Field(title="Δp before back-purging"),
        about("For a standard tube, give Δp at one point before its holes were blown clear."),
    ] = None
    dp_after_purge: Annotated[
        Pressure | None,
        Field(title="Δp after back-purging"),
        about("Give Δp at the same point afterwards. The two must agree within 5 %."),
    ] = None
    count_zero_dp: Annotated[
        bool,
        Field(title="Count a Δp of zero"),
        about(
            "Say yes to count such a point as having no flow. Otherwise it is refused, because "
            "it may be a missing reading."
        ),
    ] = False

    @model_validator(mode="before")
    @classmethod
    def _method_may_name_the_printing(cls, given: Any) -> Any:
        if isinstance(given, dict) and squeezed(str(given.get("method"))) == "epa2":
            return {"standard": "epa-2", **given}
        return given


_POINT = columns.label("point", ("traverse point", "point no", "no"))
_HEAD = Column(
    "dp",
    ("Pa",),
    ("velocity head", "dp s", "p1_p2", "velocity pressure"),
    example_unit="in H2O",
    pressure="head",
)
_TEMPERATURE = Column(
    "temperature",
    ("K",),
    ("stack temperature", "stack temp", "temp", "ts", "t"),
    example_unit="degF",
    believable=(200.0, 2000.0),
)
_YAW = Column(
    "yaw",
    ("rad",),
    (
        *("yaw angle", "yaw reading", "angle", "null angle", "rotation angle", "cyclonic angle"),
        *("alpha", "α"),
    ),
    required=False,
    believable=(-math.tau, math.tau),
)
_PITCH_PRESSURE = Column("p4_p5", ("Pa",), ("pitch pressure", "dp pitch"), required=False)
_GAS_ROWS = (
    "diameter",
    "barometric_pressure",
    "static_pressure",
    "moisture",
    "dry_molecular_weight",
)
FORMAT = SheetFormat(
    columns=(_POINT, _HEAD, _TEMPERATURE, _YAW, _PITCH_PRESSURE),
    blank_parameters=(
        *systems.SITE_ROWS,
        "standard",
        "cp",
        *_GAS_ROWS,
        "gauge_resolution",
        "leak_check",
    ),
    blank_rows=tuple((str(point),) for point in range(1, 13)),
)


def blank(method: str, has_certificate: bool) -> SheetFormat:
    if method == "2":
        return FORMAT
    own = [_POINT, _HEAD, _TEMPERATURE, replace(_YAW, example_unit="deg")]
    typed, side = ["cp"], ["side"]
    if method == "2F":
        own[1] = replace(_HEAD, name="p1_p2")
        own.append(replace(_PITCH_PRESSURE, example_unit="in H2O"))
        typed, side = ["pitch_curve", "f2_curve", "pitch_range"], []
    probe = side if has_certificate else [*typed, "rslo", "calibration_velocities"]
    rows = (
        *systems.SITE_ROWS,
        "method",
        *probe,
        "rado",
        "rado_after",
        *_GAS_ROWS,
        "dp_accuracy",
        "leak_check",
    )
    return replace(FORMAT, columns=tuple(own), blank_parameters=rows)


def method_of(stated: str | None, certificate: Document | None) -> str:
    """Unless it is stated, that by which the probe was calibrated."""
    if stated:
        if (method := _METHODS.get(stated.casefold().replace("-", "").replace(" ", ""))) is None:
            raise KeyProblem("method", "must be 2, 2G or 2F.")
        return method
    if certificate and certificate["procedure"] == "five-hole":
        return "2F"
    return "2G" if certificate and certificate["readings"].get("standard") == "epa-2g" else "2"


def printing_of(site: TraverseSheet, certificate: Document | None) -> printings.Printing:
    """Unless it is stated, that by which the tube was calibrated or inspected."""
    standard = site.standard or (certificate and certificate["readings"].get("standard"))
    return printings.FEDERAL if standard in ("epa-2", "epa-2g") else printings.CALIFORNIAN


def yaw_of(sheet: Sheet, row: Row, offset: float = 0.0) -> float:
    """A protractor may count on to 360°, where 355° means -5°."""
    yaw = math.remainder(row.numbers["yaw"] - offset, math.tau)
    if abs(yaw) > math.pi / 2 and not math.isclose(abs(yaw), math.pi / 2):
        message = (
            f"gives a yaw of {math.degrees(yaw):.0f}°, at which the gas would flow backwards. "
            "Check the reading, and where the angle is counted from."
        )
        raise sheet.refusal(message, row, "yaw")
    return yaw


def require_believable_heads(sheet: Sheet) -> None:
    for row in sheet.rows:
        if row.numbers["dp"] > _LARGEST_HEAD:
            message = "is too large for a velocity head. Are dp and temperature swapped?"
            raise sheet.refusal(message, row, "dp")
    for row in sheet.rows:
        if row.numbers["dp"] < 0:
            message = "cannot be negative: the gas flows backwards there, or the lines are swapped."
            raise sheet.refusal(f"{message} Check the reading and its sign.", row, "dp")


def still_points(sheet: Sheet, site: TraverseSheet) -> list[str]:
    still = [(row.number, row.number) for row in sheet.rows if row.numbers["dp"] == 0]
    if len(still) == len(sheet.rows):
        raise sheet.refusal("shows no flow at any point.", column="dp")
    if not still:
        return []
    if not site.count_zero_dp:
        message = (
            "is zero, so the point shows no flow, or less than the gauge can read. Do not remove "
            "it, as that would overstate the flow. Read it with a finer gauge, or have it count as "
            "a velocity of zero with: --set count_zero_dp=yes"
        )
        raise refuse(sheet.path, f"{row_numbers(still)}, column dp", message)
    return [
        f"In {row_numbers(still)}, Δp is zero: the point shows no flow, or less than the gauge can "
        "read. It counts as a velocity of zero."
    ]


def row_warnings(sheet: Sheet, points: list[Row]) -> Iterator[str]:
    """`points` has a row for each."""
    usual = median(sheet.column("temperature"))
    odd = [x for x in sheet.rows if abs(x.numbers["temperature"] / usual - 1) > _ODD_TEMPERATURE]
    if odd:
        rows = row_numbers((row.number, row.number) for row in odd)
        yield f"The temperature in {rows} is far from the others. Check it."
    if len(points) < 8:
        yield (
            f"There are only {len(points)} points. Method 1, which sets their number, is not "
            "checked here."
        )
    names = Counter(row.texts["point"] for row in points if "point" in row.texts)
    if twice := sorted(name for name, count in names.items() if count > 1):
        listed = ", ".join(twice[:_MOST_NAMED]) + (" and others" if twice[_MOST_NAMED:] else "")
        yield f"Points {listed} appear more than once. Each row counts as a point."
