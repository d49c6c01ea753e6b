"""Results as lines of text."""

import re

from rig.lab.rig_file import RigConfig
from rig.metrology import rounding
from rig.metrology.display import Display
from rig.metrology.quantity import Quantity
from rig.parts.characteristics import Characteristics
from rig.parts.part import Finding
from rig.procedure.calculation import Calculated
from rig.procedure.result import Document
from rig.procedure.sections import Grid
from rig.procedure.titles import result_label

_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def check_lines(groups: dict[str, list[Finding]]) -> list[str]:
    findings = [each for group in groups.values() for each in group]
    width = max(len(each.subject) for each in findings)
    lines = []
    for name, group in groups.items():
        if group:
            lines.append(name.capitalize())
        for each in group:
            mark = "WARN" if each.warning else "ok  " if each.passed else "FAIL"
            lines.append(f"  {mark}  {each.subject:<{width}}  {each.text}")
    failed = sum(not each.passed for each in findings)
    last = f"{failed} of these must be mended." if failed else "The rig is ready."
    if failed and failed == sum(not each.passed for each in groups.get("fail-safe", ())):
        last = f"It can run with someone there. To leave it alone, {last}"
    return [*lines, "", last]


def calculation_lines(found: Calculated) -> list[str]:
    lines = [found.title] if found.title else []
    for each in found.workings:
        worked = " = ".join(filter(None, (each.formula, each.numbers, each.result)))
        lines.append(f"{each.name}: {worked}")
    if found.table:
        lines += ["", *_table_lines(found.table)]
    lines += ["", *filter(None, [found.headline, found.scope])]
    for criterion in found.criteria:
        failure = "FAIL" if criterion.decisive else "-   "
        mark = "ok  " if criterion.passed else failure
        lines.append(f"{mark}  {criterion.name} ({criterion.clause})")
    return lines + [f"Warning: {warning}" for warning in found.warnings]


def _table_lines(table: Grid) -> list[str]:
    """A heading's second line is its unit."""
    headings = [heading.partition("\n") for heading in table.header]
    rows = [[each[0] for each in headings], [each[2] for each in headings], *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
    return [*filter(None, [table.caption]), *lines]


def certificate_lines(document: Document) -> list[str]:
    verdict = "" if document["verdict"] == "none" else f"{document['verdict'].upper()}. "
    kind = document["status"]
    if document["simulated"]:
        kind = "simulated draft" if kind == "draft" else f"simulated, {kind}"
    title = f"{document['number'] or 'Unnumbered'} ({kind}), {document['item']['id']}"
    lines = ["", f"{title}: {verdict}{document['headline']}"]
    results = {name: Quantity(**entry) for name, entry in document["results"].items()}
    labels = {name: result_label(document["procedure"], name) for name in results}
    width = max(map(len, labels.values()), default=0)
    for name, result in results.items():
        lines.append(f"  {labels[name]:<{width}}  {_quantity(_as_shown(result, document))}")
    if coefficients := document.get("to_calculate_with"):
        lines.append("  To calculate with, use all these digits:")
        for name, digits in coefficients.items():
            lines.append(f"    {labels[name]} = {digits}{_unit_text(results[name].unit)}")
    failed = [each for each in document["criteria"] if each["decisive"] and not each["passed"]]
    lines += [f"  Failed: {each['name']}" for each in failed]
    lines += [f"  Remark: {warning}" for warning in document["warnings"]]
    return [*lines, f"  {document['files']['pdf']}"]


def _as_shown(quantity: Quantity, document: Document) -> Quantity:
    """The JSON does not tell a temperature from a difference, so those stay in kelvins.

    Metres stay too, as an anemometer's slope is in metres for each pulse.
    """
    if (unit := quantity.unit) not in ("m/s", "m^3/s", "Pa", "rad"):
        return quantity
    display = Display.of(document)
    if unit == "Pa" and document["procedure"] == "barometer":
        unit = "mercury"
    size = display.size(unit)
    return Quantity(
        quantity.value / size, display.symbol(unit), quantity.U and quantity.U / size, quantity.k
    )


def _quantity(quantity: Quantity) -> str:
    unit = _unit_text(quantity.unit)
    if quantity.U is None:
        return rounding.significant(quantity.value, 4) + unit
    value, uncertainty = rounding.with_uncertainty(quantity.value, quantity.U)
    return f"{value} ± {uncertainty}{unit} (k = {quantity.k:.2f})"


def _unit_text(unit: str) -> str:
    """To follow a number: " V²" for V^2."""
    if unit == "1":
        return ""
    return " " + re.sub(r"\^(-?\d+)", lambda power: power[1].translate(_SUPERSCRIPTS), unit)


def characteristics_lines(found: Characteristics, rig: RigConfig) -> list[str]:
    display, unit = rig.lab.display(), rig.unit_of(rig.flow_channel)
    lines = ["", "Fan: the setting that each flow took, as a multiple of what rig.toml predicts"]
    for plate, points in found.fan_curve.items():
        listed = ", ".join(f"{share:.3f} at {display.text(x, unit, 3)}" for x, share in points)
        lines.append(f"  plate {plate}: {listed}" if plate else f"  {listed}")
    lines.append(f"Flow: lag {found.flow_lag:.1f} s, noise {found.flow_noise:.2%}")
    for name, noise in found.gauge_noises.items():
        lag = f"lag {found.gauge_lags[name]:.1f} s, " if name in found.gauge_lags else ""
        lines.append(f"The {rig.called(name)}: {lag}noise {noise:.2g} Pa")
    if found.stroke_time:
        lines.append(f"Stage: {found.stroke_time:.0f} s for a stroke")
    if found.thermal_pace:
        lines.append(f"Heating: {found.thermal_pace:.2f} times as long as was estimated")
    return [
        *lines,
        "Saved in the record. It is used to set the flow and to estimate times.",
    ]
