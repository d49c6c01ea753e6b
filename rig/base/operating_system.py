"""All that differs between Windows and other systems. The Windows side has met only stand-ins."""

import ctypes
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

IS_WINDOWS = sys.platform == "win32"
# Each system has only some of these.
WINDOW_CLOSED = "stopped because its window was closed"
ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
SUSPENDING_SIGNALS = ("SIGTSTP", "SIGTTIN", "SIGTTOU")  # Ctrl-Z; using a terminal from behind

STANDARD_INPUT = 0
_CLOSING = (2, 5, 6)  # the window is closed, the user logs off, the computer shuts down
_OWN_PROCESS_GROUP, _HIDDEN_WINDOW = 0x0000_0200, 0x0800_0000
_INPUT_HANDLE = -10
_PAUSES = (0.02, 0.05, 0.1, 0.25, 0.5)  # seconds, for a virus scanner to let go of a file
_DEVICE_NAMES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)[0-9¹²³]")


def _kernel() -> Any:
    return vars(ctypes)["windll"].kernel32


@contextmanager
def window_closing_heeded(abort: Callable[[str], None]) -> Iterator[None]:
    """Windows ends a program as soon as this handler returns, and at the latest after 5 s.

    That is enough to cut the heat and start a purge, or to stop a cold fan.
    """
    if not IS_WINDOWS:
        yield
        return
    ended = threading.Event()

    def handle(event: int) -> bool:
        if event in _CLOSING:  # Ctrl-C and Ctrl-Break arrive as signals
            abort(WINDOW_CLOSED)
            ended.wait()
        return event in _CLOSING

    handler = vars(ctypes)["WINFUNCTYPE"](ctypes.c_int, ctypes.c_uint)(handle)
    _kernel().SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        ended.set()
        _kernel().SetConsoleCtrlHandler(handler, False)


def outliving_flags() -> int:
    """For subprocess.Popen, so that a closed window does not end that program with this one."""
    return _OWN_PROCESS_GROUP | _HIDDEN_WINDOW if IS_WINDOWS else 0


def take_standard_input() -> int:
    """Returns a descriptor of its own, for a thread to wait on. Others then find nothing there.

    On Windows, a library that is loaded while a thread waits on standard input hangs.
    """
    own = os.dup(STANDARD_INPUT)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), STANDARD_INPUT)
    if IS_WINDOWS:  # a program with no window keeps its old handle otherwise
        import msvcrt

        handle = vars(msvcrt)["get_osfhandle"](STANDARD_INPUT)
        _kernel().SetStdHandle(_INPUT_HANDLE, ctypes.c_void_p(handle))
    return own


def input_for_a_thread() -> int:
    """Standard input. Only a pipe on Windows has to be taken away from the rest of the program."""
    if IS_WINDOWS and not os.isatty(STANDARD_INPUT):
        with suppress(OSError):  # it is closed, which reading it will show
            return take_standard_input()
    return STANDARD_INPUT


def code_page_of(descriptor: int) -> str | None:
    """Of what is typed at a Windows console."""
    return f"cp{_kernel().GetConsoleCP()}" if IS_WINDOWS and os.isatty(descriptor) else None


def replace(source: Path, target: Path) -> Path:
    return _once_free(target, lambda: source.replace(target))


def remove(path: Path) -> None:
    _once_free(path, lambda: path.unlink(missing_ok=True))


def is_open_elsewhere(path: Path) -> bool:
    """So that it can be neither replaced nor renamed."""
    try:
        if IS_WINDOWS:
            path.replace(path)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def is_device_name(stem: str) -> bool:
    """Windows takes such a file's name for a device's, whatever its ending."""
    return bool(_DEVICE_NAMES.fullmatch(stem))


def _once_free(path: Path, action: Callable[[], T]) -> T:
    """Windows can neither replace nor delete a file that a program has open."""
    for pause in _PAUSES if IS_WINDOWS else ():
        with suppress(PermissionError):
            return action()
        threading.Event().wait(pause)
    try:
        return action()
    except PermissionError as error:
        if not IS_WINDOWS:
            raise
        cause = "it is open in another program, or read-only. Close it there, and try again"
        raise PermissionError(error.errno, cause, str(path)) from error
