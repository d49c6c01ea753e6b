"""Five-hole probes by Method 2F: the yaw null, and F1 and F2 against pitch."""

from typing import ClassVar

from rig.lab.rig_file import RigConfig
from rig.plugin import Parameters, Result, RigProcedure
from sequences.five_hole import certificate, sequence, sheets
from sequences.five_hole.parameters import ProbeJob, ProbeSheet
from sequences.five_hole.readings import Readings


class FiveHole(RigProcedure[Readings, ProbeJob]):
    name = "five-hole"
    of_one_visit = (
        "leak_check_before",
        "leak_check_after",
        "inspection",
        "inspection_notes",
        "straightness",
        "gauge_check",
        "tunnel_survey",
    )
    title = "Five-hole probe"
    labels: ClassVar = {
        "f2": "Velocity coefficient F2",
        "scribe_offset": "Offset of the scribe line",
    }
    followed = ("f2", "scribe_offset")
    capability_unit = "1"
    needs = ("tunnel",)
    can_do_without_barometer = True
    usual_keys = ("probe_type", "slot", "largest_pitch", "frontal_area", "inspection")
    job_parameters = ProbeJob
    sheet_parameters = ProbeSheet
    sheet_format = sheets.FORMAT

    check = staticmethod(sequence.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(sequence.readings_from)
    preview = staticmethod(sequence.preview)
    from_sheet = staticmethod(sheets.readings_from)
    present = staticmethod(certificate.sections)

    def not_evaluated(self, parameters: Parameters, rig: RigConfig | None) -> list[str]:
        if rig and isinstance(parameters, ProbeJob):
            return sequence.not_evaluated(parameters, rig)
        assert isinstance(parameters, ProbeSheet)
        return sheets.not_evaluated(parameters)

    def analyse(self, readings: Readings) -> Result:
        from sequences.five_hole.analysis import analyse  # GTC takes a second to import

        return analyse(readings)
