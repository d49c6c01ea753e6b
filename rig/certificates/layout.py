"""What every certificate says, around the procedure's own sections."""

from collections.abc import Sequence
from dataclasses import dataclass

from rig.metrology import rounding
from rig.metrology.display import Display
from rig.metrology.quantity import Budget
from rig.procedure.result import Criterion, Document, Result
from rig.procedure.sections import Facts, Grid, Heading, Paragraph, Section
from rig.record.register import void_sentence

_CONDITIONS = {"temperature": "K", "barometric_pressure": "barometer", "humidity": "%"}
COVERAGE = (
    "U is the expanded uncertainty: the combined standard uncertainty times the coverage factor "
    "k, for a coverage probability of about 95 %. It is evaluated by the GUM (JCGM 100:2008), "
    "with k from Student’s t at the effective degrees of freedom ν."
)


@dataclass(frozen=True)
class Layout:
    """Everything that the PDF shows."""

    title: str
    paper: str
    operator: str
    facts: list[tuple[str, str]]
    verdict: str
    headline: str
    warnings: list[str]
    sections: list[Section]
    number: str | None = None
    simulated: bool = False
    lab_name: str = ""
    lab_address: str = ""
    accreditation: str = ""
    logo: bool = False
    approval: dict[str, str] | None = None  # by whom, and the date
    day: str = ""  # the PDF's own date, in ISO form
    notice: str = ""  # that it replaces another
    void: str = ""  # who voided this draft, and why
    seal: str = ""
    worksheet: bool = False  # a calculation, which nobody authorises


def scope_of_uncertainty(document: Document) -> list[str]:
    """What U covers beyond the references' certificates, and what it leaves out."""
    sentences = []
    if drifting := [each["id"] for each in document["references"] if each.get("drift")]:
        sentences.append(
            "Where a budget counts one of these references, its line includes the reference’s "
            f"drift since its calibration: {', '.join(drifting)}."
        )
    if missing := document.get("not_evaluated"):
        sentences.append(
            "Not evaluated, because the laboratory has given no figure, and so not included in U: "
            f"{'; '.join(missing)}."
        )
    return sentences


def result_sections(
    result: Result, own: list[Section], display: Display, rule: str, scope: Sequence[str] = ()
) -> list[Section]:
    sections = list(own)
    if result.criteria:
        table = criteria_table(result.criteria, display)
        sections += [Heading("Acceptance criteria"), Paragraph(rule), table]
    if result.budgets or scope:
        sections += [Heading("Uncertainty"), Paragraph(" ".join([COVERAGE, *scope]))]
    return sections + [budget_table(budget, display) for budget in result.budgets]


def build_layout(document: Document, sections: list[Section]) -> Layout:
    lab, approval, earlier = document["lab"] or {}, document["approval"], document["replaces"]
    return Layout(
        title=document["title"],
        number=document["number"],
        simulated=document["simulated"],
        paper=document["display"]["paper"],
        lab_name=lab.get("name", ""),
        lab_address=lab.get("address", ""),
        operator=document["operator"],
        facts=_facts(document),
        verdict=document["verdict"],
        headline=document["headline"],
        warnings=document["warnings"],
        sections=[*sections, Heading("References and traceability"), _references(document)],
        accreditation=lab.get("accreditation", ""),
        logo=lab.get("logo", False),
        approval=approval,
        day=approval["date"] if approval else document["prepared"],
        notice=replacement_notice(earlier) if earlier else "",
        void=void_sentence(document["voided"]) if document.get("voided") else "",
        seal=document["seal"].partition(":")[2][:16],
    )


def replacement_notice(earlier: dict[str, str]) -> str:
    return f"This certificate replaces certificate {earlier['number']}. Reason: {earlier['reason']}"


