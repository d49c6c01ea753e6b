"""After a run is cut off: its finished jobs' certificates, and its options."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from rig.control.controls import Controls
from rig.runs import paperwork, resumption
from tests.support import edit, flowrig, flowrig_json, simulate
from tests.whole_runs import barometers, run_watched


class Killed(BaseException):
    pass


def killed_at(step, lab, monkeypatch):
    def die(*_):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(paperwork, step, die)
        run_watched(lab, barometers(lab, "B-1"), paperwork=True)


def next_run(lab):
    status, document = simulate(lab, campaign=barometers(lab, "B-2"))
    assert status == 0 and [x["item"]["id"] for x in document["certificates"]] == ["B-2"]
    return document


def as_first_released(lab):
    with closing(sqlite3.connect(lab / "records" / "simulated.sqlite")) as connection, connection:
        connection.execute("DROP TRIGGER runs_no_update")
        keys = "'$.alone', '$.log_wire', '$.start'"
        connection.execute(f"UPDATE runs SET setup = json_remove(setup, {keys})")


@pytest.mark.long
@pytest.mark.parametrize("step", ["certify_job", "reprint"])
def test_the_next_run_certifies_what_was_finished_by_the_recorded_files(lab, monkeypatch, step):
    killed_at(step, lab, monkeypatch)
    edit(lab / "rig.toml", "Example Flow Laboratory", "Renamed Laboratory")
    (earlier,) = next_run(lab)["earlier_certificates"]
    assert earlier["item"]["id"] == "B-1" and Path(earlier["files"]["pdf"]).exists()
    assert "Renamed" not in json.dumps(earlier)
    assert flowrig("verify", earlier["number"], "--lab", lab).exit_code == 0
    Path(earlier["files"]["pdf"]).unlink()
    assert next_run(lab)["earlier_notes"] == []


def test_a_run_of_the_first_release_gets_its_certificates_too(lab, monkeypatch):
    killed_at("certify_job", lab, monkeypatch)
    as_first_released(lab)
    result = flowrig("run", f"campaigns/{barometers(lab, 'B-2')}", "--lab", lab, "--simulate")
    assert "B-1, which run 1 had finished, now has its certificate" in result.stdout


@pytest.mark.long
@pytest.mark.parametrize(("error", "tries"), [(ValueError("no use"), 1), (OSError("full"), 2)])
def test_only_a_passing_trouble_is_tried_again(lab, monkeypatch, error, tries):
    def fail_for_the_first(lab, run, *rest):
        if run.id == 1:
            raise error
        return certify(lab, run, *rest)

    certify = paperwork.certify_job
    killed_at("certify_job", lab, monkeypatch)
    monkeypatch.setattr(paperwork, "certify_job", fail_for_the_first)
    reports = [run_watched(lab, barometers(lab, "B-2")) for _ in range(2)]
    assert [len(each.certificates) for each in reports] == [1, 1]
    assert sum("B-1" in note for each in reports for note in each.earlier.notes) == tries


def aborted(lab, **how):
    (controls := Controls()).abort("cut off")
    run_watched(lab, barometers(lab, "B-1"), controls=controls, **how)


def resumed_with(lab, monkeypatch, *options):
    """The options that a resumed run got. It is cut off again."""
    seen, run_leg = [], resumption.run_leg

    def look(*arguments):
        attendance = arguments[-1]
        seen.append((not attendance.operator.attended, attendance.alone, attendance.wire_traffic))
        attendance.controls.abort("cut off")
        return run_leg(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(resumption, "run_leg", look)
        assert flowrig("resume", "--lab", lab, *options).exit_code == 3
    return seen[0]


def test_resume_keeps_the_options_until_they_are_changed(lab, monkeypatch):
    aborted(lab, alone=True, wire_traffic=True)
    assert resumed_with(lab, monkeypatch) == (True, True, True)
    assert resumed_with(lab, monkeypatch, "--attended") == (False, False, True)
    assert resumed_with(lab, monkeypatch) == (False, False, True)
    assert resumed_with(lab, monkeypatch, "--unattended") == (True, False, True)
    assert flowrig("resume", "--lab", lab, "--attended", "--unattended").exit_code == 2


def test_a_run_of_the_first_release_resumes_unattended(lab, monkeypatch):
    aborted(lab)
    as_first_released(lab)
    assert resumed_with(lab, monkeypatch) == (True, False, False)


def test_resume_waits_for_a_start_that_has_not_come(lab):
    start = f"{datetime.now() + timedelta(minutes=20):%Y-%m-%d %H:%M}"
    campaign = barometers(lab, "B-1")
    assert simulate(lab, "--start", start, "--fault", "fan-trip@60", campaign=campaign)[0] == 3
    status, document = flowrig_json("resume", "--lab", lab)
    assert status == 0 and document["run"]["rig_time_s"] > 17 * 60
