"""Which survey a directional certificate cites, and what it says of it."""

import json
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pytest

from rig.lab.lab import create_lab
from rig.plugin import Parameters, Result, RigProcedure, steps
from rig.procedure.citing import Cited
from rig.procedure.interface import SheetParameters
from rig.sheets.sheet import Column, SheetFormat
from sequences.common import qualification
from sequences.common.qualification import Qualification, SurveyKey, sentence, warnings
from tests.campaigns import Night
from tests.rig.audit.sheets import approved, one, verified
from tests.sequences import five_hole_sheets
from tests.sequences.test_directional_traverse import tube_sheet
from tests.sequences.test_tunnel_survey import JOB
from tests.sequences.test_tunnel_survey_sheets import ROUND, survey

TUNNEL = {"shape": "round", "diameter": 0.5}
PASSED = Cited(
    "7", "WT-1", date(2026, 3, 1), "pass", True, qualification.survey_model(TUNNEL, [18.3, 27.4])
)
FAILED = replace(PASSED, number="8", verdict="fail")
ELSEWHERE = replace(PASSED, number="9", item="WT-2", model=PASSED.model | {"tunnel": None})


def citing(*earlier, stated="", velocities=(18.3, 27.4), tunnel=TUNNEL):
    asked = Qualification(stated, list(velocities), tunnel)
    return replace(asked, cited=asked.choose(list(earlier)))


def test_a_sound_survey_is_cited_by_number_and_date_with_no_remark():
    found = citing(FAILED, PASSED, ELSEWHERE, velocities=(17.5, 28.7))
    assert sentence(found) == "The tunnel WT-1 was qualified under §10.1 by survey 7 of 2026-03-01."
    assert warnings(found) == []
    assert warnings(citing(PASSED, tunnel=TUNNEL | {"diameter": 0.50013})) == []


@pytest.mark.parametrize(
    ("found", "said", "remark"),
    [
        (citing(), "No survey", "none is on record"),
        (citing(ELSEWHERE), "No survey", "none is on record"),
        (citing(PASSED, FAILED), "not qualified under §10.1 by survey 8", "did not pass"),
        (citing(PASSED, FAILED, stated="7"), "The lab states", "did not pass"),
        (citing(replace(PASSED, issued=False)), "see the remarks", "still a draft"),
        (citing(PASSED, velocities=(17, 27.4)), "see the remarks", "calibration’s 17.0 m/s"),
        (citing(PASSED, velocities=(18.3, 29)), "see the remarks", "calibration’s 29.0 m/s"),
        (citing(PASSED, tunnel=TUNNEL | {"diameter": 0.6}), "see the remarks", "(diameter)"),
        (citing(stated="Book 4, 2025-06-01"), "survey: Book 4, 2025-06-01", "was not checked"),
    ],
)
def test_whatever_is_amiss_is_said(found, said, remark):
    assert said in sentence(found)
    assert [remark in each for each in warnings(found)] == [True]


def test_only_a_failed_survey_that_is_relied_on_voids_a_calibration():
    (failed,) = qualification.criteria(citing(PASSED, FAILED))
    assert (failed.name, failed.passed, failed.decisive) == ("Tunnel survey 8", False, True)
    others = citing(), citing(FAILED, PASSED), citing(FAILED, stated="Report 12, on paper")
    assert not any(map(qualification.criteria, others))


def test_another_tunnels_survey_is_cited_by_its_number_or_by_the_tunnels_name():
    for stated in ("9", "wt-2"):
        assert "WT-2 was qualified" in sentence(citing(ELSEWHERE, FAILED, stated=stated))
    later = replace(ELSEWHERE, number="10", verdict="fail")
    assert "did not pass" in warnings(citing(ELSEWHERE, later, stated="9"))[0]
    assert citing(ELSEWHERE, tunnel=None).cited == ELSEWHERE


@dataclass(frozen=True)
class Readings:
    survey: Qualification


class Sheet(SheetParameters):
    tunnel_survey: SurveyKey = ""


class Citing(RigProcedure[Readings, Parameters]):
    name = "citing"
    job_parameters = Parameters
    sheet_parameters = Sheet
    sheet_format = SheetFormat((Column("velocity", ("m/s",)), Column("dp", ("Pa",))), ())

    def blocks(self, job, rig, finished):
        yield steps.Block("zero", "zero", (steps.SelectGauge(100), steps.Zero("zero")))

    def from_blocks(self, job, rig, finished):
        return Readings(Qualification.of("", [20.0], rig))

    def from_sheet(self, sheet, parameters, rig):
        return Readings(Qualification.of(parameters.tunnel_survey, sheet.column("velocity"), rig))

    def analyse(self, readings):
        return Result("Probe", "A method", "none", sentence(readings.survey), {}, [])


