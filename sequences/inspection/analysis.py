"""Whether a tube gets the baseline coefficient, must be calibrated, or may not be used."""

import math
from collections.abc import Iterator
from dataclasses import replace

from rig.base.units import INCH
from rig.metrology.quantity import Budget
from rig.plugin import Quantity, Result, Term, at_least, at_most, budget_of
from rig.procedure.result import Criterion, Verdict, between
from sequences.inspection.form import ANGLES, NAMES, SPACINGS, Readings

BASELINE = 0.84
# The method gives 4.8 to 9.5 mm, and also 3/16 to 3/8 in., which is a little wider.
_TUBING = (3 / 16 * INCH, 3 / 8 * INCH)
_METHODS = {
    "method-2": "California Air Resources Board Method 2",
    "epa-2": "US EPA Method 2 (40 CFR Part 60, Appendix A)",
    "epa-2g": "US EPA Method 2G (40 CFR Part 60, Appendix A)",
}
# California's clauses, and the federal ones that say the same.
_FEDERAL = {
    "§4.1 and §4.1.1": "§10.1 and §10.1.1",
    "§4.1": "§10.1",
    "§4.1.1": "§10.1.1",
    "§4.1.6.2": "§10.1.5.2",
    "§4.1.6.2.2": "§10.1.5.2",
    "Fig. 2-3": "§6.1.1",
    "Fig. 2-6": "§10.1.1",
    "Fig. 2-7": "§10.1.1",
    "Fig. 2-8": "§10.1.1",
}


def analyse(readings: Readings) -> Result:
    cp: dict[str, Quantity] = {}
    model = None
    if readings.standard == "epa-2g":
        criteria, clause = list(_for_2g(readings)), "§6.1.1 and §10.2.1"
        verdict, headline = _verdict_2g(criteria)
        # By this, the tube's calibration finds it.
        model = {"standard": readings.standard, "customer": readings.customer}
    else:
        usable = list(_usable(readings))
        kept = _unchanged(readings) if readings.previous_cp else _baseline(readings)
        keeps = [replace(each, decisive=False, if_failed="calibrate") for each in kept]
        criteria = [*usable, *keeps]
        clause = _number(readings, "§4.1.6.2" if readings.previous_cp else "§4.1 and §4.1.1")
        verdict, headline = _verdict(readings, usable, keeps)
        if verdict == "pass":
            cp["cp"] = Quantity(readings.previous_cp or BASELINE, "1")
    measured = {
        name: Quantity(
            value, "rad" if name in ANGLES else "m", 2 * readings.uncertainties[name], 2.0
        )
        for name, value in readings.sizes.items()
    }
    near = [
        each.name
        for each in criteria
        for name, size in measured.items()
        if each.name == NAMES[name]
        and abs((each.value or 0.0) - (each.limit or 0.0)) < (size.U or 0.0)
    ]
    thing = "assembly" if readings.sizes.keys() & SPACINGS else "tube"
    occasion = " after field use" if readings.previous_cp else ""
    return Result(
        title=f"Type S Pitot {thing}, inspection{occasion}",
        method=f"{_METHODS[readings.standard]}, {clause}",
        verdict=verdict,
        headline=headline,
        results=cp | measured,
        points=[],
        budgets=[_ratio_budget(readings)],
        criteria=criteria,
        warnings=[f"Nearer to its limit than its uncertainty: {'; '.join(near)}."] if near else [],
        model=model,
    )


def _number(readings: Readings, californian: str) -> str:
    return _FEDERAL[californian] if readings.standard == "epa-2" else californian


def _clause(readings: Readings, californian: str) -> str:
    method = "EPA Method 2" if readings.standard == "epa-2" else "Method 2"
    return f"{method} {_number(readings, californian)}"


def _for_2g(readings: Readings) -> Iterator[Criterion]:
    sizes = readings.sizes
    clause = "EPA Method 2G §6.1.1"
    for name in ANGLES:
        yield at_most(NAMES[name], abs(sizes[name]), math.radians(2), clause, "rad")
    for name in ("z", "w"):  # 0.5 mm, or 0.02 in., which is a little more
        yield at_most(NAMES[name], abs(sizes[name]), 0.02 * INCH, clause, "m")
    yield at_least(NAMES["dt"], sizes["dt"], 0.0095, clause, "m")
    clause = "EPA Method 2G §10.2.1"
    yield _equal_depths(readings, clause)
    advised = between("A / Dt", (sizes["pa"] + sizes["pb"]) / sizes["dt"], 2.10, 3.00, clause)
    yield replace(advised, decisive=False, if_failed="only advised")
    for name, least in (("nozzle_spacing", 0.019), ("impact_above_nozzle", 0.0)):
        if name in sizes:
            yield at_least(NAMES[name], sizes[name], least, "EPA Method 2G §10.6", "m")


