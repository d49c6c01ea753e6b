"""What every certificate says, around the procedure's own sections."""

from dataclasses import dataclass

from rig.certificates.display import Display
from rig.certificates.document import Circumstances
from rig.certificates.result import Budget, Criterion, Result
from rig.certificates.sections import Facts, Grid, Heading, Paragraph, Section
from rig.metrology import rounding

_CONDITIONS = {"temperature": "K", "barometric_pressure": "barometer", "humidity": "%"}
_COVERAGE = (
    "U is the expanded uncertainty: the combined standard uncertainty times the coverage factor "
    "k, for a coverage probability of about 95 %. It is evaluated by the GUM (JCGM 100:2008), "
    "with k from Student’s t at the effective degrees of freedom ν."
)
_DECISION_RULE = (
    "Decision rule: simple acceptance. Unrounded values are compared with the method’s limits, "
    "with no allowance for uncertainty. A value on its limit passes."
)


@dataclass(frozen=True)
class Layout:
    """Everything that the PDF shows. It is kept in the record, so that it can be printed again."""

    title: str
    number: str | None
    simulated: bool
    paper: str
    lab_name: str
    lab_address: str
    item: str
    operator: str
    facts: list[tuple[str, str]]
    verdict: str
    headline: str
    warnings: list[str]
    sections: list[Section]
    worksheet: bool = False  # a calculation, which nobody authorises


def build_layout(
    number: str | None, circumstances: Circumstances, result: Result, own: list[Section]
) -> Layout:
    display, lab = Display(circumstances.units), circumstances.lab
    sections = list(own)
    if result.criteria:
        grid = criteria_table(result.criteria, display)
        sections += [
            Heading("Acceptance criteria"),
            Paragraph(result.decision_rule or _DECISION_RULE),
            grid,
        ]
    if result.budgets:
        sections += [Heading("Uncertainty"), Paragraph(_COVERAGE)]
    sections += [_budget(budget, display) for budget in result.budgets]
    sections += [Heading("References and traceability"), _references(circumstances)]
    return Layout(
        title=result.title,
        number=number,
        simulated=circumstances.simulated,
        paper=lab.paper if lab else ("A4" if circumstances.units == "SI" else "Letter"),
        lab_name=lab.name if lab else "",
        lab_address=lab.address if lab else "",
        item=circumstances.parameters.item,
        operator=circumstances.parameters.operator,
        facts=_facts(circumstances, result, display),
        verdict=result.verdict,
        headline=result.headline,
        warnings=result.warnings,
        sections=sections,
    )


def _facts(circumstances: Circumstances, result: Result, display: Display) -> list[tuple[str, str]]:
    job, source = circumstances.parameters, circumstances.source
    conditions = [
        display.text(quantity.value, unit, {"K": 3, "%": 2}.get(unit, 4))
        + (" relative humidity" if name == "humidity" else "")
        for name, unit in _CONDITIONS.items()
        if (quantity := circumstances.conditions.get(name))
    ]
    origin = f"Taken by hand, sheet {source['sheet']}" if "sheet" in source else ""
    if "run" in source:
        origin = f"{'Simulated' if circumstances.simulated else 'Rig'} run {source['run']}"
    facts = [
        ("Item", "\n".join(filter(None, (job.item, job.description)))),
        ("Manufacturer", job.manufacturer),
        ("Serial number", job.serial_number),
        ("Condition", job.condition),
        ("Customer", "\n".join(filter(None, (job.customer, job.customer_address))) or "Not stated"),
        ("Method", result.method),
        ("Calibrated", f"{circumstances.calibrated or 'Date not recorded'}"),
        ("Air", ", ".join(conditions) or "Not recorded"),
        ("Readings", f"{origin}; draft prepared {circumstances.prepared}"),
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
            limit = limit.rstrip("0").rstrip(".") if "." in limit else limit
            if each.guard:
                value += f" + {rounding.significant(each.guard / display.size(each.unit), 2)}"
            value = display.with_symbol(value, each.unit)
            limit = display.with_symbol(
                f"{'≤' if each.relation == '<=' else '≥'} {limit}", each.unit
            )
        outcome = "pass" if each.passed else ("FAIL" if each.decisive else each.if_failed)
        rows.append([each.name, value, limit, each.clause, outcome])
    failed = [index for index, each in enumerate(criteria) if not each.passed]
    return Grid(
        ["Criterion", "Found", "Limit", "Clause", "Result"], rows, "Lrrll", failed_rows=failed
    )


def _budget(budget: Budget, display: Display) -> Grid:
    result = budget.result
    assert result.U is not None and result.k is not None

    def amount(value: float, unit: str) -> str:
        number = rounding.significant(value / display.size(unit), 2) if value > 1e-12 else "0"
        return display.with_symbol(number, unit)

    def freedom(dof: float | None) -> str:
        return "∞" if dof is None else (f"{dof:.0f}" if dof < 1000 else "> 1000")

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
    combined = amount(result.U / result.k, result.unit)
    rows += [
        ["Combined standard uncertainty", "", "", "", combined, freedom(budget.degrees_of_freedom)],
        [
            f"Expanded uncertainty U, k = {result.k:.2f}",
            "",
            "",
            "",
            amount(result.U, result.unit),
            "",
        ],
    ]
    header = ["Source", "Type", "Standard\nuncertainty", "Sensitivity", "Contribution", "ν"]
    return Grid(header, rows, "Llrrrr", budget.title, bold_rows=[len(rows) - 1])


def _references(circumstances: Circumstances) -> Section:
    if circumstances.unlisted_reference:
        return Facts([("Reference", circumstances.unlisted_reference)])
    if not circumstances.references:
        return Paragraph("No reference was named, so this document makes no claim of traceability.")
    rows = [
        [name, each.description, each.certificate or "–", each.traceability or "–", f"{each.due}"]
        for name, each in circumstances.references.items()
    ]
    return Grid(
        ["Reference", "Description", "Certificate", "Traceable through", "Due"], rows, "lLlLl"
    )
