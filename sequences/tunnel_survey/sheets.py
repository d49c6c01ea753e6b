"""A tunnel survey's readings, from a sheet with a row for each pair of readings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean, stdev

from rig.blocks.outcomes import Air
from rig.lab.rig_file import RigConfig
from rig.metrology.air import ROOM_DENSITY
from rig.plugin import KeyProblem, Term
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from sequences.common import columns, leaks, qualification, stated
from sequences.common.tunnel import density_of
from sequences.tunnel_survey.geometry import AXES, CrossSection, Place
from sequences.tunnel_survey.parameters import SurveySheet
from sequences.tunnel_survey.readings import PAIRS, Angle, Pair, Point, Probe, Readings, Traverse

_ANGLES = -math.pi / 2, math.pi / 2
_SETTINGS = "velocity", *AXES
_HEADS = "dp_fixed", "dp_point"
FORMAT = SheetFormat(
    columns=(
        Column(
            "velocity",
            ("m/s",),
            ("nominal velocity",),
            positive=True,
            example_unit="m/s",
            may_be_empty=True,
        ),
        *(Column(axis, ("m",), example_unit="mm", may_be_empty=True) for axis in AXES),
        Column("run", aliases=("run no", "run number", "pair")),
        replace(columns.head("dp_fixed", ("dp fixed place", "dp std")), may_be_empty=True),
        replace(columns.head("dp_point", ("dp at point", "dp location")), may_be_empty=True),
        *(
            Column(
                x,
                ("rad",),
                (f"{x} angle",),
                may_be_empty=True,
                example_unit="deg",
                believable=_ANGLES,
            )
            for x in ("yaw", "pitch")
        ),
    ),
    blank_parameters=(
        *stated.USUAL_ROWS,
        *("duct_diameter", "duct_width", "duct_height", "tube_across", "tube_up"),
        *("probe_kind", "probe", "probe_certificate", "angle_uncertainty", "gauge_resolution"),
        *stated.AIR_ROWS,
    ),
)
_ANGLE_DEVICE = math.radians(1)  # §6.2
_BELIEVABLE_VELOCITY = 0.25  # of the setting; it allows for thin air
_AS_SET = 0.05
_BELIEVABLE_RATIO = 2.0  # between the two heads of a pair


def readings_from(sheet: Sheet, parameters: SurveySheet, rig: RigConfig | None) -> Readings:
    if (duct := parameters.duct()) is None:
        message = (
            "is missing. Add it, or duct_width and duct_height, for the distance from the wall."
        )
        raise KeyProblem("duct_diameter", message)
    section, tunnel = CrossSection.of(duct), qualification.description(parameters.own_tunnel)
    tube_place = Place.at(parameters.tube_across, parameters.tube_up, 0.0)
    grouped: dict[float, dict[Place, list[Row]]] = {}
    for row in _filled_down(sheet):
        place = Place.at(*(row.numbers[axis] for axis in AXES))
        if section.nearest_wall([place])[0] <= 0:
            message = "is outside the test section. Measure across and up from its centre line."
            raise sheet.refusal(message, row)
        grouped.setdefault(row.numbers["velocity"], {}).setdefault(place, []).append(row)
    _require_whole(sheet, grouped, tube_place)
    traverses = [
        Traverse(
            velocity,
            [_point(sheet, parameters, x, rows[x], x == tube_place) for x in sorted(rows)],
            parameters.gauge_resolution or 0.0,
        )
        for velocity, rows in sorted(grouped.items())
    ]
    assumptions = [x for each in traverses for x in _velocity_doubts(sheet, parameters, each)]
    assumptions += _unrecorded(parameters)
    if qualification.description(rig) and not tunnel:
        assumptions.append(
            "The test section is not that of the lab’s rig, so this is taken for another tunnel."
        )
    probe = Probe(parameters.probe_kind, parameters.probe, parameters.probe_certificate)
    leak_checks = leaks.stated(parameters, "sheet")
    return Readings(section, tube_place, traverses, probe, leak_checks, tunnel, [], assumptions)


def _filled_down(sheet: Sheet) -> Iterator[Row]:
    """The velocity and the place need to be written only where they change."""
    numbers: dict[str, float] = {}
    for row in sheet.rows:
        numbers |= {name: row.numbers[name] for name in _SETTINGS if name in row.numbers}
        if missing := [name for name in _SETTINGS if name not in numbers]:
            raise sheet.refusal("is empty. Fill it in.", row, missing[0])
        yield replace(row, numbers=row.numbers | numbers)


def _require_whole(sheet: Sheet, grouped: dict[float, dict[Place, list[Row]]], tube: Place) -> None:
    if len(grouped) < 2:
        message = "has one velocity. §10.1 asks for the lowest and the highest of the calibrations."
        raise sheet.refusal(message, column="velocity")
    places = {place for rows in grouped.values() for place in rows}
    for velocity, rows in grouped.items():
        if tube not in rows:
            raise sheet.refusal(
                f"has no angles at the standard tube’s fixed place ({tube}) at {velocity:.3g} m/s. "
                "Add a row with its yaw and pitch, or correct tube_across and tube_up."
            )
        if missing := places - rows.keys():
            raise sheet.refusal(
                f"has no readings for {min(missing)} at {velocity:.3g} m/s. Every point is needed "
                "at every velocity: add them, or correct the place."
            )
    if places == {tube}:
        raise sheet.refusal("has no point but the standard tube’s fixed place. Add the others.")


def _point(
    sheet: Sheet, parameters: SurveySheet, place: Place, rows: list[Row], is_fixed_place: bool
) -> Point:
    runs = [row.texts["run"] for row in rows]
    for at, row in enumerate(rows):
        if runs[at] in runs[:at]:
            message = f"{place} has run {runs[at]} twice. Check this row’s velocity and place."
            raise sheet.refusal(message, row, "run")
    pairs = [_pair(sheet, row) for row in rows if any(name in row.numbers for name in _HEADS)]
    if len(pairs) < PAIRS and (pairs or not is_fixed_place):
        message = (
            f"§10.1.1 asks for {PAIRS} pairs of readings at this point, and it has {len(pairs)}."
        )
        raise sheet.refusal(f"{message} Add the others.", rows[0])
    yaw, pitch = (_angle(sheet, parameters, rows, name) for name in ("yaw", "pitch"))
    return Point(place, pairs, yaw, pitch)


def _pair(sheet: Sheet, row: Row) -> Pair:
    for name in _HEADS:
        if name not in row.numbers:
            raise sheet.refusal("is empty. A pair needs both of its readings.", row, name)
    pair = Pair(*(row.numbers[name] for name in _HEADS))
    if not 1 / _BELIEVABLE_RATIO < pair.point / pair.fixed < _BELIEVABLE_RATIO:
        message = "one reading is over twice the other. Check both, and their units."
        raise sheet.refusal(message, row)
    return pair


def _angle(sheet: Sheet, parameters: SurveySheet, rows: list[Row], name: str) -> Angle:
    """One reading will do. Several are averaged."""
    if not (values := [row.numbers[name] for row in rows if name in row.numbers]):
        raise sheet.refusal("is empty. §10.1.2 asks for it at every point.", rows[0], name)
    terms = [Term.limit("Angle device", _ANGLE_DEVICE, "rad")]
    if parameters.angle_uncertainty:
        terms = [Term("Angle, as stated", parameters.angle_uncertainty / 2, "rad")]
    if (count := len(values)) > 1:
        terms.append(Term("Repeatability", stdev(values) / math.sqrt(count), "rad", 1.0, count - 1))
    return Angle(fmean(values), terms)


def _velocity_doubts(sheet: Sheet, parameters: SurveySheet, traverse: Traverse) -> list[str]:
    """The setting is what other certificates rely on, so the heads must bear it out."""
    temperature, pressure = parameters.temperature, parameters.barometric_pressure
    density, allowed = ROOM_DENSITY, _BELIEVABLE_VELOCITY
    if temperature and pressure:
        humidity = stated.humidity_or_usual(parameters.humidity)
        density, allowed = density_of(Air(temperature, pressure, humidity)), _AS_SET
    speeds = (math.sqrt(2 * point.fixed_head / density) for point in traverse.compared)
    found = max(speeds, key=lambda speed: abs(speed - traverse.velocity))
    off = abs(found / traverse.velocity - 1)
    words = f"gives about {found:.3g} m/s, where the sheet says {traverse.velocity:.3g} m/s."
    if off > _BELIEVABLE_VELOCITY:
        raise sheet.refusal(f"{words} Check both, and their units.", column="dp_fixed")
    return [f"The standard tube {words}"] if off > allowed else []


def _unrecorded(parameters: SurveySheet) -> list[str]:
    remarks = []
    if not parameters.gauge_resolution:
        remarks.append("The gauge’s resolution was not recorded, so U leaves it out.")
    if not parameters.angle_uncertainty:
        remarks.append(
            "No uncertainty was recorded for the angles. It is taken as ±1°, which §6.2 allows "
            "the device that measures them."
        )
    return remarks
