"""The survey that qualifies a wind tunnel for directional probes (Methods 2F and 2G §10.1)."""

from typing import ClassVar

from rig.lab.rig_file import RigConfig
from rig.plugin import Parameters, Result, RigProcedure
from sequences.common import nulling
from sequences.tunnel_survey import angles, certificate, recorded, sequence, sheets
from sequences.tunnel_survey.parameters import SurveyJob, SurveySheet
from sequences.tunnel_survey.readings import Readings


class TunnelSurvey(RigProcedure[Readings, SurveyJob]):
    name = "tunnel-survey"
    of_one_visit = ("leak_check_before", "leak_check_after")
    title = "Wind tunnel survey"
    labels: ClassVar = {
        "largest_head_difference": "Largest difference in Δp",
        "largest_yaw": "Largest yaw",
        "largest_pitch": "Largest pitch",
    }
    followed = ("largest_head_difference", "largest_yaw", "largest_pitch")
    needs = ("tunnel",)
    can_do_without_barometer = True
    usual_keys = ("velocity", "across", "up", "along", "probe", "scribe_offset", "f1_at_zero")
    job_parameters = SurveyJob
    sheet_parameters = SurveySheet
    sheet_format = sheets.FORMAT

    check = staticmethod(sequence.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(recorded.readings_from)
    preview = staticmethod(sequence.preview)
    from_sheet = staticmethod(sheets.readings_from)
    present = staticmethod(certificate.sections)

    def is_offered(self, rig: RigConfig) -> bool:
        return super().is_offered(rig) and nulling.axes_of(rig).keys() >= set(angles.PORTS)

    def mounts(self, job: SurveyJob, rig: RigConfig) -> dict[str, str]:
        """The item is the tunnel. What is mounted is the probe."""
        return dict.fromkeys(super().mounts(job, rig), job.probe)

    def not_evaluated(self, parameters: Parameters, rig: RigConfig | None) -> list[str]:
        axes = nulling.axes_of(rig) if rig else {}
        unknown = (x for x in angles.PORTS if x in axes and axes[x].uncertainty is None)
        return [f"the zero of the {axis} axis" for axis in unknown]

    def analyse(self, readings: Readings) -> Result:
        from sequences.tunnel_survey.analysis import analyse  # GTC takes a second to import

        return analyse(readings)
