"""A lab has two rigs: the instruments that rig.toml names, and the twin of `--simulate`.

Each has its own lock and latches. Where the instruments are those of `flowrig twin`, both rigs
write to the simulated record.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rig.base.folder import LabFolder
from rig.live.latches import Latches
from rig.live.mailbox import Mailbox

if TYPE_CHECKING:
    from rig.hardware.wiring import WiredRig


def command_for(words: str, on_twin: bool) -> str:
    """For a hint. Typed as it stands, one about the twin must not act on the real rig."""
    return f"flowrig {words} --simulate" if on_twin else f"flowrig {words}"


@dataclass(frozen=True)
class RigPlace:
    lab: LabFolder
    on_twin: bool
    served: bool  # rig.toml names the instruments of `flowrig twin`

    @classmethod
    def of(cls, wired: "WiredRig") -> "RigPlace":
        return cls(wired.lab, wired.twin is not None, wired.lab.rig.simulated)

    @classmethod
    def find(cls, lab: LabFolder, on_twin: bool) -> "RigPlace":
        """It works with a rig.toml that is broken."""
        return cls(lab, on_twin, lab.names_served_instruments())

    @property
    def simulated(self) -> bool:
        return self.on_twin or self.served

    @property
    def mailbox(self) -> Mailbox:
        return Mailbox(self.lab.live_folder(self.on_twin))

    @property
    def latches(self) -> Latches:
        return Latches(self.mailbox.folder, in_record=not (self.on_twin and self.served))

    @property
    def clear_command(self) -> str:
        return command_for("clear --by NAME", self.on_twin)

    @property
    def record_file(self) -> Path:
        return self.lab.record_file(self.simulated)

    @property
    def made_safe_file(self) -> Path:
        """It exists from when the outputs were read back as off, until the next run."""
        return self.mailbox.folder / "made-safe"

    @property
    def last_rig_file(self) -> Path:
        """rig.toml as the latest run had it."""
        return self.mailbox.folder / "last-rig.toml"
