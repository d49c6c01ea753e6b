"""The worked example's questions and pictures agree with the product, and with its rig.toml."""

import re
import tomllib
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

from rig.commissioning.new_lab.fitted_rig import fitted_rig
from rig.commissioning.new_lab.questions import Answers, next_question
from tests.manual.pages import ROOT, File, steps_of

PAGE = (ROOT / "docs/your-rig.md").read_text(encoding="utf-8")
BLOCKS = [x.text for x in steps_of(PAGE) if isinstance(x, File) and x.path == "rig.toml"]
RIG = tomllib.loads("\n".join(BLOCKS))


def labels(picture):
    tree = ElementTree.parse(ROOT / "docs/pictures" / f"your-rig-{picture}.svg")
    return [each.text for each in tree.iter("{http://www.w3.org/2000/svg}text")]


def test_its_answers_lead_to_a_file_with_the_same_tables():
    table = PAGE.partition("| Question |")[2].partition("\n\n")[0]
    rows = re.findall(r"(?m)^\| (.*?) \| (.*?) \|$", table)
    answers = Answers()
    for asked, (text, reply) in enumerate(rows):
        question = next_question(answers, asked)
        assert question.text.startswith(text)
        if question.choices:
            (reply,) = (key for key, offer in question.choices.items() if offer.startswith(reply))
        answers = replace(answers, **{question.key: question.understand(reply, answers)})
    assert next_question(answers, len(rows)) is None
    written = tomllib.loads(fitted_rig(answers, date.today()))
    assert written.keys() == RIG.keys()
    for name in ("devices", "channels", "references"):
        assert written[name].keys() == RIG[name].keys()


def test_the_wiring_picture_has_each_port_and_terminal():
    texts, module = labels("signals"), RIG["devices"]["io"]
    wires = set(zip(texts, texts[2:], strict=False))  # a terminal, a description, and a name
    for name, channel in RIG["channels"].items():
        terminal = str(channel["input"])
        if channel["device"] == "io":
            terminal = f"input {module['inputs'][terminal]['address']}"
        assert (terminal, name) in wires
    for name, line in module["lines"].items():
        assert (f"output {line['address']}", name) in wires
    for name, device in RIG["devices"].items():
        port = device.get("port") or device["resource"].split("::")[1]
        assert name in texts[texts.index(port) :][:4]


def test_the_other_pictures_have_its_gauges_and_its_heartbeat():
    tubing, heater, module = labels("tubing"), labels("heater"), RIG["devices"]["io"]
    for name, valve in (("orifice", "orifice_zero"), ("probe", "zero")):
        top = RIG["channels"][name]["range"][1]
        place = tubing.index(name)
        assert tubing[place - 2 : place] == [RIG["valves"][valve], f"Transmitter, 0 to {top}"]
    terminals = [each for each in heater if re.fullmatch(r"(in|out)put \d", each)]
    assert terminals == [
        f"output {module['lines']['contactor']['address']}",
        f"output {module['lines']['heartbeat']['address']}",
        f"input {module['inputs']['heartbeat']['address']}",
    ]
    assert f"Heartbeat relay, {RIG['heater']['heartbeat']['timeout']}" in heater
