"""Holds docs/stopped.md to the product, both ways.

An entry is a heading, a quoted list of messages, and what to do. A quote may be any part of a
message. Its words in *italics* are examples of what the product fills in.
"""

import ast
import re
from datetime import date

import pytest

from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab, create_lab
from tests.campaigns import Night, at_scan, tube
from tests.manual.messages import GAP, every_text, messages_in, stopping_messages
from tests.manual.pages import ROOT
from tests.scripted import at, scripted, strike, when

PAGE = (ROOT / "docs" / "stopped.md").read_text(encoding="utf-8")
QUOTES = {line: re.sub(r"\*[^*]+\*", GAP, line) for line in re.findall(r"(?m)^> - (.*)$", PAGE)}


def without_entry(messages):
    return [x for x in messages if not any(quote in x.pattern for quote in QUOTES.values())]


def is_on_the_page(shown):
    quotes = (".+".join(map(re.escape, each.split(GAP))) for each in QUOTES.values())
    return any(re.search(quote, shown) for quote in quotes)


def test_each_message_of_the_source_has_an_entry():
    lines = [
        f"{each.place}\n> - {each.pattern.replace(GAP, '*example*')}"
        for each in without_entry(stopping_messages())
    ]
    assert not lines, (
        "docs/stopped.md lacks these messages. Add each line, or a telling part of it, under the "
        "heading that fits, with a real value for each *example*:\n" + "\n".join(lines)
    )


def test_each_quote_is_in_the_source():
    texts = "\n".join(every_text())
    stale = [f"> - {line}" for line, quote in QUOTES.items() if quote not in texts]
    assert not stale, (
        "The product no longer says these. In docs/stopped.md, reword or remove each, with "
        "*italics* exactly where the product fills something in:\n" + "\n".join(stale)
    )


def test_each_entry_has_its_messages_and_says_what_to_do():
    entries = re.findall(r"(?ms)^### (.*?)\n(.*?)(?=^##)", PAGE)
    assert sum(body.count("\n> - ") for _, body in entries) == PAGE.count("\n> - ")
    for heading, body in entries:
        assert re.match(r"\n(> - .*\n)+\n[A-Zf]", body), heading


@pytest.mark.parametrize(
    "source",
    [
        'def door(scan) -> str | None:\n return f"the door of {scan.room} is open"',
        'def go(room):\n raise RigFault(f"the door of {room} is open")',
        'def go(room):\n text = f"the door of {room} is open"\n raise steps.JobPutOff(text)',
        '_OPEN = "is open"\ndef go(x):\n raise Trip(f"the door of {x} {_OPEN}")',
        'def why(x):\n return f"the door of {x} is open"\ndef go():\n raise JobStopped(why(1))',
        'def still_on(x) -> Iterator[str]:\n yield f"the door of {x} is open"',
        'def halt(x):\n shutdown.attempt(x, f"the door of {x} is open", close)',
        'def purge(x):\n shutdown.problems[x] = f"the door of {x} is open"',
        'def look(x):\n plausibility.condemn(x, f"the door of {x} is open")',
    ],
)
def test_a_new_message_is_noticed(source):
    (found,) = without_entry(messages_in("rig/parts/door/control.py", ast.parse(source)))
    assert found.pattern == f"the door of {GAP} is open"


def test_the_page_lists_the_faults_that_the_twin_has(tmp_path):
    names = set()
    for template in ("tunnel", "heated", "small-heated"):
        create_lab(tmp_path / template, template, date.today())
        twin = wire(Lab.open(tmp_path / template), Simulation()).twin
        names |= {name.partition(":")[0] for name in twin.fault_names}
    table = PAGE[PAGE.index("| Kind | Names |") :].partition("\n\n")[0]
    assert set(re.findall(r"`([a-z-]+)`", table)) == names


def require_on_the_page(lab, fault, shown):
    shown = [each for each in shown if each]
    assert shown, f"{fault} ended nothing"
    internal = [name for name in Lab.open(lab).rig.channels if "_" in name]
    for message in shown:
        assert is_on_the_page(message), f"docs/stopped.md has no quote from: {message}"
        assert not [name for name in internal if name in message], message


@pytest.mark.long
@pytest.mark.parametrize(
    "fault",
    [
        *("link-lost", "adapter-echo", "fan-trip", "belt-broken", "emergency-stop"),
        *("thermocouple-open", "sensor-frozen", "sensor-unplugged", "transmitter-upscale:monitor"),
        *("valve-stuck", "line-leak", "stage-stall"),
    ],
)
def test_what_a_fault_of_a_tunnel_shows_is_on_the_page(lab, fault):
    state = "homing" if fault in ("valve-stuck", "line-leak") else "sampling"
    night = Night(lab, tube()).run(at_scan(1, state, strike(fault)))
    require_on_the_page(lab, fault, [night.ending.reason, *night.ending.unsafe, *night.reasons])


@pytest.mark.long
@pytest.mark.parametrize(
    ("template", "faults"),
    [
        *(("heated", x) for x in ("link-lost", "fan-trip", "belt-broken", "emergency-stop")),
        *(("heated", x) for x in ("thermocouple-open", "sensor-frozen", "sensor-unplugged")),
        *(("heated", x) for x in ("outlet-sensor-open", "outlet-sensor-detached", "valve-stuck")),
        *(("heated", x) for x in ("control-sensor-open", "heater-stuck", "barometer-step")),
        ("heated", "heater-stuck contactor-welded"),
        ("small-heated", "heartbeat-dead"),
    ],
)
def test_what_a_fault_of_a_hot_rig_shows_is_on_the_page(tmp_path, template, faults):
    create_lab(lab := tmp_path / "lab", template, date.today())
    rehearsal = scripted(lab, at(8, 60, duration=60), at(30, 60))
    ending = rehearsal.run(when("sampling", strike(*faults.split())))
    jobs = [job.reason for job in rehearsal.states]
    require_on_the_page(lab, faults, [ending.reason, *ending.unsafe, *jobs])