def _verdict_2g(criteria: list[Criterion]) -> tuple[Verdict, str]:
    if failed := "; ".join(each.name for each in criteria if each.decisive and not each.passed):
        return "fail", f"It may not be used for Method 2G. Not met: {failed}."
    headline = "It is fit for Method 2G. No coefficient is assigned: it must now be calibrated."
    if not all(each.passed for each in criteria):
        headline += " A / Dt is outside the 2.10 to 3.00 that the method advises."
    return "pass", headline


def _equal_depths(readings: Readings, clause: str) -> Criterion:
    apart = abs(readings.sizes["pa"] - readings.sizes["pb"])
    source = f"{clause}; the lab’s limit"
    return at_most("Difference of PA and PB", apart, readings.equal_within, source, "m")


def _usable(readings: Readings) -> Iterator[Criterion]:
    sizes = readings.sizes
    clause = _clause(readings, "Fig. 2-3")
    for name in ANGLES:
        limit = math.radians(10 if "alpha" in name else 5)
        yield at_most(NAMES[name], abs(sizes[name]), limit, clause, "rad")
    for name, limit in (("z", 0.0032), ("w", 0.0008)):
        yield at_most(NAMES[name], abs(sizes[name]), limit, clause, "m")
    name = "impact_above_nozzle"
    if name in sizes:
        yield at_least(NAMES[name], sizes[name], 0.0, _clause(readings, "§4.1.1"), "m")


def _baseline(readings: Readings) -> Iterator[Criterion]:
    sizes = readings.sizes
    clause = _clause(readings, "§4.1")
    yield between(NAMES["dt"], sizes["dt"], *_TUBING, clause, "m")
    for name in ("pa", "pb"):
        yield between(f"{name.upper()} / Dt", sizes[name] / sizes["dt"], 1.05, 1.50, clause)
    yield _equal_depths(readings, clause)
    least = {
        "nozzle_spacing": (0.019, "2-6"),
        "sensor_w": (0.0508, "2-7"),
        "sheath_spacing": (0.0762, "2-8"),
    }
    if readings.sensor == "beside":
        least |= {"sensor_w": (0.0762, "2-7"), "sensor_z": (0.019, "2-7")}
    for name in SPACINGS:
        if name in sizes and name in least:
            limit, figure = least[name]
            yield at_least(
                NAMES[name], sizes[name], limit, _clause(readings, f"Fig. {figure}"), "m"
            )


def _unchanged(readings: Readings) -> Iterator[Criterion]:
    if readings.spacings_changed is not None:
        passed = not readings.spacings_changed
        yield Criterion(
            "Spacings as they were", None, None, passed, _clause(readings, "§4.1.6.2.2")
        )


def _verdict(
    readings: Readings, usable: list[Criterion], keeps: list[Criterion]
) -> tuple[Verdict, str]:
    if failed := "; ".join(each.name for each in usable if not each.passed):
        return "fail", f"It may not be used: repair or discard it. Not met: {failed}."
    if failed := "; ".join(each.name for each in keeps if not each.passed):
        cure = (
            "Restore its spacings, or calibrate it again"
            if readings.previous_cp
            else "It must be calibrated before use"
        )
        return "none", f"{cure}: no coefficient is given. Not met: {failed}."
    if readings.previous_cp:
        return "pass", f"It is unchanged, and keeps its coefficient of {readings.previous_cp:g}."
    return "pass", f"The baseline coefficient of {BASELINE} is assigned."


def _ratio_budget(readings: Readings) -> Budget:
    diameter, depth = readings.sizes["dt"], readings.sizes["pa"]
    spreads = readings.uncertainties
    terms = [
        Term(NAMES["pa"], spreads["pa"], "m", 1 / diameter),
        Term(NAMES["dt"], spreads["dt"], "m", -depth / diameter**2),
    ]
    return budget_of("Budget for PA / Dt", depth / diameter, "1", terms)
