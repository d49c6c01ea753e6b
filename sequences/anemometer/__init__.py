"""Anemometers against a reference velocity: a line, a polynomial, or King's law."""

from typing import ClassVar

from rig.blocks import mounts
from rig.lab.rig_file import RigConfig
from rig.metrology.display import Display
from rig.plugin import Parameters, Result, RigProcedure
from rig.procedure.sections import Section
from sequences.anemometer import sequence, sheets
from sequences.anemometer.parameters import AnemometerJob, AnemometerSheet
from sequences.anemometer.readings import Readings
from sequences.common import disturbances


class Anemometer(RigProcedure[Readings, AnemometerJob]):
    name = "anemometer"
    of_one_visit = ("leak_check_before", "leak_check_after")
    title = "Anemometer"
    labels: ClassVar = {
        "king_a": "King’s law A",
        "king_b": "King’s law B",
        "king_n": "King’s law exponent n",
        "slope": "Slope",
        "offset": "Offset",
        **{f"c{power}": f"Polynomial coefficient c{power}" for power in range(7)},
        "residual_deviation": "Residual standard deviation",
        "correlation": "Correlation coefficient",
        "max_relative_residual": "Largest relative residual",
        "hysteresis": "Hysteresis",
    }
    followed = ("slope", "offset", "king_a", "king_b", "c1")
    capability_unit = "m/s"
    needs = ("tunnel",)
    can_do_without_barometer = True
    usual_keys = ("velocity", "channel", "model", "tolerance")
    job_parameters = AnemometerJob
    sheet_parameters = AnemometerSheet
    sheet_format = sheets.FORMAT

    check = staticmethod(sequence.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(sequence.readings_from)
    from_sheet = staticmethod(sheets.readings_from)

    def items(self, job: AnemometerJob) -> list[AnemometerJob]:
        return job.each_item()

    def mounts(self, job: AnemometerJob, rig: RigConfig) -> dict[str, str]:
        return {mounts.channel(x.channel): x.marking() for x in job.each_item() if x.channel}

    def not_evaluated(self, parameters: Parameters, rig: RigConfig | None) -> list[str]:
        return disturbances.not_evaluated(rig, getattr(parameters, "frontal_area", None))

    def analyse(self, readings: Readings) -> Result:
        from sequences.anemometer.analysis import analyse  # GTC takes a second to import

        return analyse(readings)

    def present(self, readings: Readings, result: Result, display: Display) -> list[Section]:
        from sequences.anemometer.certificate import sections

        return sections(readings, result, display)
