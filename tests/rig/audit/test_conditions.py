"""`approve` and `verify` hold a run's readings against what its job asked for."""

import pytest

from rig.parts.common.dialogue import Dialogue
from rig.parts.fan.control import Fan
from tests.campaigns import Night, tube
from tests.support import edit, flowrig, flowrig_json


def slipped(lab, monkeypatch, first_release, approve):
    """A tube measured at 13.5 m/s for 15.2, with no check of that until it has its certificate."""
    reach = Fan.reach
    with monkeypatch.context() as patch:
        patch.setattr(Fan, "reach", lambda own, _, *others: reach(own, 13.5, *others))
        patch.setattr("rig.control.blocks.departures", lambda *_: iter(()))
        patch.setattr("rig.audit.evidence.job_departures", lambda *_: iter(()))
        if first_release:
            patch.setattr(Dialogue, "describe", lambda *_: {})
        (certificate,) = Night(lab, tube()).run().certificates
        if approve:
            assert (
                flowrig("approve", certificate["number"], "--by", "A", "--lab", lab).exit_code == 0
            )
    return certificate["number"]


def verdict(lab, number):
    status, document = flowrig_json("verify", number, "--lab", lab)
    (check,) = [x for x in document["verification"]["checks"] if x["name"] == "conditions"]
    return status, check["passed"], check["text"]


@pytest.mark.parametrize("first_release", [False, True])
def test_such_a_draft_is_not_issued(lab, monkeypatch, first_release):
    number = slipped(lab, monkeypatch, first_release, approve=False)
    result = flowrig("approve", number, "--by", "A", "--lab", lab)
    assert result.exit_code == 2 and "15.2 m/s was asked for" in result.stderr
    assert "Calibrate the item again" in result.stderr
    assert verdict(lab, number)[:2] == (1, False)


@pytest.mark.parametrize(("first_release", "expected"), [(False, (1, False)), (True, (0, None))])
def test_only_what_the_first_release_issued_still_verifies(
    lab, monkeypatch, first_release, expected
):
    *found, text = verdict(lab, slipped(lab, monkeypatch, first_release, approve=True))
    assert tuple(found) == expected and "15.2 m/s was asked for" in text


def test_new_references_that_would_choose_another_plate_are_no_departure(heated):
    meter = {"procedure": "flow-meter", "item": "FM-1", "channel": "item_1", "runs": 2}
    meter |= {"range": ["0 l/s", "30 l/s"], "flows": "2.5 l/s", "averaging": "5 s"}
    (certificate,) = Night(heated, meter).run().certificates
    edit(heated / "rig.toml", 'uncertainty = "1.6 %"', 'uncertainty = "3 %"')
    amend = ("amend", certificate["number"], "--references", "--reason", "New", "--lab", heated)
    status, document = flowrig_json(*amend)
    assert status == 0 and verdict(heated, document["certificates"][0]["number"])[:2] == (0, True)
