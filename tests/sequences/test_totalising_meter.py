"""Meters that count a volume, by their first and last readings."""

from pathlib import Path

import pytest
from lxml import etree
from pytest import approx

from rig.base.errors import InputError
from rig.runs.simulated_operator import DIAL, AnswersItself
from sequences.flow_meter import registers, sequence
from sequences.flow_meter.parameters import MeterJob
from tests import flow_benches as b
from tests.campaigns import Night
from tests.own_rigs import edited
from tests.sequences.by_hand import job_of, rig_of
from tests.sequences.register_sheets import BOTH, JOB, TIMED, sheet
from tests.support import analysed, assert_recovers, certify, flowrig, flowrig_json, printed


def test_two_registers_by_hand():
    """202 l at 290 K and 100 kPa are 202 × 300 / 290 / 1.02 = 204.868 l in the meter."""
    text = sheet("12345.6,12545.6,10,212,5", states="290,300,2000")
    status, certificate = certify("flow-meter", text)
    assert (status, certificate["method"]) == (0, "EPA Method 2A §10.1")
    assert certificate["results"]["ym"]["value"] == approx(1.02434, abs=1e-5)
    point = certificate["points"][0]
    volumes = [point[x]["value"] for x in ("meter_volume", "reference_volume", "run_time")]
    assert volumes == approx([0.2, 0.202, 300])
    assert "12345.6 12545.6 200.0 202.00 300.0" in printed(certificate)
    assert "resolution was not recorded" in printed(certificate)
    assert flowrig("verify", certificate["files"]["pdf"]).exit_code == 0


def test_other_titles_and_cubic_feet():
    header = "DGM initial (ft3),DGM final (ft3),Vri (l),Vrf (l),time (min)"
    result = analysed("flow-meter", sheet("100,110,0,283.168,10", header=header))
    assert result.results["ym"].value == approx(1, abs=1e-5)


def test_a_sheet_of_flows_is_read_as_one_whatever_else_it_holds():
    header = f"{BOTH},reference flow (l/s),meter flow (l/s)"
    result = analysed("flow-meter", sheet("0,200,0,200,5,1.02,1", header=header))
    assert result.results["ym"].value == approx(1.02)


@pytest.mark.parametrize(
    ("run", "rows"),
    [
        ("950,150,0,202,5", "rollover,1 m3\n"),
        ("950,1150,0,202,5", ""),
        ("0,200,9900,102,5", "reference rollover,10 m3\n"),
    ],
)
def test_a_register_that_rolls_over(run, rows):
    assert analysed("flow-meter", sheet(run, rows)).results["ym"].value == approx(1.01)


@pytest.mark.parametrize(("step", "is_short"), [(1, False), (1.1, True)])
def test_a_short_run_is_pointed_out(step, is_short):
    result = analysed("flow-meter", sheet("0,200,0,200,5", f"register resolution,{step} l\n"))
    assert ("Longer runs would lower it" in " ".join(result.warnings)) == is_short


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (sheet("950,150,0,202,5"), "column meter last: is not above the first.*rollover, 1000 l"),
        (sheet("400,200,0,202,5", "rollover,1 m3\n"), "Check both readings"),
        (sheet("1400,1600,0,202,5", "rollover,1 m3\n"), "between zero and the rollover"),
        (sheet("-1,199,0,202,5"), "cannot be negative"),
        (sheet("100,1300,0,202,5"), "register misread"),
        (sheet("0,20,0,20,5", "register resolution,1 l\n"), "too short a run"),
        (sheet("0,20,60,20", header=TIMED), "too short a run"),
        (sheet("0,200,0,200,5", "resolution,1 l\n"), "call it register_resolution"),
        (sheet("0,200,0,200,5", "resolution,1 l/s\n"), "is a flow"),
        (sheet("0,200,0,200,5", "meter,rotameter\n"), "Write totalising"),
        (sheet("0,200,40,300", "reference rollover,1 m3\n", TIMED), "is for a reference with"),
        (sheet("0,200,5", header="meter first (l),meter last (l),time (min)"), "reference flow"),
        (sheet("0,200,0,200", header=BOTH.rpartition(",")[0]), "found for: run time"),
        (sheet("0,200,0,200,5,40", header=f"{BOTH},reference flow (nl/min)"), "Remove either"),
        (sheet("1,1", "meter,totalising\n", "qr (l/s),qm (l/s)"), "needs the columns meter first"),
        (sheet("1,1", "rollover,1 m3\n", "qr (l/s),qm (l/s)"), "is for a totalising meter"),
    ],
)
def test_a_bad_sheet(text, words):
    with pytest.raises(InputError, match=words):
        analysed("flow-meter", text)


