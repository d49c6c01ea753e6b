"""Pitot-static tubes against the standard tube: K, with the correction for low Reynolds number."""

from typing import ClassVar

from rig.lab.rig_file import RigConfig
from rig.plugin import Parameters, Result, RigProcedure
from sequences.common import disturbances
from sequences.pitot_static import certificate, sequence, sheets
from sequences.pitot_static.parameters import TubeJob, TubeSheet
from sequences.pitot_static.readings import Readings


class PitotStatic(RigProcedure[Readings, TubeJob]):
    name = "pitot-static"
    of_one_visit = ("leak_check_before", "leak_check_after")
    title = "Pitot-static tube"
    labels: ClassVar = {"k": "Coefficient K"}
    followed = ("k",)
    capability_unit = "1"
    needs = ("tunnel",)
    can_do_without_barometer = True
    usual_keys = ("velocity", "slot", "tolerance")
    job_parameters = TubeJob
    sheet_parameters = TubeSheet
    sheet_format = sheets.FORMAT

    check = staticmethod(sequence.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(sequence.readings_from)
    preview = staticmethod(sequence.preview)
    from_sheet = staticmethod(sheets.readings_from)
    present = staticmethod(certificate.sections)

    def not_evaluated(self, parameters: Parameters, rig: RigConfig | None) -> list[str]:
        return disturbances.not_evaluated(rig, getattr(parameters, "frontal_area", None))

    def analyse(self, readings: Readings) -> Result:
        from sequences.pitot_static.analysis import analyse  # GTC takes a second to import

        return analyse(readings)
