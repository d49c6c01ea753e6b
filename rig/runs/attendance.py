"""Who watches a run, and can act on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from rig.control.controls import Controls
from rig.control.progress import Observer
from rig.parts.shared.questions import Operator


@dataclass(frozen=True)
class Attendance:
    operator: Operator
    observer: Observer
    controls: Controls = field(default_factory=Controls)
    wire_traffic: bool = False
    by: str = ""  # who started it
    new_twin: bool = True  # a twin made for this run has no trip of an earlier one to clear
    alone: bool = False  # it may be started with nobody at the rig, as from a queue
    paperwork: bool = True  # without it, certificates are only recorded, and there is no report
    ordered: datetime | None = None  # when its order was placed at the console
    latch_mark: int | None = None  # from when it was asked for: any later stop counts against it
    # By place, as they were read off the items. With None, the rig is taken to be rightly loaded.
    markings: Mapping[str, str] | None = None
