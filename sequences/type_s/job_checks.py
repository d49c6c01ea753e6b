"""Whether a Type S job can be done on a rig, and done by its method."""

from collections.abc import Iterator

from rig.config.channels import Gauge
from rig.lab.rig_file import RigConfig
from rig.parts.tubes import has_fixed_standard
from rig.plugin import Findings, KeyProblem, steps
from rig.procedure.result import within
from sequences.common import leaks, nulling, targets, tunnel
from sequences.type_s import nulls, rules
from sequences.type_s.parameters import TypeSJob
from sequences.type_s.readings import Assembly, Site
from sequences.type_s.sequence import expected_probe_head
from sequences.type_s.standards import FEDERAL, SHORT_NAMES, clause

_READABLE_2G = 0.01  # of a gauge's range


def check(job: TypeSJob, rig: RigConfig) -> Findings:
    site = Site.of(rig.duct)
    velocities = job.velocities
    if job.standard == "epa-2g" and len(velocities) != 2:
        message = 'Method 2G takes two, such as ["18.3 m/s", "27.4 m/s"]. Give two, or none.'
        return Findings(job_refusals=[KeyProblem("velocity", message)])
    heads = {velocity: expected_probe_head(velocity) for velocity in velocities}
    findings = tunnel.check(rig, heads, "velocity", job.slot)
    if findings.rig_refusals:
        return findings
    findings.job_refusals += [*rules.scope_refusals(job, velocities), *_job_refusals(job, site)]
    findings.rig_refusals += _site_refusals(job, site)
    findings.warnings += rules.velocity_deviations(job.standard, velocities)
    findings.warnings += rules.site_deviations(job.standard, site)
    leaks.check(job, rig, findings)
    targets.prepare(job.target_uncertainty, "sequences.type_s.analysis", findings)
    gauges = rig.channels_of(Gauge)
    if job.standard == "epa-2g":
        nulling.check(rig, findings, velocities[-1], nulls.QUARTER_TURN)
        findings.rig_refusals += _refusals_2g(rig)
        return findings
    if is_together := has_fixed_standard(rig):
        findings.warnings.append(
            f"The certificate will state a deviation from {clause(job.standard, 'in turns')}: "
            "this rig reads the tubes together, at two places."
        )
    for velocity, head in heads.items():
        if rig.refusal(steps.SetFlow(velocity)) or (name := rig.gauge_for(head)) is None:
            continue
        if is_together:
            name = max(gauges, key=lambda each: gauges[each].resolution)
        use = (gauges[name].resolution, tunnel.velocity_head(velocity))
        fine = rules.gauge_criterion(job.standard, [use], len(velocities) > 1)
        if not fine.passed:
            message = (
                f"{fine.value:.3g} Pa is too coarse at {velocity:.4g} m/s. "
                f"{fine.clause} needs a gauge that reads to {fine.limit:.3g} Pa."
            )
            findings.rig_refusals.append(KeyProblem(f"channels.{name}.resolution", message))
    return findings


def _refusals_2g(rig: RigConfig) -> Iterator[KeyProblem]:
    for name, gauge in rig.channels_of(Gauge).items():
        if not within(gauge.resolution, _READABLE_2G * gauge.range[1]):
            message = f"is over the 1 % of its range that {clause('epa-2g', 'gauge')} allows."
            yield KeyProblem(f"channels.{name}.resolution", f"{message} Use a finer gauge.")


def _job_refusals(job: TypeSJob, site: Site) -> Iterator[KeyProblem]:
    if job.confirm_nozzle and not job.nozzle:
        yield KeyProblem("confirm_nozzle", "there is no nozzle to confirm. Add nozzle.")
    blockage = rules.blockage(job.standard, Assembly.of(job), site)
    if blockage and not blockage.passed:
        nearer = ", but 4 in. or more from it" if job.standard in FEDERAL else ""
        yield KeyProblem(
            "sheath_area",
            f"blocks {blockage.value:.2%} of the duct; {blockage.clause} allows "
            f"{blockage.limit:.0%}. Calibrate nearer the wall{nearer}, or in a larger duct.",
        )
    try:
        wall = rules.wall(job.standard, Assembly.of(job), site)
    except KeyProblem as problem:
        yield problem
        return
    if wall and job.wall_distance and not wall.passed:  # a duct that is too small is refused itself
        yield KeyProblem(
            "wall_distance",
            f"{1000 * job.wall_distance:.4g} mm is too near; {wall.clause} needs at least "
            f"{1000 * (wall.limit or 0.0):.4g} mm. Calibrate nearer the centre.",
        )


def _site_refusals(job: TypeSJob, site: Site) -> Iterator[KeyProblem]:
    if not rules.allows_shape(job.standard, site):
        message = f"{SHORT_NAMES[job.standard]} allows only round and rectangular ducts."
        yield KeyProblem("duct.shape", f'{message} Use standard = "d3796".')
    for key, each in rules.site_criteria(job.standard, site).items():
        if not each.passed:
            unit = "" if each.unit == "1" else f" {each.unit}"
            fix = "Use a duct that meets it."
            if key.startswith("clear"):
                fix = "Move the test section, or cite a flow survey in duct.flow_shown_stable."
            found = f"{each.name}: {each.value:.4g}{unit}"
            message = f"{found}; {each.clause} needs at least {each.limit:.4g}{unit}. {fix}"
            yield KeyProblem(f"duct.{key}", message)
