"""A five-hole probe in the tunnel: Method 2F §10.5 and §10.6, at two velocities."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from statistics import fmean, variance

from rig.blocks.outcomes import Finished
from rig.config.channels import Gauge
from rig.lab.rig_file import RigConfig
from rig.parts.tubes import has_fixed_standard, port_gauge
from rig.plugin import Findings, KeyProblem, steps
from rig.procedure.previews import Dot, Preview, Scale
from sequences.common import again, disturbances, leaks, nulling, targets, tunnel
from sequences.common.nulling import PITCH, YAW
from sequences.common.pairs import rig_scatter, still_rising
from sequences.common.qualification import Qualification
from sequences.five_hole import rules
from sequences.five_hole.parameters import STEP, ProbeJob
from sequences.five_hole.readings import Readings, Statements, Tunnel
from sequences.five_hole.sweeps import LARGEST_HEAD, Sweep

_PORTS = ("P3", "P4", "P5")  # P1 and P2 are on the probe's usual lines
_PITCH_PRESSURE = 2.0  # velocity heads, times the sine of twice the pitch: about that of a sphere
_AT_THE_NULL = (
    "Each pitch was read with the probe at its yaw null, to within {:.1f}°. What remained was "
    "taken out by using P1 less the mean of P2 and P3 for P1−P2. Δp(std) was read with each."
)
_TOGETHER = (
    "The probe and the standard tube were read at the same time, at two places in the duct and "
    "each on its own gauge. U includes both gauges’ errors, and the difference between the places."
)


def check(job: ProbeJob, rig: RigConfig) -> Findings:
    heads = {velocity: LARGEST_HEAD * tunnel.velocity_head(velocity) for velocity in job.velocity}
    findings = tunnel.check(rig, heads, "velocity", job.slot)
    leaks.check(job, rig, findings, _PORTS)
    nulling.check(rig, findings, max(job.velocity), axes=("yaw", "pitch"))
    targets.prepare(job.target_uncertainty, "sequences.five_hole.analysis", findings)
    site = Tunnel.of(rig.duct)
    if not rules.tunnel_size(site).passed:
        message = "is too small: Method 2F §6.11.1 asks for 305 mm (12 in.) or more across."
        findings.rig_refusals.append(KeyProblem("duct", message))
    findings.job_refusals += _refusals(job, rig, site)
    if not math.isclose(nulling.settable(rig, PITCH, STEP), STEP, rel_tol=1e-6):
        message = "must go evenly into 5°, as Method 2F §10.6.11 sets the pitch in such steps."
        findings.rig_refusals.append(KeyProblem(f"hand_axes.{PITCH}.resolution", message))
    if name := port_gauge(rig, "pitch"):
        share = _PITCH_PRESSURE * math.sin(min(2 * job.largest_pitch, math.pi / 2))
        expected = share * tunnel.velocity_head(max(job.velocity))
        if expected > min(map(abs, rig.channels_of(Gauge)[name].range)):
            findings.warnings.append(
                f"P4−P5 may reach about {expected:.0f} Pa either way, which is beyond the "
                f"{rig.called(name)}. Lower the largest pitch, or use a larger gauge."
            )
    return findings


def _refusals(job: ProbeJob, rig: RigConfig, site: Tunnel) -> Iterator[KeyProblem]:
    for key, (_, number) in rules.STATEMENTS.items():
        if getattr(job, key) == "fail":
            message = f"{rules.clause(number)} asks for this to pass first. Mend the fault."
            yield KeyProblem(key, message)
    if job.frontal_area and not rules.blockage(job.frontal_area, site).passed:
        yield KeyProblem(
            "frontal_area",
            f"blocks {100 * job.frontal_area / site.area:.2f} % of the duct, and Method 2F §6.11.1 "
            "allows 4 %. Check the area, or use a larger tunnel.",
        )
    if axis := nulling.axes_of(rig).get(PITCH):
        ends = (axis.refusal(PITCH, way * job.largest_pitch) for way in (1, -1))
        if refusal := next(filter(None, ends), None):
            yield KeyProblem("largest_pitch", f"{refusal} Lower it.")


def not_evaluated(job: ProbeJob, rig: RigConfig) -> list[str]:
    # A probe at its null has no yaw to allow for.
    aligned = rig.model_copy(update={"duct": rig.duct.model_copy(update={"misalignment": 0.0})})
    missing = disturbances.not_evaluated(aligned, job.frontal_area)
    return [*missing, *nulling.not_evaluated(rig, (YAW, PITCH))]


def blocks(job: ProbeJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    leak_check = partial(leaks.blocks, ports=_PORTS, limit=leaks.FEDERAL_DROP)
    yield from leak_check("before", job, rig, finished, job.slot, min(job.velocity))
    yield from _Calibration(job, rig, finished).blocks()
    yield from leak_check("after", job, rig, finished, job.slot)


def readings_from(job: ProbeJob, rig: RigConfig, finished: Finished) -> Readings:
    calibration = _Calibration(job, rig, finished)
    list(calibration.blocks())
    readings = calibration.readings(finished)
    every = [x for step in readings.steps for group in readings.at(step) for x in group]
    farthest = math.ceil(10 * math.degrees(max(abs(each.off_null) for each in every))) / 10
    remarks = [
        _AT_THE_NULL.format(farthest),
        *([_TOGETHER] if has_fixed_standard(rig) else []),
        *calibration.target().remarks(finished),
    ]
    return replace(readings, assumptions=remarks)


def preview(job: ProbeJob, rig: RigConfig, finished: Finished) -> Preview:
    calibration, cp = _Calibration(job, rig, finished), tunnel.StandardTube.of(rig).cp
    with suppress(steps.JobStopped, steps.NotCalibrated):
        list(calibration.blocks())
    dots = [
        Dot(each.pair.point, f"{sweep.velocity:.1f} m/s", each.first.pitch, each.first.f2(cp))
        for sweep in calibration.sweeps
        for each in sweep.taken
    ]
    return Preview(Scale("Pitch", "rad"), Scale("F2", "1"), dots)


class _Calibration:
    """Go through `blocks` once. The sweeps then hold what has been measured."""

    def __init__(self, job: ProbeJob, rig: RigConfig, finished: Finished) -> None:
        self._job, self._rig, self._finished = job, rig, finished
        self.sweeps = [Sweep(job, rig, finished, velocity) for velocity in sorted(job.velocity)]
        rising = range(1, job.steps_each_way + 1)
        self._steps = [0, *rising, *(-step for step in rising)]  # §10.6.8 starts at 0°

    def blocks(self) -> Iterator[steps.Block]:
        first = list(self._decided(self._first(), False, self.target().doubts))
        yield from first
        if all(block.key in self._finished for block in first):
            readings, over = self.readings(self._finished), self._job.difference_over
            failed = [x for x in self._steps if not rules.velocities_agree(x, readings.at(x), over)]
            # §10.6.16.2. The fan is at the higher velocity already.
            repeats = (x for sweep in self.sweeps[::-1] for x in sweep.pitch_blocks(failed, True))
            yield from self._decided(repeats, True)

    def readings(self, finished: Finished) -> Readings:
        job, rig = self._job, self._rig
        ports = (str(port_gauge(rig, axis)) for axis in ("yaw", "pitch"))
        return Readings(
            Statements.of(job),
            tunnel.StandardTube.of(rig),
            [sweep.run(finished) for sweep in self.sweeps],
            leaks.records(job, rig, finished, _PORTS),
            Tunnel.of(rig.duct),
            Qualification.of(job.tunnel_survey, job.velocity, rig),
            nulling.axis_terms(rig, YAW),
            nulling.axis_terms(rig, PITCH),
            [
                *disturbances.at_the_null(rig.duct, job.frontal_area),
                *still_rising(rig, finished),
            ],
            tunnel.references(rig, dict.fromkeys([*tunnel.gauges_used(finished), *ports])),
        )

    def target(self) -> targets.Target:
        def reached(finished: Finished) -> Iterator[targets.Reached]:
            from sequences.five_hole import uncertainty  # GTC is slow to import

            readings = self.readings(finished)
            for step, found in zip(readings.steps, uncertainty.f2(readings), strict=True):
                subject, keys = f"F2 at {rules.named(step)}", self._keys(step, False)
                yield targets.Reached(subject, found.budget(), found.value, keys)

        return targets.Target(
            self._job, self._job.target_uncertainty, "five-hole", self._rig, reached
        )

    def _first(self) -> Iterator[steps.Block]:
        guess = 0.0
        for sweep in self.sweeps:
            yield from sweep.offset_blocks(guess)
            yield from sweep.pitch_blocks(self._steps, False)
            guess = sweep.nulls[-1].angle if sweep.nulls else guess

    def _decided(
        self,
        own: Iterable[steps.Block],
        is_repeat: bool,
        *more: Callable[[Finished], Iterable[again.Doubt]],
    ) -> Iterator[steps.Block]:
        """With further replicates, where the rig's noise leaves the verdict open."""
        planned = list(own)
        yield from planned
        every = again.until_decided(
            planned, self._finished, partial(self._doubts, is_repeat), *more
        )
        for block in list(every)[len(planned) :]:
            for sweep in self.sweeps:
                for each in sweep.taken:
                    if block.key.startswith(each.pair.key):
                        yield sweep.after_moving_away(block, each.step)

    def _keys(self, step: int, is_repeat: bool) -> list[str]:
        return [key for sweep in self.sweeps for key in sweep.keys(sweep.at(step, is_repeat)[:2])]

    def _doubts(self, is_repeat: bool, finished: Finished) -> Iterator[again.Doubt]:
        readings = self.readings(finished)
        groups = (group for step in readings.steps for group in readings.at(step))
        seen = fmean(variance(math.log(each.f2(1.0)) for each in group) for group in groups)
        pairs = [each.pair for sweep in self.sweeps for each in sweep.taken]
        noise = max(math.sqrt(seen), rig_scatter(pairs, self._rig, finished))
        for step in readings.steps:
            own = readings.at(step)
            found = rules.between_velocities(own, self._job.difference_over)
            doubt = again.SIGMAS * noise * math.sqrt(sum(1 / len(group) for group in own))
            if again.is_open(found, rules.velocity_limit(step), doubt):
                subject = f"F2 at {rules.named(step)}"
                yield from (again.Doubt(key, subject) for key in self._keys(step, is_repeat))
