"""A probe's permanent pressure loss: the duct's loss with it, less that without it."""

from typing import ClassVar

from rig.lab.rig_file import RigConfig
from rig.plugin import Result, RigProcedure
from sequences.common.plates import probe_mount
from sequences.pressure_loss import certificate, sequence, sheets
from sequences.pressure_loss.parameters import LossJob, LossSheet
from sequences.pressure_loss.readings import Readings


class PressureLoss(RigProcedure[Readings, LossJob]):
    name = "pressure-loss"
    title = "Pressure loss of a probe"
    labels: ClassVar = {
        "loss_coefficient": "Loss coefficient ζ",
        "quadratic_coefficient": "Loss over the square of the flow",
        "loss_at_highest_flow": "Loss at the highest flow",
    }
    followed = ("loss_coefficient",)
    capability_unit = "1"
    needs = ("flow_reference", "gauge")
    can_do_without_barometer = True
    usual_keys = ("flows", "duct")
    job_parameters = LossJob
    sheet_parameters = LossSheet
    sheet_format = sheets.FORMAT

    check = staticmethod(sequence.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(sequence.readings_from)
    from_sheet = staticmethod(sheets.readings_from)
    present = staticmethod(certificate.sections)

    def mounts(self, job: LossJob, rig: RigConfig) -> dict[str, str]:
        return probe_mount(rig, job.duct, job.marking())

    def analyse(self, readings: Readings) -> Result:
        from sequences.pressure_loss.analysis import analyse  # GTC takes a second to import

        return analyse(readings)
