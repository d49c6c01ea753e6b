"""Type S tubes by the federal Method 2. Limits are the method's; the rest is worked by hand."""

from datetime import date

import pytest

from rig.base.errors import InputError
from rig.lab.lab import create_lab
from sequences.type_s import fixed_fan
from simulators.parts.open_tunnel import OpenTunnel
from tests.campaigns import Night, at_scan, tube
from tests.support import DialReader, analysed, certify, edit, printed, refusal

TOP = "standard,epa-2\ncp_std,1.0\n"


def sheet(top="", fans=None, velocities=(15.2,)):
    """Readings with a Cp of 0.84 at each velocity."""
    lines = [
        f"{velocity},{side},{run},{0.6 * velocity**2},{0.6 * velocity**2 / 0.84**2}"
        for velocity in velocities
        for side in "AB"
        for run in "123"
    ]
    header = "velocity (m/s),side,run,dp_std (Pa),dp_s (Pa)"
    if fans:
        header += ",fan held at (Hz)"
        lines = [f"{line},{fan}" for line, fan in zip(lines, fans, strict=True)]
    return "\n".join([TOP + top, "", header, *lines])


def failures(result):
    return [(each.name, each.clause) for each in result.criteria if not each.passed]


@pytest.mark.parametrize(
    ("rows", "on_limit", "beyond", "name", "number"),
    [
        (
            "duct width,1 m\nduct height,1 m\nexternal sheath,yes\nsheath area",
            *("200 cm2", "201 cm2", "Blockage", "10.1.4.1.3"),
        ),
        ("wall distance", "4 in", "3.99 in", "Distance from the wall", "10.1.4.1.3"),
        ("gauge resolution", "0.005 in H2O", "0.128 mm H2O", "Gauge resolution", "6.8"),
        ("duct diameter", "12 in", "11.9 in", "Duct diameter", "10.1.2.1"),
        ("leak check after", "pass", "fail", "Leak check after, as stated by the sheet", "8.1"),
        (
            *("fixed fan", "yes", "no"),
            *("Fan fixed through each side, as stated by the sheet", "10.1.3.7"),
        ),
    ],
)
def test_each_limit_of_the_set_up_from_both_sides(rows, on_limit, beyond, name, number):
    good, bad = (analysed("type-s", sheet(f"{rows},{x}")) for x in (on_limit, beyond))
    assert (good.verdict, bad.verdict) == ("pass", "fail")
    assert failures(bad) == [(name, f"EPA Method 2 §{number}")]


def test_the_gauge_may_be_coarser_only_above_an_inch_of_water_and_at_several_velocities():
    def verdict(step, *velocities):
        text = sheet(f"gauge resolution,{step} mm H2O", velocities=velocities)
        return analysed("type-s", text).verdict

    assert verdict(1.27, 20.4, 25) == "pass"  # 25.46 mm H2O
    assert {verdict(1.28, 20.4, 25), verdict(1.27, 20.3, 25), verdict(1.27, 25)} == {"fail"}


@pytest.mark.parametrize(("top", "is_short"), [(25.0, False), (24.9, True)])
def test_several_velocities_reach_1500_metres_a_minute(top, is_short):
    warnings = analysed("type-s", sheet(velocities=(3, 10.3, 17.7, top))).warnings
    deviation = "EPA Method 2 §10.1.2.3: the velocities do not cover 180 to 1,500 m/min"
    assert (deviation in " ".join(warnings)) == is_short


@pytest.mark.parametrize(
    ("fans", "changed"),
    [
        (("42", "42.0", "42", "43", "43", "43"), None),
        (("mark 3", "", "", "Mark 3", "", ""), None),
        (("42", "42", "42", "42", "42.1", "42"), "side B at 15.2 m/s"),
    ],
)
def test_a_column_shows_whether_the_fan_was_fixed(fans, changed):
    result = analysed("type-s", sheet("fixed fan,yes", fans))
    name = f"Fan fixed through each side, by the sheet’s settings (changed in {changed})"
    assert [x for x, _ in failures(result)] == [name] * bool(changed)


def test_what_a_sheet_leaves_out_is_said():
    gaps = "the distance from the wall, that the fan was fixed through each side."
    assert gaps in " ".join(analysed("type-s", sheet()).warnings)


