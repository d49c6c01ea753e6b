"""The reference that a sheet names, among those of the lab."""

import difflib
import re

from rig.config import channels
from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem


def listed_name(written: str, rig: RigConfig) -> str:
    """As the lab spells it. A near miss is refused: it would escape its due date, and a recall."""
    known, key = {name.casefold(): name for name in rig.references}, written.casefold()
    if key in known:
        return known[key]
    near = [x for x in known if re.search(rf"(?<![\w-]){re.escape(x)}(?![\w-])", key)]
    for name in near + difflib.get_close_matches(key, known, 1, 0.8):
        raise KeyProblem(
            "reference",
            f'"{written}" is not in rig.toml. Write {known[name]} alone, or add this one to '
            "[references].",
        )
    return written


def measures(name: str, rig: RigConfig) -> set[str]:
    """What the rig itself uses it for; nothing, for one that is only listed."""
    uses: dict[str, list[object]] = {
        "barometric pressure": [rig.ambient],
        "velocity": [rig.standard_tube],
        "flow": list(rig.orifices.plates.values() if rig.orifices else ()),
    }
    roles = {
        "pressure": channels.AnyGauge,
        "temperature": channels.Thermometer | channels.DuctThermometer,
        "signals": channels.Item,
    }
    parts: dict[str, list[object]] = {
        kind: [x for x in rig.channels.values() if isinstance(x, role)]
        for kind, role in roles.items()
    }
    return {
        kind
        for kind, own in {**uses, **parts}.items()
        if any(getattr(each, "reference", None) == name for each in own)
    }
