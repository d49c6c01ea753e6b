"""What must be ruled out before a meter is judged: the rig's noise, and a plate that is wrong.

To compare two plates, one flow is measured on both, and the meter carries it from one to the other.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from statistics import fmean

from rig.lab.rig_file import RigConfig
from rig.plugin import steps
from sequences.common import again, verdicts
from sequences.flow_meter import agreement
from sequences.flow_meter.parameters import MeterJob
from sequences.flow_meter.readings import Run

_SPREAD_SIGMAS = 4.4  # the range of three readings exceeds this once in 200 times
_MOST_WRONG = 12.0  # times its standard uncertainty; a meter that is further out is at fault itself


def of_noise(job: MeterJob, runs: Mapping[str, Run]) -> Iterator[again.Doubt]:
    middle, room = (job.highest_ym + job.lowest_ym) / 2, (job.highest_ym - job.lowest_ym) / 2
    for setting, flow in enumerate(job.settings):
        if not (own := {key: run for key, run in runs.items() if run.setting == setting}):
            continue
        every = [run.ym(job.equation) for run in own.values()]
        places = agreement.nearest(every, job.runs, job.max_spread)
        own = dict(list(own.items())[places.start : places.stop])
        found = every[places.start : places.stop]
        noise = math.sqrt(fmean(run.noise**2 for run in own.values()))
        spread, of_mean = max(found) - min(found), again.SIGMAS * noise / math.sqrt(len(own))
        is_scattered = spread > job.max_spread and again.is_open(
            spread, job.max_spread, _SPREAD_SIGMAS * noise
        )
        if is_scattered or again.is_open(abs(fmean(found) - middle), room, of_mean):
            yield from (again.Doubt(key, f"Ym at {1000 * flow:.3g} l/s") for key in own)


def ties(job: MeterJob, rig: RigConfig) -> dict[str, steps.SetConditions]:
    """For each of the job's plates, one of its flows on another plate. By their blocks' keys."""
    if rig.orifices is None or job.reference_meter:
        return {}
    usual = {flow: rig.orifices.best_plate(rig, flow) for flow in job.settings}
    others = [*usual.values(), *([] if rig.orifices.is_changed_by_hand else rig.orifices.plates)]
    found: dict[str, steps.SetConditions] = {}
    for other in others:
        for flow, plate in usual.items():
            step = steps.SetConditions(flow, None, other)
            if other != plate and not rig.refusal(step):
                found.setdefault(f"check of plate {plate}", step)
    return found


def plates_are_suspect(job: MeterJob, rig: RigConfig, runs: list[Run]) -> bool:
    """Ym steps where the plate changes, or is out of limits by what a wrong plate could explain."""
    if rig.orifices is None:
        return False
    plates = {_plate(job, rig, run) for run in runs}
    means = [_mean(job, [x for x in runs if _plate(job, rig, x) == plate]) for plate in plates]
    stated = max(rig.references[rig.orifices.plates[x].reference].gain_uncertainty for x in plates)
    at_flows = [_mean(job, [x for x in runs if x.setting == run.setting]) for run in runs]
    beyond = max(max(at_flows) - job.highest_ym, job.lowest_ym - min(at_flows))
    if job.previous_ym:
        change = abs(_mean(job, runs) / job.previous_ym - 1)
        beyond = max(beyond, change - job.post_test_tolerance)
    is_step = max(means) / min(means) - 1 > 2 * math.sqrt(2) * stated
    return is_step or 0 < beyond < _MOST_WRONG * stated


def with_disagreement(job: MeterJob, rig: RigConfig, runs: list[Run], tie: Run) -> list[Run]:
    """It is not known which of two plates is wrong, so the runs on the usual one bear it all."""
    if not (own := [run for run in runs if run.setting == tie.setting]):
        return runs
    difference = tie.ym(job.equation) / _mean(job, judged(job, own)) - 1
    terms = *tie.terms, *tie.own_terms, *own[0].terms
    explained = math.hypot(tie.noise, *(x.shift for x in terms))
    added = verdicts.disagreement("between two plates", difference, explained, "%")
    plate = _plate(job, rig, tie)
    return [
        replace(run, terms=[*run.terms, *added]) if _plate(job, rig, run) == plate else run
        for run in runs
    ]


def judged(job: MeterJob, runs: list[Run]) -> list[Run]:
    """Without those that do not count."""
    found = []
    for setting in sorted({run.setting for run in runs}):
        own = [run for run in runs if run.setting == setting]
        places = agreement.agreeing([x.ym(job.equation) for x in own], job.runs, job.max_spread)
        found += [own[place] for place in places] if places else own
    return found


def _plate(job: MeterJob, rig: RigConfig, run: Run) -> str:
    assert rig.orifices is not None
    return rig.orifices.best_plate(rig, job.settings[run.setting])


def _mean(job: MeterJob, runs: list[Run]) -> float:
    return fmean(run.ym(job.equation) for run in runs)
