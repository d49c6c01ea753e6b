"""What `history` says. Simulated and real certificates are never mixed."""

import difflib
from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from rig.audit import history
from rig.audit.history import Chart, Listed
from rig.audit.wording import label_of, title_of
from rig.base.errors import InputError, refuse
from rig.base.files import parse_toml, read_text
from rig.base.folder import LabFolder
from rig.base.names import search_key
from rig.metrology import rounding
from rig.record.register import Register
from rig.record.store import Record
from rig.report.history_page import write_control_charts, write_history

T = TypeVar("T")
Report = tuple[dict[str, Any], list[str]]


def of_item(lab: LabFolder, item: str, customer: str | None, simulate: bool) -> Report:
    listed, simulated = _first(lab, simulate, lambda register: register.of_item(item, customer))
    if not listed:
        raise _not_found(lab, item, simulate)
    histories = history.item_histories(listed)
    page = write_history(lab, histories, simulated, for_one_customer=customer is not None)
    lines = []
    for each in histories:
        lines.append(each.title)
        lines += [f"  {_line(x)}  {_results(x)}".rstrip() for x in each.certificates]
    if len(histories) > 1:
        lines.append("Each customer's item has its own plot. To see only one, add: --customer NAME")
    return {"certificates": listed, "plot": str(page.resolve())}, [*lines, f"Drift plot: {page}"]


def _not_found(lab: LabFolder, item: str, simulate: bool) -> InputError:
    if of_others := _first(lab, simulate, lambda register: register.of_item(item))[0]:
        names = " or ".join(f'"{name}"' for name in history.by_customer(of_others))
        return refuse(item, "", f"has no certificate for that customer. Use --customer {names}.")
    close = difflib.get_close_matches(item, _first(lab, simulate, Register.items)[0], 3)
    hint = f" Did you mean {' or '.join(close)}?" if close else ""
    return refuse(item, "", f"has no certificate here.{hint}")


def of_reference(lab: LabFolder, reference: str, customer: str | None, simulate: bool) -> Report:
    listed, _ = _first(lab, simulate, lambda register: register.relying_on(reference))
    if not listed:
        from rig.lab.lab import Lab

        known = Lab.open(lab.folder).rig.references
        if reference.casefold() not in map(str.casefold, known):
            message = f"is unknown, so nothing can be said of it. The lab has: {', '.join(known)}."
            raise refuse("--reference", reference, message)
    if customer is not None:
        listed = [x for x in listed if search_key(x["customer"]) == search_key(customer)]
    lines = [
        f"{_line(x)}  {x['item']}, for {x['customer'] or 'no customer'}; under "
        f"{x['reference_certificate'] or 'no certificate'}"
        for x in listed
    ]
    lines.append(f"{len(listed)} relied on {reference}.")
    if void := sum(each["status"] == "void" for each in listed):
        lines.append(f"{void} of them {'is' if void == 1 else 'are'} void already.")
    return {"certificates": listed}, lines


def control(lab: LabFolder, simulate: bool) -> Report:
    from rig.config.identity import LabIdentity  # the whole of rig.toml takes long to read
    from rig.config.validation import validate

    table = parse_toml(read_text(lab.rig_file), lab.rig_file).get("lab", {})
    items = validate(LabIdentity, table, lab.rig_file, within="lab").check_standards
    charts, simulated = _first(lab, simulate, lambda x: history.control_charts(x, items))
    if not charts:
        raise refuse("", "", "No run has left a zero to chart yet. Void ones do not count.")
    page = write_control_charts(lab, charts, simulated)
    document = {"charts": [chart.as_json() for chart in charts], "plot": str(page.resolve())}
    return document, [*map(_state, charts), f"Charts: {page}"]


def _first(
    lab: LabFolder, simulate: bool, ask: Callable[[Register], list[T]]
) -> tuple[list[T], bool]:
    """From the real record, unless that has nothing to say."""
    for path, simulated in lab.existing_records(only_simulated=simulate):
        with closing(Record(path)) as record:
            if found := ask(Register(record)):
                return found, simulated
    return [], False


def _line(each: Listed) -> str:
    verdict = "" if each["verdict"] == "none" else each["verdict"].upper()
    return (
        f"{each['number']}  {each['calibrated'] or 'no date':<10}  {title_of(each)}  "
        f"{each['status']:<10}  {verdict:<4}"
    )


def _results(each: Listed) -> str:
    def shown(found: dict[str, Any]) -> str:
        unit = "" if found["unit"] == "1" else f" {found['unit']}"
        if found["U"]:
            return " ± ".join(rounding.with_uncertainty(found["value"], found["U"])) + unit
        return rounding.significant(found["value"], 4) + unit

    return "; ".join(
        f"{label_of(each, name)}: {shown(found)}" for name, found in each["results"].items()
    )


def _state(chart: Chart) -> str:
    if chart.limits is None:
        needed = history.FEWEST + 1
        return f"{chart.title}: {len(chart.values)} of the {needed} values that limits need"
    signals = dict(chart.signals)
    latest = signals.pop(chart.values[-1].number, None)
    state = f"SIGNAL, the latest is {latest}" if latest else "in control"
    earlier = f"; {len(signals)} earlier signals" if signals else ""
    return f"{chart.title}: {state}{earlier}"
