"""A plan as lines of text."""

from collections.abc import Callable

from rig.base.names import in_words
from rig.metrology.display import Display
from rig.metrology.rounding import clock_time
from rig.plan.fittings import THROUGHOUT
from rig.plan.planner import Plan, PlannedPoint
from rig.procedure.titles import procedure_title


def plan_lines(plan: Plan, display: Display, called: Callable[[str], str] = in_words) -> list[str]:
    """`called` gives what the operator calls a gauge."""
    lines = []
    for number, job in enumerate(plan.jobs, start=1):
        title = procedure_title(job.procedure) + (f", by {job.method}" if job.method else "")
        lines.append(f"{number}. {job.item}: {title}, about {clock_time(job.duration_s)}")
        lines += [f"   {_point_text(point, display, called)}" for point in job.points]
        lines += [f"   Operator stop: {question}" for question in job.operator_stops]
        if job.operator_stops:
            lines.append("   Warning: it needs a person, so an unattended run puts it off.")
        lines += [f"   Warning: {warning}" for warning in job.warnings]
    stops = sum(len(job.operator_stops) for job in plan.jobs)
    people = f"plus {stops} operator stop{'s' * (stops > 1)}" if stops else "with no operator stops"
    if any(x.startswith(THROUGHOUT) for job in plan.jobs for x in job.operator_stops):
        people = "plus the operator's own time throughout"
    lines.append(f"Expected duration {clock_time(plan.duration_s)}, {people}.")
    for name, moment in (("Starts", plan.starts), ("Finish by", plan.finish_by)):
        lines += [f"{name} {moment.astimezone():%a %Y-%m-%d %H:%M}."] if moment else []
    return lines


def _point_text(point: PlannedPoint, display: Display, called: Callable[[str], str]) -> str:
    gauge = f" on the {called(point.gauge)}" if point.gauge else ""
    if point.flow is None:
        return f"{display.text(point.velocity, 'm/s') if point.velocity else 'at rest'}{gauge}"
    heat = display.text(point.temperature, "K", 3) if point.temperature else "room temperature"
    plate = f", plate {point.orifice}" if point.orifice else ""
    return f"{display.text(point.flow, 'm^3/s', 3)} at {heat}{plate}"
