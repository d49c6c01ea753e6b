"""`flowrig init` with questions."""

import itertools
import json
import os
import select
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from instruments.clock import RealClock
from rig.cli.app import app
from rig.commissioning.new_lab.fitted_lab import fitted_lab
from rig.commissioning.new_lab.questions import Answers, next_question
from rig.config.channels import DuctThermometer, Gauge
from rig.lab.drawing import drawing_of
from rig.lab.ignored_settings import ignored_settings
from rig.lab.lab import Lab, parse_rig, template_names, write_lab
from tests.support import DialReader, Rehearsal, assert_safe, flowrig


def every_answer(so_far, asked=0, typed=None):
    """Each way through the questions that are still open. A typed one gets its usual answer."""
    if (question := next_question(so_far, asked)) is None:
        yield so_far
        return
    given = (typed or {}).get(question.key)
    for reply in [given] if given else question.choices or [""]:
        answers = replace(so_far, **{question.key: question.understand(reply, so_far)})
        yield from every_answer(answers, asked + 1, typed)


def first_with(**typed):
    return next(every_answer(Answers(), typed=typed))


def made(answers):
    found = fitted_lab(answers, Path("lab"), RealClock().utc_now())
    return found, parse_rig(found.texts[Path("rig.toml")], Path("rig.toml"))


def names(paths):
    return {path.stem for path in paths}


def assert_fits(rig, answers):
    assert ignored_settings(rig) == []
    drawing = drawing_of(rig)
    assert drawing.air_path[0]["shape"] == ("controller" if rig.flow_controller else "fan")
    assert bool(rig.flow_controller) == (answers.source == "controller")
    assert rig.flow_source.by_hand == (answers.source == "hand")
    assert bool(rig.heater) == answers.is_heated
    assert len(rig.channels_of(Gauge)) == {"none": 0, "one": 1, "two": 2}[answers.gauges]
    assert bool(rig.typed_channels) == (answers.reader == "person")
    assert (rig.ambient.device == "operator") == (answers.barometer == "person")
    table = {"plate": "orifices", "iso": "iso_5167", "laminar": "laminar_element"}
    assert rig.flow_reference.table == table.get(answers.reference, "")
    if answers.reader != "modbus":
        assert {x.sensor for x in rig.channels_of(DuctThermometer).values()} <= {answers.sensor}


def is_worth_trying(answers):
    """The thermocouple's type and the barometer add a line or a table that nothing else needs."""
    if answers.reader in ("daq970a", "keithley", "labjack"):
        return answers.sensor in ("pt100", "type-k") and answers.barometer == "other"
    return answers.barometer != "other"


@pytest.mark.long
@pytest.mark.parametrize("source", ["modbus", "acs550", "analog", "hand", "controller"])
def test_every_combination_fits_its_answers_and_has_its_campaigns(source):
    kinds = ["flow"] if source == "controller" else ["tunnel", "flow"]
    ways = [
        x for kind in kinds for x in every_answer(Answers(), 0, {"kind": kind, "source": source})
    ]
    assert len(ways) > 50
    for answers in filter(is_worth_trying, ways):
        found, rig = made(answers)  # which keeps only the campaigns that plan
        assert_fits(rig, answers)
        impossible = {"averaging-probe"} if answers.gauges == "none" else set()
        if answers.reader == "person" and not answers.is_tunnel:  # nothing reads a meter's output
            impossible.add("flow-meter")
        assert names(found.left_out) == impossible, (answers, found.left_out)
        assert len(found.texts) > 1


@pytest.mark.parametrize(
    ("duct", "highest"), [("10 mm", "1 slpm"), ("1 in", "20 cfm"), ("0.4 m", "9000 m3/h")]
)
def test_benches_of_other_sizes(duct, highest):
    sizes = {"kind": "flow", "duct": duct, "highest": highest}
    for source, reference in itertools.product(
        ("modbus", "controller"), ("plate", "laminar", "meter")
    ):
        found, rig = made(answers := first_with(source=source, reference=reference, **sizes))
        assert_fits(rig, answers)
        assert {"flow-meter", "rotameter", "dry-gas-meter"} <= names(found.texts), found.left_out


@pytest.mark.parametrize(
    ("duct", "highest", "type_s"),
    [("100 mm", "2 m/s", False), ("16 in x 12 in", "3000 ft/min", True), ("2 m", "100 m/s", True)],
)
def test_tunnels_of_other_sizes(duct, highest, type_s):
    for gauges in ("one", "two"):
        found, rig = made(answers := first_with(duct=duct, highest=highest, gauges=gauges))
        assert_fits(rig, answers)
        assert {"pitot-static", "anemometer"} <= names(found.texts), found.left_out
        assert ("type-s" in names(found.texts)) == type_s, found.left_out
        assert rig.duct.clear_upstream is None  # a certificate would state it


