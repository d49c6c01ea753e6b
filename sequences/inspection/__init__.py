"""The geometry of a Type S Pitot tube or assembly, by Method 2 (federal or Californian) or 2G."""

from typing import ClassVar

from rig.lab.rig_file import RigConfig
from rig.metrology.display import Display
from rig.plugin import Result
from rig.procedure.interface import Procedure
from rig.procedure.sections import Grid, Heading, Paragraph, Section
from rig.sheets.sheet import Sheet
from sequences.inspection import form
from sequences.inspection.form import Form, Readings

_ASSIGNED = (
    "A coefficient is assigned or kept by the method’s rule. It is not measured here, and has no "
    "uncertainty of its own."
)
_STATEMENTS = {
    "method-2": _ASSIGNED,
    "epa-2": f"{_ASSIGNED} The limits on alignment and spacings stand in the method’s figures. The "
    "lab takes them from California’s printing of those figures.",
    "epa-2g": "Method 2G assigns no coefficient: every tube is calibrated, as it is assembled for "
    "the field. A is the distance between the openings, PA + PB.",
}


class Inspection(Procedure[Readings]):
    name = "type-s-inspection"
    title = "Inspection of a Type S Pitot tube"
    labels: ClassVar = {"cp": "Assigned coefficient", **form.NAMES}
    followed = ("alpha1", "alpha2", "z")
    sheet_parameters = Form
    sheet_format = form.FORMAT

    def from_sheet(self, sheet: Sheet, parameters: Form, rig: RigConfig | None) -> Readings:
        return form.readings_from(parameters)

    def analyse(self, readings: Readings) -> Result:
        from sequences.inspection.analysis import analyse  # GTC takes a second to import

        return analyse(readings)

    def present(self, readings: Readings, result: Result, display: Display) -> list[Section]:
        rows = [
            [form.NAMES[name], *display.measured(found), display.symbol(found.unit)]
            for name, found in result.results.items()
            if name in form.NAMES
        ]
        text = (
            f"PA and PB count as equal within {display.text(readings.equal_within, 'm', 2)}: the "
            "method gives no tolerance, and this is the lab’s. "
        ) + _STATEMENTS[readings.standard]
        return [
            Heading("Dimensions"),
            Paragraph(text),
            Grid(["", "Found", "U (k = 2)", "Unit"], rows, "Lrrl"),
        ]
