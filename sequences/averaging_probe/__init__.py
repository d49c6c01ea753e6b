"""Averaging Pitot probes at low Reynolds number: C against Re_POD, against a reference flow."""

from typing import Any, ClassVar

from rig.lab.rig_file import RigConfig
from rig.metrology.display import Display
from rig.plugin import Parameters, Result, RigProcedure
from rig.procedure.interface import Converter
from rig.procedure.sections import Section
from sequences.averaging_probe import recorded, sequence, sheets
from sequences.averaging_probe.parameters import LogSettings, ProbeJob, ProbeSheet
from sequences.averaging_probe.readings import Readings
from sequences.common import wall_errors
from sequences.common.plates import probe_mount


class AveragingProbe(RigProcedure[Readings, ProbeJob]):
    name = "averaging-probe"
    title = "Averaging probe"
    labels: ClassVar = {
        "re_pod_min": "Lowest valid Reynolds number",
        "re_pod_max": "Highest valid Reynolds number",
        **{f"a{power}": f"Curve coefficient a{power}" for power in range(9)},
        "b": "Temperature coefficient b",
        "temperature_effect": "Change of C in 100 K",
        "temperature_effect_threshold": "Least significant change in 100 K",
        "quadratic_coefficient": "C for the quadratic law",
        "validation_error_max": "Largest validation error",
        "time_constant": "Time constant",
    }
    followed = ("quadratic_coefficient",)
    capability_unit = "1"
    needs = ("flow_reference", "gauge")
    can_do_without_barometer = True
    usual_keys = ("temperatures", "lowest_flow", "highest_flow", "points", "duct")
    job_parameters = ProbeJob
    sheet_parameters = ProbeSheet
    sheet_format = sheets.FORMAT
    log_settings = LogSettings

    check = staticmethod(sequence.check)
    blocks = staticmethod(sequence.blocks)
    from_blocks = staticmethod(recorded.readings_from)
    preview = staticmethod(recorded.preview)
    from_sheet = staticmethod(sheets.readings_from)

    def mounts(self, job: ProbeJob, rig: RigConfig) -> dict[str, str]:
        return probe_mount(rig, job.duct, job.marking())

    def not_evaluated(self, parameters: Parameters, rig: RigConfig | None) -> list[str]:
        """A sheet may be of heated air."""
        return wall_errors.not_evaluated(rig, any(getattr(parameters, "temperatures", [True])))

    def analyse(self, readings: Readings) -> Result:
        from sequences.averaging_probe.analysis import analyse  # GTC takes a second to import

        return analyse(readings)

    def present(self, readings: Readings, result: Result, display: Display) -> list[Section]:
        from sequences.averaging_probe.certificate import sections

        return sections(readings, result, display)

    def converter(self, model: dict[str, Any], settings: LogSettings) -> Converter:
        from sequences.averaging_probe.converting import LogConverter

        return LogConverter(model, settings)
