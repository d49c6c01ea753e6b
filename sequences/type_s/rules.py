"""The methods' limits on the tunnel, the gauge, the lines and the velocities.

Where a method prints a limit in two systems of units, either is accepted.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from rig.base.units import INCH, METRE_PER_MINUTE, MM_OF_WATER
from rig.plugin import KeyProblem, at_least, at_most
from rig.procedure.result import Criterion, within
from sequences.type_s.parameters import VELOCITIES_2G, TubeParameters
from sequences.type_s.readings import Assembly, Site
from sequences.type_s.standards import FEDERAL, Standard, clause

PAIRS_PER_SIDE = 3
NULLS_PER_VELOCITY = 2  # Method 2G §10.5
SINGLE_VELOCITY = 15.2
FINE_RESOLUTION = 0.13 * MM_OF_WATER  # Method 2 §2.8, D3796 §6.4

_FOOT_PER_MINUTE = 12 * INCH / 60
_ABOUT = 0.1  # our reading of "about 15.2 m/s", and of "regular intervals"
_COVERS = (600 * _FOOT_PER_MINUTE, 5000 * _FOOT_PER_MINUTE)  # 180 to 1,525 m/min, §4.1.2.3
_D3796_RANGE = (1000 * _FOOT_PER_MINUTE, 1524 * METRE_PER_MINUTE)  # §1.1
_FREE_NOZZLE_SPACING = 0.019  # Method 2 §4.1.5.2, D3796 §7.12
_FEDERAL_TOP = 1500 * METRE_PER_MINUTE  # EPA Method 2 §10.1.2.3
_FEDERAL_RESOLUTION = 0.127 * MM_OF_WATER  # EPA Method 2 §6.8
_AT_SETTING = 0.03  # our reading of "at 18.3 and 27.4 m/s"
_LOWEST_2G = 9.1  # m/s: Method 2G §10.6.1
_HELD_BY_2G = (6.096, 30.5)  # 20 to 100 ft/s: Method 2G §6.11.2
# The keys that only some standards have a use for.
_ONLY_FOR = {
    "wall_distance": FEDERAL,
    "fixed_fan": FEDERAL,
    "velocity_agreement": ("epa-2g",),
    "inspection_certificate": ("epa-2g",),
    "tunnel_survey": ("epa-2g",),
    "yaw_uncertainty": ("epa-2g",),
}


def scope_refusals(tube: TubeParameters, velocities: Sequence[float]) -> Iterator[KeyProblem]:
    for key, standards in _ONLY_FOR.items():
        if getattr(tube, key, None) and tube.standard not in standards:
            wanted = " or ".join(f'"{each}"' for each in standards)
            yield KeyProblem(key, f"is only for standard = {wanted}. Choose that, or remove it.")
    spacing = tube.nozzle_spacing
    is_near_nozzle = spacing is not None and not within(_FREE_NOZZLE_SPACING, spacing)
    if is_near_nozzle and tube.standard == "epa-2g":
        yield KeyProblem(
            "nozzle_spacing",
            f"is under the 19 mm that {clause(tube.standard, 'nozzle')} needs. Move the nozzle.",
        )
    elif is_near_nozzle and not tube.nozzle:
        yield KeyProblem(
            "nozzle",
            "is missing. With under 19 mm between tube and nozzle, each nozzle size needs its own "
            f'calibration ({clause(tube.standard, "nozzle")}). Name it, like "0.25 in".',
        )
    if (tube.nozzle or tube.external_sheath) and tube.sheath_area is None:
        yield KeyProblem(
            "sheath_area",
            "is missing. A tube on a sampling probe needs a blockage check. "
            'Give the projected area inside the duct, like "12 cm2".',
        )
    if tube.standard != "d3796":
        return
    use_method_2 = 'Use standard = "method-2"'
    if tube.sides != "both":
        yield KeyProblem("sides", f"D3796 always calibrates both sides. {use_method_2}.")
    for velocity in velocities:
        if not (within(_D3796_RANGE[0], velocity) and within(velocity, _D3796_RANGE[1])):
            yield KeyProblem(
                "velocity",
                f"{velocity / METRE_PER_MINUTE:.0f} m/min is outside D3796's 305 to 1,524 m/min. "
                f"{use_method_2}, or stay within that range.",
            )


def is_about_single_velocity(velocity: float) -> bool:
    return abs(velocity / SINGLE_VELOCITY - 1) <= _ABOUT


def valid_range(velocities: Sequence[float]) -> tuple[float, float | None]:
    """Of the mean velocity in a stack, by Method 2G §10.6.15. The method's own two set no top."""
    low, high = velocities
    offs = (abs(x / usual - 1) for x, usual in zip(velocities, VELOCITIES_2G, strict=True))
    return (_LOWEST_2G, None) if within(max(offs), _AT_SETTING) else (low, high)


