"""A gauge's calibration on a rig: as found, and after an adjustment as left."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import product
from statistics import fmean
from typing import ClassVar

from rig.blocks.outcomes import Finished, Measurement, Outcomes, outcome
from rig.lab.rig_file import RigConfig
from rig.plugin import Findings, KeyProblem, RigProcedure, Term, steps
from rig.procedure import capability
from rig.procedure.previews import Dot, Preview, Scale
from sequences.common import again, items, targets
from sequences.gauges.parameters import GaugeJob
from sequences.gauges.readings import (
    FOUND,
    KINDS,
    LEFT,
    Point,
    Readings,
    Specification,
    level,
    limit_at,
)
from sequences.gauges.stands import Stand


class GaugeOnRig(RigProcedure[Readings, GaugeJob]):
    """What the kinds of gauge share on a rig. What sets them apart is in their `stand`."""

    stand: ClassVar[Stand]

    def check(self, job: GaugeJob, rig: RigConfig) -> Findings:
        findings = self.stand.check(job, rig)
        findings.job_refusals += items.channel_refusals(job, rig)
        if job.tolerance and job.tolerance.of_span and not job.range:
            message = "is missing. A tolerance of span needs it."
            findings.job_refusals.append(KeyProblem("range", message))
        findings.job_refusals += items.resolution_refusals(job, job.resolution)
        findings.job_refusals += items.scale_refusals(job, KINDS[self.name].si_unit)
        if not findings.job_refusals:
            findings.references += items.meter_reference(job, rig)
        targets.prepare(job.target_uncertainty, "sequences.gauges.analysis", findings)
        if job.adjust == "if-failed":
            import_module("sequences.gauges.analysis")  # now: in mid-run it would hold up the scans
            findings.warnings.append(
                "If it fails, a person is asked to adjust it; an unattended run then puts it off."
            )
        return findings

    def blocks(self, job: GaugeJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
        yield from self.stand.first_blocks(rig, finished)
        found = list(self._stage(job, rig, FOUND, finished))
        yield from found
        as_found = {block.key: finished[block.key] for block in found if block.key in finished}
        done = all(block.key in finished for block in found)
        if job.adjust == "always" or (
            job.adjust == "if-failed" and done and self._fails(job, rig, as_found)
        ):
            # Unique to this calibration, so that an earlier adjustment does not pass for it.
            when = outcome(finished[found[0].key], "sample", Measurement).time if done else ""
            adjust = steps.Fit("adjustment", f"{job.item} {when}", f"Adjust {job.item}.")
            yield steps.Block("adjustment", "adjusting the item", (adjust,))
            yield from self._stage(job, rig, LEFT, finished)

    def from_blocks(self, job: GaugeJob, rig: RigConfig, finished: Finished) -> Readings:
        points = list(self._points(job, rig, finished).values())
        clipped = job.is_clipped([point.indicated for point in points])
        references = [*self.stand.references(rig, finished), *items.meter_reference(job, rig)]
        remarks = [
            *items.remarks(job, rig, clipped),
            *again.remarks(finished, bool(job.target_uncertainty)),
            *self._target(job, rig, FOUND, LEFT).remarks(finished),
        ]
        limits = Specification.of(job)
        return Readings(self.name, points, limits, references, remarks, on_a_rig=True)

    def preview(self, job: GaugeJob, rig: RigConfig, finished: Finished) -> Preview:
        kind = KINDS[self.name]
        points = self._points(job, rig, finished).values()
        dots = [Dot(x.direction, x.stage, x.reference, x.error) for x in points]
        return Preview(Scale("Reference", kind.level), Scale("Error", kind.difference), dots)

    def _stage(
        self, job: GaugeJob, rig: RigConfig, stage: str, finished: Finished
    ) -> Iterator[steps.Block]:
        series = self._series(job, rig, stage, finished)
        doubts = partial(self._doubts, job, rig, stage), self._target(job, rig, stage).doubts
        return again.until_decided(series, finished, *doubts)

    def _target(self, job: GaugeJob, rig: RigConfig, *stages: str) -> targets.Target:
        def reached(finished: Finished) -> Iterator[targets.Reached]:
            from rig.plugin import budget_of  # GTC is slow to import

            for number, (key, point) in enumerate(self._points(job, rig, finished).items(), 1):
                if point.stage in stages:
                    budget = budget_of("", point.error, KINDS[self.name].difference, point.terms)
                    at = level(self.name, point.reference)
                    yield targets.Reached(f"point {number}", budget, at, [key])

        return targets.Target(job, job.target_uncertainty, self.name, rig, reached)

    def _doubts(
        self, job: GaugeJob, rig: RigConfig, stage: str, finished: Finished
    ) -> Iterator[again.Doubt]:
        points = self._points(job, rig, finished)
        readings = Readings(self.name, list(points.values()), Specification.of(job))
        for number, (key, point) in enumerate(points.items(), start=1):
            noise = max(each.shift for each in point.terms if each.source in items.NOISES)
            limit = limit_at(readings, point)[0]
            if point.stage == stage and again.is_open(
                abs(point.error), limit, again.SIGMAS * noise
            ):
                yield again.Doubt(key, f"the error at point {number}")

    def _series(
        self, job: GaugeJob, rig: RigConfig, stage: str, finished: Finished
    ) -> Iterator[steps.Block]:
        stand = self.stand
        ask = items.question(job.item, stand.quantity, KINDS[self.name].si_unit, *stand.believable)
        averaging = targets.first_averaging(job, job.averaging, job.target_uncertainty)
        for value, direction in stand.points(job):
            own_ask = items.expecting(ask, job, *stand.likely(value))
            reading = items.reading_steps(job, own_ask, averaging)
            label = ", ".join(filter(None, (stage, stand.label(value), direction)))
            own = tuple(stand.steps(job, rig, value, reading, finished))
            key = _key(stage, value, direction)
            yield steps.Block(key, label, own, optional=value not in stand.needed(job))
            for measured in again.attempts(finished, key) if stage == FOUND else ():
                items.require_signal(job, rig, measured, fmean(stand.reference(rig, measured)[0]))

    def _points(self, job: GaugeJob, rig: RigConfig, finished: Finished) -> dict[str, Point]:
        """By their blocks' keys. Each is the mean of its repeats."""
        found, least = {}, self.stand.unsteadiness(job, finished)
        for stage, (value, direction) in product((FOUND, LEFT), self.stand.points(job)):
            if blocks := again.attempts(finished, key := _key(stage, value, direction)):
                repeats = [self._point(job, rig, x, stage, direction, least) for x in blocks]
                point, errors = again.pooled(repeats), [each.error for each in repeats]
                terms = [
                    again.no_less_than_scatter(x, errors) if x.source in items.NOISES else x
                    for x in point.terms
                ]
                found[key] = replace(point, terms=terms)
        return found

    def _point(
        self,
        job: GaugeJob,
        rig: RigConfig,
        block: Outcomes,
        stage: str,
        direction: str,
        unsteadiness: Term | None,
    ) -> Point:
        unit = KINDS[self.name].difference
        references, terms = self.stand.reference(rig, block)
        values = items.indicated(job, block)
        terms.append(items.noise_term(values, references, unit, least=unsteadiness))
        terms += [*job.resolution_terms(unit), *items.meter_terms(job, rig, block, job.sensitivity)]
        return Point(stage, direction, fmean(references), fmean(values), terms)

    def _fails(self, job: GaugeJob, rig: RigConfig, as_found: Finished) -> bool:
        from sequences.gauges.analysis import error_criteria

        readings = capability.with_floor(self, self.from_blocks(job, rig, as_found), rig)
        return any(each.decisive and not each.passed for each in error_criteria(readings))


def _key(stage: str, value: float, direction: str) -> str:
    return f"{stage}, {value:.6f} {direction}"