@pytest.mark.parametrize(
    ("keys", "seconds"),
    [({}, 200), ({"register_resolution": "30 l"}, 400), ({"averaging": "5 min"}, 300)],
)
def test_a_run_is_long_enough_for_the_timing_and_the_resolution(keys, seconds):
    assert registers.run_time(job_of(MeterJob, **JOB | keys), 0.015) == approx(seconds, abs=1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"register_resolution": None}, "register_resolution: is missing"),
        ({"reads_in": "l/s"}, "unit of its register"),
        ({"channel": "item_1"}, "pulse output"),
    ],
)
def test_a_bad_job(keys, words):
    with pytest.raises(InputError, match=words):
        job_of(MeterJob, **JOB | keys)


@pytest.mark.parametrize(
    ("key", "value"),
    [("register_resolution", "300 l"), ("rollover", "5 m3"), ("timing_error", "20 s")],
)
def test_runs_that_cannot_be_made_are_refused(key, value):
    found = sequence.check(job_of(MeterJob, **JOB | {key: value}), rig_of("heated"))
    assert [each.key for each in found.job_refusals] == [key]


QUICK = {"procedure": "flow-meter", "item": "G-1", **JOB, "timing_error": "0.1 s", "runs": 2}
TWIN = {"orifices.uncertainty": "0 %", "items.G-1.gain": "-2 %"}


class Dawdler(AnswersItself):
    """Takes 25 scans over each answer."""

    def ask(self, question):
        super().ask(question)
        self._left = 25

    def answer(self, patience):
        self._left -= 1
        return None if self._left >= 0 else super().answer(patience)


def run(lab, operator, twin=None, **keys):
    (lab / "twin.toml").unlink()
    return Night(lab, QUICK | keys, operator=operator, overrides=TWIN | (twin or {})).run()


def test_a_slow_person_and_a_register_that_rolls_over(heated):
    night = run(
        heated, Dawdler(lambda text: None), {"items.G-1.start": "0.5 m3"}, rollover="1.2 m3"
    )
    (certificate,) = night.certificates
    counts = [x for each in certificate["readings"]["runs"] for x in each["counts"]]
    assert any(each["last"] < each["first"] for each in counts)
    assert all(each["seconds"] > 54 for each in counts)
    assert certificate["results"]["ym"]["value"] == approx(1 / 0.98, abs=0.004)
    assert_recovers(certificate["results"]["ym"], 1 / 0.98, 0.025)
    assert "§10.1.1" in night.remarks


def test_a_run_in_which_the_register_could_go_right_round_is_not_used(heated):
    night = run(heated, Dawdler(lambda text: None), rollover="0.92 m3")
    assert "may have gone right round" in night.reasons[0]


def test_every_digit_of_a_long_register_is_kept(heated):
    twin = {"items.G-1.start": "98765 m3"}
    (certificate,) = run(heated, AnswersItself(lambda text: None), twin).certificates
    assert certificate["results"]["ym"]["value"] == approx(1 / 0.98, abs=0.004)


