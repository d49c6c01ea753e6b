"""The rig's states, and every legal move between them, in one table."""

from collections.abc import Callable

from transitions import Machine

from rig import steps

# The states in which work is done, by the trigger that enters each.
_WORK = {
    "home": "homing",
    "wait": "waiting",
    "tidy": "tidying",
    "cool": "cooling",
    "change-plate": "changing-plate",
    "regulate": "regulating",
    "heat": "heating",
    "position": "positioning",
    "zero": "zeroing",
    "leak-check": "leak-checking",
    "ask": "asking",
    "note": "noting",
}
_HELD = ["paused", "recovering"]
_BUSY = [*_WORK.values(), "settling", "sampling"]
_ENDS = ["finished", "aborted", "faulted"]
_LIVE = ["idle", "connecting", "ready", "steady", *_BUSY, *_HELD]

# trigger, sources, destination
TABLE: list[tuple[str, list[str], str]] = [
    ("connect", ["idle"], "connecting"),
    *((trigger, ["ready"], state) for trigger, state in _WORK.items() if trigger != "ask"),
    ("ask", ["ready", "steady"], "asking"),
    ("settle", ["ready", "steady"], "settling"),
    ("sample", ["steady"], "sampling"),  # so nothing is sampled that has not settled
    ("done", ["connecting", "sampling", *_WORK.values(), *_HELD], "ready"),
    ("done", ["settling"], "steady"),
    ("pause", ["ready"], "paused"),
    ("recover", ["connecting", "ready", "steady", "paused", *_BUSY], "recovering"),
    ("discard", ["ready", "steady", "paused", *_BUSY], "ready"),
    ("stop", _LIVE, "stopping"),
    *((end, ["stopping"], end) for end in _ENDS),
]

_TRIGGERS: dict[type, str] = {
    steps.Settle: "settle",
    steps.SettleConditions: "settle",
    steps.SettleItem: "settle",
    steps.Sample: "sample",
    steps.FlowStep: "sample",
    steps.Ask: "ask",
    steps.AskReading: "ask",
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


def diagram() -> str:
    """In Mermaid, without the moves that nearly every state has."""
    moves = [
        f"    {source} --> {target}: {trigger}".replace("-plate", "_plate").replace(
            "k-check", "k_check"
        )
        for trigger, sources, target in TABLE
        for source in sources
        if trigger not in ("stop", "recover", "discard")
    ]
    return "\n".join(["stateDiagram-v2", "    direction LR", *moves])


def check_order(block: steps.Block) -> None:
    """Raises ValueError if the table does not allow a block's steps in their order."""
    state = "ready"
    for step in block.steps:
        # Every other step starts and ends in "ready", as a note does.
        for trigger in (_TRIGGERS.get(type(step), "note"), "done"):
            moves = (to for name, sources, to in TABLE if name == trigger and state in sources)
            if (following := next(moves, None)) is None:
                raise ValueError(f"{block.key}: {step} cannot come while the rig is {state}")
            state = following
    if state != "ready":
        raise ValueError(f"{block.key}: the block ends while the rig is {state}")
