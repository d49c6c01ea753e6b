"""An operator's words for a listed certificate's procedure and results.

They are kept in the record with each draft, because loading a procedure takes most of a second.
Only a draft of an earlier release has to ask its procedure.
"""

from collections.abc import Mapping
from typing import Any

from rig.base.unit_names import INCH


def title_of(listed: Mapping[str, Any]) -> str:
    if "procedure_title" in listed:
        return with_nozzle(listed["procedure_title"], listed)
    from rig.procedure.titles import procedure_title

    return with_nozzle(procedure_title(listed["procedure"]), listed)


def with_nozzle(text: str, listed: Mapping[str, Any]) -> str:
    if size := listed.get("nozzle"):
        return f"{text}, with the {1000 * size:.3g} mm ({size / INCH:.3g} in.) nozzle"
    return text


def label_of(listed: Mapping[str, Any], result: str) -> str:
    if result in listed.get("labels", {}):
        return str(listed["labels"][result])
    from rig.procedure.titles import result_label

    return result_label(listed["procedure"], result)
