"""Correcting a typed reading, and measuring the last point again."""

import csv
import json
import math
import sqlite3
import zipfile
from pathlib import Path

import pytest

from rig.blocks import corrections, steps
from rig.blocks.corrections import corrected_measurement
from rig.blocks.outcomes import Air, Measurement, RegisterReading, Typed
from rig.metrology.series import mean_of
from rig.parts.shared.answers import understand
from rig.runs.simulated_operator import DIAL
from tests import flow_benches as benches
from tests.campaigns import Night, at_scan, barometer
from tests.own_rigs import edited
from tests.scripted import at, scripted, when
from tests.sequences.test_totalising_meter import QUICK as METER
from tests.support import assert_safe, flowrig, flowrig_json, query
from tests.whole_runs import Browser

MM = 9.80665
STATED = {"leak_check_before": "pass", "leak_check_after": "pass"}
TYPED_BAROMETER = {"procedure": "barometer", "item": "B-1", "resolution": "10 Pa", "readings": 2}


def tube(item="T-1", **more):
    return {"procedure": "type-s", "item": item, "standard": "epa-2", **more}


def correct(text, number=None, **more):
    return {"action": "correct", "text": text, "number": number, **more}


AGAIN = {"action": "again"}


class Person:
    """Reads the dials, and says yes. A script is a list of (part of a question, what they do).

    Its entries are used in order. Text is an answer; a dict is a command, before the answer.
    """

    attended = True

    def __init__(self, *script):
        self.script, self.questions, self.night = list(script), [], None

    def ask(self, question):
        self.question = question
        self.questions.append(question.text)

    def answer(self, patience):
        text = self.question.text
        if self.night.controls.requests:
            return None
        if self.script and self.script[0][0] in text:
            deed = self.script.pop(0)[1]
            if isinstance(deed, str):
                return understand(self.question, deed)
            if deed:
                self.night.controls.obey(**{"person": "Operator 1", **deed})
                return None
        shown = DIAL.search(text)
        return understand(self.question, shown[1] if shown else "y")


def night_of(lab, jobs, *script, **simulation):
    person = Person(*script)
    person.night = Night(lab, *jobs, operator=person, **simulation)
    return person.night


def responses(night):
    return [(each.done, each.message) for each in night.controls.responses.values()]


def pairs_of(certificate):
    return certificate["readings"]["points"][0]["pairs"]


def first_pair(*readings):
    """The zero, the standard tube and the probe, and later the same zero."""
    return [*zip(("Open both", "once steady", "leg A"), ("0.0", *readings), strict=True)]


def assert_verifies(lab, number):
    status, document = flowrig_json("verify", number, "--lab", lab)
    assert status == 0, document
    assert "follow from" in json.dumps(document) and "recorded scans" in json.dumps(document)


@pytest.mark.long
def test_a_correction_and_a_repeat_hold_through_resume_and_every_record(manual):
    night = night_of(
        manual,
        [tube()],
        *first_pair("14.2", "16.8"),
        ("standard tube", None),
        ("leg A", AGAIN | {"reason": "a draught"}),
        ("hands clear", "y"),
        ("leg B", {"action": "abort"}),
        ("barometer", None),
        ("leg B", correct("19.8", 6, reason="misread")),
        ("Do not adjust", "0.0"),
    )
    assert not night.run().certificates
    (certificate,) = night.resume().certificates
    assert not night.operator.script

    # Its zero is 0.0 until the run is resumed, and then within a step of that.
    assert pairs_of(certificate)[0]["probe"]["value"] == pytest.approx(19.8 * MM, abs=0.1 * MM)
    assert certificate["verdict"] == "pass"
    for said in (
        "side A, pair 1: probe, from 16.8 mm H2O to 19.8 mm H2O, by Operator 1 on 20",
        "(“misread”)",
        "A point was measured again at the operator’s request",
        "side A, pair 2, asked for by Operator 1",
    ):
        assert said in night.remarks
    assert query(manual, "SELECT value FROM entries WHERE number = 6") == [
        (pytest.approx(16.8 * MM),)
    ]

    number, lab = certificate["number"], ("--lab", manual)
    amended = flowrig_json("amend", number, "--set", "customer=X", "--reason", "R", *lab)[1]
    (successor,) = amended["certificates"]
    assert successor["results"] == certificate["results"]
    assert successor["warnings"] == certificate["warnings"]
    assert flowrig("approve", successor["number"], "--by", "S", *lab).exit_code == 0
    assert_verifies(manual, successor["number"])

    assert flowrig("bundle", successor["number"], "--out", "b.zip", *lab).exit_code == 0
    assert flowrig("verify", "b.zip").exit_code == 0
    with zipfile.ZipFile("b.zip") as bundle, zipfile.ZipFile("changed.zip", "w") as changed:
        evidence = json.loads(bundle.read("evidence/evidence.json"))
        assert evidence["retractions"][0]["outcomes"]["standard"]["series"]["manometer"]
        del evidence["retractions"]
        for name in bundle.namelist():
            is_evidence = name.endswith("evidence.json")
            changed.writestr(name, json.dumps(evidence) if is_evidence else bundle.read(name))
    assert flowrig("verify", "changed.zip").exit_code == 1

    assert flowrig("export", "--out", "run.csv", "--simulate", *lab).exit_code == 0
    assert "from 16.8 mm H2O to 19.8" in Path("run-events.csv").read_text(encoding="utf-8-sig")
    with Path("run-scans.csv").open(encoding="utf-8-sig") as file:
        marks = {row["discarded because"] for row in csv.DictReader(file)}
    assert "measured again at the request of Operator 1" in marks
    assert flowrig("report", "--simulate", *lab).exit_code == 0
    report = (manual / "reports" / "SIM-run-1.html").read_text(encoding="utf-8")
    assert "was corrected from 16.8 mm H2O" in report and "is measured again, asked" in report
    for table in ("entries", "corrections", "retractions"):
        with pytest.raises(sqlite3.IntegrityError, match="append-only"):
            query(manual, f"DELETE FROM {table}")


