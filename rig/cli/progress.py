"""A run's progress: a live panel on a terminal, plain lines in a pipe.

All writing is done by a thread of its own, so that a full pipe or a paused terminal cannot hold
up the control loop.
"""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from rig.cli.output import discard
from rig.control.progress import Status
from rig.control.wording import worded
from rig.metrology.rounding import clock_time

_REFRESH = 0.2  # real seconds
_HEARTBEAT = 60.0  # rig seconds between plain lines, at most


class Progress:
    def __init__(
        self, stream: TextIO, title: str, readout: Callable[[Status], str], brief: bool
    ) -> None:
        self._console = Console(file=stream, highlight=False)
        self._stream = stream
        self._live = stream.isatty() and not self._console.is_dumb_terminal
        self._title = title
        self._readout = readout
        self._brief = brief
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._latest: Status | None = None
        self._printed: Status | None = None
        self.is_lost = False  # its terminal or its pipe was closed
        self._finished = False

    def status(self, status: Status) -> None:
        if self._latest is None:
            self._lines.put(f"Running {self._title}")
        self._latest = status
        if self._live or self._brief:
            return
        last = self._printed
        changed = last is None or (last.state, last.point) != (status.state, status.point)
        if changed or (last and status.elapsed - last.elapsed >= _HEARTBEAT):
            self._printed = status
            place = ", ".join(filter(None, (status.job, status.point)))
            left = f"{clock_time(status.remaining)} left"
            state = worded(status.state)
            doing = "" if status.waiting_for == state else status.waiting_for
            parts = (state, place, doing, self._readout(status), left)
            self._lines.put(f"{clock_time(status.elapsed)} {' | '.join(filter(None, parts))}")

    def event(self, elapsed: float, kind: str, message: str) -> None:
        if not self._brief:
            self._lines.put(f"{clock_time(elapsed)} {worded(kind)}: {message}")

    def prompt(self, question: str) -> None:
        self._lines.put(f"OPERATOR: {question}")

    @contextmanager
    def shown(self) -> Iterator[None]:
        writer = threading.Thread(target=self._write, daemon=True)
        writer.start()
        try:
            yield
        finally:
            self._finished = True
            self._lines.put(None)
            writer.join()

    def _write(self) -> None:
        try:
            if self._live:
                self._write_live()
            else:
                while (line := self._lines.get()) is not None:
                    print(line.replace("\N{NO-BREAK SPACE}", " "), file=self._stream, flush=True)
        except OSError:
            self.is_lost = True
            discard(self._stream)
            while not self._finished:  # so that a night's lines do not pile up
                self._lines.get()

    def _write_live(self) -> None:
        live = self._new_live()
        try:
            while True:
                with suppress(queue.Empty):
                    if (line := self._lines.get(timeout=_REFRESH)) is None:
                        return
                    self._console.print(Text(line))
                status = self._latest
                if status and not status.question:
                    live.update(self._panel(status), refresh=live.is_started)
                    live.start(refresh=True)
                elif live.is_started:
                    live.stop()  # redrawing would wipe out what the operator types
                    live = self._new_live()  # the old one would erase its height again
        finally:
            live.stop()

    def _new_live(self) -> Live:
        return Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
        )

    def _panel(self, status: Status) -> Panel:
        table = Table.grid(padding=(0, 2))
        table.add_column(style="dim", no_wrap=True)
        rows = {
            "State": worded(status.state),
            "Item": status.job,
            "Point": status.point,
            "Now": status.waiting_for,
            "Readings": self._readout(status),
            "Time": f"{clock_time(status.elapsed)} gone, about {clock_time(status.remaining)} left",
        }
        for name, value in rows.items():
            table.add_row(name, Text(value, style="bold" if name == "State" else ""))
        return Panel(table, title=Text(self._title), subtitle="Ctrl-C stops the rig safely")
