"""`calc traverse`: one kind of sheet, worked out by Method 2, 2G or 2F."""

from collections.abc import Mapping
from dataclasses import replace

from rig.plugin import KeyProblem
from rig.procedure.calculation import Calculated, Calculation
from rig.procedure.result import Document
from rig.sheets.sheet import Sheet, SheetFormat
from sequences.field_flow import directional, method_2, systems, traverse_sheet
from sequences.field_flow.traverse_sheet import TraverseSheet, method_of

_OF_PROBES = "type-s", "type-s-inspection", "pitot-static", "five-hole"


class Traverse(Calculation):
    title = "Stack gas velocity and flow, by Method 2, 2G or 2F"
    parameters = TraverseSheet
    sheet_format = traverse_sheet.FORMAT

    def blank(self, settings: Mapping[str, str], certificate: Document | None) -> SheetFormat:
        method = method_of(settings.get("method"), certificate)
        return traverse_sheet.blank(method, certificate is not None)

    def calculate(
        self, sheet: Sheet, site: TraverseSheet, english: bool, certificate: Document | None
    ) -> Calculated:
        if certificate and certificate["procedure"] not in _OF_PROBES:
            number, kind = systems.name_of(certificate), certificate["procedure"]
            message = f"{number} is a {kind} certificate. Name that of the probe that was used."
            raise KeyProblem("--certificate", message)
        unit = systems.ENGLISH if english else systems.METRIC
        traverse_sheet.require_believable_heads(sheet)
        still = traverse_sheet.still_points(sheet, site)
        if (method := method_of(site.method, certificate)) == "2":
            found = method_2.calculate(sheet, site, unit, certificate)
        else:
            found = directional.calculate(method, sheet, site, unit, certificate)
        return replace(found, warnings=[*still, *found.warnings, *_too_late(site, certificate)])


def _too_late(site: TraverseSheet, certificate: Document | None) -> list[str]:
    calibrated = certificate and certificate.get("calibrated")
    if not (calibrated and site.date and calibrated > site.date.isoformat()):
        return []
    return [f"The probe was calibrated on {calibrated}, which is after this test."]
