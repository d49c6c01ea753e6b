"""Each campaign of each template, on a twin that is built from rig.toml alone."""

from datetime import date
from importlib.resources import files

import pytest

from rig.lab.lab import create_lab
from rig.soak.truth import comparisons
from tests.support import flowrig, simulate

# The small tunnel and the small heated rig have such tests among their own.
TEMPLATES = "tunnel", "manual", "heated", "flow-bench", "directional-tunnel"
CAMPAIGNS = [
    (template, name)
    for template in TEMPLATES
    for name in sorted(
        x.name for x in (files("rig") / "templates" / template / "campaigns").iterdir()
    )
]


@pytest.mark.long
@pytest.mark.parametrize(("template", "campaign"), CAMPAIGNS)
def test_a_campaign_agrees_with_the_truth_without_a_twin_file(tmp_path, template, campaign):
    create_lab(lab := tmp_path / "lab", template, date.today())
    (lab / "twin.toml").unlink(missing_ok=True)
    status, document = simulate(lab, "--auto-answer", campaign=campaign)
    account = document["twin"]
    assert status == 0 and document["certificates"]
    for certificate in document["certificates"]:
        found = list(comparisons(certificate, account["truth"]))
        assert found and all(abs(each.error) <= 2 * each.U for each in found), found
    assert not account["heater_on"] and account["heater_without_flow_s"] == 0


@pytest.mark.parametrize(
    ("options", "advice"), [((), "Add --simulate"), (("--simulate", "--unattended"), "Leave one")]
)
def test_only_an_attended_twin_answers_its_own_questions(lab, options, advice):
    result = flowrig("run", "campaigns/type-s.toml", "--lab", lab, "--auto-answer", *options)
    assert result.exit_code == 2 and advice in result.output
    assert not (lab / "records" / "record.sqlite").exists()


def test_a_tunnel_without_a_flow_monitor_is_characterized(tmp_path):
    create_lab(lab := tmp_path / "lab", "small-tunnel", date.today())
    strong = "--twin", "fan.velocity_at_full_speed=35 m/s"
    result = flowrig("characterize", "--lab", lab, "--simulate", "--auto-answer", *strong)
    assert result.exit_code == 0
    assert "The fan needs 0.8" in result.output  # 28 m/s in rig.toml, over 35 m/s
