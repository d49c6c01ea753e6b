"""A field calculation from a sheet, with a worksheet that shows every step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rig.base.errors import InputError, KeyProblem, refuse
from rig.base.files import require_new, write_whole
from rig.certificates import pdf
from rig.certificates.layout import COVERAGE, Layout, budget_table, criteria_table
from rig.certificates.shortening import shortened
from rig.config.validation import blame, validate
from rig.metrology.display import Display
from rig.procedure.calculation import Calculated, Calculation, SiteParameters
from rig.procedure.result import Document
from rig.procedure.sections import Grid, Heading, Paragraph, Section
from rig.sheets.account import Account
from rig.sheets.mapping import NO_MAPPING, ColumnMapping
from rig.sheets.reader import read_sheet
from rig.sheets.sheet import Sheet


def calculate(
    calculation: Calculation,
    path: Path | None,
    overrides: Mapping[str, str],
    certificate: Document | None,
    encoding: str | None,
    cautions: Sequence[str],
    mapping: ColumnMapping = NO_MAPPING,
) -> tuple[Calculated, Layout, Account]:
    """Without a `path`, everything comes from the overrides."""
    model, form = calculation.parameters, calculation.sheet_format
    if path:
        sheet = read_sheet(path, form, model.model_fields, encoding, mapping=mapping)
    else:
        sheet = Sheet(Path("--set"), {}, [], {}, {}, decimal_comma=False)
    source = sheet.path
    site = validate(model, sheet.parameters, source, overrides=overrides, context=sheet.context)
    sheet = replace(sheet, parameters={**sheet.parameters, **overrides})
    system = site.units or calculation.unit_system(sheet)
    try:
        with sheet.account.explaining(source):
            found = calculation.calculate(sheet, site, system != "SI", certificate)
    except KeyProblem as fault:
        raise InputError([blame(fault.key, str(fault), source, overrides)]) from None
    found = replace(found, warnings=[*sheet.account.remarks(), *found.warnings, *cautions])
    return found, _worksheet(calculation, path, site, system, found), sheet.account


def write_worksheet(layout: Layout, path: Path) -> None:
    require_new(path)
    try:
        write_whole(path, pdf.render(layout))
    except pdf.PrintError as error:
        raise refuse(path, "", str(error)) from error


def _last_step(found: Calculated) -> str:
    return f"{found.workings[-1].name}: {found.workings[-1].result}"


def _worksheet(
    calculation: Calculation,
    path: Path | None,
    site: SiteParameters,
    system: str,
    found: Calculated,
) -> Layout:
    stated = site.model_dump(include={"plant", "location", "run", "date", "operator"})
    facts = [(name.capitalize(), str(value)) for name, value in stated.items() if value]
    header = ["Step", "Formula", "With the numbers", "Result"]
    display = Display.of_worksheet(system)
    sections: list[Section] = []
    if found.table:
        sections += [Heading("Points"), found.table, *filter(None, [found.drawing])]
    sections += [
        Heading("Calculation"),
        Grid(header, [list(each) for each in found.workings], "lLLr"),
        Heading("Checks"),
        criteria_table(found.criteria, display),
    ]
    if found.readings:
        sections += [Heading("Readings"), found.readings]
    if found.budgets:
        sections += [Heading("Uncertainty"), Paragraph(f"{COVERAGE} {found.scope}")]
        sections += [budget_table(each, display) for each in found.budgets]
    headline = found.headline or _last_step(found)
    failed = "; ".join(each.name for each in found.criteria if each.decisive and not each.passed)
    return Layout(
        title=found.title or calculation.title,
        paper="A4" if system == "SI" else "Letter",
        operator=site.operator,
        facts=[*facts, *found.facts, *([("Sheet", path.name)] if path else [])],
        verdict="none" if found.passed else "fail",
        headline=f"{calculation.failure} Not met: {failed}." if failed else headline,
        warnings=found.warnings,
        sections=shortened(sections, "All are in the sheet."),
        worksheet=True,
    )
