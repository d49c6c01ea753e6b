"""Results as lines of text."""

from rig.certificates.display import Display
from rig.certificates.document import Document
from rig.certificates.result import Quantity
from rig.metrology import rounding
from rig.planning import Plan


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def plan_lines(plan: Plan, display: Display) -> list[str]:
    lines = []
    for number, job in enumerate(plan.jobs, start=1):
        lines.append(f"{number}. {job.item}: {job.procedure}, about {clock_time(job.duration_s)}")
        lines += [
            f"   {display.text(point.velocity, 'm/s')} on {point.gauge or 'the largest gauge'}"
            for point in job.points
        ]
        lines += [f"   Operator stop: {question}" for question in job.operator_stops]
        lines += [f"   Warning: {warning}" for warning in job.warnings]
    stops = sum(len(job.operator_stops) for job in plan.jobs)
    people = f"plus {stops} operator stop{'s' * (stops > 1)}" if stops else "with no operator stops"
    return [*lines, f"Expected duration {clock_time(plan.duration_s)}, {people}."]


def certificate_lines(document: Document) -> list[str]:
    verdict = "" if document["verdict"] == "none" else f"{document['verdict'].upper()}. "
    kind = "simulated draft" if document["simulated"] else "draft"
    title = f"{document['number'] or 'Unnumbered'} ({kind}), {document['item']['id']}"
    lines = ["", f"{title}: {verdict}{document['headline']}"]
    width = max(map(len, document["results"]), default=0)
    for name, entry in document["results"].items():
        lines.append(f"  {name:<{width}}  {_quantity(Quantity(**entry))}")
    lines += [f"  Failed: {each['name']}" for each in document["criteria"] if not each["passed"]]
    lines += [f"  Remark: {warning}" for warning in document["warnings"]]
    return [*lines, f"  {document['files']['pdf']}"]


def _quantity(quantity: Quantity) -> str:
    unit = "" if quantity.unit == "1" else f" {quantity.unit}"
    if quantity.U is None:
        return rounding.significant(quantity.value, 4) + unit if unit else f"{quantity.value:.6f}"
    value, uncertainty = rounding.with_uncertainty(quantity.value, quantity.U)
    return f"{value} ± {uncertainty}{unit} (k = {quantity.k:.2f})"
