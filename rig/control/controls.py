"""What other threads, signals and terminals can ask of a running controller.

They only leave word here, and the loop reads it at every scan. A stop is latched outside the
state machine, and nothing takes it back.
"""

import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from rig.base.operating_system import (
    ENDING_SIGNALS,
    SUSPENDING_SIGNALS,
    WINDOW_CLOSED,
    window_closing_heeded,
)
from rig.blocks.steps import Side
from rig.control.requests import NO_JOB, Request, Response, Revisable, one_line
from rig.parts.shared.questions import Operator, Question, Reply

_RESPONSES_KEPT = 20

_REASONS = {  # by the signal that ends a run
    "SIGINT": "stopped by Ctrl-C",
    "SIGBREAK": "stopped by Ctrl-Break",
    "SIGHUP": WINDOW_CLOSED,
}


@dataclass(frozen=True)
class Setting:
    """What a person asks of the rig under manual control. With nothing, they are still there."""

    flow: float | None = None  # in a tunnel, the velocity; 0 stops the fan
    temperature: float | None = None
    plate: str | None = None
    tube: Literal["standard", "probe", "none"] | None = None
    slot: int = 1
    side: Side = "A"
    end: bool = False


class Controls:
    def __init__(self) -> None:
        self.stop_reason: str | None = None
        self.stop_latches = False
        self.paused = False
        self.skip_reason: str | None = None
        self.replies: dict[int, Reply] = {}  # by question number
        self.settings: deque[Setting] = deque()  # asked for under manual control
        self.requests: deque[Request] = deque()  # to correct a reading, or to measure again
        self.responses: dict[str, Response] = {}  # by ticket; it is replaced, and never changed
        self.revisable: Revisable | None = None  # while a job is in hand
        self.wants_last_look = False  # a person is typing, and not a script
        self.actions: deque[str] = deque()  # for the record
        self.latched: list[str] = []
        self.on_latch: Callable[[str], object] = lambda reason: None  # writes it to disk
        self._stopped_by: str | None = None

    @contextmanager
    def latching(self, write: Callable[[str], object]) -> Iterator[None]:
        """While this program holds the rig. What was latched before that is written at once."""
        before, self.on_latch = self.on_latch, write
        try:
            for reason in list(self.latched):
                with suppress(OSError):
                    write(reason)
            yield
        finally:
            self.on_latch = before

    def latch(self, reason: str) -> None:
        """Nothing runs again until a person has cleared it, even if this program now dies."""
        if reason in self.latched:
            return
        self.latched.append(reason)
        with suppress(Exception):  # a full disk must not keep the rig from being made safe
            self.on_latch(reason)

    def abort(self, reason: str) -> None:
        """Safe from any thread and from a signal handler."""
        self.stop_reason = self.stop_reason or reason

    def stop(self, reason: str) -> None:
        """Like `abort`, but nothing runs again until a person has cleared it.

        It writes to disk, so it is not for a signal handler.
        """
        self.stop_latches = True
        self.abort(reason)
        self.latch(reason)

    def request(self, request: Request) -> None:
        """Its response comes after the next scan."""
        if (revisable := self.revisable) is None:
            self.respond(request, Response(False, NO_JOB))
        else:
            person, reason = one_line(request.person), one_line(request.reason)
            self.requests.append(replace(request, job=revisable.job, person=person, reason=reason))

    def respond(self, request: Request, response: Response) -> None:
        kept = list(self.responses.items())[-_RESPONSES_KEPT:]
        self.responses = dict(kept) | {request.ticket: response}

    def obey(
        self, action: str, person: str, question: int = 0, reply: Reply = False, **details: Any
    ) -> None:
        if action in ("correct", "again"):
            self.request(Request(action, person, **details))
            return
        if action == "stop":
            if self._stopped_by == person:
                return  # it comes by more than one way
            self._stopped_by = person
            self.actions.append(f"stop, by {person}")  # before the disk, which may be slow
            self.stop(f"stopped by {person}")
            return
        if action == "abort":
            self.abort(f"aborted by {person}")
        elif action in ("pause", "resume"):
            self.paused = action == "pause"
        elif action == "skip":
            self.skip_reason = f"skipped by {person}"
        elif action == "answer":
            self.wants_last_look |= details.get("last_look", False)
            self.replies.setdefault(question, reply)
        elif action == "set":
            self.settings.append(Setting(**details))
        else:
            raise ValueError(f"there is no action {action!r}")
        self.actions.append(f"{action}, by {person}")


class AnyOperator:
    """The run's own operator, or whoever answers first from elsewhere."""

    def __init__(self, own: Operator, controls: Controls) -> None:
        self._own = own
        self._replies = controls.replies
        self._number = 0
        self.attended = own.attended

    def ask(self, question: Question) -> None:
        self._number = question.number
        self._own.ask(question)

    def answer(self, patience: float) -> Reply | None:
        reply = self._replies.pop(self._number, None)
        return self._own.answer(patience) if reply is None else reply


@contextmanager
def signals_latched(controls: Controls, names: Sequence[str] = ENDING_SIGNALS) -> Iterator[None]:
    """Signals only leave word, so that a second Ctrl-C cannot cut the shutdown short.

    Nothing that a terminal does can suspend the program meanwhile, or the programs that it starts.
    """

    def handle(number: int, _frame: object) -> None:
        controls.abort(_REASONS.get(signal.Signals(number).name, "stopped by the computer"))

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for name in (*names, *SUSPENDING_SIGNALS):
            number = getattr(signal, name, None)
            # nohup asks for the run to outlive its terminal.
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
                handler = signal.SIG_IGN if name in SUSPENDING_SIGNALS else handle
                previous[number] = signal.signal(number, handler)
    try:
        with window_closing_heeded(controls.abort):
            yield
    finally:
        for number, before in previous.items():
            signal.signal(number, before)
