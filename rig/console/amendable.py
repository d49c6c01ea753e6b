"""The details that the form for an amendment offers, with the values that they have now."""

from typing import Any

from rig.lab.rig_file import RigConfig
from rig.metrology.display import Display
from rig.procedure.interface import Parameters, SheetParameters
from rig.procedure.result import Document

_LABELS = {
    "item": "Item",
    "description": "Description",
    "manufacturer": "Manufacturer",
    "serial_number": "Serial number",
    "condition": "Condition as received",
    "customer": "Customer",
    "customer_address": "Customer’s address",
    "operator": "Calibrated by",
    "due": "Next due",
    "deviations": "Deviations from the method",
}
# A rig records these by itself, so only a sheet's can be corrected.
_SHEET_LABELS = {
    "date": "Date of calibration",
    "reference": "Reference",
    "temperature": "Air temperature",
    "barometric_pressure": "Barometric pressure",
    "humidity": "Relative humidity",
}
_UNITS = {"temperature": "K", "barometric_pressure": "barometer", "humidity": "%"}
_KINDS = {"due": "date", "date": "date", "customer_address": "lines", "deviations": "lines"}


def amendable_fields(
    parameters: Parameters, document: Document, rig: RigConfig
) -> list[dict[str, Any]]:
    labels = _LABELS | _SHEET_LABELS if isinstance(parameters, SheetParameters) else _LABELS
    display, fields = Display.of(document), []
    for name, label in labels.items():
        value, note = getattr(parameters, name), ""
        if unit := _UNITS.get(name):
            value = None if value is None else display.text(value, unit)
            note = f"With a unit, such as {display.symbol(unit)}"
        if name == "reference":
            note = f"The lab has: {', '.join(rig.references)}"
        text = "" if value is None else str(value).replace("\N{NO-BREAK SPACE}", " ")
        kind = _KINDS.get(name, "text")
        fields.append({"name": name, "label": label, "kind": kind, "value": text, "note": note})
    return fields
