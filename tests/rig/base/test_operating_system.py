"""The Windows side, against stand-ins for what Windows does."""

import ctypes
import logging
import os
import re
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from rig.base import operating_system
from rig.base.files import write_whole
from rig.base.names import file_stem
from rig.blocks import steps
from rig.cli.operator import TerminalOperator
from rig.console.worker_process import Worker
from rig.control.controls import Controls, signals_latched
from rig.live import journal
from rig.parts.shared.questions import Question
from tests.scripted import scripted

WINDOW_CLOSED, CTRL_C = 2, 0


@pytest.fixture
def windows(monkeypatch):
    handlers = []
    kernel = SimpleNamespace(
        handlers=handlers,
        SetConsoleCtrlHandler=lambda x, add: handlers.append(x) if add else handlers.remove(x),
        GetConsoleCP=lambda: 850,
    )
    monkeypatch.setattr(operating_system, "IS_WINDOWS", True)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    return kernel


@pytest.mark.parametrize("temperature", [None, 393.15])
def test_within_5_s_of_a_closed_window_the_heat_is_off_and_only_a_hot_fan_runs(
    heated, windows, temperature
):
    block = steps.SetConditions(0.006, temperature), steps.SettleConditions(5.0)
    run, closed, seen = scripted(heated, (*block, steps.Sample("sample", 60))), [], []

    def close_the_window(rehearsal, status):
        if status.state == "sampling" and not closed:
            assert not windows.handlers[0](CTRL_C)
            thread = threading.Thread(target=windows.handlers[0], args=[WINDOW_CLOSED])
            closed.extend([thread, status.elapsed])
            thread.start()
            while not rehearsal.controls.stop_reason:
                thread.join(0.01)
        elif closed and status.elapsed < closed[1] + 5:
            plant = rehearsal.plant
            seen.append((plant.heater.on, plant.drive.reference > 0, closed[0].is_alive()))

    with signals_latched(run.controls):
        assert "its window was closed" in run.run(close_the_window).reason
    assert seen[-1] == (False, bool(temperature), True)
    closed[0].join()
    assert not windows.handlers


def test_a_worker_does_not_share_the_consoles_window(windows, monkeypatch):
    def refuse(*_, creationflags, **__):
        raise OSError(hex(creationflags))

    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.raises(OSError, match="0x8000200"):  # CREATE_NO_WINDOW, CREATE_NEW_PROCESS_GROUP
        Worker({"kind": "check"})


AS_ON_WINDOWS = """
import ctypes, os, stat, sys, types
from rig.base import operating_system
told = []
def pretend():
    kernel = types.SimpleNamespace(SetStdHandle=lambda which, handle: told.append(which))
    ctypes.windll = types.SimpleNamespace(kernel32=kernel)
    sys.modules["msvcrt"] = types.SimpleNamespace(get_osfhandle=lambda descriptor: 8)
    operating_system.IS_WINDOWS = True
def is_on_the_pipe():
    return stat.S_ISFIFO(os.fstat(0).st_mode)
"""


def printed_by(program, piped):
    command = [sys.executable, "-c", AS_ON_WINDOWS + program]
    return subprocess.run(command, input=piped, capture_output=True, check=True).stdout.decode()


def test_no_thread_of_a_worker_waits_on_standard_input():
    program = """
from rig.console import worker
worker._Job.check = lambda job: {"on_the_pipe": is_on_the_pipe()}
worker.main()
"""
    task = b'{"kind": "check", "simulation": null, "by": "", "latch_mark": 0}\n'
    assert '"on_the_pipe": false' in printed_by(program, task)


def test_nor_does_one_that_reads_piped_answers():
    program = """
from rig.cli.operator import TerminalOperator
from rig.control.controls import Controls
from rig.parts.shared.questions import Question
pretend()
operator = TerminalOperator(types.SimpleNamespace(prompt=len, is_lost=False), None, Controls(), "")
operator.ask(Question("Ready?"))
print(operator.answer(30), is_on_the_pipe(), told)
"""
    assert printed_by(program, b"y\r\n").split() == ["True", "False", "[-10]"]


def test_what_is_typed_is_in_the_consoles_code_page(windows, monkeypatch):
    typed, has_asked = iter(["21.5 °C\r\n".encode("cp850"), b""]), threading.Event()
    monkeypatch.setattr(os, "isatty", lambda _: True)
    monkeypatch.setattr(os, "read", lambda *_: has_asked.wait() and next(typed))
    monkeypatch.setattr("rig.cli.operator.hint_for", lambda *_: "")
    operator = TerminalOperator(SimpleNamespace(prompt=len, is_lost=False), None, Controls(), "")
    operator.ask(Question("What does it read?", "K", 250, 350))
    has_asked.set()
    assert operator.answer(30) == pytest.approx(294.65)


@pytest.fixture
def held_open(monkeypatch):
    """By name: for how many more tries another program keeps each file open."""
    tries = {}

    def refusing(method):
        def call(path, *others, **options):
            for each in (path, *others):
                if tries.get(Path(each).name):
                    tries[Path(each).name] -= 1
                    raise PermissionError(13, "Access is denied")
            return method(path, *others, **options)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    return tries


def test_a_file_that_a_virus_scanner_holds_is_waited_for(windows, held_open):
    held_open["a.pdf"] = 2
    write_whole(path := Path("a.pdf"), b"new")
    assert path.read_bytes() == b"new"
    held_open["a.pdf"] = 2
    operating_system.remove(path)
    assert not path.exists()


def test_a_file_that_a_viewer_holds_is_named_and_kept(windows, held_open):
    Path("a.pdf").write_bytes(b"old")
    held_open["a.pdf"] = 1000
    with pytest.raises(PermissionError, match=r"open in another program.*a\.pdf"):
        write_whole(Path("a.pdf"), b"new")
    assert [each.read_bytes() for each in Path().iterdir()] == [b"old"]


def test_a_log_that_a_viewer_holds_costs_neither_lines_nor_old_logs(
    windows, held_open, monkeypatch
):
    monkeypatch.setattr(journal, "_FILE_SIZE", 100)
    held_open["flowrig.log"] = 1000
    with journal.logging_to(path := Path("logs/flowrig.log").resolve(), wire_traffic=False):
        for number in range(30):
            logging.getLogger("rig").warning("line %d", number)
    assert len(path.read_text(encoding="utf-8").splitlines()) == 30


@pytest.mark.parametrize(
    ("text", "stem"), [("aux", "aux-"), ("COM3", "COM3-"), ("auxiliary", "auxiliary")]
)
def test_no_file_gets_a_devices_name(text, stem):
    assert file_stem(text) == stem


def test_no_other_module_asks_which_system_this_is(request):
    files = (x for y in ("rig", "sequences") for x in (request.config.rootpath / y).rglob("*.py"))
    asks = re.compile(r"sys\.platform|os\.name\b|import (ctypes|msvcrt|fcntl|termios|platform)")
    assert [x.name for x in files if asks.search(x.read_text("utf-8"))] == ["operating_system.py"]