def test_a_reference_that_a_person_reads(tmp_path):
    def manometer(rig):
        scale = {"range": ["0 Pa", "2500 Pa"], "resolution": "2 Pa", "reference": "DP-ELEMENT"}
        rig["channels"]["element"] = {"role": "element-gauge", "device": "operator", **scale}

    lab = b.bench(tmp_path, b.fan_by_hand, b.no_gauge, manometer)
    job, twin = QUICK | {"flows": ["5 l/s"]}, {"items.G-1.gain": "-2 %"}
    night = Night(lab, job, operator=AnswersItself(lambda text: None), overrides=twin).run()
    assert_recovers(night.certificates[0]["results"]["ym"], 1 / 0.98, 0.03)
    assert "read once by a person" in night.remarks


def slipping(which, *denied):
    """Once, types that reading 300 l too low. Says no to the questions with those words."""
    slips = []

    def answer(text):
        if f"its {which} reading" in text and not slips:
            slips.append(text)
            return f"{float(DIAL.search(text)[1].split()[0]) - 300:.1f}"
        return "n" if any(words in text for words in denied) else None

    return AnswersItself(answer)


@pytest.mark.parametrize(
    ("which", "denied", "runs"), [("last", "does not fit", 2), ("first", "Was the first", 3)]
)
def test_a_misread_register_is_typed_or_run_again(heated, which, denied, runs):
    operator = slipping(which, denied)
    (certificate,) = run(heated, operator).certificates
    assert sum("can begin" in each for each in operator.asked) == runs
    assert certificate["results"]["ym"]["value"] == approx(1 / 0.98, abs=0.004)


def test_against_a_reference_meter(heated):
    with edited(heated) as table:
        record = {"description": "Meter", "due": "2999-01-01", "uncertainty": "0.4 %"}
        table["references"]["RM-1"] = record
    other = {"reference": "RM-1", "channel": "item_2", "range": ["0 l/s", "30 l/s"]}
    night = run(heated, AnswersItself(lambda text: None), reference_meter=other)
    (certificate,) = night.certificates
    assert certificate["results"]["ym"]["value"] == approx(1 / 0.98, abs=0.004)
    assert certificate["references"][0]["id"] == "RM-1"


def test_a_register_that_hardly_turns_stops_the_job(heated):
    night = run(heated, AnswersItself(lambda text: None), {"items.G-1.gain": "-90 %"})
    assert "does not follow the flow. Check that it turns" in night.reasons[0]


def test_a_register_that_is_not_read_puts_the_job_off(heated):
    night = run(heated, AnswersItself(lambda text: "n" if "can begin" in text else None))
    assert "the register of G-1 was not read" in night.reasons[0]


def test_a_pulse_output_is_read_as_a_rate(heated):
    with edited(heated) as table:
        scanner = {"driver": "34972a", "resource": "TCPIP0::127.0.0.1::5025::SOCKET"}
        table["devices"]["scanner"] = scanner
        table["channels"]["item_1"].update(device="scanner", input=107, signal="frequency")
    (heated / "twin.toml").unlink()
    job = {"procedure": "flow-meter", "item": "G-1", "flows": ["15 l/s"], "averaging": "10 s"}
    job |= {"channel": "item_1", "output": ["0 Hz", "300 Hz"], "range": ["0 l/s", "30 l/s"]}
    twin = TWIN | {"items.G-1.noise": "0 %"}
    (certificate,) = Night(heated, job, overrides=twin).run().certificates
    assert certificate["results"]["ym"]["value"] == approx(1 / 0.98, abs=0.004)


def test_the_manuals_example(request):
    path = Path(__file__).parents[2] / "docs/examples/dry-gas-meter.csv"
    status, document = flowrig_json("certify", path, "--procedure", "flow-meter")
    (certificate,) = document["certificates"]
    assert (status, sum(each["counted"] for each in certificate["points"])) == (0, 9)
    schema = request.getfixturevalue("shared") / "schemas/dcc/dcc/v3.3.0.xsd"
    etree.XMLSchema(file=str(schema)).assertValid(etree.parse(certificate["files"]["dcc"]))
