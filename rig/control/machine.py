"""The rig's states, and every legal move between them, in one table."""

from collections.abc import Callable

from transitions import Machine

from rig import steps

_WORKING = [
    "regulating",
    "positioning",
    "zeroing",
    "settling",
    "sampling",
    "leak-checking",
    "asking",
]
_ENDS = ["finished", "aborted", "faulted"]
_LIVE = ["idle", "connecting", "homing", "ready", "steady", *_WORKING]

# trigger, sources, destination
TABLE: list[tuple[str, list[str], str]] = [
    ("connect", ["idle"], "connecting"),
    ("home", ["connecting"], "homing"),
    ("regulate", ["ready"], "regulating"),
    ("position", ["ready"], "positioning"),
    ("zero", ["ready"], "zeroing"),
    ("settle", ["ready"], "settling"),
    ("sample", ["steady"], "sampling"),  # so nothing is sampled that has not settled
    ("leak-check", ["ready"], "leak-checking"),
    ("ask", ["ready"], "asking"),
    ("done", ["homing", *(state for state in _WORKING if state != "settling")], "ready"),
    ("done", ["settling"], "steady"),
    ("discard", ["ready", "steady", *_WORKING], "ready"),
    ("stop", _LIVE, "stopping"),
    *((end, ["stopping"], end) for end in _ENDS),
]

TRIGGERS: dict[type, str] = {
    steps.SetFlow: "regulate",
    steps.StopFlow: "regulate",
    steps.SelectGauge: "position",
    steps.Position: "position",
    steps.Zero: "zero",
    steps.Settle: "settle",
    steps.Sample: "sample",
    steps.LeakCheck: "leak-check",
    steps.Ask: "ask",
}


class RigMachine:
    """It has no callbacks and no queue: a failing callback would strand it, or drop a stop."""

    state: str
    trigger: Callable[[str], bool]

    def __init__(self) -> None:
        Machine(
            self,
            states=[*_LIVE, "stopping", *_ENDS],
            transitions=[list(row) for row in TABLE],
            initial="idle",
            auto_transitions=False,
        )


def check_order(block: steps.Block) -> None:
    """Raises ValueError if the table does not allow a block's steps in their order."""
    state = "ready"
    for step in block.steps:
        for trigger in (TRIGGERS[type(step)], "done"):
            moves = (to for name, sources, to in TABLE if name == trigger and state in sources)
            if (following := next(moves, None)) is None:
                raise ValueError(f"{block.key}: {step} cannot come while the rig is {state}")
            state = following
    if state != "ready":
        raise ValueError(f"{block.key}: the block ends while the rig is {state}")
