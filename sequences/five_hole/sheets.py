"""A five-hole probe's readings, from a sheet whose rows are in the order that they were taken."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean, median

from rig.blocks.outcomes import Air
from rig.lab.rig_file import RigConfig
from rig.plugin import Term
from rig.procedure.result import within
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from sequences.common import columns, disturbances, leaks, stated
from sequences.common.choices import chosen, clustered
from sequences.common.pairs import GaugeFacts
from sequences.common.qualification import Qualification
from sequences.five_hole import rules
from sequences.five_hole.parameters import SAME_VELOCITY, STEP, Divisor, ProbeSheet
from sequences.five_hole.readings import (
    Bracket,
    Gauges,
    Offset,
    Readings,
    Replicate,
    Run,
    Setting,
    Statements,
    Tunnel,
)

_PITCH_SET_TO, _YAW_READ_TO = math.radians(2), math.radians(1)  # §6.11.5 and §10.5
_FEWEST_PITCHES = 5
_PITCHES = [str(each) for each in (*range(0, 35, 5), *range(-5, -35, -5))]  # of the blank sheet
_BELIEVABLE_F2 = (0.4, 2.5)
_YES_OR_NO = {"yes": "yes", "y": "yes", "x": "yes", "true": "yes", "no": "no", "false": "no"}


def _angle(name: str, aliases: tuple[str, ...], largest: float, required: bool = True) -> Column:
    span = (-math.radians(largest), math.radians(largest))
    return Column(
        name, ("rad",), aliases, required, may_be_empty=True, example_unit="deg", believable=span
    )


def _head(name: str, *aliases: str) -> Column:
    return replace(columns.head(name, aliases, "in H2O"), may_be_empty=True, is_sparse=True)


FORMAT = SheetFormat(
    columns=(
        Column(
            "velocity",
            ("m/s",),
            ("nominal velocity",),
            positive=True,
            may_be_empty=True,
            example_unit="ft/s",
        ),
        _angle("scribe_offset", ("rslo", "scribe line offset"), 180),
        _angle("pitch", ("pitch angle",), 62),
        _angle("yaw", ("yaw angle", "yaw null"), 180, required=False),
        _head("dp_std", "dp standard", "standard"),
        _head("p1_p2", "dp velocity", "velocity pressure"),
        Column(
            "p4_p5",
            ("Pa",),
            ("dp pitch", "pitch pressure"),
            may_be_empty=True,
            example_unit="in H2O",
        ),
        Column("repeat", required=False, may_be_empty=True, in_blank=True),
    ),
    blank_parameters=(
        *stated.USUAL_ROWS,
        *("probe_type", "inspection", "inspection_notes", "straightness", "gauge_check"),
        *("cp_std", "cp_std_uncertainty", "gauge_resolution", "gauge_uncertainty"),
        *("yaw_uncertainty", "pitch_uncertainty"),
        *("duct_diameter", "frontal_area", "tunnel_survey"),
        *stated.AIR_ROWS,
        *("leak_check_before", "leak_check_after"),
    ),
    blank_rows=tuple(
        (velocity, "", pitch) for velocity in ("60", "90") for pitch in ("", "", *_PITCHES * 2)
    ),
)


@dataclass(frozen=True)
class _Taken:
    """A row with a reading of the probe."""

    step: int
    is_repeat: bool
    replicate: Replicate
    bracket: Bracket | None  # unless the row has a Δp(std) of its own


def readings_from(sheet: Sheet, parameters: ProbeSheet, rig: RigConfig | None) -> Readings:
    standard, assumptions = stated.standard_tube_of(parameters, rig)
    air = stated.room_air(parameters, "The velocity")
    runs = []
    for velocity, rows in _by_velocity(sheet):
        taken = _taken(sheet, rows, _gauges(parameters), air)
        assumptions += _long_brackets(taken)
        taken, brackets = _without_drift(taken, parameters.difference_over)
        offsets, settings = _offsets(sheet, rows, velocity), _settings(sheet, taken, velocity)
        runs.append(Run(velocity, offsets, settings, brackets))
    _require_same_pitches(sheet, *runs)
    duct = parameters.duct()
    assumptions += parameters.duct_remarks()
    of_flow = disturbances.of_direction(duct) if duct else []
    readings = Readings(
        Statements.of(parameters),
        standard,
        runs,
        leaks.stated(parameters, "sheet"),
        Tunnel.of(duct) if duct else None,
        Qualification.of(parameters.tunnel_survey, (run.velocity for run in runs), rig),
        [_angle_term("Reading of the yaw", parameters.yaw_uncertainty, _YAW_READ_TO), *of_flow],
        [
            _angle_term("Setting of the pitch", parameters.pitch_uncertainty, _PITCH_SET_TO),
            *of_flow,
        ],
        disturbances.at_the_null(duct, parameters.frontal_area) if duct else [],
        assumptions=[*assumptions, *_angle_assumptions(parameters)],
    )
    _require_believable(sheet, readings)
    return readings


def not_evaluated(parameters: ProbeSheet) -> list[str]:
    duct = parameters.duct()
    figures = {
        "the gauges’ resolution": parameters.gauge_resolution,
        "the gauges’ calibration": parameters.gauge_uncertainty,
        "the blockage of the duct by the item": duct
        and (parameters.frontal_area or duct.max_blockage),
        "the direction of the tunnel’s flow": duct and duct.flow_angle,
        "turbulence": duct and duct.turbulence,
    }
    return [name for name, figure in figures.items() if figure is None]


def _by_velocity(sheet: Sheet) -> list[tuple[float, list[Row]]]:
    """An empty cell has the velocity above it."""
    velocities: list[float] = []
    for row in sheet.rows:
        if "velocity" not in row.numbers and not velocities:
            raise sheet.refusal("is empty. The first row must give it.", row, "velocity")
        velocities.append(row.numbers.get("velocity") or velocities[-1])
    groups = clustered(velocities, SAME_VELOCITY)
    found = []
    for group in sorted(set(groups)):
        own = [index for index, each in enumerate(groups) if each == group]
        found.append((median(velocities[x] for x in own), [sheet.rows[x] for x in own]))
    if len(found) != 2:
        listed = ", ".join(f"{velocity:.3g}" for velocity, _ in found)
        raise sheet.refusal(
            f"holds {listed} m/s, and Method 2F §10.6.1 takes two velocities. Give each row its "
            "nominal velocity, and use one sheet for each pair of velocities.",
            column="velocity",
        )
    return found


def _taken(sheet: Sheet, rows: list[Row], gauges: Gauges, air: Air) -> list[_Taken]:
    found = []
    for row in rows:
        numbers = row.numbers
        is_of_probe = numbers.get("pitch") or numbers.keys() & {"p1_p2", "p4_p5"}
        if not is_of_probe and numbers.keys() & {"dp_std", "scribe_offset"}:
            continue
        if numbers.keys() <= {"velocity"}:
            raise sheet.refusal("has no reading. Fill it in, or remove the row.", row)
        for name in ("pitch", "p1_p2", "p4_p5"):
            if name not in numbers:
                raise sheet.refusal("is empty. Fill it in, or remove the row.", row, name)
        step = round(numbers["pitch"] / STEP)
        if not within(abs(numbers["pitch"] - step * STEP), _PITCH_SET_TO):
            message = "is not within 2° of a multiple of 5° (Method 2F §10.6.11). Correct it."
            raise sheet.refusal(message, row, "pitch")
        bracket = None if "dp_std" in numbers else _bracket(sheet, rows, row)
        replicate = Replicate(
            numbers["pitch"],
            numbers.get("yaw"),
            fmean((bracket.before, bracket.after)) if bracket else numbers["dp_std"],
            numbers["p1_p2"],
            numbers["p4_p5"],
            gauges,
            air,
            drift=bracket.after - bracket.before if bracket else 0.0,
        )
        is_repeat = chosen(sheet, row, "repeat", _YES_OR_NO, "no") == "yes"
        found.append(_Taken(step, is_repeat, replicate, bracket))
    return found


def _bracket(sheet: Sheet, rows: list[Row], row: Row) -> Bracket:
    for before, after in pairwise(each for each in rows if "dp_std" in each.numbers):
        if before.number < row.number < after.number:
            place = f"rows {before.number} to {after.number}"
            return Bracket(place, before.numbers["dp_std"], after.numbers["dp_std"])
    raise sheet.refusal(
        "is empty, and is not between two readings of dp_std at this velocity. Give dp_std in "
        "each row, or before and after each replicate (Method 2F §10.6.11).",
        row,
        "dp_std",
    )


def _long_brackets(taken: list[_Taken]) -> list[str]:
    """The extra readings at one pitch may share a bracket, but two whole replicates may not."""
    counts = Counter((each.bracket, each.step) for each in taken if each.bracket)
    twice = Counter(bracket for (bracket, _), count in counts.items() if count > 1)
    return [
        f"Deviation from §10.6.11: Δp(std) was not read between the replicates in {bracket.place}."
        for bracket, pitches in twice.items()
        if pitches >= _FEWEST_PITCHES
    ]


def _without_drift(taken: list[_Taken], over: Divisor) -> tuple[list[_Taken], list[Bracket]]:
    """§10.6.15. Readings that drifted stay, and void the calibration, unless they were repeated."""
    brackets = list(dict.fromkeys(each.bracket for each in taken if each.bracket))
    drifted = [each for each in brackets if not rules.drift(each).passed]
    kept = [each for each in taken if each.bracket not in drifted]
    for lost in (each for each in taken if each.bracket in drifted):
        left = _replicates(kept, lost.step, lost.is_repeat)
        if len(left) < rules.replicates_needed(left, over):
            return taken, brackets
    return kept, [replace(each, discarded=each in drifted) for each in brackets]


def _replicates(taken: list[_Taken], step: int, is_repeat: bool) -> list[Replicate]:
    return [each.replicate for each in taken if (each.step, each.is_repeat) == (step, is_repeat)]


def _settings(sheet: Sheet, taken: list[_Taken], velocity: float) -> dict[int, Setting]:
    settings = {}
    for step in sorted({each.step for each in taken}):
        first, repeat = _replicates(taken, step, False), _replicates(taken, step, True)
        if len(first) < 2 or len(repeat) == 1:
            which = "the repeat of " if len(first) > 1 else ""
            raise sheet.refusal(
                f"{which}{rules.named(step)} at {velocity:.3g} m/s has fewer than two readings. "
                "Method 2F §10.6.12 takes two replicates: add the rows, or check the pitch."
            )
        settings[step] = Setting(first, repeat)
    return settings


def _offsets(sheet: Sheet, rows: list[Row], velocity: float) -> list[Offset]:
    found = [Offset(x.numbers["scribe_offset"]) for x in rows if "scribe_offset" in x.numbers]
    if len(found) < rules.OFFSETS:
        raise sheet.refusal(
            f"has fewer than two readings at {velocity:.3g} m/s. Method 2F §10.5.7 takes two at "
            "each velocity: add them.",
            column="scribe_offset",
        )
    return found


def _require_same_pitches(sheet: Sheet, slower: Run, faster: Run) -> None:
    for run, other in ((slower, faster), (faster, slower)):
        if lacking := sorted(other.settings.keys() - run.settings.keys()):
            raise sheet.refusal(
                f"{run.velocity:.3g} m/s has no readings at {', '.join(map(rules.named, lacking))}."
                " Method 2F §10.6.14 takes the same pitches at both velocities: add the rows."
            )
    if (count := len(slower.settings)) < _FEWEST_PITCHES:
        raise sheet.refusal(
            f"holds {count} pitches, too few for a curve. Method 2F §10.6.11 takes at least −15° "
            "to +15°, in steps of 5°.",
            column="pitch",
        )


def _require_believable(sheet: Sheet, readings: Readings) -> None:
    every = [each for step in readings.steps for group in readings.at(step) for each in group]
    typical = median(readings.f2_values(every))
    if not _BELIEVABLE_F2[0] < typical < _BELIEVABLE_F2[1]:
        raise sheet.refusal(
            f"the readings give an F2 of {typical:.3g}, which no five-hole probe has. Check "
            "dp_std and p1_p2, and their units."
        )


def _gauges(parameters: ProbeSheet) -> Gauges:
    """Nothing says that any two are one gauge, so no gain is taken to cancel."""
    resolution, gain = parameters.gauge_resolution or 0.0, (parameters.gauge_uncertainty or 0.0) / 2
    names = ("the standard tube’s gauge", "the P1−P2 gauge", "the pitch gauge", "the null gauge")
    return Gauges(*(GaugeFacts(name, resolution, gain) for name in names))


def _angle_term(name: str, expanded: float | None, allowed: float) -> Term:
    return Term(name, expanded / 2, "rad") if expanded else Term.limit(name, allowed, "rad")


def _angle_assumptions(parameters: ProbeSheet) -> list[str]:
    angles = {"yaw": ("±1°", "10.5"), "pitch": ("±2°", "6.11.5")}
    return [
        f"The uncertainty of the {name} was not recorded. It is taken as {limit}, the most that "
        f"§{clause} allows."
        for name, (limit, clause) in angles.items()
        if getattr(parameters, f"{name}_uncertainty") is None
    ]
