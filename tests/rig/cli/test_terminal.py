"""Nothing that a terminal does leaves heat on with nobody watching."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from tests.processes import until
from tests.rig.console.serving import console
from tests.support import query, remove_table
from tests.whole_runs import twin_of

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX terminals and signals")
HEATED = ("run", "campaigns/room.toml", "--simulate", "--set", "temperatures=70 degC")
FLOWRIG = (sys.executable, "-m", "rig")
# A session with its own terminal, in which flowrig is the leader or a job in the background.
SHELL = """
import os, subprocess, sys, termios
os.login_tty(os.dup(0))
if sys.argv[1] == "foreground":
    os.execv(sys.argv[2], sys.argv[2:])
modes = termios.tcgetattr(0)
modes[3] |= termios.TOSTOP
termios.tcsetattr(0, termios.TCSANOW, modes)
sys.exit(subprocess.call(sys.argv[2:], process_group=0))
"""


@pytest.fixture(autouse=True)
def hang_ups_are_heard():
    """Under nohup, each flowrig would inherit that they are ignored."""
    if os.name == "nt":
        yield
        return
    earlier = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, earlier)


@contextmanager
def running(command, **how):
    with subprocess.Popen([*map(str, command)], **how) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def in_terminal(lab, place, *arguments):
    """Gives the process, and a function that closes its terminal."""
    window, inside = os.openpty()
    os.set_blocking(window, False)
    closed = threading.Event()

    def show():
        while not closed.wait(0.01):
            try:
                os.read(window, 65536)
            except OSError:
                continue
        os.close(window)

    command = [sys.executable, "-c", SHELL, place, *FLOWRIG, *arguments]
    with running(command, cwd=lab, stdin=inside, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(inside)
        threading.Thread(target=show, daemon=True).start()
        try:
            yield process, closed.set
        finally:
            closed.set()


def live(lab):
    return twin_of(lab).mailbox.status() or {}


def until_heating(lab):
    until(lambda: live(lab).get("outputs", {}).get("heater_on"))


@pytest.mark.long
@posix
def test_ctrl_z_and_its_relatives_do_not_suspend_a_run(heated):
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    with running([*FLOWRIG, *HEATED, "--speed", 200], cwd=heated, process_group=0, **quiet) as run:
        until_heating(heated)
        for name in ("SIGTSTP", "SIGTTIN", "SIGTTOU"):
            run.send_signal(getattr(signal, name))
        before = live(heated)["elapsed"]
        until(lambda: live(heated)["elapsed"] > before + 150, 30)
        run.terminate()
        assert run.wait(60) == 3


@pytest.mark.long
@posix
def test_a_console_and_its_run_go_on_after_ctrl_z_and_end_safely_with_their_terminal(heated):
    with console(heated, "--simulate", "--speed", 200, process_group=0) as client:
        client.act("/api/orders", campaign="room.toml", overrides={"temperatures": "70 degC"})
        os.killpg(client.process.pid, signal.SIGTSTP)  # while the worker is starting
        until_heating(heated)
        os.killpg(client.process.pid, signal.SIGTSTP)
        before = live(heated)["elapsed"]
        client.when_live(lambda now: now["elapsed"] > before + 100)
        os.killpg(client.process.pid, signal.SIGHUP)
        assert client.process.wait(60) == 0
    assert query(heated, "SELECT status, alarms FROM leg_ends") == [("aborted", "[]")]


@posix
def test_a_closed_terminal_ends_a_run_safely_with_status_3(heated):
    arguments = (*HEATED, "--speed", 300, "--unattended")
    with in_terminal(heated, "foreground", *arguments) as (run, close):
        until_heating(heated)
        close()
        assert run.wait(60) == 3
    assert query(heated, "SELECT status, alarms FROM leg_ends") == [("aborted", "[]")]


@posix
def test_a_question_from_the_background_puts_the_job_off(lab):
    remove_table(lab / "rig.toml", "leak_test")
    with in_terminal(lab, "background", "run", "campaigns/type-s.toml", "--simulate") as (run, _):
        assert run.wait(60) == 3
    ((status, reason),) = query(lab, "SELECT status, reason FROM job_ends")
    assert status == "put off" and "its terminal cannot be read" in reason


@contextmanager
def piped_to_nobody(lab, *arguments):
    """Its input stays open, so a question would wait for ever."""
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdin": subprocess.PIPE, "stdout": writer, "stderr": writer}
    with running([*FLOWRIG, *arguments], cwd=lab, **streams) as process:
        os.close(writer)
        yield process


@pytest.mark.long
def test_an_attended_run_does_not_heat_once_its_output_is_closed(heated):
    with piped_to_nobody(heated, *HEATED) as run:
        assert run.wait(60) == 3
    assert "output was closed" in query(heated, "SELECT reason FROM leg_ends")[0][0]


def test_a_question_that_nobody_can_see_puts_the_job_off(lab):
    remove_table(lab / "rig.toml", "leak_test")
    with piped_to_nobody(lab, "run", "campaigns/type-s.toml", "--simulate") as run:
        assert run.wait(60) == 3
    assert "output is closed" in query(lab, "SELECT reason FROM job_ends")[0][0]


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("safe", "--simulate"), 0),
        (("run", "campaigns/barometer.toml", "--simulate", "--unattended"), 0),
        (("run", "campaigns/none.toml", "--simulate", "--json"), 2),
    ],
)
def test_a_closed_pipe_does_not_change_the_exit_status(lab, arguments, status):
    with piped_to_nobody(lab, *arguments) as process:
        assert process.wait(60) == status


@posix
def test_work_that_was_done_gives_status_0_though_its_terminal_is_gone(lab):
    window, inside = os.openpty()
    os.close(window)
    with running([*FLOWRIG, "safe", "--simulate"], cwd=lab, stdout=inside, stderr=inside) as safe:
        os.close(inside)
        assert safe.wait(60) == 0
