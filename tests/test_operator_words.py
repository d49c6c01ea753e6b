"""What an operator reads has a metrologist's words, and none of the program's own names."""

import html
import re
from datetime import date
from pathlib import Path
from typing import get_args

import pytest

from rig.blocks.states import State
from rig.cli.summaries import certificate_lines
from rig.console.shapes import Activity
from rig.control.wording import worded
from rig.lab.lab import Lab, create_lab, template_names
from tests.campaigns import barometer, cup, probe, tube, write_campaign
from tests.operator_words import internal_names
from tests.support import flowrig


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("high_range is falling to its zero", "high_range"),
        ("cp_a  0.84", "cp_a"),
        ("ambient.pressure 101 kPa", "ambient.pressure"),
        ("Run 1: changing-plate", "changing-plate"),
        ("TS-1: type-s, about 0:10:00", "type-s"),
        ("0.02 m^3/s", "m^3/s"),
        ("170 degC", "degC"),
        ("0.2 delta_K", "delta_K"),
        ("plate None", "None"),
        ("Velocity NaN m/s", "NaN"),
        ("Position(tube='probe')", "Position(tube="),
        ("{'unattended': 1}", "{'unattended'"),
        ("KeyError: 3", "KeyError"),
        ("The block was measured again.", "The block"),
        ("Order 3 waits", "Order 3"),
    ],
)
def test_an_internal_name_is_found(text, name):
    assert internal_names(text) == [name]


@pytest.mark.parametrize(
    "text",
    [
        "Type S Pitot tube: 0.52 in. H₂O, 20 ft³/min, 170 °C",
        "Running type-s.toml. See /home/lab_1/reports/run_1.html or C:\\lab_1\\reports",
        "flowrig certify --procedure type-s --set leak_check=passed",
        "The five-hole probe's two legs are swapped, in that order. None may block the duct.",
    ],
)
def test_words_files_and_commands_are_let_pass(text):
    assert internal_names(text) == []


def test_every_state_has_words():
    assert internal_names(", ".join(map(worded, [*State, *get_args(Activity)]))) == []


@pytest.mark.parametrize("template", template_names())
def test_every_plan_and_every_label_of_a_rig(template):
    create_lab(lab := Path("lab"), template, date.today())
    labels = Lab.open(lab).rig.panel["called"].values()
    assert internal_names(", ".join(labels)) == []
    for campaign in sorted(lab.glob("campaigns/*.toml")):
        planned = flowrig("plan", campaign, "--lab", lab)
        assert "Expected duration" in planned.output
        assert internal_names(planned.output) == [], campaign.name


def test_a_plan_names_the_procedure_and_the_gauge(lab):
    lines = flowrig("plan", "campaigns/type-s.toml", "--lab", lab).output.splitlines()
    assert lines[0].startswith("1. TS-101: Type S Pitot tube, by EPA Method 2 (federal), about ")
    assert lines[1].endswith("m/s on the high range gauge")


def test_a_coefficient_to_calculate_with_has_its_label_and_unit():
    result = {"value": 1.96, "unit": "V^2", "U": 0.02, "k": 2.0}
    document = {
        **dict.fromkeys(("number", "status", "headline"), ""),
        **{"verdict": "none", "simulated": False, "criteria": [], "warnings": []},
        **{"procedure": "anemometer", "item": {"id": "X-1"}, "files": {"pdf": ""}},
        **{"results": {"king_a": result}, "to_calculate_with": {"king_a": "1.96012"}},
    }
    text = "\n".join(certificate_lines(document))
    assert "King’s law A  1.960 ± 0.020 V²" in text and "King’s law A = 1.96012 V²" in text


_METER = {"procedure": "flow-meter", "item": "FM-1", "channel": "item_1", "rated_flow": "400 l/min"}
_METER |= {"output": ["1 V", "5 V"], "range": ["0 l/min", "500 l/min"]}


@pytest.mark.long
@pytest.mark.parametrize(
    ("template", "jobs", "options"),
    [
        ("tunnel", [tube(), cup(), barometer()], ["--fault", "link-drop@200"]),
        ("tunnel", [tube()], ["--fault", "fan-trip@200"]),
        ("heated", [probe()], []),
        ("manual", [{"procedure": "type-s", "item": "TS-1", "sides": "A"}], ["--auto-answer"]),
        ("flow-bench", [_METER], []),
    ],
)
def test_a_runs_progress_summary_and_report(template, jobs, options):
    create_lab(lab := Path("lab"), template, date.today())
    run = flowrig("run", write_campaign(lab, *jobs), "--lab", lab, "--simulate", *options)
    status = flowrig("status", "--lab", lab, "--simulate")
    page = (lab / "reports" / "SIM-run-1.html").read_text(encoding="utf-8")
    report = html.unescape(re.sub(r"(?s)<style>.*?</style>|<.*?>", " ", page))
    for text in (run.output, status.output, report):
        assert jobs[0]["item"] in text
        assert internal_names(text) == []
    assert ("Switch the fan off by hand" in report) == (template == "manual")
    assert ("left cold and stopped" in report) == (template != "manual")
