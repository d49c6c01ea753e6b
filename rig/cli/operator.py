"""Questions for the person at the terminal. The rig goes on being scanned while they wait."""

import os
import queue
import threading
from contextlib import suppress

from rig.cli.progress import Progress
from rig.steps import JobStopped

_ANSWERS = {"y": True, "yes": True, "n": False, "no": False}
_STANDARD_INPUT = 0


class NobodyThere:
    def ask(self, question: str) -> None:
        raise JobStopped(f'it needs a person, and the run is unattended ("{question}")')

    def answer(self, patience: float) -> bool | None:
        return None


class TerminalOperator:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._reader: threading.Thread | None = None
        self._question = ""

    def ask(self, question: str) -> None:
        self._question = question
        if self._reader is None:
            self._reader = threading.Thread(target=self._read, daemon=True)
            self._reader.start()
        if os.isatty(_STANDARD_INPUT):
            # What was typed before the question is no answer to it.
            with suppress(queue.Empty):
                while self._lines.get(timeout=0.05) is not None:
                    pass
                self._lines.put(None)
        self._progress.prompt(f"{question} [y/n]")

    def answer(self, patience: float) -> bool | None:
        try:
            line = self._lines.get(timeout=patience)
        except queue.Empty:
            return None
        if line is None:
            self._lines.put(None)
            raise JobStopped(f'it needs a person, and input is closed ("{self._question}")')
        if (yes := _ANSWERS.get(line.strip().lower())) is None:
            self._progress.prompt(f"Type y or n, then Enter. {self._question}")
        return yes

    def _read(self) -> None:
        # Not through sys.stdin: a thread left waiting in it can crash the interpreter's exit.
        pending = b""
        with suppress(OSError):
            while data := os.read(_STANDARD_INPUT, 1024):
                *lines, pending = (pending + data).split(b"\n")
                for line in lines:
                    self._lines.put(line.decode("latin-1"))
        if pending:
            self._lines.put(pending.decode("latin-1"))
        self._lines.put(None)
