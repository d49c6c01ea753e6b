"""Correcting and measuring again from the run's own terminal, and from a second one."""

import os
import re
import select
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.campaigns import barometer, write_campaign
from tests.processes import until
from tests.support import flowrig, flowrig_json, query

TYPED = {"procedure": "barometer", "item": "B-1", "resolution": "10 Pa", "reads_in": "hPa"}
pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal"),
]


class Terminal:
    def __init__(self, process, descriptor):
        self.process, self._descriptor, self._screen, self._seen = process, descriptor, "", 0

    def shows(self, text):
        """Waits for it, beyond what was waited for before."""
        while True:
            plain = " ".join(re.sub(r"\x1b\[[0-9;?]*\w", "", self._screen).split())
            if (place := plain.find(text, self._seen)) >= 0:
                self._seen = place + len(text)
                return self
            assert select.select([self._descriptor], [], [], 120)[0], plain[-1000:]
            try:
                self._screen += os.read(self._descriptor, 4096).decode(errors="replace")
            except OSError:
                pytest.fail(f"{text!r} was not shown: {plain[-1000:]}")

    def type(self, line):
        os.write(self._descriptor, f"{line}\n".encode())
        return self


@contextmanager
def terminal(lab, *arguments):
    import pty

    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "rig", *arguments, "--simulate", "--lab", str(lab)]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    process = subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **streams)
    os.close(theirs)
    try:
        yield Terminal(process, ours)
    finally:
        process.kill()
        process.wait()
        os.close(ours)


def test_corrections_from_two_terminals_outlast_a_kill(lab):
    campaign = write_campaign(lab, TYPED | {"readings": 3})
    assert "no run is going on" in flowrig("correct", "--to", "1", "--lab", lab).stderr
    with terminal(lab, "run", str(campaign)) as own:
        own.shows("[in hPa]").type("1012.0").shows("reading 1,").shows("[in hPa]")
        own.type("correct 1010.1").shows('Type "correct to VALUE"').shows("[in hPa]")
        own.type("Correct to 1010,1 because misread").shows("Reading 1 is now 1010.1 hPa")
        own.shows("[in hPa]").type("1012.5").shows("[in hPa]")
        until(lambda: "1012.5 hPa" in flowrig("readings", "--lab", lab).stdout)
        assert "1010.1 hPa (corrected)" in flowrig("readings", "--lab", lab).stdout
        refused = flowrig("correct", 9, "--to", "1010.2", "--lab", lab)
        assert refused.exit_code == 2 and "no reading 9" in refused.stderr
        assert flowrig("correct", "--to", "1010.2", "--by", "B", "--lab", lab).exit_code == 0
    with terminal(lab, "resume") as own:
        own.shows("[in hPa]").type("1011.0").shows("Are all its readings right?").shows("[y/n]")
        assert "answer the question" in flowrig("again", "--by", "C", "--lab", lab).stdout
        own.shows("are your hands clear? [y/n]").type("y").shows("[in hPa]").type("1010.0")
        own.shows("[y/n]").type("readings").shows("1010 hPa").shows("[y/n]")
        own.type("correct 4 to 1010.3").shows("Reading 4 is now").shows("[y/n]").type("y")
        own.shows(".pdf")
        assert own.process.wait(60) == 0
    (number,) = (each for (each,) in query(lab, "SELECT number FROM certificates"))
    points = (
        "SELECT json_extract(value, '$.indicated.value')"
        " FROM drafts, json_each(document, '$.points')"
    )
    assert [x for (x,) in query(lab, points)] == pytest.approx([101_010, 101_020, 101_030])
    ((remarks,),) = query(lab, "SELECT json_extract(document, '$.warnings') FROM drafts")
    for said in ("corrected 3 times", "1010.2 hPa, by B on", "misread", "asked for by C"):
        assert said in remarks
    assert flowrig("verify", number, "--lab", lab).exit_code == 0


def test_a_run_that_asks_nothing_hears_again_at_its_own_terminal(lab):
    def last_point():
        status = flowrig_json("status", "--lab", lab)[1]["status"]
        return (status.get("revisable") or {}).get("point")

    campaign = write_campaign(lab, barometer(readings=30))
    with terminal(lab, "run", str(campaign), "--unattended", "--speed", "10") as own:
        own.shows("Running")
        until(last_point)
        own.type("again because a door slammed").shows("is being measured again")
    assert query(lab, "SELECT cause, reason FROM retractions") == [("repeated", "a door slammed")]
