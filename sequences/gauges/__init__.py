"""Temperature gauges, differential pressure gauges and barometers, against a reference."""

from rig.lab.rig_file import RigConfig
from rig.plugin import Parameters, Result
from rig.sheets.sheet import Sheet
from sequences.common import wall_errors
from sequences.gauges import certificate, parameters, sheets, stands
from sequences.gauges.parameters import GaugeSheet
from sequences.gauges.readings import Readings
from sequences.gauges.sequence import GaugeOnRig


class _Gauge(GaugeOnRig):
    labels = certificate.NAMES
    followed = ("max_error_as_found", "max_error")

    present = staticmethod(certificate.sections)

    def from_sheet(self, sheet: Sheet, parameters: GaugeSheet, rig: RigConfig | None) -> Readings:
        return sheets.readings_from(self.name, sheet, parameters, rig)

    def analyse(self, readings: Readings) -> Result:
        from sequences.gauges.analysis import analyse  # GTC takes a second to import

        return analyse(readings)


class TemperatureGauge(_Gauge):
    name = "temperature-gauge"
    title = "Temperature gauge"
    capability_unit = "delta_K"
    needs = ("flow_reference",)
    can_do_without_barometer = True
    usual_keys = ("temperatures", "channel", "range", "resolution", "tolerance")
    job_parameters = parameters.TemperatureJob
    sheet_parameters = parameters.TemperatureSheet
    sheet_format = sheets.format_of(name)
    stand = stands.HeatedDuct()

    def not_evaluated(self, parameters: Parameters, rig: RigConfig | None) -> list[str]:
        """A sheet's reference may be a bath, which has no such errors."""
        return wall_errors.not_evaluated(rig, any(getattr(parameters, "temperatures", ())))


class PressureGauge(_Gauge):
    name = "pressure-gauge"
    title = "Pressure gauge"
    capability_unit = "Pa"
    needs = ("tunnel",)
    can_do_without_barometer = True
    usual_keys = ("channel", "range", "resolution", "tolerance")
    job_parameters = parameters.PressureJob
    sheet_parameters = parameters.PressureSheet
    sheet_format = sheets.format_of(name)
    stand = stands.TunnelLines()


class Barometer(_Gauge):
    name = "barometer"
    title = "Barometer"
    capability_unit = "Pa"
    usual_keys = ("channel", "range", "resolution", "tolerance")
    job_parameters = parameters.BarometerJob
    sheet_parameters = parameters.PressureSheet
    sheet_format = sheets.format_of(name)
    stand = stands.Room()
