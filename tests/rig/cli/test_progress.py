import io
import re
from types import SimpleNamespace

from rig.cli.progress import Progress
from tests.processes import until


class Terminal(io.StringIO):
    def isatty(self):
        return True


def status(doing, question=None):
    facts = {"state": "sampling", "job": "", "point": "", "elapsed": 0.0, "remaining": 0.0}
    return SimpleNamespace(**facts, waiting_for=doing, question=question)


def test_the_panel_does_not_erase_a_question_and_its_answer(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    progress = Progress(screen := Terminal(), "a run", lambda _: "", brief=False)
    with progress.shown():
        progress.status(status("before"))
        until(lambda: "before" in screen.getvalue())
        progress.status(status("", question=True))
        until(lambda: "\x1b[?25h" in screen.getvalue())  # the cursor is back
        progress.prompt("What does it read?")
        until(lambda: "read?" in screen.getvalue())
        progress.status(status("after"))
        until(lambda: "after" in screen.getvalue())
    between = re.search(r"read\?(.*?)after", screen.getvalue(), re.DOTALL)[1]
    assert "\x1b[1A" not in between  # it moves the cursor up
