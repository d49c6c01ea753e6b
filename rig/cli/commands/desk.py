"""Commands that work from a sheet, or from a log."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.clock import today
from rig.base.assignments import assignments
from rig.base.errors import KeyProblem, refuse
from rig.cli import columns
from rig.cli.columns import ColumnOptions, given
from rig.cli.invocation import Exit, Invocation, SetOption
from rig.sheets.account import Account, account_lines

if TYPE_CHECKING:
    from rig.sheets.sheet import SheetFormat


BlankOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write an empty sheet that suits --set instead.")
]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="A CSV file's code page, such as cp1251.")
]
SheetArgument = Annotated[
    Path | None, typer.Argument(help="Readings, as CSV, xlsx or a logger's file.")
]


def certify(
    call: Invocation,
    procedure: Annotated[str, typer.Option(metavar="NAME", help="Such as type-s or anemometer.")],
    sheet: SheetArgument = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the files go.")] = None,
    blank: BlankOption = None,
    encoding: EncodingOption = None,
    overrides: SetOption = None,
    column: columns.Columns = None,
    unit: columns.Units = None,
    tab: columns.Tab = None,
    mapping: columns.Saved = None,
    save_mapping: columns.SaveAs = None,
    average: columns.Average = None,
) -> None:
    """Write a certificate from a sheet, or from a logger's file."""
    from rig.audit import certification
    from rig.cli.summaries import certificate_lines
    from rig.procedure.interface import find_procedure
    from rig.sheets.blank import checked_settings

    try:
        found = find_procedure(procedure)
    except KeyProblem as problem:
        raise refuse("--procedure", "", str(problem)) from None
    changes, form = assignments("--set", overrides), found.sheet()
    if blank:
        changes = checked_settings(found.sheet_parameters, changes)
        form = found.blank(changes)
    if (sheet := _sheet_or_blank(call, sheet, blank, form, changes)) is None:
        return
    lab = call.optional_lab()
    sheet, folder = (lab.find(sheet), out or lab.certificates) if lab else (sheet, out or Path())
    options = ColumnOptions(column, unit, tab, mapping, save_mapping, average)
    command = ["certify", sheet, "--procedure", procedure, *given("--out", out)]
    command += [*given("--encoding", encoding), *given("--set", *overrides or ())]
    with options.mapping(call, command) as chosen:
        document = certification.certify_sheet(
            sheet, found.name, changes, lab, folder, today(), encoding, mapping=chosen
        )
    call.status = Exit.ITEM_FAILED if document["verdict"] == "fail" else Exit.DONE
    account = {key: document["source"][key] for key in Account().as_json()}
    options.save(call, chosen, account)
    lines = [*account_lines(account), *certificate_lines(document)]
    call.report({"certificates": [document], **account}, lines if lines[0] else lines[1:])


