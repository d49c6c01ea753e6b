"""Method 2F's rules and limits. Where it prints a limit in two units, either is accepted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from rig.base.units import INCH, INCH_OF_WATER
from rig.plugin import at_least, at_most
from rig.procedure.result import Criterion, within
from sequences.common import qualification
from sequences.five_hole.parameters import INNER_STEPS, Divisor
from sequences.five_hole.readings import Bracket, Readings, Replicate, Statements, Tunnel

LEAK_CLAUSE = "Method 2F §8.4.1"
OFFSETS = 2  # at each velocity: §10.5.7
STATEMENTS = {
    "inspection": ("Inspection of the probe", "10.2"),
    "straightness": ("Straightness of the probe", "10.3"),
    "gauge_check": ("The day’s check of the gauges", "10.3.3"),
}


def clause(number: str) -> str:
    return f"Method 2F §{number}"


def named(step: int) -> str:
    return f"{5 * step:+d}°".replace("-", "−") if step else "0°"


def difference(values: Sequence[float], over: Divisor) -> float:
    """Between two values of F2, as a share: Eq. 2F-3."""
    return (max(values) - min(values)) / (min(values) if over == "smaller" else fmean(values))


def between_replicates(replicates: Sequence[Replicate], over: Divisor) -> float:
    return difference([each.f2(1.0) for each in replicates[:2]], over)


def between_velocities(groups: Sequence[Sequence[Replicate]], over: Divisor) -> float:
    return difference([fmean(each.f2(1.0) for each in group) for group in groups], over)


def replicates_needed(replicates: Sequence[Replicate], over: Divisor) -> int:
    """§10.6.13: the first two decide."""
    if len(replicates) < 2 or within(found := between_replicates(replicates, over), 0.02):
        return 2
    return 3 if within(found, 0.05) else 6


def velocity_limit(step: int) -> float:
    """§10.6.16."""
    return 0.03 if abs(step) <= INNER_STEPS else 0.05


def velocities_agree(step: int, groups: Sequence[Sequence[Replicate]], over: Divisor) -> bool:
    return within(between_velocities(groups, over), velocity_limit(step))


def drift(bracket: Bracket) -> Criterion:
    """§10.6.15."""
    limit = max(0.02 * bracket.before, 0.01 * INCH_OF_WATER)
    change = abs(bracket.after - bracket.before)
    found = at_most(f"Drift of Δp(std), {bracket.place}", change, limit, clause("10.6.15"), "Pa")
    return replace(found, decisive=False, if_failed="discarded") if bracket.discarded else found


def tunnel_size(tunnel: Tunnel) -> Criterion:
    name = "Tunnel’s shorter side" if tunnel.sizes[1:] else "Tunnel’s diameter"
    return at_least(name, min(tunnel.sizes), 12 * INCH, clause("6.11.1"), "m")


def blockage(area: float, tunnel: Tunnel) -> Criterion:
    return at_most("Blockage", area / tunnel.area, 0.04, clause("6.11.1"), "%")


def of_probe(readings: Readings) -> Iterator[Criterion]:
    yield from _stated(readings.stated, "inspection", "straightness")
    over = readings.stated.difference_over

    def compared(step: int, groups: list[list[Replicate]]) -> Criterion:
        name = f"Difference of F2 between the velocities, at {named(step)}"
        found = between_velocities(groups, over)
        return at_most(name, found, velocity_limit(step), clause("10.6.16"), "%")

    for step in readings.steps:
        settings = [run.settings[step] for run in readings.runs]
        if any(each.repeat for each in settings):
            first = compared(step, [each.first for each in settings])
            name = f"{first.name}, before its repeat"
            yield replace(first, name=name, decisive=False, if_failed="repeated")
    for limit in sorted(set(map(velocity_limit, readings.steps))):
        steps = [step for step in readings.steps if velocity_limit(step) == limit]
        yield from _failed_or_worst([compared(step, readings.at(step)) for step in steps])
    f1 = [fmean(fmean(x.f1 for x in own) for own in readings.at(step)) for step in readings.steps]
    turns = sum((high - low) * (f1[-1] - f1[0]) <= 0 for low, high in pairwise(f1))
    yield at_most("Steps of pitch over which F1 stands still or turns back", turns, 0, "The lab’s")


def of_calibration(readings: Readings) -> Iterator[Criterion]:
    yield from _stated(readings.stated, "gauge_check")
    yield from qualification.criteria(readings.qualification)
    reach = max(INNER_STEPS, *map(abs, readings.steps))
    lacking = [step for step in range(-reach, reach + 1) if step not in readings.steps]
    name = f"Pitches missing from {named(-reach)} to {named(reach)}, in steps of 5°"
    name += f" ({', '.join(map(named, lacking))})" if lacking else ""
    yield at_most(name, len(lacking), 0, clause("10.6.11"))
    yield from _replicates(readings)
    drifts = [drift(each) for run in readings.runs for each in run.brackets]
    yield from (each for each in drifts if not each.decisive)
    if kept := [each for each in drifts if each.decisive]:
        yield from _failed_or_worst(kept)
    if readings.tunnel:
        yield tunnel_size(readings.tunnel)
        if area := readings.stated.frontal_area:
            yield blockage(area, readings.tunnel)


def _replicates(readings: Readings) -> Iterator[Criterion]:
    source, counted = clause("10.6.13"), []
    for run in readings.runs:
        for step, setting in sorted(run.settings.items()):
            needed = replicates_needed(setting.used, readings.stated.difference_over)
            name = f"Replicates at {named(step)} and {run.velocity:.1f} m/s"
            counted.append(at_least(name, len(setting.used), needed, source))
    too_few = [each for each in counted if not each.passed]
    yield from too_few or [at_most("Pitches with too few replicates", 0, 0, source)]


def _failed_or_worst(criteria: list[Criterion]) -> list[Criterion]:
    worst = max(criteria, key=lambda each: (each.value or 0.0) / (each.limit or 1.0))
    failed = [each for each in criteria if not each.passed]
    return failed or [replace(worst, name=f"{worst.name} (the worst)")]


def _stated(stated: Statements, *keys: str) -> Iterator[Criterion]:
    for key in keys:
        if word := getattr(stated, key):
            name, number = STATEMENTS[key]
            yield Criterion(f"{name}, as stated", None, None, word == "pass", clause(number))
