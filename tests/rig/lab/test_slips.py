"""Slips that a person makes in settings files, and what flowrig says of them."""

from datetime import date

import pytest

from rig.lab.lab import Lab, create_lab, template_names
from rig.lab.unlikely_settings import unlikely_settings
from tests.support import edit, flowrig

CAMPAIGN = "campaigns/type-s.toml"


@pytest.fixture
def manual(manual, monkeypatch):
    monkeypatch.chdir(manual)
    return manual


@pytest.mark.parametrize("template", template_names())
def test_no_template_has_an_unlikely_figure(tmp_path, template):
    create_lab(tmp_path / "lab", template, date.today())
    assert unlikely_settings(Lab.open(tmp_path / "lab").rig) == {}


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ('"305 mm"', '"305 m"', "duct.diameter"),
        ('"250 mm H2O"', '"250 kPa"', "channels.manometer.range"),
        ("coefficient = 0.990", "coefficient = 0.099", "references.STD-1.coefficient"),
        ("uncertainty = 0.005", "uncertainty = 0.5", "references.STD-1.uncertainty"),
        ('"100 Pa"', '"100 hPa"', "references.BARO-1.uncertainty"),
        ('"0.25 K"', '"25 K"', "references.THERM-1.drift"),
        ('uncertainty = "1 %"', 'uncertainty = "10 %"', "references.MANO-1.uncertainty"),
        ('uncertainty = "1 %"', 'uncertainty = "0.5 kPa"', "references.MANO-1.uncertainty"),
    ],
)
def test_an_unlikely_figure_is_named(manual, old, new, key):
    edit(manual / "rig.toml", old, new)
    assert [*unlikely_settings(Lab.open(manual).rig)] == [key]


@pytest.mark.parametrize("command", [("check", "--simulate"), ("plan", CAMPAIGN)])
def test_check_and_plan_warn_of_it(manual, command):
    edit(manual / "rig.toml", '"100 Pa"', '"100 hPa"')
    result = flowrig(*command)
    assert (result.exit_code, "BARO-1.uncertainty" in result.stdout) == (0, True)


def test_a_figure_that_the_twin_cannot_take_is_blamed_on_the_rigs_file(manual):
    edit(manual / "rig.toml", "coefficient = 0.990", "coefficient = 99")
    said = flowrig("check", "--simulate").stderr
    assert said.startswith("rig.toml") and "Look at references.STD-1.coefficient" in said


@pytest.mark.parametrize(
    ("file", "old", "new", "remedy"),
    [
        ("rig.toml", 'uncertainty = "1 %"', 'uncertainty = "0.5 % FS"', 'write "2.5 Pa"'),
        ("rig.toml", 'uncertainty = "1 %"', 'uncertainty = "1% of span"', 'write "2.5 Pa"'),
        ("rig.toml", 'reads_in = "hPa"', 'reads_in = "mm"', 'like "Pa"'),
        ("rig.toml", 'reads_in = "mm H2O"', 'reads_in = "mm"', 'like "Pa"'),
        ("rig.toml", "[channels.thermometer]", "", "may be missing above it"),
        (CAMPAIGN, "[[job]]", "[job]", "double square brackets"),
        (CAMPAIGN, "[[job]]", "", "Add a line [[job]] above"),
    ],
)
def test_the_remedy_is_one_that_works(manual, file, old, new, remedy):
    edit(manual / file, old, new)
    assert remedy in flowrig("plan", CAMPAIGN).stderr


def test_the_plan_says_whose_method_2_it_is(manual):
    assert (
        "by Method 2 (California)" in flowrig("plan", CAMPAIGN, "--set", "standard=Method 2").stdout
    )


def test_a_lab_without_a_hygrometer_can_calibrate(manual):
    edit(manual / "rig.toml", '"5 %"', '"50 %"')
    assert flowrig("run", CAMPAIGN, "--simulate", "--auto-answer").exit_code == 0


def test_a_variable_for_notices_that_is_not_set_is_named(manual, monkeypatch):
    monkeypatch.delenv("FLOWRIG_NOTICE_URL", raising=False)
    edit(manual / "rig.toml", "[fan]", '[notices]\nurls = ["$FLOWRIG_NOTICE_URL"]\n[fan]')
    assert "variable FLOWRIG_NOTICE_URL is not set" in flowrig("check", "--simulate").stderr
