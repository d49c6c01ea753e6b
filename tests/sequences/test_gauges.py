import pytest

from tests.support import (
    DialReader,
    analysed,
    assert_recovers,
    certify,
    edit,
    flowrig_json,
    printed,
    refusal,
    rehearsed,
    simulate,
    without_optional_figures,
)


def test_the_published_thermometer(shared):
    """PTB's good-practice specimen."""
    sheet = shared / "data/thermometer.csv"
    status, document = flowrig_json("certify", sheet, "--procedure", "temperature-gauge")
    (certificate,) = document["certificates"]
    errors = [point["error"] for point in certificate["points"]]
    assert (status, certificate["verdict"]) == (0, "pass")
    assert [x["value"] for x in errors] == pytest.approx([0.072, 0.089, 0.107, -0.009, -0.084])
    assert errors[0] == pytest.approx({"value": 0.072, "unit": "K", "U": 0.061, "k": 2})
    assert certificate["results"]["max_error"]["value"] == pytest.approx(0.107)
    assert "+0.107 0.061" in printed(certificate)


@pytest.mark.parametrize(
    ("procedure", "rows", "unit", "reference", "on_limit", "beyond"),
    [
        ("temperature-gauge", "", "K", 400, 406, 406.01),
        ("temperature-gauge", "", "K", 400, 394, 393.99),
        ("temperature-gauge", "standard,Method 2D\n", "K", 400, 408, 408.01),
        ("temperature-gauge", "tolerance,9 F\n", "C", 100, 105, 105.01),
        ("barometer", "", "mm Hg", 750, 752.5, 752.51),
        (
            "barometer",
            "tolerance,1 hPa\nreference uncertainty,0.2 hPa\ndecision rule,guard-band\n",
            "hPa",
            1000,
            1000.799,
            1000.81,
        ),
        ("pressure-gauge", "", "in H2O", 2, 2.1, 2.101),
        ("pressure-gauge", "tolerance,1 % of span\nrange,0 Pa; 500 Pa\n", "Pa", 100, 95, 94.99),
    ],
)
def test_each_limit_from_both_sides(procedure, rows, unit, reference, on_limit, beyond):
    def verdict(reading):
        table = f"reference ({unit}),indicated ({unit})\n{reference},{reading}\n"
        others = "".join(f"{x},{x}\n" for x in (0, 1, 3)) * (procedure == "pressure-gauge")
        return analysed(procedure, rows + table + others).verdict

    assert (verdict(on_limit), verdict(beyond)) == ("pass", "fail")


@pytest.mark.parametrize(("checked_at", "verdict"), [(450, "pass"), (449.9, "fail")])
def test_a_thermometer_is_checked_near_the_stacks_temperature(checked_at, verdict):
    text = f"stack temperature,500 K\nreference (K),indicated (K)\n{checked_at},{checked_at}\n"
    assert analysed("temperature-gauge", text).verdict == verdict


def test_as_found_and_as_left_with_hysteresis():
    found = "10,11,up,as found\n20,22,up,as found\n30,33,up,as found\n20,22.4,down,as found\n"
    left = "10,10,up,As left\n20,20.1,up,As left\n30,30.2,up,As left\n"
    status, certificate = certify(
        "pressure-gauge", f"reference (Pa),indicated (Pa),direction,stage\n{found}{left}"
    )
    results = {name: each["value"] for name, each in certificate["results"].items()}
    assert (status, certificate["verdict"]) == (0, "pass")
    assert results == pytest.approx(
        {"max_error": 0.2, "max_error_as_found": 3, "hysteresis_as_found": 0.4}
    )
    assert "As found, it was out of limits" in printed(certificate)


@pytest.mark.parametrize(
    ("procedure", "text", "words"),
    [
        ("pressure-gauge", "reference (Pa),indicated (Pa)\n0,0\n1,1\n2,2\n", "three or more"),
        ("barometer", "reference (Pa),indicated (Pa)\n1013,1012\n", "row 3, column reference"),
        (
            "barometer",
            "tolerance,1 hPa\nreference (hPa),indicated (hPa),tolerance (hPa)\n999,999,1\n",
            "Keep one",
        ),
        (
            "temperature-gauge",
            "reference (C),indicated (C),stage\n1,1,later\n",
            "as found or as left",
        ),
    ],
)
def test_a_bad_sheet(procedure, text, words):
    status, message = certify(procedure, text)
    assert status == 2
    assert words in message


def test_a_pressure_gauge_on_the_tunnel(lab):
    twin = {"items.pressure_gauge.hysteresis": "2 %", "items.pressure_gauge.offset": "0 %"}
    result = rehearsed(lab, "pressure-gauge", overrides=twin).result()
    assert result.verdict == "fail"
    assert 3 < result.results["hysteresis"].value < 10  # of 10 Pa, less what the fan's noise hides
    result = rehearsed(
        lab, "pressure-gauge", overrides={"items.pressure_gauge.hysteresis": "0 %"}
    ).result()
    assert result.verdict == "pass"
    for point in result.points:
        assert_recovers(point["error"], 0.012 * point["reference"].value + 0.5, 1.5)


def test_a_failed_gauge_is_adjusted_and_measured_again(lab):
    operator, settings = (
        DialReader(),
        {"adjust": "if-failed", "sweep": "rising", "averaging": "10 s"},
    )
    twin = {"items.pressure_gauge.gain": "8 %"}
    result = rehearsed(
        lab, "pressure-gauge", operator=operator, settings=settings, overrides=twin
    ).result()
    assert [("Adjust DPG-1" in each) for each in operator.questions] == [True]
    assert (result.verdict, result.criteria[0].passed) == ("pass", False)
    assert result.results["max_error"].value < 3 < 25 < result.results["max_error_as_found"].value


@pytest.mark.parametrize(("gain", "verdict"), [(0.01, "pass"), (0.05, "fail")])
def test_a_temperature_gauge_in_the_heated_duct(heated, gain, verdict):
    twin = {"items.temperature_gauge.gain": f"{100 * gain} %"}
    result = rehearsed(
        heated, "temperature-gauge", overrides=twin, settings={"temperatures": "room; 170 degC"}
    ).result()
    assert result.verdict == verdict
    for point in result.points:
        assert_recovers(point["error"], gain * (point["reference"].value - 273.15) + 0.5, 5)


@pytest.mark.parametrize(("offset", "status"), [(0.3, 0), (1.3, 1)])
def test_a_barometer(lab, offset, status):
    without_optional_figures(lab)
    found, document = simulate(
        lab, "--twin", f"items.barometer.offset={offset} %", campaign="barometer.toml"
    )
    assert found == status
    assert_recovers(document["certificates"][0]["results"]["max_error"], 300 * offset, 16)


def test_a_barometer_that_a_person_reads(heated):
    without_optional_figures(heated)
    edit(heated / "campaigns/barometer.toml", 'channel = "item_1"', 'resolution = "10 Pa"')
    result = rehearsed(heated, "barometer", operator=DialReader()).result()
    assert_recovers(result.results["max_error"], 90, 17)


def test_an_item_without_power_stops_only_its_job(lab):
    unplugged = "--twin", "items.barometer.connected=false"
    status, document = simulate(lab, *unplugged, campaign="barometer.toml")
    assert (status, document["certificates"]) == (3, [])
    assert "power and wiring" in str(document["run"])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("pressures=50 Pa; 100 Pa", "three or more"),
        ("pressures=50 Pa; 100 Pa; 600 Pa", "range"),
        ("channel=pulses", "reads Hz"),
    ],
)
def test_a_bad_job(lab, setting, words):
    assert words in refusal(lab, "pressure-gauge", setting)
