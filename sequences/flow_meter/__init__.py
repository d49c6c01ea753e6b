"""Meters of gas flow or volume: their coefficient Ym, by Methods 2A and 2D §10.1."""

from typing import ClassVar

from rig.blocks import mounts
from rig.lab.rig_file import RigConfig
from rig.plugin import Result, RigProcedure
from sequences.flow_meter import certificate, sequence, sheets
from sequences.flow_meter.parameters import MeterJob, MeterSheet
from sequences.flow_meter.readings import Readings


class FlowMeter(RigProcedure[Readings, MeterJob]):
    name = "flow-meter"
    of_one_visit = ("previous_ym",)
    title = "Flow meter"
    labels: ClassVar = {
        "ym": "Meter coefficient Ym",
        "ym_consistent": "Ym by the gas law",
        "ym_as_printed": "Ym by Eq. 2D-2 as printed",
    }
    followed = ("ym",)
    capability_unit = "1"
    needs = ("flow_reference",)
    can_do_without_barometer = True
    usual_keys = ("rated_flow", "meter", "channel", "range", "resolution")
    job_parameters = MeterJob
    sheet_parameters = MeterSheet
    sheet_format = sheets.FORMAT

    check = staticmethod(sequence.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(sequence.readings_from)
    blank = staticmethod(sheets.blank)
    from_sheet = staticmethod(sheets.readings_from)
    present = staticmethod(certificate.sections)

    def mounts(self, job: MeterJob, rig: RigConfig) -> dict[str, str]:
        found = {mounts.channel(job.channel): job.marking()} if job.channel else {}
        if other := job.reference_meter:
            found[mounts.channel(other.channel)] = other.reference
        return found

    def analyse(self, readings: Readings) -> Result:
        from sequences.flow_meter.analysis import analyse  # GTC takes a second to import

        return analyse(readings)