def _facts(document: Document) -> list[tuple[str, str]]:
    item, customer, source = (document[key] for key in ("item", "customer", "source"))
    display = Display.of(document)
    conditions = [
        display.text(quantity["value"], unit, {"K": 3, "%": 2}.get(unit, 4))
        + (" relative humidity" if name == "humidity" else "")
        for name, unit in _CONDITIONS.items()
        if (quantity := document["conditions"].get(name))
    ]
    origin = f"Sheet {source.get('sheet')}"
    if source.get("logger"):
        origin = f"{source['logger']} file {source['sheet']}"
    if source.get("taken_by_hand"):
        origin = f"Taken by hand, sheet {source['sheet']}"
    if "run" in source:
        origin = f"{'Simulated' if document['simulated'] else 'Rig'} run {source['run']}"
    if not document["approval"]:
        origin += f"; draft prepared {document['prepared']}"
    addressee = "\n".join(filter(None, (customer["name"], customer["address"])))
    days = " to ".join(dict.fromkeys(filter(None, (document["began"], document["calibrated"]))))
    place = ", at the laboratory above" if days and document["lab"] and "run" in source else ""
    facts = [
        ("Item", "\n".join(filter(None, (item["id"], item["description"])))),
        ("Manufacturer", item["manufacturer"]),
        ("Serial number", item["serial_number"]),
        ("Condition", item["condition"]),
        ("Customer", addressee or "Not stated"),
        ("Method", document["method"]),
        ("Calibrated", days + place or "Date not recorded"),
        ("Next due", document["due"] and f"{document['due']}, as the customer asked"),
        ("Air", ", ".join(conditions) or "Not recorded"),
        ("Readings", origin),
    ]
    return [(name, text) for name, text in facts if text]


def criteria_table(criteria: list[Criterion], display: Display) -> Grid:
    rows = []
    for each in criteria:
        value = limit = "–"
        if each.value is not None and each.limit is not None:
            shown, bound = (display.convert(x, each.unit) for x in (each.value, each.limit))
            value, limit = rounding.beside_limit(shown, bound, rounding.decimals_for(bound, 3))
            if 0 < shown < bound / 10 and each.unit != "1":
                value = rounding.significant(shown, 2)
            value = str(each.value) if isinstance(each.value, int) and each.unit == "1" else value
            limit = limit.rstrip("0").rstrip(".") if "." in limit else limit
            if each.guard:
                value += f" + {rounding.significant(each.guard / display.size(each.unit), 2)}"
            value = display.with_symbol(value, each.unit)
            sign = "≤" if each.relation == "<=" else "≥"
            limit = f"{sign} {limit}"
            if each.other_limit is not None:
                ends = sorted(display.each((each.limit, each.other_limit), each.unit))
                limit = " to ".join(f"{end:.4g}" for end in ends)
            limit = display.with_symbol(limit, each.unit)
        failure = "FAIL" if each.decisive else each.if_failed
        rows.append([each.name, value, limit, each.clause, "pass" if each.passed else failure])
    failed = [index for index, each in enumerate(criteria) if not each.passed]
    header = ["Criterion", "Found", "Limit", "Clause", "Result"]
    return Grid(header, rows, "Lrrll", failed_rows=failed)


def budget_table(budget: Budget, display: Display) -> Grid:
    result = budget.result
    assert result.U is not None and result.k is not None

    def amount(value: float, unit: str) -> str:
        number = rounding.significant(value / display.size(unit), 2) if value > 1e-12 else "0"
        return display.with_symbol(number, unit)

    def freedom(dof: float | None) -> str:
        if dof is None:
            return "∞"
        return f"{dof:.0f}" if dof < 1000 else "> 1000"

    rows = []
    for line in budget.lines:
        sensitivity = line.sensitivity * display.size(line.unit) / display.size(result.unit)
        rows.append(
            [
                line.source,
                f"{line.type}, {line.distribution}",
                amount(line.standard_uncertainty, line.unit),
                rounding.significant(sensitivity, 3) if line.contribution > 1e-12 else "0",
                amount(line.contribution, result.unit),
                freedom(line.degrees_of_freedom),
            ]
        )
    combined, expanded = amount(result.U / result.k, result.unit), amount(result.U, result.unit)
    rows += [
        ["Combined standard uncertainty", "", "", "", combined, freedom(budget.degrees_of_freedom)],
        [f"Expanded uncertainty U, k = {result.k:.2f}", "", "", "", expanded, ""],
    ]
    header = ["Source", "Type", "Standard\nuncertainty", "Sensitivity", "Contribution", "ν"]
    return Grid(header, rows, "Llrrrr", budget.title, bold_rows=[len(rows) - 1])


def _references(document: Document) -> Section:
    if not (references := document["references"]):
        return Paragraph("No reference was named, so this document makes no claim of traceability.")
    if "due" not in references[0]:
        return Facts([("Reference", references[0]["id"])])
    rows = [
        [each[key] or "–" for key in ("id", "description", "certificate", "traceability", "due")]
        for each in references
    ]
    header = ["Reference", "Description", "Certificate", "Traceable through", "Due"]
    return Grid(header, rows, "lLlLl")
