"""An evidence bundle: one certificate with all that it was made from, for a customer to verify."""

import base64
import io
import json
import zipfile
from pathlib import Path

from rig.audit.evidence import Evidence, gathered
from rig.base.errors import refuse
from rig.certificates.issue import files_of, void_notice
from rig.certificates.lookup import LARGEST
from rig.certificates.naming import SUFFIXES, void_notice_name
from rig.lab.lab import Lab
from rig.record.register import Register

_EVIDENCE = "evidence/evidence.json"
_GUIDE = """This is a calibration certificate with the raw readings that it was made from.

To check it, install flowrig and run: flowrig verify THIS-FILE.zip

evidence/evidence.json holds the rig's set-up and references, and either the sheet or the job with
its blocks and scans. A scan is its number, its UTC time, the rig's state and its readings in SI.
Blocks and scans hold what was first typed. If a reading was corrected, "corrections" says so. If a
point was measured again, "retractions" has its earlier readings.
"""


def pack(number: str, register: Register, lab: Lab) -> bytes:
    entry = register.entry(number)
    packed = io.BytesIO()
    evidence = gathered(entry.origin, register.record)
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", _GUIDE)
        for kind, content in files_of(number, register, lab).items():
            archive.writestr(entry.document["files"][kind], content)
        if (document := register.document(number)).get("voided"):
            archive.writestr(void_notice_name(document), void_notice(document))
        if "sheet" in evidence:  # as a file that a person can open
            archive.writestr(_sheet_name(evidence), base64.b64decode(evidence.pop("base64")))
        archive.writestr(_EVIDENCE, json.dumps(evidence))
    return packed.getvalue()


def unpack(data: bytes, source: Path) -> tuple[dict[str, bytes], Evidence]:
    """The certificate's files by kind, and its evidence."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > 5 * LARGEST:
                raise refuse(source, "", f"unpacks to over {5 * LARGEST / 1e6:g} MB, the limit.")
            # It may have been unpacked and packed again, inside a folder.
            names = [x for x in archive.namelist() if not x.startswith("__MACOSX")]
            if "summary.xlsx" in names:
                fix = "Unpack it, and verify each PDF in its folder certificates."
                raise refuse(source, "", f"is a delivery of certificates. {fix}")
            own = [name for name in names if "evidence" not in Path(name).parts[-2:-1]]
            files = {kind: archive.read(_one(own, suffix)) for kind, suffix in SUFFIXES.items()}
            evidence = json.loads(archive.read(_one(names, _EVIDENCE)))
            if "sheet" in evidence:
                sheet = archive.read(_one(names, _sheet_name(evidence)))
                evidence["base64"] = base64.b64encode(sheet).decode()
    except (zipfile.BadZipFile, ValueError, TypeError, RuntimeError) as error:
        raise refuse(source, "", f"is not a whole evidence bundle ({error}).") from None
    return files, evidence


def _sheet_name(evidence: Evidence) -> str:
    return f"evidence/sheet{Path(evidence['sheet']).suffix}"


def _one(names: list[str], ending: str) -> str:
    found = [name for name in names if name.endswith(ending)]
    if len(found) != 1:
        raise ValueError(f"it should have one file that ends in {ending}")
    return found[0]