@pytest.fixture
def in_a_lab(tmp_path, monkeypatch):
    package = tmp_path / "citing-0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: citing\nVersion: 0\n", encoding="utf-8")
    entry = f"[flowrig.procedures]\nciting = {__name__}:Citing\n"
    (package / "entry_points.txt").write_text(entry, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    create_lab(tmp_path / "lab", "directional-tunnel", date.today())
    monkeypatch.chdir(tmp_path / "lab")
    return tmp_path / "lab"


def certified(procedure, day, text):
    Path("sheet.csv").write_text(f"item,X\ndate,{day}\n{text}", encoding="utf-8")
    return one("certify", "sheet.csv", "--procedure", procedure)


def surveyed(day, rows="probe kind,wedge\n", **change):
    return certified("tunnel-survey", day, survey(rows, **change))


def calibrated(day):
    return certified("citing", day, "velocity (m/s),dp (Pa)\n20,240\n")


def cited(certificate):
    written = json.loads(Path(certificate["files"]["json"]).read_text(encoding="utf-8"))
    return written["readings"]["survey"]["cited"] or {}


def test_a_sheet_cites_the_survey_that_held_on_its_day_and_still_verifies_later(in_a_lab):
    good = surveyed("2026-03-01")
    first = calibrated("2026-03-05")
    assert (cited(first)["number"], cited(first)["issued"]) == (good["number"], False)
    approved(good)
    second = approved(one("amend", first["number"], "--reason", "The survey is issued."))
    assert cited(second)["issued"]
    bad = surveyed("2026-04-01", yaw=4)
    corrected = one("amend", good["number"], "--reason", "A name.", "--set", "item=WT-1")
    assert cited(calibrated("2026-02-28")) == {}
    assert cited(calibrated("2026-03-31"))["number"] == corrected["number"]
    assert cited(calibrated("2026-04-01"))["number"] == bad["number"]
    status, checks = verified(second["files"]["json"])
    assert (status, checks["results"], checks["raw readings"]) == (0, True, True)


@pytest.mark.parametrize(
    ("procedure", "text"), [("type-s", tube_sheet()), ("five-hole", five_hole_sheets.sheet())]
)
def test_a_calibration_in_a_tunnel_that_failed_is_not_valid(in_a_lab, procedure, text):
    assert certified(procedure, "2026-03-01", text)["verdict"] == "pass"
    failed = surveyed("2026-03-02", "probe kind,wedge\nleak check after,fail\n")
    certificate = certified(procedure, "2026-03-03", text)
    assert certificate["verdict"] == "fail"
    assert f"survey {failed['number']}" in certificate["headline"]


def test_amending_an_old_survey_does_not_put_it_ahead_of_that_days_later_one(in_a_lab):
    good, bad = surveyed("2026-03-01"), surveyed("2026-03-01", yaw=4)
    one("amend", good["number"], "--reason", "A name.", "--set", "item=WT-1")
    assert cited(calibrated("2026-03-02"))["number"] == bad["number"]


def test_a_sheet_of_another_test_section_does_not_qualify_the_rig(in_a_lab):
    other = surveyed("2026-03-01", ROUND.replace("500", "900"))
    assert "taken for another tunnel" in " ".join(other["warnings"])
    assert cited(calibrated("2026-03-02")) == {}


def test_a_job_cites_a_survey_of_its_own_night_but_no_real_one_and_no_other_twins(in_a_lab):
    def numbers(night):
        own = (x["readings"]["survey"] for x in night.certificates if x["procedure"] == "citing")
        return [each["cited"] and each["cited"]["number"] for each in own]

    surveyed("2026-03-01")
    before, after = ({"procedure": "citing", "item": name} for name in ("A", "B"))
    night = Night(in_a_lab, before, JOB, after, seed=1).run()
    first, own, last = (each["number"] for each in night.certificates)
    assert numbers(night) == [None, own]
    assert verified(last)[1]["raw readings"]
    assert cited(one("amend", first, "--reason", "It came before the survey.")) == {}
    assert numbers(Night(in_a_lab, after, seed=1).run()) == [own]
    assert numbers(Night(in_a_lab, after, seed=2).run()) == [None]
