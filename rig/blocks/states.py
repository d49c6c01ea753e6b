"""The rig's states, and the table that says what follows what.

A task is a procedure's step, or a chore of the controller's own. Its trigger starts it from
`ready`. In each state the parts do their work for the task, and then "done" leads on, by the first
row whose guard holds. A state in which no part has work takes no time.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from rig.blocks import steps


class State(StrEnum):
    IDLE = "idle"
    CONNECTING = "connecting"
    READY = "ready"
    HOMING = "homing"
    COOLING = "cooling"
    CHANGING_PLATE = "changing-plate"
    REGULATING = "regulating"
    HEATING = "heating"
    POSITIONING = "positioning"
    ZEROING = "zeroing"
    SETTLING = "settling"
    STEADY = "steady"
    SAMPLING = "sampling"
    LEAK_CHECKING = "leak-checking"
    ASKING = "asking"
    NOTING = "noting"
    WAITING = "waiting"
    TIDYING = "tidying"
    PAUSED = "paused"
    RECOVERING = "recovering"
    STOPPING = "stopping"
    FINISHED = "finished"
    ABORTED = "aborted"
    FAULTED = "faulted"


@dataclass(frozen=True)
class Home:
    """Release every valve, and take the axes home."""


@dataclass(frozen=True)
class BeginJob:
    needs_barometer: bool = False
    rests_on_a_zero: bool = False  # it is resumed, and its readings so far used a held zero


@dataclass(frozen=True)
class ConnectGauge:
    """So that a person can read it."""


@dataclass(frozen=True)
class Cool:
    """Cut the heat, and purge the rig if it is hot."""


@dataclass(frozen=True)
class Discard:
    """Undo what a broken-off block has left behind. Then wait for its sensor, and out a pause."""

    failed_channel: str | None = None


@dataclass(frozen=True)
class Wait:
    until: Callable[[], Generator[str, None, None]]  # yields what it waits for, once a scan


Task = steps.Step | Home | BeginJob | ConnectGauge | Cool | Discard | Wait


@dataclass(frozen=True)
class Situation:
    """What the guards look at."""

    task: Task | None = None
    changes_something: bool = True
    is_paused: bool = False

    def is_not_so_yet(self) -> bool:
        return self.changes_something

    def sets_conditions(self) -> bool:
        return isinstance(self.task, steps.SetConditions)

    def asks_for_heat(self) -> bool:
        return isinstance(self.task, steps.SetConditions) and self.task.temperature is not None

    def stops_the_flow(self) -> bool:
        return isinstance(self.task, steps.StopFlow | steps.Fit)

    def needs_hands(self) -> bool:
        return isinstance(self.task, steps.Fit)

    def zeroes_the_reference(self) -> bool:
        return isinstance(self.task, steps.ZeroOrifice)

    def lacks_a_signal(self) -> bool:
        return isinstance(self.task, Discard) and self.task.failed_channel is not None

    def is_held(self) -> bool:
        return isinstance(self.task, Discard) and self.is_paused


class Move(NamedTuple):
    trigger: str
    sources: list[State]
    target: State
    guard: Callable[[Situation], bool] | None = None


TRIGGERS: dict[type, str] = {
    Home: "home",
    BeginJob: "position",
    ConnectGauge: "position",
    Cool: "cool",
    Discard: "discard",
    Wait: "wait",
    steps.SetFlow: "set velocity",
    steps.SetConditions: "set conditions",
    steps.StopFlow: "cool",
    steps.Fit: "fit",
    steps.ZeroOrifice: "cool",
    steps.SelectGauge: "position",
    steps.Position: "position",
    steps.Zero: "zero",
    steps.CheckZero: "zero",
    steps.Settle: "settle",
    steps.SettleConditions: "settle",
    steps.SettleItem: "settle",
    steps.Sample: "sample",
    steps.FlowStep: "sample",
    steps.LeakCheck: "check for leaks",
    steps.Ask: "ask",
    steps.AskReading: "ask",
    steps.Recall: "note",
    steps.Remark: "note",
}

ENDS = [State.FINISHED, State.ABORTED, State.FAULTED]
BETWEEN_TASKS = [State.READY, State.STEADY]
_OUTSIDE_TASKS = [State.IDLE, State.CONNECTING, State.RECOVERING, State.STOPPING, *ENDS]
RUNNING = [state for state in State if state not in _OUTSIDE_TASKS]
_AT_WORK = [state for state in RUNNING if state not in (*BETWEEN_TASKS, State.SETTLING)]

TABLE = [
    Move("connect", [State.IDLE], State.CONNECTING),
    Move("done", [State.CONNECTING], State.READY),
    Move("home", [State.READY], State.HOMING),
    # The conditions of a point: cool if need be, change the plate, set the fan, and only then heat.
    Move("set velocity", [State.READY], State.REGULATING, Situation.is_not_so_yet),
    Move("set conditions", [State.READY], State.COOLING, Situation.is_not_so_yet),
    Move("done", [State.COOLING], State.CHANGING_PLATE, Situation.sets_conditions),
    Move("done", [State.CHANGING_PLATE], State.REGULATING),
    Move("done", [State.REGULATING], State.HEATING, Situation.asks_for_heat),
    # Its readings. Nothing is sampled that has not settled.
    Move("position", [State.READY], State.POSITIONING),
    Move("zero", [State.READY], State.ZEROING),
    Move("settle", BETWEEN_TASKS, State.SETTLING),
    Move("done", [State.SETTLING], State.STEADY),
    Move("sample", [State.STEADY], State.SAMPLING),
    # The rig is cool before its fan stops, or the gauge that proves the airflow is zeroed.
    Move("cool", [State.READY], State.COOLING),
    Move("done", [State.COOLING], State.REGULATING, Situation.stops_the_flow),
    Move("done", [State.COOLING], State.ZEROING, Situation.zeroes_the_reference),
    # Before a person reaches in, it is cool and stopped, and the tubes are out.
    Move("fit", [State.READY], State.COOLING, Situation.is_not_so_yet),
    Move("done", [State.REGULATING], State.POSITIONING, Situation.needs_hands),
    Move("done", [State.POSITIONING], State.ASKING, Situation.needs_hands),
    # Tasks of one state.
    Move("check for leaks", [State.READY], State.LEAK_CHECKING),
    Move("ask", BETWEEN_TASKS, State.ASKING),
    Move("note", [State.READY], State.NOTING),
    Move("wait", [State.READY], State.WAITING),
    # A pause or a fault discards the block. A pause that lasts too long cools the heater.
    Move("discard", RUNNING, State.TIDYING),
    Move("done", [State.TIDYING], State.WAITING, Situation.lacks_a_signal),
    Move("done", [State.TIDYING, State.WAITING, State.COOLING], State.PAUSED, Situation.is_held),
    Move("done", [State.PAUSED], State.COOLING, Situation.is_held),
    # Where no row above leads on, the task is over.
    Move("done", _AT_WORK, State.READY),
    # Under manual control, a new wish takes the place of the task in hand.
    Move("overtake", RUNNING, State.READY),
    # While an instrument is silent, the heat is off. Then the block is discarded.
    Move("recover", RUNNING, State.RECOVERING),
    Move("done", [State.RECOVERING], State.READY),
    Move("stop", [State.IDLE, State.CONNECTING, State.RECOVERING, *RUNNING], State.STOPPING),
    *(Move(end, [State.STOPPING], end) for end in ENDS),
]


def following(state: State, trigger: str, situation: Situation) -> State | None:
    for move in TABLE:
        applies = move.trigger == trigger and state in move.sources
        if applies and (move.guard is None or move.guard(situation)):
            return move.target
    return None


def route(task: Task, start: State = State.READY) -> list[State]:
    """The states that a task goes through, to that in which it ends. Empty if it cannot start."""
    situation, states = Situation(task), list[State]()
    state = following(start, TRIGGERS.get(type(task), ""), situation)
    while state:
        states.append(state)
        state = following(state, "done", situation)
    return states


def check_order(block: steps.Block) -> None:
    """Raises ValueError if the table does not allow a block's steps in their order."""
    state = State.READY
    for step in block.steps:
        if not (states := route(step, state)):
            raise ValueError(f"{block.key}: {step} cannot come while the rig is {state}")
        state = states[-1]
    if state != State.READY:
        raise ValueError(f"{block.key}: the block ends while the rig is {state}")