def test_the_certificate_cites_no_californian_clause():
    text = sheet("sides,A\nduct diameter,12 in\nleak check before,pass")
    status, certificate = certify("type-s", text.partition("\n15.2,B")[0])
    page = printed(certificate)
    assert status == 0
    assert all(x in page for x in ("40 CFR", "§10.1.3.9", "§10.1.4.3", "§6.7", "above 300 m/min"))
    assert not any(x in page for x in ("§4.", "§3.1", "§2.", "California"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sheet("duct diameter,12 in\nwall distance,7 in"), "beyond the duct's centre"),
        (sheet("fixed fan,yes").replace("epa-2", "d3796"), 'is only for standard = "epa-2" or'),
        (sheet("tunnel survey,S-1"), 'is only for standard = "epa-2g"'),
    ],
)
def test_a_sheet_that_cannot_be_right_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        analysed("type-s", text)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (("sheath_area=15 cm2", "external_sheath=true"), "§10.1.4.1.3 allows 2%"),
        (("wall_distance=100 mm",), "§10.1.4.1.3 needs at least 101.6 mm"),
        (("wall_distance=200 mm",), "beyond the duct's centre"),
    ],
)
def test_a_job_outside_the_method_is_refused(lab, settings, message):
    assert message in refusal(lab, "type-s", *settings)


def criterion(certificate, start):
    return next(each for each in certificate["criteria"] if each["name"].startswith(start))


@pytest.mark.parametrize("allowed", ["0.001 mm H2O", "50 mm H2O"])
def test_the_leak_limit_is_the_methods_own(lab, allowed):
    edit(lab / "rig.toml", 'allowed_drop = "2.5 mm H2O"', f'allowed_drop = "{allowed}"')
    (certificate,) = Night(lab, tube(standard="epa-2")).run().certificates
    found = criterion(certificate, "Leak check after: largest drop")
    assert (found["limit"], found["clause"]) == (pytest.approx(24.516625), "EPA Method 2 §8.1")
    assert certificate["verdict"] == "pass"
    assert criterion(certificate, "Distance from the wall")["value"] == pytest.approx(0.1525)


def sag(night):
    """The flow falls, so that the fan must be set again."""
    night.plant.find(OpenTunnel)._at_full_speed *= 0.95


def test_a_side_in_which_the_fan_was_set_again_is_measured_anew(lab):
    night = Night(lab, tube(standard="epa-2")).run(at_scan(2, "sampling", sag, "pair 2"))
    (certificate,) = night.certificates
    assert certificate["verdict"] == "pass"
    assert "because the fan had been set again: side A at 15.2 m/s" in night.remarks
    assert [len(x) for x in certificate["readings"]["fan"]["settings"].values()] == [1]


def test_californias_printing_lets_the_fan_be_set_again(lab):
    night = Night(lab, tube()).run(at_scan(2, "sampling", sag, "pair 2"))
    assert night.certificates[0]["verdict"] == "pass"
    assert "Measured anew" not in night.remarks


def test_a_fan_that_cannot_be_held_is_no_fault_of_the_tube(lab, monkeypatch):
    monkeypatch.setattr(fixed_fan, "MOST_TRIES", 1)
    night = Night(lab, tube(standard="epa-2")).run(at_scan(2, "sampling", sag, "pair 2"))
    assert not night.certificates
    assert night.reasons[0].startswith("not calibrated: the fan had to be set anew")


class Meddler(DialReader):
    """Owns up, once, to having touched the fan."""

    def ask(self, question):
        super().ask(question)
        if "left untouched" in question.text and self.questions.count(question.text) == 1:
            self.answers = [False]


def test_a_person_who_sets_the_fan_is_asked_about_it(tmp_path):
    create_lab(tmp_path / "manual", "manual", date.today())
    night = Night(tmp_path / "manual", tube(standard="epa-2"), operator=Meddler()).run()
    assert sum("left untouched" in each for each in night.operator.questions) == 2
    assert "Measured anew" in night.remarks
    assert criterion(night.certificates[0], "Fan fixed")["name"].endswith("by the operator")
