import pytest

from tests.support import analysed, certify, printed

TUBE = {
    "alpha1": "2 deg",
    "alpha2": "-1 deg",
    "beta1": "1 deg",
    "beta2": "0 deg",
    "z": "1 mm",
    "w": "0.2 mm",
    "dt": "8 mm",
    "pa": "10 mm",
    "pb": "10 mm",
}
ASSEMBLY = {
    "nozzle spacing": "25 mm",
    "impact above nozzle": "2 mm",
    "sheath spacing": "90 mm",
    "sensor w": "80 mm",
    "sensor z": "22 mm",
}


def form(changes):
    return "".join(f"{name},{value}\n" for name, value in (TUBE | changes).items() if value)


@pytest.mark.parametrize(
    ("keys", "on_limit", "beyond", "others", "verdict"),
    [
        *((key, "10 deg", "10.01 deg", {}, "fail") for key in ("alpha1", "alpha2")),
        *((key, "-5 deg", "-5.01 deg", {}, "fail") for key in ("beta1", "beta2")),
        ("z", "3.2 mm", "3.21 mm", {}, "fail"),
        ("w", "0.8 mm", "0.81 mm", {}, "fail"),
        ("theta", "2.29 deg", "2.3 deg", {"w": ""}, "fail"),
        ("dt", "0.375 in", "9.53 mm", {"pa": "12 mm", "pb": "12 mm"}, "none"),
        ("dt", "0.1875 in", "4.76 mm", {"pa": "6 mm", "pb": "6 mm"}, "none"),
        ("pa pb", "8.4 mm", "8.39 mm", {}, "none"),
        ("pa pb", "12 mm", "12.01 mm", {}, "none"),
        ("pb", "10.5 mm", "10.51 mm", {}, "none"),
        ("pb", "11 mm", "11.01 mm", {"equal within": "1 mm"}, "none"),
        ("nozzle_spacing", "19 mm", "18.99 mm", ASSEMBLY, "none"),
        ("impact_above_nozzle", "0 mm", "-0.01 mm", ASSEMBLY, "fail"),
        ("sheath_spacing", "3 in", "76.1 mm", ASSEMBLY, "none"),
        ("sensor_w", "3 in", "76.1 mm", ASSEMBLY, "none"),
        ("sensor_z", "19 mm", "18.99 mm", ASSEMBLY, "none"),
        ("sensor_w", "2 in", "50.7 mm", {"sensor": "behind"}, "none"),
    ],
)
def test_each_limit_from_both_sides(keys, on_limit, beyond, others, verdict):
    good, bad = (
        analysed(
            "type-s-inspection",
            form(others | {key.replace("_", " "): size for key in keys.split()}),
        )
        for size in (on_limit, beyond)
    )
    assert (good.verdict, good.results["cp"].value) == ("pass", 0.84)
    assert bad.verdict == verdict
    assert "cp" not in bad.results
    assert next(each.name for each in bad.criteria if not each.passed) in bad.headline


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"spacings changed": "no", "dt": "12 mm"}, 0, "keeps its coefficient of 0.81"),
        ({"spacings changed": "yes"}, 0, "Restore its spacings"),
        ({"spacings changed": "no", "alpha1": "14 deg"}, 1, "may not be used"),
    ],
)
def test_after_field_use(changes, status, words):
    found, certificate = certify(
        "type-s-inspection",
        form(ASSEMBLY | {"after field use": "Yes", "previous cp": "0.81"} | changes),
    )
    assert found == status
    assert words in printed(certificate)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"z": ""}, "gamma"),
        ({"nozzle spacing": "25 mm"}, "impact_above_nozzle"),
        ({"sensor w": "60 mm"}, "beside or behind"),
        ({"dt": "8"}, "no unit"),
    ],
)
def test_half_a_form_is_refused(changes, words):
    assert words in certify("type-s-inspection", form(changes))[1]
