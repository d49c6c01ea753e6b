"""The small-heated template, with nobody there, against the twin's truth."""

import pytest

from rig.soak.truth import comparisons
from simulators.parts.duct import Duct
from tests.scripted import at, scripted
from tests.small_heated import change, small_heated
from tests.support import assert_safe, simulate


@pytest.mark.long
@pytest.mark.parametrize(
    ("guard", "campaign", "certificates"),
    [
        ("heartbeat", "room", 1),
        ("heartbeat", "isotherms", 1),
        ("heartbeat", "temperature-gauge", 1),
        ("watchdog", "temperature-gauge", 1),
        ("heartbeat", "flow-meter", 1),
        ("watchdog", "overnight", 2),
    ],
)
def test_each_campaign(tmp_path, guard, campaign, certificates):
    lab = small_heated(tmp_path / "lab", guard)
    status, document = simulate(lab, "--unattended", campaign=f"{campaign}.toml")
    assert (status, len(document["certificates"])) == (0, certificates)
    account = document["twin"]
    for certificate in document["certificates"]:
        found = list(comparisons(certificate, account["truth"]))
        assert found and all(abs(each.error) <= 2 * each.U for each in found)
    assert_safe(account)
    assert account["heater_without_flow_s"] == account["hot_without_flow_s"] == 0


def test_the_flow_is_kept_while_the_duct_warms(tmp_path):
    change(lab := small_heated(tmp_path / "lab"), {"settling.flow_tolerance": "0.5 %"})
    rehearsal, settings = scripted(lab, at(5, 150)), set()

    def watch(rehearsal, status):
        if status.state == "sampling":
            settings.add(status.outputs.fan_setting)

    rehearsal.run(watch)
    assert not rehearsal.discarded and len(settings) == 1
    assert rehearsal.blocks["0"]["sample"].mean("flow").value == pytest.approx(0.005, rel=0.02)


def test_a_flow_that_has_sagged_all_the_same_is_set_again_while_hot(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.parts.fan.control.Fan.keep_flow", lambda self: None)
    change(lab := small_heated(tmp_path / "lab"), {"settling.flow_tolerance": "0.5 %"})
    rehearsal = scripted(lab, at(5, 150))
    rehearsal.run()
    assert ["wandered" in cause for _, cause in rehearsal.discarded] == [True]
    assert rehearsal.blocks["0"]["sample"].mean("flow").value == pytest.approx(0.005, rel=0.02)


def test_trimming_does_not_make_up_for_a_blockage(tmp_path):
    rehearsal, settings = scripted(small_heated(tmp_path / "lab"), at(5, 150)), []

    def block_slowly(rehearsal, status):
        if status.state == "sampling":
            rehearsal.controls.abort("the trimming is over")
        if status.outputs.heater_on and status.state == "settling":
            settings.append(status.outputs.fan_setting)
            rehearsal.plant.find(Duct)._reference_loss *= 1.001

    rehearsal.run(block_slowly)
    assert max(settings) == pytest.approx(1.25 * settings[0])