def test_a_correction_is_checked_like_a_first_answer(manual):
    wrong = [correct("198"), correct("19"), correct("19.8"), correct("19.9", 77), correct("much")]
    script = [*first_pair("14.2", "19.8"), *(("standard tube", each) for each in wrong)]
    night = night_of(manual, [tube()], ("thermometer", correct("20")), ("barom", AGAIN), *script)
    night.run()
    causes = ["No reading has", "No point of", "is not between", "Read it to 0.1", "already"]
    causes += ["no reading 77", "was not changed"]
    for cause, (done, message) in zip(causes, responses(night), strict=True):
        assert not done and cause in message
    assert "orrected" not in night.remarks and query(manual, "SELECT * FROM corrections") == []


def test_the_room_is_corrected_for_every_tube_that_shares_it(manual):
    jobs = [tube(item=name, sides="A", **STATED) for name in ("T-1", "T-2", "T-3")]
    script = [("thermometer", "27.4"), ("T-2", None), ("leg A", correct("21.4", 1))]
    night = night_of(manual, jobs, *script).run()
    for name in ("thermometer", "barometer", "humidity"):
        assert sum(name in each for each in night.operator.questions) == 1
    assert len(night.certificates) == 3
    for each in night.certificates:
        assert each["conditions"]["temperature"]["value"] == pytest.approx(294.55)
        assert any("from 27.4 °C to 21.4 °C" in remark for remark in each["warnings"])


def test_a_certificate_from_before_a_resumption_is_not_changed_under_it(manual):
    jobs = [tube(item=name, sides="A", **STATED) for name in ("T-1", "T-2")]
    script = [
        ("barometer", "1001.0"),
        ("T-2", None),
        ("leg A", None),
        ("leg A", {"action": "abort"}),
    ]
    night = night_of(manual, jobs, *script, ("leg A", correct("1010.0", 2)))
    (first,) = night.run().certificates
    night.resume()
    assert "T-1 had been finished before the run was resumed" in responses(night)[0][1]
    assert night.certificates[1]["conditions"]["barometric_pressure"]["value"] > 100_900
    assert_verifies(manual, first["number"])


def test_the_very_last_reading_can_be_corrected(lab):
    script = [("B-1", "1010 hPa"), ("B-1", "1013 hPa"), ("last reading", "n")]
    night = night_of(lab, [TYPED_BAROMETER], *script, ("all right now", correct("1010.3 hPa")))
    night.controls.wants_last_look = True
    (certificate,) = night.run().certificates
    assert [x["indicated"]["value"] for x in certificate["points"]] == [101_000, 101_030]


