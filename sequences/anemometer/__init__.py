"""Anemometers against a reference velocity: the linear model, from a sheet."""

from rig.certificates.display import Display
from rig.certificates.result import Result
from rig.certificates.sections import Section
from rig.config.rig_file import RigConfig
from rig.procedures import Procedure
from rig.sheets.sheet import Sheet
from sequences.anemometer import certificate, sheets
from sequences.anemometer.readings import Readings

__all__: list[str] = []


class Anemometer(Procedure[Readings]):
    name = "anemometer"
    sheet_parameters = sheets.AnemometerSheet
    sheet_format = sheets.FORMAT

    def from_sheet(
        self, sheet: Sheet, parameters: sheets.AnemometerSheet, rig: RigConfig | None
    ) -> Readings:
        return sheets.readings_from(sheet, parameters)

    def analyse(self, readings: Readings) -> Result:
        from sequences.anemometer.analysis import analyse  # GTC takes a second to import

        return analyse(readings)

    def present(self, readings: Readings, result: Result, display: Display) -> list[Section]:
        return certificate.sections(readings, result, display)
