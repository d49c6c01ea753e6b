"""Questions for the person at the terminal. The rig goes on being scanned while they wait.

At any time they may also type a command, to correct a reading or to measure a point again.
"""

import errno
import os
import queue
import re
import threading
from contextlib import suppress

from rig.base.files import encoding_of
from rig.base.operating_system import STANDARD_INPUT, code_page_of, input_for_a_thread
from rig.blocks.steps import JobPutOff
from rig.cli.progress import Progress
from rig.control.controls import Controls
from rig.control.progress import Status
from rig.control.requests import Request, listing
from rig.metrology.display import Display
from rig.parts.shared.answers import hint_for, understand
from rig.parts.shared.questions import Question, Reply

_REASON = r"(?:\s+because\s+(?P<reason>.+))?"
_CORRECT = re.compile(rf"correct(?:\s+(?P<number>\d{{1,9}}))?\s+to\s+(?P<text>.+?){_REASON}", re.I)
_AGAIN = re.compile(f"again{_REASON}", re.I)
_COMMAND = re.compile(r"(?:flowrig\s+)?(readings|correct|again|help)\b|\?$", re.I)
_HELP = (
    'Type "correct to VALUE" to correct the last reading, "readings" to list them all, '
    '"correct NUMBER to VALUE" for an earlier one, or "again" to measure the last point again.'
)


class TerminalOperator:
    attended = True

    def __init__(self, progress: Progress, display: Display, controls: Controls, by: str) -> None:
        self._display = display
        self._progress = progress
        self._controls = controls
        self._by = by
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._reader: threading.Thread | None = None
        self._in_background = False
        self._input = -1
        self._is_typed = os.isatty(STANDARD_INPUT)  # by a person, and not sent by a script
        self._question = Question("")
        self._elapsed = 0.0
        self._ticket: str | None = None  # of a request that has no response yet
        self._echoed = 0  # the number of a reading
        self._must_prompt = False

    def ask(self, question: Question) -> None:
        self._question = question
        self._listen()
        if self._is_typed:
            self._controls.wants_last_look = True
            self._take_commands(0.05)  # what was typed before the question is no answer to it
        self._echo()
        self._prompt()

    def answer(self, patience: float) -> Reply | None:
        if self._progress.is_lost:
            raise JobPutOff(f'it needs a person, and output is closed ("{self._question.text}")')
        if not self._has_response():
            return None
        if self._must_prompt:
            self._prompt()
        try:
            line = self._lines.get(timeout=patience)
        except queue.Empty:
            return None
        if line is None:
            self._lines.put(None)
            cause = "its terminal cannot be read" if self._in_background else "input is closed"
            raise JobPutOff(f'it needs a person, and {cause} ("{self._question.text}")')
        if self._obey(line):
            return None
        try:
            return understand(self._question, line)
        except ValueError as error:
            self._prompt(f"{error} ")
            return None

    def status(self, status: Status) -> None:
        """Between questions, and on a rig that asks none, it listens for commands."""
        self._elapsed = status.elapsed
        if status.question or not (self._is_typed and self._controls.revisable):
            return
        if self._reader is None:
            self._listen()
        if self._has_response() and not self._lines.empty():
            self._take_commands(0.0)

    def event(self, elapsed: float, kind: str, message: str) -> None:
        pass

    def _take_commands(self, patience: float) -> None:
        with suppress(queue.Empty):
            while (line := self._lines.get(timeout=patience)) is not None:
                self._obey(line)
            self._lines.put(None)

    def _obey(self, line: str) -> bool:
        """Returns whether it was meant as a command."""
        line = line.strip()
        if not _COMMAND.match(line):
            return False
        self._must_prompt = True
        if found := _CORRECT.fullmatch(line):
            number = int(found["number"]) if found["number"] else None
            self._send(Request("correct", self._by, found["reason"] or "", number, found["text"]))
        elif found := _AGAIN.fullmatch(line):
            self._send(Request("again", self._by, found["reason"] or ""))
        elif line.lower() == "readings":
            self._say("readings", "\n".join(listing(self._controls.revisable)))
        else:
            self._say("help", _HELP)
        return True

    def _send(self, request: Request) -> None:
        self._ticket = request.ticket
        self._controls.request(request)

    def _has_response(self) -> bool:
        """To the last command, if there was one. The next line must wait for it."""
        if self._ticket and (response := self._controls.responses.get(self._ticket)):
            self._ticket = None
            self._say("done" if response.done else "not done", response.message)
        return self._ticket is None

    def _echo(self) -> None:
        """A slip shows best when the reading is given back."""
        revisable = self._controls.revisable
        if (
            revisable
            and revisable.readings
            and (last := revisable.readings[-1]).number > self._echoed
        ):
            self._say("entered", f"reading {last.number}, {last.label}: {last.text}")
            if not self._echoed:
                self._say("help", _HELP)
            self._echoed = last.number

    def _say(self, kind: str, message: str) -> None:
        self._progress.event(self._elapsed, kind, message)

    def _prompt(self, complaint: str = "") -> None:
        self._has_response()
        self._must_prompt = False
        hint = hint_for(self._question, self._display)
        self._progress.prompt(f"{complaint}{self._question.text} [{hint}]")

    def _listen(self) -> None:
        if self._reader is None:
            self._input = input_for_a_thread()
        if self._reader is None or self._in_background:
            self._lines, self._in_background = queue.SimpleQueue(), False  # it may be back by now
            self._reader = threading.Thread(target=self._read, daemon=True)
            self._reader.start()

    def _read(self) -> None:
        # Not through sys.stdin: a thread left waiting in it can crash the interpreter's exit.
        pending, typed = b"", self._lines
        try:
            while data := os.read(self._input, 1024):
                *lines, pending = (pending + data).split(b"\n")
                for line in lines:
                    typed.put(self._decoded(line))
        except OSError as error:
            self._in_background = error.errno == errno.EIO
        if pending:
            typed.put(self._decoded(pending))
        typed.put(None)

    def _decoded(self, line: bytes) -> str:
        return line.decode(code_page_of(self._input) or encoding_of(line), "replace")
