"""Whether a Type S job can be done on a rig, and done by its method."""

from collections.abc import Iterator

from rig import reach
from rig.config.channels import Gauge, LeakGauge, Thermometer
from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.procedures import Findings
from sequences.common import tunnel
from sequences.type_s import rules
from sequences.type_s.parameters import TypeSJob
from sequences.type_s.readings import Assembly, Site
from sequences.type_s.sequence import expected_probe_head, velocity_head

_SMALLEST_LEAK_RANGE = 1.1 * rules.LEAK_PRESSURE


def check(job: TypeSJob, rig: RigConfig) -> Findings:
    if lacking := list(tunnel.lacking_parts(rig, probe=True)):
        return Findings(rig_refusals=lacking)
    assert rig.standard_tube is not None
    site, velocities = Site.of(rig.duct), sorted(job.velocity)
    findings = Findings(
        job_refusals=[*rules.scope_refusals(job, velocities), *_job_refusals(job, rig, site)],
        rig_refusals=list(_rig_refusals(job, rig, site)),
        warnings=[
            *rules.velocity_deviations(job.standard, velocities),
            *rules.site_deviations(job.standard, site),
        ],
        references=[
            rig.standard_tube.reference,
            rig.only(Thermometer)[1].reference,
            rig.ambient.reference,
        ],
    )
    if rig.leak_test and (job.leak_check_before or job.leak_check_after):
        findings.warnings.append("This rig checks for leaks itself; the job's word is not used.")
    gauges = rig.channels_of(Gauge)
    for velocity in velocities:
        if refusal := reach.velocity_refusal(rig, velocity):
            findings.job_refusals.append(KeyProblem("velocity", refusal))
        elif (name := rig.gauge_for(head := expected_probe_head(velocity))) is None:
            message = f"{velocity:.4g} m/s gives about {head:.0f} Pa, beyond every gauge. Lower it."
            findings.job_refusals.append(KeyProblem("velocity", message))
        else:
            # A reading that overflows its gauge is taken on a larger one.
            usable = [x for x in gauges.values() if x.range[1] >= gauges[name].range[1]]
            findings.references += [gauge.reference for gauge in usable]
            use = (gauges[name].resolution, velocity_head(velocity))
            if not (fine := rules.gauge_criterion(job.standard, [use], len(velocities) > 1)).passed:
                message = (
                    f"{fine.value:.3g} Pa is too coarse at {velocity:.4g} m/s. "
                    f"{fine.clause} needs a gauge that reads to {fine.limit:.3g} Pa."
                )
                findings.rig_refusals.append(KeyProblem(f"channels.{name}.resolution", message))
    return findings


def _job_refusals(job: TypeSJob, rig: RigConfig, site: Site) -> Iterator[KeyProblem]:
    if job.slot > (slots := len(rig.stage.carriage.slots) if rig.stage else 1):
        yield KeyProblem("slot", f"this rig has no slot {job.slot}. Choose 1 to {slots}.")
    if job.confirm_nozzle and not job.nozzle:
        yield KeyProblem("confirm_nozzle", "there is no nozzle to confirm. Add nozzle.")
    if (blockage := rules.blockage(job.standard, Assembly.of(job), site)) and not blockage.passed:
        yield KeyProblem(
            "sheath_area",
            f"blocks {blockage.value:.2%} of the duct; {blockage.clause} allows "
            f"{blockage.limit:.0%}. Calibrate nearer the wall, or in a larger duct.",
        )
    for key in ("leak_check_before", "leak_check_after"):
        if getattr(job, key) == "fail":
            yield KeyProblem(key, "a calibration with leaking lines is void. Mend the leak.")


def _rig_refusals(job: TypeSJob, rig: RigConfig, site: Site) -> Iterator[KeyProblem]:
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
    if rig.leak_test:
        name, gauge = rig.only(LeakGauge)
        if gauge.range[1] < _SMALLEST_LEAK_RANGE:
            message = f"is too small for the leak test. Use {_SMALLEST_LEAK_RANGE:.0f} Pa or more."
            yield KeyProblem(f"channels.{name}.range", message)