def test_a_register_and_a_typed_flow_reference_are_corrected(tmp_path):
    def manometer(rig):
        scale = {"range": ["0 Pa", "2500 Pa"], "resolution": "2 Pa", "reference": "DP-ELEMENT"}
        rig["channels"]["element"] = {"role": "element-gauge", "device": "operator", **scale}

    def ym(folder, *script):
        lab = benches.bench(folder, benches.fan_by_hand, benches.no_gauge, manometer)
        night = night_of(lab, [METER | {"flows": ["5 l/s"]}], *script).run()
        assert all(done for done, _ in responses(night)) and not night.operator.script
        return night, night.certificates[0]["results"]["ym"]["value"]

    night, expected = ym(tmp_path / "right")
    dials = [found[1] for x in night.operator.questions if (found := DIAL.search(x))]
    zero, head, first = dials[:3]

    def slipped(text, by):
        number, unit = text.split(" ", 1)
        return f"{float(number) + by:.1f} {unit}"

    script = [("element", slipped(zero, 4)), ("once steady", slipped(head, 2))]
    script += [("first reading", slipped(first, 9))]
    script += [("can end", correct(text, n)) for n, text in enumerate((zero, head, first), start=1)]
    assert ym(tmp_path / "slipped", *script)[1] == pytest.approx(expected, rel=3e-4)


def test_a_script_is_not_asked_for_a_last_look(lab):
    night = night_of(lab, [TYPED_BAROMETER]).run()
    assert night.certificates and len(night.operator.questions) == 2


def test_a_last_look_that_nobody_answers_does_not_hold_up_the_run(lab):
    class Gone(Person):
        def answer(self, patience):
            return None if "last reading" in self.question.text else super().answer(patience)

    person = Gone()
    person.night = night = Night(lab, TYPED_BAROMETER, operator=person)
    night.controls.wants_last_look = True
    assert night.run().certificates and "last reading" in person.questions[-1]


def test_a_name_that_no_font_has_does_not_cost_the_certificate(lab):
    script = [("B-1", "1013 hPa"), ("B-1", correct("1010 hPa", person="A\n\U00013000"))]
    night = night_of(lab, [TYPED_BAROMETER], *script).run()
    assert "by A \\U00013000 on" in night.remarks


def test_repeats_that_only_a_slip_called_for_are_not_used(manual):
    script = [*first_pair("14.2", "17.0"), *[("leg B", None)] * 3, ("leg A", None)]
    script += [("leg A", correct("19.8", 6))]
    night = night_of(manual, [tube(standard="d3796")], *script).run()
    (certificate,) = night.certificates
    assert [pair["calibration"] for pair in pairs_of(certificate)] == [1] * 6
    assert "only because of a reading that was later corrected" in night.remarks
    assert certificate["verdict"] == "pass"


def test_repeats_that_a_correction_calls_for_come_before_the_closing_checks(manual):
    script = [*first_pair("14.2", "19.8"), ("check after", correct("17.0", 6))]
    night = night_of(manual, [tube(standard="d3796")], *script).run()
    assert len(pairs_of(night.certificates[0])) == 18
    assert "Do not adjust" in night.operator.questions[-2]
    assert "check after" in night.operator.questions[-1]


def test_an_adjustment_cannot_be_undone_by_going_back(lab):
    job = TYPED_BAROMETER | {"readings": 1, "adjust": "if-failed"}
    script = [("B-1 show", "1020 hPa"), ("Adjust", None), ("B-1 show", AGAIN)]
    night = night_of(lab, [job], *script, ("B-1 show", correct("1010 hPa"))).run()
    assert [(done, '"Adjust B-1"' in text) for done, text in responses(night)] == [
        (False, True)
    ] * 2


def test_a_correction_in_time_spares_an_adjustment(lab):
    job = TYPED_BAROMETER | {"readings": 1, "adjust": "if-failed"}
    night = night_of(lab, [job], ("B-1 show", "1020 hPa"), ("Adjust", correct("1010 hPa"))).run()
    assert "no longer needed" in night.operator.questions[-1]
    assert night.certificates[0]["verdict"] == "pass"


def test_nothing_is_lost_while_another_program_has_the_record_locked(lab):
    other = Browser(lab)

    def meddle(night, status):
        if status.state == "stopping":
            other.unlock()
        elif status.state == "asking":
            other.lock()

    script = [("B-1", "1013 hPa"), ("B-1", AGAIN), ("hands", None), ("B-1", "1012 hPa")]
    night = night_of(lab, [TYPED_BAROMETER], *script, ("B-1", correct("1010 hPa"))).run(meddle)
    assert night.told("record")
    assert night.certificates[0]["points"][0]["indicated"]["value"] == 101_000
    assert "was corrected" in night.remarks and "was measured again" in night.remarks


def again(night):
    night.controls.obey("again", "Operator 2")


def test_an_automatic_rig_measures_its_last_point_again(lab):
    night = Night(lab, tube(sides="A")).run(at_scan(2, "settling", again, "pair 2"))
    assert "side A, pair 1, asked for by Operator 2" in night.remarks
    assert "Measured again, with" not in night.remarks
    kept = "SELECT count(*) FROM blocks WHERE key LIKE '%A1' AND discarded IS NULL"
    assert query(lab, kept) == [(2,)] and len(pairs_of(night.certificates[0])) == 3
    assert_safe(night.twin.account())