def velocity_deviations(standard: Standard, velocities: Sequence[float]) -> Iterator[str]:
    """`velocities` rise."""
    if standard == "epa-2g":
        if not (within(_HELD_BY_2G[0], velocities[0]) and within(velocities[-1], _HELD_BY_2G[1])):
            yield (
                "A velocity is outside the 6.1 to 30.5 m/s (20 to 100 ft/s) that EPA Method 2G "
                "§6.11.2 expects of a tunnel."
            )
        return
    if len(velocities) == 1:
        if not is_about_single_velocity(velocities[0]):
            yield (
                f"Deviation from {clause(standard, 'velocity')}: the velocity is "
                f"{velocities[0]:.1f} m/s, not about 15.2 m/s (3,000 ft/min)."
            )
        return
    if standard == "d3796":
        yield (
            "D3796’s single-velocity procedure was applied at each velocity. "
            "Conformity with its multi-velocity Annex A1 is not claimed."
        )
        return
    intervals = [high - low for low, high in pairwise(velocities)]
    usual = sum(intervals) / len(intervals)
    top, printed = (_FEDERAL_TOP, "1,500") if standard == "epa-2" else (_COVERS[1], "1,525")
    shortfalls = {
        "there are fewer than four velocities": len(velocities) < 4,
        f"the velocities do not cover 180 to {printed} m/min (600 to 5,000 ft/min)": not (
            within(velocities[0], _COVERS[0]) and within(top, velocities[-1])
        ),
        "the velocities are not evenly spaced": any(abs(x / usual - 1) > _ABOUT for x in intervals),
    }
    if found := [text for text, applies in shortfalls.items() if applies]:
        yield f"Deviation from {clause(standard, 'velocity')}: {'; '.join(found)}."


def allows_shape(standard: Standard, site: Site) -> bool:
    return site.shape != "polygon" or standard not in ("method-2", "epa-2")


def site_criteria(standard: Standard, site: Site) -> dict[str, Criterion]:
    """By the key of [duct] that decides each."""
    size_clause = clause(standard, "duct size")
    if standard == "epa-2g":  # whose survey of the tunnel takes the place of straight lengths
        key, name = (
            ("width", "Duct’s shorter side")
            if site.shape == "rectangular"
            else ("diameter", "Duct diameter")
        )
        return {key: at_least(name, site.narrowest, 12 * INCH, size_clause, "m")}
    key, name, value, limit, unit = {
        "round": ("diameter", "Duct diameter", site.narrowest, 12 * INCH, "m"),
        "rectangular": ("width", "Duct’s shorter side", site.narrowest, 10 * INCH, "m"),
        "polygon": ("diameter", "Duct area", site.area, 0.0645, "m^2"),
    }[site.shape]
    criteria = {key: at_least(name, value, limit, size_clause, unit)}
    if site.constant_length is not None and standard != "d3796":  # which only recommends it
        name, source = "Constant section, in diameters", clause(standard, "constant section")
        criteria["constant_length"] = at_least(name, site.constant_length, 10, source)
    for key, name, diameters, least in _clearances(site):
        if not site.flow_shown_stable:
            criteria[key] = at_least(name, diameters, least, clause(standard, "clearances"))
    return criteria


def site_deviations(standard: Standard, site: Site) -> Iterator[str]:
    if standard == "d3796" and site.constant_length and not within(10, site.constant_length):
        yield (
            f"The duct’s section is constant for {site.constant_length:.1f} diameters; "
            "D3796 §6.1.2 recommends 10."
        )
    cramped = any(not within(least, diameters) for _, _, diameters, least in _clearances(site))
    if cramped and site.flow_shown_stable and standard != "epa-2g":
        yield (
            "The test section is nearer to a disturbance than 8 diameters upstream or 2 "
            f"downstream. Its flow was shown to be stable by: {site.flow_shown_stable}"
        )


def _clearances(site: Site) -> list[tuple[str, str, float, float]]:
    if site.clear_upstream is None or site.clear_downstream is None:
        return []
    return [
        ("clear_upstream", "Diameters clear upstream", site.clear_upstream, 8),
        ("clear_downstream", "Diameters clear downstream", site.clear_downstream, 2),
    ]


def blockage(standard: Standard, assembly: Assembly, site: Site | None) -> Criterion | None:
    if assembly.sheath_area is None or site is None:
        return None
    limit = 0.03 if assembly.external_sheath and standard not in FEDERAL else 0.02
    share = assembly.sheath_area / site.area
    return at_most("Blockage", share, limit, clause(standard, "blockage"), "%")


def wall(standard: Standard, assembly: Assembly, site: Site | None) -> Criterion | None:
    """Raises KeyProblem for a distance that the duct has no room for."""
    distance = assembly.wall_distance or (site.narrowest / 2 if site else None)
    if standard not in FEDERAL or distance is None:
        return None
    if site and not within(distance, 1.01 * site.narrowest / 2):  # 1 % allows for rounding
        raise KeyProblem(
            "wall_distance",
            f"is beyond the duct's centre, which is {500 * site.narrowest:.0f} mm from the wall. "
            "Give the distance to the nearest wall.",
        )
    least = max(4 * INCH, site.narrowest / 4) if site and standard == "epa-2g" else 4 * INCH
    name = "Distance from the wall" + ("" if assembly.wall_distance else ", taken as the centre’s")
    return at_least(name, distance, least, clause(standard, "wall"), "m")


def required_resolution(standard: Standard, head: float, multi_velocity: bool) -> float:
    if standard == "epa-2g":  # the divisions of its precision manometer: §6.4.3
        return (0.3 if head <= 51 * MM_OF_WATER else 2.5) * MM_OF_WATER
    fine, up_to = (_FEDERAL_RESOLUTION, 25.4) if standard == "epa-2" else (FINE_RESOLUTION, 25)
    if standard != "d3796" and multi_velocity and head > up_to * MM_OF_WATER:
        return 10 * fine
    # Below 1.3 mm H2O the method only says "more sensitive": we keep its ratio of one to ten.
    return min(fine, head / 10)


def gauge_criterion(
    standard: Standard, uses: Sequence[tuple[float, float]], multi_velocity: bool
) -> Criterion:
    """For the worst of several (resolution, velocity head)."""
    limits = [(step, required_resolution(standard, head, multi_velocity)) for step, head in uses]
    step, limit = max(limits, key=lambda each: each[0] / each[1])
    return at_most("Gauge resolution", step, limit, clause(standard, "gauge"), "Pa")
