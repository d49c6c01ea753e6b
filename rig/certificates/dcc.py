"""A certificate as PTB's Digital Calibration Certificate, schema 3.3.0."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from rig.certificates import dsi
from rig.certificates.layout import COVERAGE, replacement_notice, scope_of_uncertainty
from rig.procedure.result import Document
from rig.record.register import void_sentence

_UNKNOWN_COUNTRY = "ZZ"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_REF_TYPES = {
    "reference": "basic_referenceValue",
    "indicated": "basic_measuredValue",
    "output": "basic_measuredValue",
    "error": "basic_measurementError",
    "temperature": "basic_temperature",
    "humidity": "basic_humidityRelative",
}


def to_xml(document: Document) -> bytes:
    names = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": dsi.NAMESPACE, "schemaVersion": "3.3.0"}
    root = Element("dcc:digitalCalibrationCertificate", names)
    _administrative(_add(root, "administrativeData"), document)
    _measurement(_add(_add(root, "measurementResults"), "measurementResult"), document)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _add(parent: Element, tag: str, text: object = None, ref_type: str | None = None) -> Element:
    child = SubElement(parent, f"dcc:{tag}", {"refType": ref_type} if ref_type else {})
    child.text = None if text is None else _NOT_XML.sub("\ufffd", str(text))
    return child


def _words(parent: Element, tag: str, *texts: object) -> Element:
    child = _add(parent, tag)
    for text in texts:
        _add(child, "content", text).set("lang", "en")
    return child


def _named(parent: Element, tag: str, name: str, ref_type: str | None = None) -> Element:
    child = _add(parent, tag, None, ref_type)
    _words(child, "name", name)
    return child


def _identified(parent: Element, entries: dict[str, tuple[str, str]]) -> None:
    """Each is a name, with its issuer and its value."""
    listed = _add(parent, "identifications")
    for name, (issuer, value) in entries.items():
        if value:
            entry = _add(listed, "identification")
            _add(entry, "issuer", issuer)
            _add(entry, "value", value)
            _words(entry, "name", name)


def _contact(parent: Element, tag: str, party: dict[str, Any]) -> None:
    location = _add(_named(parent, tag, party.get("name") or "Not stated"), "location")
    if country := party.get("country"):
        _add(location, "countryCode", country)
    _words(location, "further", party.get("address") or "Not stated")


def _person(people: Element, name: str, role: str, signs: bool) -> None:
    if name:
        person = _add(people, "respPerson")
        _named(person, "person", name)
        _add(person, "role", role)
        _add(person, "mainSigner", str(signs).lower())


def _administrative(data: Element, document: Document) -> None:
    lab, approval, item = document["lab"] or {}, document["approval"], document["item"]
    program, _, release = document["software"].partition(" ")
    _add(_named(_add(data, "dccSoftware"), "software", program), "release", release)
    _core(_add(data, "coreData"), document)
    entry = _named(_add(data, "items"), "item", item["description"] or item["id"])
    if item["condition"]:
        _words(entry, "description", f"Condition: {item['condition']}")
    if item["manufacturer"]:
        _named(entry, "manufacturer", item["manufacturer"])
    serial_number = ("manufacturer", item["serial_number"])
    _identified(entry, {"Item": ("customer", item["id"]), "Serial number": serial_number})
    _contact(_add(data, "calibrationLaboratory"), "contact", lab)
    people = _add(data, "respPersons")
    signer = approval["by"] if approval else "Not yet authorised"
    _person(people, signer, "Authorised by", signs=bool(approval))
    _person(people, document["operator"], "Calibrated by", signs=False)
    _contact(data, "customer", document["customer"])
    statements = _add(data, "statements")
    for name, text in _statements(document):
        _words(_named(statements, "statement", name), "declaration", text)
    if document["due"]:
        title = "Next due, as the customer asked"
        _add(_named(statements, "statement", title, "basic_recalibration"), "date", document["due"])
    if document["verdict"] != "none":
        verdict = _named(statements, "statement", "Conformity", "basic_conformity")
        rule = [document["decision_rule"]] if document["decision_rule"] else []
        _words(verdict, "declaration", document["headline"], *rule)
        _add(verdict, "conformity", document["verdict"])


def _core(core: Element, document: Document) -> None:
    _add(core, "countryCodeISO3166_1", (document["lab"] or {}).get("country") or _UNKNOWN_COUNTRY)
    for tag in ("usedLangCodeISO639_1", "mandatoryLangCodeISO639_1"):
        _add(core, tag, "en")
    _add(core, "uniqueIdentifier", document["number"] or "Unnumbered draft")
    _identified(core, {"Seal of its data": ("calibrationLaboratory", document["seal"])})
    _add(core, "beginPerformanceDate", document["began"] or document["prepared"])
    _add(core, "endPerformanceDate", document["calibrated"] or document["prepared"])
    _add(core, "performanceLocation", "laboratory" if "run" in document["source"] else "other")
    if document["approval"]:
        _add(core, "issueDate", document["approval"]["date"])
    if earlier := document["replaces"]:
        change = _add(core, "reportAmendedSubstituted")
        _add(change, "typeOfChange", "substituted")
        _add(change, "replacedUniqueIdentifier", earlier["number"])


def _statements(document: Document) -> Iterator[tuple[str, str]]:
    if document["simulated"]:
        yield "SIMULATED", "No instrument was measured. This is not a calibration."
    if document.get("voided"):
        yield "VOID", f"It must not be used. {void_sentence(document['voided'])}"
    elif not document["approval"]:
        yield "DRAFT", "Not valid until authorised."
    if document["replaces"]:
        yield "Replacement", replacement_notice(document["replaces"])
    if not document["calibrated"]:
        text = "The day of calibration was not recorded. The day of preparation stands in for it."
        yield "Dates", text
    if accreditation := (document["lab"] or {}).get("accreditation"):
        yield "Accreditation", accreditation
    yield "Scope", "The results relate only to the item calibrated, as it was on the day."
    yield "Uncertainty", " ".join([COVERAGE, *scope_of_uncertainty(document)])
    yield from (("Remark", text) for text in document["warnings"])


def _measurement(measurement: Element, document: Document) -> None:
    _words(measurement, "name", document["title"])
    _words(measurement, "description", document["headline"])
    _named(_add(measurement, "usedMethods"), "usedMethod", document["method"])
    if document["references"]:
        equipment = _add(measurement, "measuringEquipments")
        for each in document["references"]:
            _reference(equipment, each)
    if document["conditions"]:
        conditions = _add(measurement, "influenceConditions")
        for name, quantity in document["conditions"].items():
            condition = _named(conditions, "influenceCondition", name, _REF_TYPES.get(name))
            _quantity(_add(condition, "data"), name, quantity)
    results = _add(measurement, "results")
    data = _add(_named(results, "result", "results"), "data")
    _words(data, "text", document["headline"])
    for name, quantity in document["results"].items():
        _quantity(data, name, quantity)
    if document["points"]:
        _points(_add(_named(results, "result", "points"), "data"), document["points"])
    if document["criteria"]:
        _criteria(_add(measurement, "measurementMetaData"), document["criteria"])


def _reference(equipment: Element, reference: dict[str, Any]) -> None:
    name = reference.get("description", reference["id"])
    entry = _named(equipment, "measuringEquipment", name, "basic_normalUsed")
    if "due" in reference:
        traceability = f"Traceable through: {reference['traceability'] or 'not stated'}"
        _words(entry, "description", traceability, f"Due: {reference['due']}")
    own_id = ("calibrationLaboratory", reference["id"])
    certificate = ("other", reference.get("certificate", ""))
    _identified(entry, {"Reference": own_id, "Its certificate": certificate})


def _quantity(
    parent: Element, name: str, quantity: dict[str, Any], ref_type: str | None = None
) -> None:
    dsi.add_real(_named(parent, "quantity", name, ref_type), quantity)


def _points(data: Element, points: list[dict[str, Any]]) -> None:
    """One table for each stretch of points that have the same columns."""

    def columns(point: dict[str, Any]) -> list[tuple[str, bool]]:
        return [(name, isinstance(x, dict) and x["U"] is None) for name, x in sorted(point.items())]

    for _, stretch in groupby(points, columns):
        rows, table = list(stretch), _add(data, "list")
        for name in sorted(rows[0]):
            column = [row[name] for row in rows]
            quantity = _named(table, "quantity", name, _REF_TYPES.get(name))
            if isinstance(column[0], dict):
                dsi.add_list(quantity, column)
            else:
                texts = [str(x).lower() if isinstance(x, bool) else x for x in column]
                _words(quantity, "noQuantity", *texts)


def _criteria(parent: Element, criteria: list[dict[str, Any]]) -> None:
    for each in criteria:
        entry = _named(parent, "metaData", each["name"], "basic_conformity")
        if not each["decisive"]:
            _words(entry, "description", "This does not decide the verdict.")
        _add(entry, "reference", each["clause"])
        _add(entry, "conformity", "pass" if each["passed"] else "fail")
        if each["value"] is not None and each["limit"] is not None:
            data = _add(entry, "data")
            side = "Upper" if each["relation"] == "<=" else "Lower"
            for name, value, ref_type in (
                ("found", each["value"], None),
                ("tolerance limit", each["limit"], f"basic_toleranceLimit{side}"),
                ("acceptance limit", each["limit"] - each["guard"], f"basic_acceptanceLimit{side}"),
            ):
                _quantity(data, name, {"value": value, "unit": each["unit"]}, ref_type)
            if (other := each.get("other_limit")) is not None:
                ref_type = f"basic_toleranceLimit{'Lower' if side == 'Upper' else 'Upper'}"
                _quantity(data, "other limit", {"value": other, "unit": each["unit"]}, ref_type)
