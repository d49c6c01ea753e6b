import pytest

from tests.support import analysed, assert_recovers, certify, printed, rehearsed, simulate

ROWS = "cp std,1\ndiameter,2 mm\ntemperature,20 C\nbarometric pressure,101325 Pa\n"
HEADER = "dp std (Pa),dp (Pa)\n"


@pytest.mark.parametrize(
    ("nose", "excess"),
    [("cylinder", 0.029093), ("sphere", 0.043647), ("ellipsoid", 0.060496), ("none", 0)],
)
def test_the_low_reynolds_correction_by_hand(nose, excess):
    """2 m/s in air of 1.1993 kg/m³ and 1.8139e-5 Pa·s is Re 132.24 on a radius of 1 mm."""
    result = analysed("pitot-static", f"{ROWS}nose,{nose}\n{HEADER}" + "2.39863,2.5\n" * 2)
    assert result.points[0]["reynolds"].value == pytest.approx(132.24, abs=0.05)
    assert result.results["k"].value == pytest.approx(
        (2.39863 / 2.5 * (1 + excess)) ** 0.5, abs=2e-5
    )


@pytest.mark.parametrize(("head", "warned"), [(14, True), (15, False), (1499, False), (1600, True)])
def test_the_range_of_iso_10780(head, warned):
    result = analysed("pitot-static", f"{ROWS}nose,none\n{HEADER}" + f"{head},{head}\n" * 2)
    assert any("ISO 10780" in each for each in result.warnings) == warned


@pytest.mark.parametrize(("head", "verdict"), [(104.04, "pass"), (104.05, "fail")])
def test_the_tolerance(head, verdict):
    assert (
        analysed(
            "pitot-static", f"{ROWS}nose,none\ntolerance,0.02\n{HEADER}" + f"{head},100\n" * 2
        ).verdict
        == verdict
    )


def test_a_single_pair_is_refused():
    assert (
        "row 10: too few pairs"
        in certify("pitot-static", f"{ROWS}nose,none\n{HEADER}10,10\n10,10\n50,50\n")[1]
    )


def test_k_on_the_tunnel_with_a_correction_that_matters(lab):
    twin = ["--twin", "items.pitot_static.radius=0.25 mm", "--twin", "items.pitot_static.k=1.004"]
    status, document = simulate(
        lab,
        *twin,
        "--set",
        "diameter=0.5 mm",
        "--set",
        "velocity=5 m/s; 20 m/s",
        campaign="pitot-static.toml",
    )
    (certificate,) = document["certificates"]
    assert status == 0
    assert certificate["points"][0]["k_uncorrected"]["value"] < 0.98
    assert_recovers(certificate["results"]["k"], 1.004, 0.015)
    assert "viscous correction" in printed(certificate)


def test_a_tube_out_of_tolerance_fails(lab):
    result = rehearsed(
        lab,
        "pitot-static",
        overrides={"items.pitot_static.k": "0.96"},
        settings={"velocity": "15 m/s"},
    ).result()
    assert result.verdict == "fail"
    assert_recovers(result.results["k"], 0.96, 0.012)
