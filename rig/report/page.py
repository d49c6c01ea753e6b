"""The morning report: one HTML file, made from the record alone."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from rig.base.files import write_whole
from rig.blocks.states import State
from rig.blocks.steps import NotCalibrated
from rig.certificates.naming import file_stem
from rig.lab.lab import Lab, parse_rig
from rig.procedure.result import Document, is_not_calibrated
from rig.record.register import Register
from rig.record.runs import Event, RecordedRun
from rig.report import charts, trends
from rig.report.templates import PAGES

_STRETCHES = 450
_MOST_EVENTS = 500
_WITHOUT_CERTIFICATE = {"waiting": "not done", "finished": "no certificate"}
# The kinds of event that are trouble, and what the controller does about each.
_REMEDIES = {
    "link": "Any heat was cut. The device was tried again, and set up anew if it answered.",
    "discarded": "The readings were kept, marked and not used. The block was measured again.",
    "reading": "It is kept in the record. No result and no interlock used it.",
    "sensor": "The jobs that can do without it went on. Their certificates say so if it matters.",
    "fault": "The run was ended, and the rig made safe.",
    "stop": "The run was ended, and the rig made safe.",
    "alarm": "This could not be confirmed. Check the rig.",
    "left out": "The job went on without it. Its certificate says so.",
    "job": "The run went on with the next job.",
    "resumed": "Conditions were restored and settled, and the zero was taken again.",
    "certificate": "The readings are in the record.",
    "warning": "Nothing: this is for a person to judge.",
    "remark": "It is noted on the certificate.",
    "pause": "The heater was cooled.",
}
_ACTIVITIES: dict[str, str] = {
    State.REGULATING: "Setting the flow",
    State.HEATING: "Starting the heater",
    State.COOLING: "Cooling",
    State.SETTLING: "Waiting for steady readings",
    State.SAMPLING: "Averaging",
    State.ZEROING: "Reading zeros",
    State.LEAK_CHECKING: "Checking for leaks",
    State.POSITIONING: "Moving tubes",
    State.CHANGING_PLATE: "Changing plates",
    State.ASKING: "Waiting for a person",
    State.PAUSED: "Paused",
    State.RECOVERING: "Waiting for an instrument to answer",
}


def write_report(lab: Lab, run: RecordedRun, simulated: bool) -> Path:
    template = PAGES.get_template("report.html")
    setup, events, legs = run.setup(), run.events(), run.legs()
    duration = max(run.extent()[1], 60.0)
    troubles = [each for each in events if each.kind in _REMEDIES]
    jobs = list(_jobs(run))
    text = template.render(
        lab=lab.rig.lab.name,
        run=run.id,
        simulated=simulated,
        campaign=Path(setup["campaign_file"]).name,
        started=legs[0].started.astimezone(),
        ended=run.last_seen().astimezone(),
        leg=legs[-1],
        duration=charts.hours(duration),
        jobs=jobs,
        shares=_shares(run),
        timeline=Markup(charts.timeline(_spans(run), duration)),
        trends=list(_trends(lab, run, setup, duration, troubles)),
        troubles=troubles[-_MOST_EVENTS:],
        unlisted=max(len(troubles) - _MOST_EVENTS, 0),
        remedies=_REMEDIES,
        others=[x for x in events if x.kind in ("device", "operator", "answer")][:_MOST_EVENTS],
        hours=charts.hours,
        colours=charts.COLOURS,
        dashes=charts.DASHES,
    )
    path = lab.report_file(simulated, run.id)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text.encode("utf-8"))
    return path


def _jobs(run: RecordedRun) -> Iterator[dict[str, Any]]:
    for job in run.jobs():
        numbers = sorted(run.certificates(job.number).values())
        for number in numbers:
            document = Register(run.record).document(number)
            yield {
                "item": document["item"]["id"],
                "procedure": job.procedure,
                "verdict": _verdict(document),
                "text": document["headline"],
                "remarks": document["warnings"],
                "number": number,
                "link": f"../certificates/{quote(file_stem(document))}.pdf",
            }
        if not numbers:
            verdict = _WITHOUT_CERTIFICATE.get(job.status, job.status)
            if job.reason.startswith(NotCalibrated.PREFIX):
                verdict = "not calibrated"
            yield dict(job._asdict(), verdict=verdict, text=job.reason, remarks=[], number=None)


def _verdict(document: Document) -> str:
    if document["status"] == "void":
        return "void"
    if is_not_calibrated(document):
        return "not calibrated"
    return "calibrated" if document["verdict"] == "none" else str(document["verdict"])


def _shares(run: RecordedRun) -> list[tuple[str, float]]:
    """The rig's seconds by what it was doing, the most first."""
    seconds, before = defaultdict[str, float](float), 0.0
    for time, state in run.states():
        seconds[_ACTIVITIES.get(state, "Starting, waiting and stopping")] += time - before
        before = time
    return sorted(seconds.items(), key=lambda each: -each[1])


def _spans(run: RecordedRun) -> list[tuple[float, float, str, str]]:
    states = {job.number: job for job in run.jobs()}
    return [
        (start, end, states[job].item, "done" if states[job].status == "finished" else "undone")
        for job, start, end in run.job_times()
    ]


def _trends(
    lab: Lab, run: RecordedRun, setup: dict[str, Any], duration: float, troubles: list[Event]
) -> Iterator[dict[str, Any]]:
    panels = trends.panels(parse_rig(setup["rig"], lab.rig_file))
    display = lab.rig.lab.display()
    names = [name for panel in panels for name in panel.channels]
    envelope = trends.Envelope(duration / _STRETCHES)
    for _, time, _, _, readings in run.scans():
        envelope.add(time, readings, names)
    faults = sorted({round(x.time) for x in troubles if x.kind in ("link", "fault", "discarded")})
    for panel in panels:
        lines = {
            name: [(time, display.convert(x, panel.unit)) for time, x in envelope.line(name)]
            for name in panel.channels
        }
        title = f"{panel.title} ({display.symbol(panel.unit)})"
        chart = charts.trend(title, lines, duration, faults[:_MOST_EVENTS])
        yield {"title": title, "names": panel.channels, "chart": Markup(chart)}
