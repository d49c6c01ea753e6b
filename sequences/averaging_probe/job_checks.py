"""Whether an averaging-probe job can be done on a rig, and done safely."""

from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.procedures import Findings
from sequences.averaging_probe.parameters import ProbeJob
from sequences.averaging_probe.stations import expected_signal, gauge_of, stations
from sequences.common import plates

_USABLE_RANGE = 0.97
_MOST_REFUSALS = 4


def check(job: ProbeJob, rig: RigConfig) -> Findings:
    if lacking := plates.lacking_parts(rig):
        return Findings(rig_refusals=lacking)
    try:
        plates.duct_diameter(rig, job.duct)
        gauge_of(job, rig)
    except KeyProblem as problem:
        return Findings([problem])
    (name, gauge), listed = gauge_of(job, rig), stations(job, rig)
    refusals: dict[str, KeyProblem] = {}
    for station in sorted(listed, key=lambda each: each.set != "fit"):
        low = station.flow**2 < job.lowest_flow * job.highest_flow
        key = "flows" if job.flows else "lowest_flow" if low else "highest_flow"
        found = list(plates.refusals(rig, [station.conditions], key, "temperatures"))
        if (signal := expected_signal(job, rig, station)) > _USABLE_RANGE * gauge.range[1]:
            message = (
                f"{station.label} gives about {signal:.0f} Pa, beyond the range of {name} "
                f"({gauge.range[1]:g} Pa). Lower the flow, or use a wider duct."
            )
            found.append(KeyProblem(key, message))
        refusals |= {str(each): each for each in found}
    if refusals:
        return Findings(list(refusals.values())[:_MOST_REFUSALS])
    used = plates.planned_references(rig, (each.conditions for each in listed))
    return Findings(references=[gauge.reference, *used])
