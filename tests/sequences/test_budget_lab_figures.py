"""The terms that need a figure from the lab, against calculations by hand."""

from dataclasses import replace
from math import cos, hypot, radians, sqrt

import pytest
from pytest import approx

from rig.base.errors import InputError
from rig.blocks.outcomes import Behaviour
from rig.metrology.terms import Term
from sequences.common import again, disturbances, verdicts, wall_errors
from sequences.common.pairs import Head
from tests.campaigns import Night, cup, tube
from tests.sequences.by_hand import ROOT_3, measurement, rig_of, shifts
from tests.small_tunnels import small_tunnel
from tests.support import DialReader, edit, printed, refusal, simulate

AREA = 0.073062  # of the tunnel, 305 mm across
FIGURES = {"duct.max_blockage": "2 %", "duct.misalignment": "3 deg", "duct.turbulence": "4 %"}
SHEATHS = {
    "duct.thermometer_diameter": "3 mm",
    "duct.thermometer_immersion": "20 mm",
    "duct.thermometer_emissivity": 0.5,
}
SEEN = Behaviour({}, {}, {}, {}, {}, 0.0, 0.0, 0.0, 0.0)


def test_drift_is_a_limit_that_is_added_to_the_certificates_uncertainty():
    reference = rig_of("tunnel", {"references.DP-HIGH.drift": "0.6 %"}).references["DP-HIGH"]
    assert reference.as_calibrated(100.0) == approx(0.15)
    assert reference.standard_uncertainty(100.0) == approx(hypot(0.15, 0.6 / ROOT_3))


def test_a_drift_in_pascals_beside_an_uncertainty_of_reading():
    reference = rig_of("tunnel", {"references.DP-HIGH.drift": "0.3 Pa"}).references["DP-HIGH"]
    assert reference.gain_uncertainty == approx(0.0015)
    assert reference.standard_uncertainty(0.0) == approx(0.3 / ROOT_3)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"references.DP-HIGH.drift": "1 K"}, "has the wrong unit"),
        ({"references.DP-HIGH.drift": "-1 %"}, "cannot be negative"),
        ({"duct.thermometer_emissivity": 0.5}, "thermometer_diameter"),
        ({"duct.misalignment": "2"}, "misalignment"),
    ],
)
def test_a_figure_that_cannot_be_used_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        rig_of("tunnel", changes)


def test_blockage_yaw_and_turbulence():
    duct = rig_of("tunnel", FIGURES).duct
    assert shifts(disturbances.terms(duct, None)) == approx(
        {
            "Blockage, not corrected": 0.02 / 4 / ROOT_3,
            "Yaw of the item": (1 - cos(radians(3))) / ROOT_3,
            "Turbulence": 1.5 * 0.04**2 / ROOT_3,
        }
    )
    corrected = shifts(disturbances.terms(duct, 0.04 * AREA))
    assert corrected["Blockage correction"] == approx(0.005 / ROOT_3, rel=1e-4)
    of_sheath = shifts(disturbances.terms(duct, 0.04 * AREA, is_corrected=False))
    assert of_sheath["Blockage, not corrected"] == approx(0.01 / ROOT_3, rel=1e-4)


def hot_sample(**others):
    return measurement({"duct_temperature": [443.15] * 4, "flow": [0.01] * 4}, **others)


def test_the_wall_pulls_at_the_thermometers():
    # 2.36 kg/(m² s) and 24.7 µPa s give Re = 286, Nu = 8.55, and h = 102 W/(m² K).
    found = shifts(wall_errors.terms(hot_sample(), rig_of("heated", SHEATHS), 0.2))
    assert found == approx(
        {
            "Conduction along the thermometers’ stems": 150 / 3.23 / ROOT_3,  # cosh(1.84)
            "Radiation of the thermometers": 884 / 102 / ROOT_3,  # W/m², over h
        },
        rel=0.02,
    )


@pytest.mark.parametrize("held_at, expected", [(448.15, 4 / ROOT_3), (446.0, None)])
def test_a_controller_that_disagrees_adds_what_is_unexplained(held_at, expected):
    found = shifts(wall_errors.terms(hot_sample(held_at=held_at), rig_of("heated"), 1.5))
    assert found.get("Disagreement with the heater’s controller") == approx(expected)


