"""The number and places of traverse points: Method 1, and Method 1A for small ducts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from rig.base.units import INCH
from rig.plugin import KeyProblem, Quantity, at_least
from rig.procedure.calculation import Calculated, Calculation, Working
from rig.procedure.result import Criterion, Document, within
from rig.procedure.sections import Grid
from rig.sheets.sheet import Sheet, SheetFormat
from sequences.field_flow import point_count, point_places, point_site
from sequences.field_flow.point_count import BEFORE_TO_AFTER, LEAST_AFTER, LEAST_BEFORE, MATRICES
from sequences.field_flow.point_drawing import drawing
from sequences.field_flow.point_places import Place
from sequences.field_flow.point_site import CrossSection, PointsSheet, Rules
from sequences.field_flow.systems import number

_DISTANCES = (
    "after_disturbance, the straight duct through which the gas reaches the ports, and "
    'before_disturbance, the straight duct beyond them. Write each like "6 m" or "8 diameters".'
)


class Points(Calculation):
    title = "Traverse points, by EPA Method 1"
    failure = "The site or its points do not meet the method."
    parameters = PointsSheet
    sheet_format = SheetFormat(
        columns=(),
        blank_parameters=(
            *("plant", "location", "date", "operator", "diameter", "width", "depth"),
            *("after_disturbance", "before_disturbance", "points", "port_length", "nozzle"),
        ),
    )

    def unit_system(self, sheet: Sheet) -> str:
        """That of the duct's size: a nozzle may be in inches anywhere."""
        sizes = {key: x for key, x in sheet.parameters.items() if key in point_site.SIZES}
        return replace(sheet, parameters=sizes).unit_system

    def calculate(
        self, sheet: Sheet, site: PointsSheet, english: bool, certificate: Document | None
    ) -> Calculated:
        if certificate:
            raise KeyProblem("", "The points depend on no certificate. Leave out --certificate.")
        rules = point_site.ENGLISH if english else point_site.METRIC
        duct = point_site.cross_section(site, rules)
        is_small = not within(rules.small, duct.diameter)
        method = "Method 1A" if is_small else "Method 1"
        runs = _straight_runs(site, duct, is_small)
        least, counting = _least_points(site, duct, rules, runs)
        if duct.is_round:
            places = _round_places(site, duct, rules, least)
        else:
            places = _rectangular_places(site, duct, least)
        ports = len({place.port for place in places})
        criteria = [
            *_site_criteria(site, runs, method),
            at_least("Number of points", len(places), least, f"{method} §11.2"),
        ]
        if not duct.is_round:
            criteria += _matrix_criteria(ports, len(places) // ports, least)
        warnings = [
            *_site_warnings(site, duct, rules, runs, is_small),
            *_place_warnings(site, duct, rules, places),
        ]
        size = " by ".join(map(rules.shown, (duct.width, duct.depth)))
        if site.diameter and not site.second_diameter:
            size = f"{rules.shown(site.diameter)} in diameter"
        area = duct.width * duct.depth * (math.pi / 4 if duct.is_round else 1)
        facts = [("Duct", f"{'Round' if duct.is_round else 'Rectangular'}, {size}")]
        lengths = (("Port length", site.port_length), ("Nozzle", site.nozzle))
        return Calculated(
            results={
                "number_of_points": Quantity(len(places), "1"),
                "least_points": Quantity(least, "1"),
                "equivalent_diameter": Quantity(duct.diameter, "m"),
                "area": Quantity(area, "m^2"),
            },
            criteria=criteria,
            warnings=warnings,
            workings=[_diameter_step(duct, rules), *counting, *_place_steps(site, duct, rules)],
            readings=None,
            facts=facts + [(name, rules.shown(length)) for name, length in lengths if length],
            title=f"Traverse points, by EPA {method}",
            headline=f"{len(places)} points: {len(places) // ports} at each port.",
            points=[_point(place, site.port_length) for place in places],
            table=_table(places, site.port_length, rules),
            drawing=drawing(places, duct.width, duct.depth, site.port_length, size),
        )


# What it is, its length in diameters, and whether it lies after the disturbance.
Runs = list[tuple[str, float, bool]]


def _straight_runs(site: PointsSheet, duct: CrossSection, is_small: bool) -> Runs:
    if site.between_sites and not is_small:
        message = "is only for Method 1A, in ducts of less than 0.30 m (12 in.). Remove it."
        raise KeyProblem("between_sites", message)
    if not (site.after_disturbance and site.before_disturbance):
        if site.after_disturbance or site.before_disturbance or site.between_sites:
            key = "before_disturbance" if site.after_disturbance else "after_disturbance"
            raise KeyProblem(key, f"is missing. Give both {_DISTANCES}")
        if not (site.points or site.alternative_site):
            raise KeyProblem("points", f"give their total number, or else both {_DISTANCES}")
        return []
    after = site.after_disturbance.diameters(duct.diameter)
    before = site.before_disturbance.diameters(duct.diameter)
    runs = [
        ("Diameters after a disturbance", after, True),
        ("Diameters before a disturbance", before, False),
    ]
    if site.between_sites:
        between = site.between_sites.diameters(duct.diameter)
        if between >= before:
            message = "must be less than before_disturbance, which is from the sampling site."
            raise KeyProblem("between_sites", message)
        runs += [
            ("Diameters from the sampling site to the velocity site", between, True),
            ("Diameters from the velocity site to a disturbance", before - between, False),
        ]
    return runs


def _least_points(
    site: PointsSheet, duct: CrossSection, rules: Rules, runs: Runs
) -> tuple[int, list[Working]]:
    is_large = rules.is_large(duct.diameter)
    least, how, steps = point_count.at_best(duct.is_round, is_large), "at the best of sites", []
    for name, diameters, is_after in runs:
        after = diameters if is_after else diameters * BEFORE_TO_AFTER
        count = point_count.from_figure(site.figure, after, duct.is_round, is_large)
        least, how = max(least, count), "the highest of these"
        result = f"{number(diameters, 4)}, so {count} points by Figure {site.figure}"
        steps.append(Working(name, "distance / D", "", result))
    if site.alternative_site:
        least, how = point_count.at_alternative_site(duct.is_round), "at an alternative site"
    return least, [*steps, Working("Least number of points", how, "", str(least))]


def _round_places(site: PointsSheet, duct: CrossSection, rules: Rules, least: int) -> list[Place]:
    total = site.points or least
    if total % 4:
        enough = max(least, 4 * math.ceil(total / 4))
        message = f"is the total on both diameters. Give a multiple of 4, such as {enough}."
        raise KeyProblem("points", message)
    if site.ports not in (None, 2, 4):
        raise KeyProblem("ports", "a round duct has 2, or 4 if the probe reaches only halfway.")
    if site.nozzle >= min(duct.width, duct.depth) / 4:
        raise KeyProblem("nozzle", "is too large for this duct. Give its inside diameter.")
    ports, places = site.ports or 2, []
    for port, diameter in zip("ABCD"[:ports], (duct.width, duct.depth) * 2, strict=False):
        clearance = rules.clearance(duct.diameter)
        line = point_places.on_diameter(port, diameter, total // 2, clearance, site.nozzle)
        places += line[: total // ports]
    return places


def _rectangular_places(site: PointsSheet, duct: CrossSection, least: int) -> list[Place]:
    total = site.points or least
    if ports := site.ports:
        if site.points and total % ports:
            raise KeyProblem("points", f"cannot be shared evenly among {ports} ports. Correct one.")
        more, fewer = MATRICES[least]
        enough = max(fewer if ports >= more else more, math.ceil(least / ports))
        count = total // ports if site.points else enough
    elif total in MATRICES:
        ports, count = sorted(MATRICES[total], reverse=duct.width >= duct.depth)
    else:
        listed = ", ".join(map(str, MATRICES))
        message = f"a rectangular duct has one of {listed}. For another number, also give ports."
        raise KeyProblem("points", message)
    return point_places.in_rectangle(duct.width, duct.depth, ports, count)


def _site_criteria(site: PointsSheet, runs: Runs, method: str) -> Iterator[Criterion]:
    for name, diameters, is_after in runs:
        rule = at_least(
            name, diameters, LEAST_AFTER if is_after else LEAST_BEFORE, f"{method} §11.1"
        )
        yield replace(rule, decisive=not site.alternative_site, if_failed="see §11.5")


def _matrix_criteria(ports: int, count: int, least: int) -> list[Criterion]:
    """More points extend a side of the least matrix, and may shorten neither."""
    name = "Points along the side that has fewer"
    return [at_least(name, min(ports, count), MATRICES[least][1], "Method 1 §11.3.4")]


def _site_warnings(
    site: PointsSheet, duct: CrossSection, rules: Rules, runs: Runs, is_small: bool
) -> Iterator[str]:
    if site.alternative_site:
        yield (
            "An alternative site is acceptable only once a directional probe has shown that its "
            "flow is straight enough (§11.5). calc traverse checks that by Method 2F."
        )
        if not rules.is_large(duct.diameter):
            yield "§11.5.1 advises against such a site in a duct of 0.61 m (24 in.) or less."
    elif not runs:
        yield (
            "The distances to disturbances are not given, so the number is checked only against "
            "that for the best of sites. Give the distances after and before a disturbance."
        )
    elif not all(each.passed for each in _site_criteria(site, runs, "")):
        remedy = "Move the ports."
        if rules.is_large(duct.diameter):
            remedy = "Move the ports, or follow §11.5 with: --set alternative_site=yes"
        yield f"The site is too near a disturbance for any of the figure’s numbers. {remedy}"
    if is_small and not site.between_sites:
        yield (
            "In a duct this small, one site serves only for velocity, or where the flow is steady "
            "(Method 1A §11.1.2). To sample particulate otherwise, measure the velocity further "
            "downstream, and give the distance between the sites."
        )
    if site.figure == "1-2" and runs:
        yield (
            "Figure 1-2 is not for particulate traverses. Its numbers could not be confirmed "
            "against the method’s text, so their use is the lab’s choice. Figure 1-1 is always "
            "allowed."
        )


def _place_warnings(
    site: PointsSheet, duct: CrossSection, rules: Rules, places: list[Place]
) -> Iterator[str]:
    if groups := point_places.merged(places):
        names = "; ".join(" and ".join(place.name for place in group) for group in groups)
        yield (
            f"These points fall together: {names}. Measure and record each of them as a point of "
            "its own (§11.3.2.2)."
        )
    if duct.is_round:
        return
    nearest = min(places[0].distance, places[0].offset or 0)
    if not within(max(rules.clearance(duct.diameter), site.nozzle), nearest):
        yield (
            f"The outer points are only {rules.shown(nearest)} from a wall. In a rectangular duct "
            "the method does not move them, and leaves that to the Administrator (§11.3.4.3)."
        )
    if not site.ports:
        yield (
            "The division into ports and points is the lab’s, as Table 1-1 could not be confirmed "
            "against the method’s text. To choose another, give ports."
        )


def _diameter_step(duct: CrossSection, rules: Rules) -> Working:
    shown = rules.shown(duct.diameter)
    if duct.is_round:
        return Working("Diameter", "D" if duct.width == duct.depth else "D = the larger", "", shown)
    width, depth = rules.number(duct.width), rules.number(duct.depth)
    numbers = f"2 × {depth} × {width} / ({depth} + {width})"
    return Working("Equivalent diameter", "D = 2 L W / (L + W)", numbers, shown)


def _place_steps(site: PointsSheet, duct: CrossSection, rules: Rules) -> list[Working]:
    if not duct.is_round:
        return []
    clearance = rules.clearance(duct.diameter)
    steps = [Working("Least distance from the wall", "", "", rules.shown(clearance))]
    if site.nozzle > clearance:
        name = "Nearer points are moved to"
        steps.append(Working(name, "the nozzle’s diameter", "", rules.shown(site.nozzle)))
    return steps


def _point(place: Place, port_length: float | None) -> dict[str, Quantity | str | int | bool]:
    lengths = {"distance": place.distance, "port_offset": place.offset}
    if port_length is not None:
        lengths["mark"] = place.distance + port_length
    return {
        "point": place.name,
        "port": place.port,
        "number": place.number,
        **{key: Quantity(length, "m") for key, length in lengths.items() if length is not None},
        "share": Quantity(place.share, "%"),
        "moved": place.moved,
    }


def _table(places: list[Place], port_length: float | None, rules: Rules) -> Grid:
    """Ports whose points lie alike share their rows."""
    alike: dict[tuple[int, float], list[Place]] = {}
    for place in places:
        alike.setdefault((place.number, place.distance), []).append(place)
    rows = []
    for place, *others in alike.values():
        mark = None if port_length is None else place.distance + port_length
        last = others[-1].port if others else ""
        is_run = len(others) > 1 and place.offset is not None
        rows.append(
            [
                f"{place.port} to {last}"
                if is_run
                else ", ".join(x.port for x in (place, *others)),
                str(place.number),
                f"{100 * place.share:.1f}",
                rules.number(place.distance),
                rules.number(mark) if mark else "",
                _on_a_tape(mark or place.distance) if rules is point_site.ENGLISH else "",
                "moved" if place.moved else "",
            ]
        )
    unit = f"\n({rules.symbol})"
    header = ["Ports", "Point", "Across\n(%)", f"From the wall{unit}", f"Mark from tip{unit}"]
    header += [f"On a tape{unit}", "Wall rule"]
    caption = ""
    if offsets := {x.port: x.offset for x in places if x.offset is not None}:
        listed = ", ".join(f"{port} {rules.number(offset)}" for port, offset in offsets.items())
        caption = f"Ports, from the inside of the side wall ({rules.symbol}): {listed}"
    return Grid(header, rows, "lrrrrrr", caption).without_empty_columns()


def _on_a_tape(length: float) -> str:
    """To the nearest sixteenth of an inch."""
    inches, sixteenths = divmod(round(16 * length / INCH), 16)
    return " ".join(str(each) for each in (inches, Fraction(sixteenths, 16)) if each)
