"""Pressure transducers side by side at low flow, to find the lowest flow that each can measure."""

from typing import ClassVar

from rig.blocks import mounts
from rig.lab.rig_file import RigConfig
from rig.plugin import Result, RigProcedure
from sequences.transducer_survey import certificate, sequence, sheets
from sequences.transducer_survey.parameters import SurveyJob, SurveySheet
from sequences.transducer_survey.readings import Readings


class TransducerSurvey(RigProcedure[Readings, SurveyJob]):
    name = "transducer-survey"
    title = "Survey of pressure transducers"
    labels: ClassVar = {"lowest_usable_flow": "Lowest usable flow"}
    followed = ("lowest_usable_flow",)
    needs = ("flow_reference", "gauge")
    usual_keys = ("zero_watch",)
    job_parameters = SurveyJob
    sheet_parameters = SurveySheet
    sheet_format = sheets.FORMAT

    check = staticmethod(sequence.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(sequence.readings_from)
    from_sheet = staticmethod(sheets.readings_from)
    present = staticmethod(certificate.sections)

    def mounts(self, job: SurveyJob, rig: RigConfig) -> dict[str, str]:
        return {mounts.channel(each.channel): each.name for each in job.transducer}

    def analyse(self, readings: Readings) -> Result:
        from sequences.transducer_survey.analysis import analyse  # GTC takes a second to import

        return analyse(readings)