def test_a_duct_that_is_warm_without_heat_adds_what_is_unexplained():
    sample = measurement({"duct_temperature": [298.15] * 4}, behaviour=SEEN)
    found = shifts(wall_errors.terms(sample, rig_of("heated"), 0.75))
    assert found == approx({"Disagreement with the air at the inlet": 4 / ROOT_3})
    assert wall_errors.terms(replace(sample, behaviour=None), rig_of("heated"), 0.75) == []


@pytest.mark.parametrize(
    "value, doubt, is_open",
    [
        (1.2, 0.4, False),  # the rig is good enough for simple acceptance
        (1.2, 0.6, True),
        (1.7, 0.6, False),  # it fails, whatever the rig did
        (0.8, 0.6, False),  # it cannot be clearly out
        (0.95, 0.6, True),
    ],
)
def test_when_a_verdict_is_open(value, doubt, is_open):
    assert again.is_open(value, 1.0, doubt) is is_open


def test_repeats_average_the_noise_away_and_nothing_else():
    heads = again.pooled([Head(99.0, 0.4, 9.0), Head(101.0, 0.4, 9.0)])
    assert (heads.value, heads.noise) == approx((100.0, 0.4 / sqrt(2)))
    terms = [Term("Gauge", 0.3, "Pa"), Term("Noise", 0.8, "Pa", freedom=9)]
    assert shifts(again.pooled([terms] * 4)) == approx({"Gauge": 0.3, "Noise": 0.4})


def test_repeats_that_disagree_raise_the_noise():
    noise = Term("Noise", 0.1, "Pa", freedom=9)
    assert again.no_less_than_scatter(noise, [1.0, 3.0]).shift == approx(1.0)
    assert again.no_less_than_scatter(noise, [1.0, 1.1]) == noise


def test_a_difference_that_the_budget_explains_adds_nothing():
    assert verdicts.disagreement("of two", 1.9, 1.0, "Pa") == []


PITOT = {"procedure": "pitot-static", "item": "P", "diameter": "4 mm", "nose": "sphere"}
EXACT = {"standard.uncertainty": "0", "standard.placement_uncertainty": "0 %"}


def test_a_pitot_tubes_k_is_corrected_for_blockage(tmp_path):
    job = PITOT | {"velocity": "15 m/s", "frontal_area": f"{0.08 * AREA} m^2"}
    night = Night(small_tunnel(tmp_path), job, operator=DialReader(), overrides=EXACT).run()
    assert night.certificates[0]["results"]["k"]["value"] == approx(
        night.report.twin["truth"]["items"]["P"]["k"], abs=0.006
    )  # else 0.02 less
    assert "raised by a quarter of that, 2 %" in night.remarks


def test_an_anemometers_reference_is_corrected_for_blockage(lab):
    night = Night(
        lab, cup(frontal_area=f"{0.08 * AREA} m^2"), overrides=EXACT | {"probe.blockage": "8 %"}
    ).run()
    assert night.certificates[0]["results"]["slope"]["value"] == approx(0.046, rel=0.005)
    assert "No correction" not in night.remarks


def test_an_item_too_large_for_the_correction_is_refused(lab):
    assert "blocks 14 % of the duct" in refusal(lab, "anemometer", "frontal_area=100 cm^2")


def test_a_type_s_tubes_budget_has_the_terms_and_its_equation_stays(lab):
    (document,) = Night(lab, tube()).run().certificates
    lines = {x["source"]: x["contribution"] for x in document["budgets"][0]["lines"]}
    assert lines["Blockage, not corrected"] == approx(0.838 * 0.005 / ROOT_3, rel=0.02)
    assert document["not_evaluated"] == []


@pytest.mark.long
def test_a_term_without_its_figure_is_listed_as_not_evaluated(lab):
    edit(lab / "rig.toml", "max_blockage =", "# ")
    edit(lab / "rig.toml", "drift = 0.0025", "")
    document = simulate(lab)[1]["certificates"][0]
    missing = ["the blockage of the duct by the item", "the drift of STD-1 since calibration"]
    assert document["not_evaluated"] == missing
    assert f"not included in U: {'; '.join(missing)}." in printed(document)