@pytest.mark.parametrize(
    ("campaign", "typed"),
    [
        ("pitot-static", {"source": "analog", "gauges": "two", "reader": "keysight"}),
        ("type-s", {"source": "acs550", "reader": "ni", "highest": "40 m/s"}),
        ("flow-meter", {"kind": "flow", "source": "controller", "reference": "controller"}),
        ("flow-meter", {"kind": "flow", "reference": "iso", "gauges": "none", "highest": "60 l/s"}),
        ("averaging-probe", {"kind": "flow", "reference": "laminar", "reader": "keysight"}),
        ("type-s", {"source": "analog", "reader": "labjack", "barometer": "other"}),
        ("dry-gas-meter", {"kind": "flow", "reader": "keithley", "highest": "10 m3/h"}),
        ("temperature-gauge", {"kind": "flow", "heater": "yes", "reader": "labjack"}),
        ("rotameter", {"kind": "flow", "reader": "daq970a", "source": "analog"}),
        (
            "temperature-gauge",
            {"kind": "flow", "heater": "yes", "reader": "ni", "sensor": "type-j"},
        ),
        ("temperature-gauge", {"kind": "flow", "heater": "yes", "reference": "meter"}),
    ],
)
def test_some_run_on_the_twin(campaign, typed):
    write_lab(lab := Path("lab"), made(first_with(**typed))[0].texts)
    rehearsal = Rehearsal(lab, f"{campaign}.toml", operator=DialReader())
    assert rehearsal.run().unsafe == []
    rehearsal.wired.clock.sleep(
        0.25
    )  # a plain drive's ramp is reckoned, and may end a moment later
    assert_safe(rehearsal.twin.account())
    assert [job.status for job in rehearsal.states] == ["finished"], rehearsal.events[-5:]
    assert rehearsal.result().verdict in ("pass", "none")


@pytest.mark.parametrize(
    ("drive", "runs_on"), [("abb-acs580", False), ("siemens-v20", False), ("danfoss-fc", True)]
)
def test_it_does_not_vouch_for_a_drive_that_a_person_must_set(drive, runs_on):
    found, rig = made(first_with(kind="flow", source=drive, heater="yes"))
    assert rig.devices["drive"].keeps_running == runs_on
    assert ("# keeps_running = true" in found.texts[Path("rig.toml")]) != runs_on


def test_a_labjack_whose_watchdog_would_stop_it_does_not_run_a_heaters_fan():
    typed = {"kind": "flow", "source": "analog", "reader": "labjack"}
    assert made(first_with(**typed))[1].fan.device == "labjack"
    assert made(first_with(**typed, heater="yes"))[1].fan.device != "labjack"


@pytest.fixture
def answer(monkeypatch):
    monkeypatch.setattr("rig.cli.commands.runs.is_at_a_terminal", lambda: True)

    def run(*lines, options=()):
        text = "".join(f"{line}\n" for line in lines)
        return CliRunner().invoke(
            app, ["init", "lab", *options], input=text, catch_exceptions=False
        )

    return run


def test_wrong_answers_are_asked_again(answer):
    name = 'Müller & "Söhne" \\ # [lab]'
    lines = ["9", "bench", "2", "", "2", "1", "2", "2", "1"]
    lines += ["80", "80 Pa", "80 m", "1 m x 1 m", "3 in", "9 l/s", "900 l/s", "nan l/s", "50 l/s"]
    result = answer(*lines, "x" * 121, name)
    assert result.exit_code == 0, result.output
    for complaint in (
        "from 1 to 2",
        "has no unit",
        "5 mm to 5 m",
        "one diameter",
        "15 l/s",
        "at most",
    ):
        assert complaint in result.stdout
    assert "averaging-probe.toml, as this rig cannot run it: it has no pressure" in result.stdout
    assert "try: flowrig run campaigns/flow-meter.toml --simulate" in result.stdout
    rig = Lab.open(Path("lab")).rig
    assert (rig.lab.name, rig.duct.diameter) == (name, pytest.approx(0.0762))
    assert rig.iso_5167 and rig.devices["scanner"].driver == "34972a"
    assert names(Path("lab").rglob("*.toml")) == {"rig", "flow-meter", "rotameter", "dry-gas-meter"}


def test_the_end_of_input_writes_nothing(answer):
    result = answer("1", "1")
    assert result.exit_code == 2 and "Nothing was written" in result.stderr
    assert not Path("lab").exists()


@pytest.mark.parametrize("taken", ["rig.toml", "twin.toml", "campaigns/rotameter.toml", ""])
def test_an_existing_lab_is_refused_before_the_first_question(answer, taken):
    (path := Path("lab", taken)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text("mine", encoding="utf-8")
    result = answer(*[""] * 20)
    assert (result.exit_code, result.stdout, path.read_text(encoding="utf-8")) == (2, "", "mine")


@pytest.mark.parametrize("options", [["--json"], ["--template", "tunnel"]])
def test_nothing_is_asked_with_json_or_a_template(answer, options):
    result = answer(options=options)
    assert result.exit_code == 0 and Lab.open(Path("lab")).rig.stage
    assert options != ["--json"] or json.loads(result.stdout)["files"]


def test_nothing_is_asked_without_a_terminal():
    assert "campaigns/type-s.toml --simulate" in flowrig("init", "lab").stdout
    assert Lab.open(Path("lab")).rig.stage


@pytest.mark.parametrize("template", template_names())
def test_each_template_is_listed_and_names_a_campaign_to_try(template):
    assert template in "".join(flowrig("init", "--help").stdout.split())
    assert template in flowrig("init", "lab", "--template", "zzz").stderr
    command = flowrig("init", "lab", "--template", template).stdout.partition("try: flowrig run ")[
        2
    ]
    assert Path("lab", command.split()[0]).is_file()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize("is_interrupted", [False, True])
def test_in_a_real_terminal(is_interrupted):
    keyboard, terminal = os.openpty()
    command = [sys.executable, "-m", "rig", "init", "lab"]
    with subprocess.Popen(
        command,
        stdin=terminal,
        stdout=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            shown = b""
            while b"kind of rig" not in shown:
                assert select.select([keyboard], [], [], 60)[0]
                shown += os.read(keyboard, 4096)
            if is_interrupted:
                process.send_signal(signal.SIGINT)
            else:
                os.write(keyboard, b"\n" * 8)
            assert process.wait(120) == (3 if is_interrupted else 0)
        finally:
            process.kill()
            os.close(keyboard)
            os.close(terminal)
    assert Path("lab").exists() != is_interrupted