def test_a_point_that_the_person_did_not_mean_is_not_repeated(lab):
    def stale(night):
        night.controls.obey("again", "Operator 2", key="another")

    night = Night(lab, barometer(readings=2)).run(at_scan(2, "sampling", stale, "2"))
    assert "The run has moved on" in responses(night)[0][1] and "again" not in night.remarks


def test_nothing_is_repeated_while_the_run_is_paused(lab):
    def meddle(night, status):
        if status.state == "paused":
            night.controls.paused = not night.controls.responses
            if night.controls.paused:
                again(night)
        elif status.state == "sampling" and "2" in status.point and not night.controls.responses:
            night.controls.paused = True

    night = Night(lab, barometer(readings=2)).run(meddle)
    assert "The run is paused" in responses(night)[0][1] and "request" not in night.remarks


@pytest.mark.parametrize("is_clear", [True, False])
def test_nothing_moves_until_hands_are_said_to_be_clear(lab, is_clear):
    """A person is checking the tubes for leaks, on a rig that has a stage and a drive."""
    with edited(lab) as settings:
        channels = settings["channels"]
        del settings["leak_test"]
        del channels[next(x for x in channels if channels[x]["role"] == "leak-gauge")]
    moving = []

    class Slow(Person):
        def answer(self, patience):
            if "hands clear" in self.question.text and len(moving) < 30:
                account = self.night.twin.account()
                moving.append(account["fan_on"] or account["stage_moving"])
                return None
            return super().answer(patience)

    person = Slow(("check after", AGAIN), ("hands clear", "y" if is_clear else "n"))
    person.night = night = Night(lab, tube(sides="A", standard="method-2"), operator=person)
    night.run()
    assert moving == [False] * 30
    assert ("pair 3, asked for by" in night.remarks) == is_clear
    assert sum("check after" in each for each in person.questions) == 2


@pytest.mark.long
def test_a_purge_is_finished_before_the_run_goes_back(heated):
    rehearsal = scripted(heated, at(20, 70), (steps.StopFlow(),))
    rehearsal.run(when("cooling", again))
    states = [each.state for each in rehearsal.statuses]
    assert "once the rig has cooled" in responses(rehearsal)[0][1]
    back = next(time for time, kind, _ in rehearsal.events if kind == "repeated")
    at_the_time = next(each for each in rehearsal.statuses if each.elapsed >= back)
    assert at_the_time.state != "cooling" and at_the_time.values["outlet"] < 330
    assert states.count("sampling") and rehearsal.ending.status == "finished"
    assert_safe(rehearsal.twin.account())


def test_a_trip_ends_a_repeat_like_any_other_point(lab):
    def repeat_and_trip(night):
        again(night)
        night.twin.strike("fan-trip")

    night = Night(lab, tube()).run(at_scan(2, "settling", repeat_and_trip, "pair 2"))
    assert night.ending.status == "faulted" and night.ending.latches and not night.certificates


def test_a_corrected_thermometer_moves_the_ducts_mean_by_its_share():
    series = {"one": [300.0, 300.0], "duct": [301.0, 301.5]}
    typed = [Typed(1, "one", {"duct": 0.5})]
    found = Measurement(None, [0, 1], series, Air(math.nan, 0, 0), 0, typed=typed)
    assert corrected_measurement(found, {1: 304.0}).series == {
        "one": [304.0, 304.0],
        "duct": [303.0, 303.5],
    }


@pytest.mark.parametrize(
    ("place", "read"),
    [
        (corrections.AIR_PRESSURE, lambda x: x.air.pressure),
        (corrections.AIR_HUMIDITY, lambda x: x.air.humidity),
        (corrections.ORIFICE_ZERO, lambda x: x.orifice_zero.value),
        (corrections.FIRST_REGISTER, lambda x: x.register[0].volume),
        (corrections.LAST_REGISTER, lambda x: x.register[1].volume),
    ],
)
def test_a_correction_reaches_each_place_that_holds_a_typed_reading(place, read):
    held = {"orifice_zero": mean_of([1.0] * 3), "register": (RegisterReading(1.0, 0.0),) * 2}
    found = Measurement(None, [0], {}, Air(1, 1, 1), 0, typed=[Typed(7, place)], **held)
    assert read(corrected_measurement(found, {7: 2.0})) == 2.0
    assert corrected_measurement(found, {8: 2.0}) == found