def calc(
    call: Invocation,
    kind: Annotated[
        str, typer.Argument(help="points (Method 1), traverse (Method 2, 2F or 2G) or duct (2D).")
    ],
    sheet: SheetArgument = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take Cp, a probe's curves or Ym from it.")
    ] = None,
    worksheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the steps as a PDF.")
    ] = None,
    blank: BlankOption = None,
    encoding: EncodingOption = None,
    overrides: SetOption = None,
    column: columns.Columns = None,
    unit: columns.Units = None,
    tab: columns.Tab = None,
    mapping: columns.Saved = None,
    save_mapping: columns.SaveAs = None,
) -> None:
    """Work out traverse points, or a stack's or a small duct's flow, step by step."""
    from pydantic_core import to_jsonable_python

    from rig.certificates.lookup import cautions, load_certificate
    from rig.certificates.worksheet import calculate, write_worksheet
    from rig.cli.summaries import calculation_lines
    from rig.metrology.display import with_si_units
    from rig.procedure.calculation import find_calculation
    from rig.sheets.blank import checked_settings

    calculation = find_calculation(kind)
    settings, form = assignments("--set", overrides), calculation.sheet_format
    document = load_certificate(certificate, call.optional_folder()) if certificate else None
    if blank:
        settings = checked_settings(calculation.parameters, settings)
        try:
            form = calculation.blank(settings, document)
        except KeyProblem as problem:
            raise refuse("--set", problem.key, str(problem)) from None
    if (blank or form.columns) and _sheet_or_blank(call, sheet, blank, form, settings) is None:
        return
    doubts = cautions(document, certificate) if document else []
    command = ["calc", kind, *filter(None, [sheet]), *given("--certificate", certificate)]
    command += [*given("--worksheet", worksheet), *given("--encoding", encoding)]
    command += given("--set", *overrides or ())
    options = ColumnOptions(column, unit, tab, mapping, save_mapping)
    with options.mapping(call, command) as chosen:
        found, layout, account = calculate(
            calculation, sheet, settings, document, encoding, doubts, chosen
        )
    options.save(call, chosen, account.as_json())
    if worksheet:
        write_worksheet(layout, worksheet)
    call.status = Exit.DONE if found.passed else Exit.ITEM_FAILED
    report = {"results": found.results, "criteria": found.criteria, "warnings": found.warnings}
    report["steps"] = [each._asdict() for each in found.workings]
    report |= {"points": found.points, "budgets": found.budgets}
    lines = [*account_lines(account.as_json()), "", *calculation_lines(found)]
    if worksheet:
        lines.append(f"Wrote {worksheet}")
    call.report(
        with_si_units(to_jsonable_python(report)) | account.as_json(),
        lines if lines[0] else lines[1:],
    )


def _sheet_or_blank(
    call: Invocation,
    sheet: Path | None,
    blank: Path | None,
    form: "SheetFormat",
    settings: dict[str, str],
) -> Path | None:
    from rig.sheets.blank import write_blank

    if bool(sheet) == bool(blank):
        raise refuse("", "", "Give either a sheet, or --blank FILE for an empty one.")
    if blank:
        write_blank(blank, form, settings)
        call.report({"sheet": str(blank.resolve())}, [f"Wrote {blank}"])
    return sheet


def apply(
    call: Invocation,
    certificate: Annotated[Path, typer.Argument(help="Its JSON file, or in a lab its number.")],
    log: Annotated[Path, typer.Argument(help="Columns: time, voltage, zero, temperature.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="LOG-flow.csv if not given.")
    ] = None,
    gas: Annotated[
        str | None, typer.Option(help='Such as "CO2 12 %, H2O 10 %, O2 6 %"; air if not given.')
    ] = None,
    overrides: SetOption = None,
    column: columns.Columns = None,
    unit: columns.Units = None,
    tab: columns.Tab = None,
    mapping: columns.Saved = None,
    save_mapping: columns.SaveAs = None,
) -> None:
    """Turn logged signals into velocity and flow, with uncertainty."""
    from rig.certificates.log_conversion import apply_to_log
    from rig.certificates.lookup import load_certificate

    document = load_certificate(certificate, call.optional_folder())
    settings = assignments("--set", overrides) | ({"gas": gas} if gas else {})
    command = ["apply", certificate, log, *given("--out", out), *given("--gas", gas)]
    command += given("--set", *overrides or ())
    out = out or log.with_name(f"{log.stem}-flow.csv")
    options = ColumnOptions(column, unit, tab, mapping, save_mapping)
    with options.mapping(call, command) as chosen:
        done = apply_to_log(document, certificate, log, out, settings, chosen)
    account = done.account.as_json()
    options.save(call, chosen, account)
    lines = [*account_lines(account), "", f"Wrote {done.rows} rows to {done.path}"]
    lines += [f"  {count} flagged, with no flow: {cause}" for cause, count in done.flagged.items()]
    lines += [f"  Note: {warning}" for warning in done.warnings]
    summary = {"file": str(done.path.resolve()), "rows": done.rows, "flagged": done.flagged}
    call.report(summary | {"warnings": done.warnings, **account}, lines)


COMMANDS = [certify, calc, apply]
