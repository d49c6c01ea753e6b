"""Jobs that say which U they need. The twins are noisy, so that noise is much of U."""

import pytest

from rig.metrology.quantity import Budget, BudgetLine, Quantity
from sequences.common.targets import _is_worth_repeating
from tests.campaigns import Night, cup, tube
from tests.own_rigs import edited
from tests.support import flowrig, query, refusal, simulate

MISSED = "U is larger than the job’s target"


def budget(type_a, type_b):
    lines = [
        BudgetLine("", *x, "1", 1.0, x[2], None) for x in (("A", "", type_a), ("B", "", type_b))
    ]
    return Budget("", Quantity(0.0, "1", 2 * (type_a**2 + type_b**2) ** 0.5, 2.0), None, lines)


@pytest.mark.parametrize(
    ("type_a", "type_b", "aim", "times", "expected"),
    [
        (3, 4, 10.0, 1, False),  # U is 10
        (1, 4, 8.1, 1, True),  # 8.25 now, and 8.03 after eight times
        (1, 4, 8.0, 1, False),  # out of reach, and a second time gives 8.12
        (3, 4, 5.0, 1, True),  # out of reach, but a second time gives 9.06
        (3, 4, 5.0, 3, False),  # a fourth time gives 9.54
    ],
)
def test_a_repeat_must_reach_the_target_or_gain_a_twentieth(type_a, type_b, aim, times, expected):
    assert _is_worth_repeating(budget(type_a, type_b), aim, times) == expected


def gauge(**more):
    wired = {"channel": "item_1", "range": ["0 Pa", "500 Pa"], "sweep": "rising"}
    own = {"procedure": "pressure-gauge", "item": "G-1", "tolerance": "20 Pa"}
    return own | wired | {"pressures": ["60 Pa", "300 Pa"]} | more


def noisy_gauge(lab, **more):
    own = 'procedure = "pressure-gauge"\nmodel = "indicator"\nquantity = "line-pressure"\n'
    own += 'channel = "item_1"\nrange = ["0 Pa", "500 Pa"]\nnoise = "0.6 %"\n'
    (lab / "twin.toml").write_text(f'[items."G-1"]\n{own}', encoding="utf-8")
    night = Night(lab, gauge(**more)).run()
    return night, [point["error"]["U"] for point in night.certificates[0]["points"]]


def test_a_gauge_is_measured_until_its_target_and_no_longer(lab):
    loose, first = noisy_gauge(lab, target_uncertainty="10 Pa")
    noisy_gauge(lab, averaging="30 s", target_uncertainty="10 Pa")
    strict, last = noisy_gauge(lab, target_uncertainty="1.6 Pa")
    assert first[0] > 1.6 >= max(last)
    assert first[1] == last[1]  # the second point needs no repeat
    sampled = "SELECT count(*) FROM scans WHERE state = 'sampling' GROUP BY run"
    (short,), (long,), (repeated,) = query(lab, sampled)
    assert long - short == 2 * 20 and short < repeated < long
    assert "To lower U, readings were taken up to" in strict.remarks
    assert "readings were taken" not in loose.remarks
    assert MISSED not in loose.remarks + strict.remarks


def test_a_target_that_is_out_of_reach_still_gives_a_certificate_and_says_so(lab):
    night, found = noisy_gauge(lab, target_uncertainty="0.01 Pa")
    assert night.certificates[0]["verdict"] == "pass" and min(found) > 0.4
    assert f"{MISSED} of 0.01 Pa for point 1, point 2." in night.remarks


def test_the_target_that_was_missed_is_stated_in_the_certificates_units(lab):
    target = "0.0001 in H2O + 0.002 % of reading"
    night, _ = noisy_gauge(lab, target_uncertainty=target, units="inch-pound")
    assert f"{MISSED} of 0.0001 in. H₂O + 0.002 % of reading for point 1" in night.remarks


def test_nothing_is_repeated_to_get_below_the_labs_best_capability(lab):
    with edited(lab) as table:
        table["lab"]["capability"] = {"pressure-gauge": "8 Pa"}
    night, found = noisy_gauge(lab, target_uncertainty="1.6 Pa")
    assert found == [8, 8]
    assert "readings were taken" not in night.remarks and MISSED in night.remarks


def without_averaging(job):
    return {key: value for key, value in job.items() if key != "averaging"}


METER = {"procedure": "flow-meter", "item": "M-1", "channel": "item_1", "flows": ["5 l/s"]}
METER |= {"range": ["0 l/s", "30 l/s"]}
PITOT = {"procedure": "pitot-static", "item": "P-1", "diameter": "4 mm", "nose": "sphere"}
PITOT |= {"velocity": "10 m/s"}
JOBS = {
    "type-s": ("lab", without_averaging(tube()), "5 % of reading", 0.001),
    "pitot-static": ("lab", PITOT, 0.05, "0.1 % of reading"),
    "anemometer": ("lab", without_averaging(cup()), "2 m/s", "0.001 m/s"),
    "flow-meter": ("heated", METER, 0.1, 0.001),
}


@pytest.mark.parametrize("name", JOBS)
def test_each_procedure_says_whether_it_reached_its_target(name, request):
    template, job, easy, hopeless = JOBS[name]
    jobs = [job | {"target_uncertainty": each} for each in (easy, hopeless)]
    met, missed = (Night(request.getfixturevalue(template), each).run() for each in jobs)
    assert MISSED not in met.remarks and "readings were taken" not in met.remarks
    assert MISSED in missed.remarks
    assert met.certificates[0]["verdict"] == missed.certificates[0]["verdict"] != "fail"


def test_repeats_do_not_average_away_a_tubes_own_scatter(lab):
    def loosen(night, status):
        vars(night.plant.settings.probe)["cp_a"] = 0.88 if "pair 2" in status.point else 0.83

    night = Night(lab, without_averaging(tube(target_uncertainty=0.008))).run(loosen)
    assert night.certificates[0]["verdict"] == "fail"
    assert "readings were taken" not in night.remarks


def test_a_certificate_with_a_target_verifies(lab):
    _, document = simulate(lab, "--set", "target_uncertainty=0.001", "--set", "sides=A")
    (certificate,) = document["certificates"]
    assert MISSED in " ".join(certificate["warnings"])
    assert flowrig("verify", certificate["files"]["json"], "--lab", lab).exit_code == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 %", "does not say of what"),
        ("1 % of span", "cannot be of span"),
        ("0", "than zero"),
        ("1", "too large"),
    ],
)
def test_a_target_that_means_nothing_is_refused(lab, text, cause):
    assert cause in refusal(lab, "type-s", f"target_uncertainty={text}")
