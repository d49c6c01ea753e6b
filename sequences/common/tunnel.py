"""What procedures in a wind tunnel share."""

from collections.abc import Iterator

from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem


def lacking_parts(rig: RigConfig, probe: bool) -> Iterator[KeyProblem]:
    """With `probe`, a second tube takes turns with the standard one."""
    if rig.orifices:
        yield KeyProblem("orifices", "this procedure needs a wind tunnel, not a rig with plates.")
        return
    parts: dict[str, object] = {"standard_tube": rig.standard_tube, "stage": rig.stage}
    if probe:
        parts |= {f"valves.{key}": getattr(rig.valves, key) for key in ("probe_lines", "swap_legs")}
    for key in (key for key, part in parts.items() if part is None):
        yield KeyProblem(key, "is missing. This procedure needs it.")
