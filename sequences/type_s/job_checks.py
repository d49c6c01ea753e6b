"""Whether a Type S job can be done on a rig, and done by its method."""

from collections.abc import Iterator

from rig.config.channels import Gauge
from rig.lab.rig_file import RigConfig
from rig.parts.tubes import has_fixed_standard
from rig.plugin import Findings, KeyProblem, steps
from sequences.common import leaks, targets, tunnel
from sequences.type_s import rules
from sequences.type_s.parameters import TypeSJob
from sequences.type_s.readings import Assembly, Site
from sequences.type_s.sequence import expected_probe_head


def check(job: TypeSJob, rig: RigConfig) -> Findings:
    site = Site.of(rig.duct)
    velocities = sorted(job.velocity)
    heads = {velocity: expected_probe_head(velocity) for velocity in velocities}
    findings = tunnel.check(rig, heads, "velocity", job.slot)
    if findings.rig_refusals:
        return findings
    findings.job_refusals += [*rules.scope_refusals(job, velocities), *_job_refusals(job, site)]
    findings.rig_refusals += _site_refusals(job, site)
    findings.warnings += rules.velocity_deviations(job.standard, velocities)
    findings.warnings += rules.site_deviations(job.standard, site)
    leaks.check(job, rig, findings)
    targets.prepare(job.target_uncertainty, "sequences.type_s.analysis")
    gauges = rig.channels_of(Gauge)
    if is_together := has_fixed_standard(rig):
        findings.warnings.append(
            f"The certificate will state a deviation from {rules.in_turns(job.standard)}: this rig "
            "reads the tubes together, at two places."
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


def _job_refusals(job: TypeSJob, site: Site) -> Iterator[KeyProblem]:
    if job.confirm_nozzle and not job.nozzle:
        yield KeyProblem("confirm_nozzle", "there is no nozzle to confirm. Add nozzle.")
    blockage = rules.blockage(job.standard, Assembly.of(job), site)
    if blockage and not blockage.passed:
        yield KeyProblem(
            "sheath_area",
            f"blocks {blockage.value:.2%} of the duct; {blockage.clause} allows "
            f"{blockage.limit:.0%}. Calibrate nearer the wall, or in a larger duct.",
        )


def _site_refusals(job: TypeSJob, site: Site) -> Iterator[KeyProblem]:
    if site.shape == "polygon" and job.standard == "method-2":
        message = 'Method 2 allows only round and rectangular ducts. Use standard = "d3796".'
        yield KeyProblem("duct.shape", message)
    for key, each in rules.site_criteria(job.standard, site).items():
        if not each.passed:
            unit = "" if each.unit == "1" else f" {each.unit}"
            fix = "Use a duct that meets it."
            if key.startswith("clear"):
                fix = "Move the test section, or cite a flow survey in duct.flow_shown_stable."
            found = f"{each.name}: {each.value:.4g}{unit}"
            message = f"{found}; {each.clause} needs at least {each.limit:.4g}{unit}. {fix}"
            yield KeyProblem(f"duct.{key}", message)
