"""Five-hole probes by Method 2F: the yaw null, and F1 and F2 against pitch."""

from rig.lab.rig_file import RigConfig
from rig.plugin import Parameters, Result
from rig.procedure.interface import Procedure
from sequences.five_hole import certificate, sheets
from sequences.five_hole.parameters import ProbeSheet
from sequences.five_hole.readings import Readings


class FiveHole(Procedure[Readings]):
    name = "five-hole"
    followed = ("f2", "scribe_offset")
    capability_unit = "1"
    sheet_parameters = ProbeSheet
    sheet_format = sheets.FORMAT

    from_sheet = staticmethod(sheets.readings_from)
    present = staticmethod(certificate.sections)

    def not_evaluated(self, parameters: Parameters, rig: RigConfig | None) -> list[str]:
        assert isinstance(parameters, ProbeSheet)
        return sheets.not_evaluated(parameters)

    def analyse(self, readings: Readings) -> Result:
        from sequences.five_hole.analysis import analyse  # GTC takes a second to import

        return analyse(readings)
