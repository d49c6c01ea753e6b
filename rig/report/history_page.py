"""A page of drift plots or control charts, as one HTML file."""

import hashlib
from pathlib import Path
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from rig.audit.history import Chart, ItemHistory, Listed
from rig.audit.wording import title_of
from rig.base.files import write_whole
from rig.base.folder import LabFolder
from rig.base.names import file_stem, safe_name, search_key
from rig.certificates.naming import stem_of
from rig.report import charts
from rig.report.templates import PAGES


def write_history(
    lab: LabFolder, histories: list[ItemHistory], simulated: bool, for_one_customer: bool
) -> Path:
    title = f"History of {histories[-1].certificates[-1]['item']}"
    stem = file_stem(title, 80)
    if for_one_customer:
        stem += _customer_suffix(histories[0].customer)
    parts = [
        {"title": x.title, "charts": _drawn(x.charts), "certificates": [*map(_row, x.certificates)]}
        for x in histories
    ]
    return _write(lab.page_file(simulated, stem), title, parts, simulated)


def write_control_charts(lab: LabFolder, drawn: list[Chart], simulated: bool) -> Path:
    title, parts = "Control charts", [{"title": "", "charts": _drawn(drawn), "certificates": []}]
    return _write(lab.page_file(simulated, file_stem(title)), title, parts, simulated)


def _customer_suffix(customer: str) -> str:
    """A file's name keeps only part of a customer's. The digest keeps two customers apart."""
    digest = hashlib.sha256(search_key(customer).encode()).hexdigest()[:6]
    return f"_{safe_name(customer or 'no customer', 20)}_{digest}"


def _drawn(some: list[Chart]) -> list[tuple[Chart, Markup]]:
    return [(each, Markup(charts.history(each))) for each in some]


def _row(certificate: Listed) -> dict[str, Any]:
    link = f"../certificates/{quote(stem_of(certificate['number'], certificate['item']))}.pdf"
    return certificate | {"link": link, "title": title_of(certificate)}


def _write(path: Path, title: str, parts: list[Any], simulated: bool) -> Path:
    page = PAGES.get_template("history.html").render(title=title, simulated=simulated, parts=parts)
    path.parent.mkdir(exist_ok=True)
    write_whole(path, page.encode())
    return path
