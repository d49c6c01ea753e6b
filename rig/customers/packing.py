"""A delivery as one zip file. The same delivery always gives the same bytes."""

import io
import json
import zipfile
from collections.abc import Mapping
from datetime import date
from itertools import count

from rig.base.folder import SIMULATED_PREFIX
from rig.base.names import safe_name, search_key
from rig.certificates.document import upgraded
from rig.certificates.naming import file_names, file_stem
from rig.customers import papers
from rig.customers.delivery import Delivery
from rig.customers.statements import statement_of
from rig.customers.summary import Summary, workbook
from rig.lab.lab import Lab
from rig.record.register import Register

_ORDINARY_FILE = 0o100644 << 16  # else only its owner could read it, once it is unpacked


def zip_name(customer: str, simulated: bool, day: date) -> str:
    return f"{SIMULATED_PREFIX if simulated else ''}{safe_name(customer)}_{day}.zip"


def pack(delivery: Delivery, register: Register, lab: Lab, simulated: bool) -> bytes:
    certificates: dict[str, bytes] = {}
    statements = []
    stems: set[str] = set()
    for listed in delivery.certificates:
        files = register.issued_files(listed["number"])
        assert files is not None  # they are stored in the transaction that issues it
        document = upgraded(json.loads(files["json"]))
        names = file_names(f"certificates/{_claim(file_stem(document), stems)}")
        certificates |= {name: files[kind] for kind, name in names.items()}
        later = delivery.overtaken.get(listed["number"])
        statements.append(statement_of(listed, document, names["pdf"], later))

    days = [date.fromisoformat(each.issued) for each in statements]
    day = max([*days, *(each.since.astimezone().date() for each in delivery.notices)])
    notices = [each.text for each in delivery.notices]
    summary = Summary(lab.rig.lab.name, delivery.customer, simulated, day, statements, notices)
    own = {
        "summary.pdf": papers.summary_pdf(summary, lab),
        "summary.xlsx": _zipped(_unzipped(workbook(summary)), day),  # without the time of day
    }
    if labelled := [each for each in statements if each.number not in delivery.overtaken]:
        own["labels.pdf"] = papers.labels_pdf(labelled, summary, lab)
    return _zipped(own | certificates, day)


def _claim(stem: str, taken: set[str]) -> str:
    """The numbers A/1 and a-1 would give one name on Windows."""
    stems = (stem if copy == 1 else f"{stem}_{copy}" for copy in count(1))
    free = next(each for each in stems if search_key(each) not in taken)
    taken.add(search_key(free))
    return free


def _zipped(files: Mapping[str, bytes], day: date) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name, (day.year, day.month, day.day, 0, 0, 0))
            entry.external_attr = _ORDINARY_FILE
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _unzipped(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
