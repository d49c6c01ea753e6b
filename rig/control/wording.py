"""What an operator reads for the name of a state, an ending or a kind of event.

The record, --json and the API keep the names. One that is plain as it stands is not listed.
"""

from rig.blocks.states import State

WORDS: dict[str, str] = {
    State.HOMING: "preparing the rig",
    State.CHANGING_PLATE: "changing plates",
    State.REGULATING: "setting the flow",
    State.LEAK_CHECKING: "checking for leaks",
    State.ASKING: "waiting for the operator",
    State.NOTING: "updating the record",
    State.TIDYING: "preparing to go on",
    State.RECOVERING: "reconnecting",
    # What the console is doing while there is no run.
    "making-safe": "making the rig safe",
    "manual": "manual control",
    "busy": "in use elsewhere",
    # How a run or a job has ended.
    State.FAULTED: "ended by a fault",
    "interrupted": "cut off",
    "put off": "put off for later",
    # Kinds of event.
    "device": "instrument",
    "discarded": "readings not used",
    "job": "job not finished",
    "link": "connection fault",
    "options": "resumed",
    "reading": "wild reading",
    "sensor": "sensor fault",
}


def worded(name: str) -> str:
    return WORDS.get(name, name)
