"""Type S Pitot tubes, by Method 2 (federal or Californian), Method 2G or ASTM D3796."""

from typing import ClassVar

from rig.blocks import mounts
from rig.lab.rig_file import RigConfig
from rig.plugin import Result, RigProcedure
from sequences.common import disturbances, nulling
from sequences.type_s import certificate, job_checks, sequence, sheets
from sequences.type_s.parameters import TubeParameters, TypeSJob, TypeSSheet
from sequences.type_s.readings import Readings


class TypeS(RigProcedure[Readings, TypeSJob]):
    name = "type-s"
    of_one_visit = (
        "leak_check_before",
        "leak_check_after",
        "inspection_certificate",
        "tunnel_survey",
    )
    title = "Type S Pitot tube"
    labels: ClassVar = {
        "velocity": "Velocity",
        "cp_a": "Coefficient, side A",
        "cp_b": "Coefficient, side B",
        "cp_mean": "Coefficient, mean of both sides",
        "deviation_a": "Average deviation, side A",
        "deviation_b": "Average deviation, side B",
        "side_difference": "Difference between the sides",
        "scribe_offset_a": "Scribe-line offset, side A",
        "scribe_offset_b": "Scribe-line offset, side B",
        "velocity_difference_a": "Velocity difference, side A",
        "velocity_difference_b": "Velocity difference, side B",
        "valid_from": "Lowest valid velocity",
        "valid_to": "Highest valid velocity",
    }
    followed = ("cp_a", "cp_b")
    capability_unit = "1"
    needs = ("tunnel",)
    can_do_without_barometer = True
    usual_keys = ("velocity", "slot", "standard", "sides")
    job_parameters = TypeSJob
    sheet_parameters = TypeSSheet
    sheet_format = sheets.FORMAT

    check = staticmethod(job_checks.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(sequence.readings_from)
    preview = staticmethod(sequence.preview)
    blank = staticmethod(sheets.blank)
    from_sheet = staticmethod(sheets.readings_from)
    present = staticmethod(certificate.sections)

    def split(self, job: TypeSJob) -> list[TypeSJob]:
        if job.nozzle is None or len(job.nozzle) == 1:
            return [job]
        return [
            job.model_copy(update={"nozzle": (size,), "confirm_nozzle": True})
            for size in job.nozzle
        ]

    def mounts(self, job: TypeSJob, rig: RigConfig) -> dict[str, str]:
        marking = job.marking()
        if job.nozzle:  # where each nozzle is asked for by itself, any will do here
            size = f"the {1000 * job.nozzle[0]:.3g} mm"
            marking += f" with {'a' if job.confirm_nozzle else size} nozzle"
        return {mounts.slot(job.slot): marking}

    def not_evaluated(self, parameters: TubeParameters, rig: RigConfig | None) -> list[str]:
        tunnel = parameters.own_tunnel if isinstance(parameters, TypeSSheet) else rig
        found = disturbances.not_evaluated(tunnel, parameters.sheath_area)
        if parameters.standard == "epa-2g":
            found += nulling.not_evaluated(rig, tunnel=tunnel)
        return found

    def analyse(self, readings: Readings) -> Result:
        from sequences.type_s.analysis import analyse  # GTC takes a second to import

        return analyse(readings)
