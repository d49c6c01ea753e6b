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

HEADER = (
    "reference flow (l/s),meter flow (l/s),reference temperature (K),meter temperature (K),meter "
    "pressure (Pa)"
)


def sheet(*references, rows="", rest="1,300,300,0"):
    return f"barometric pressure,100 kPa\n{rows}{HEADER}\n" + "".join(
        f"{x},{rest}\n" for x in references
    )


@pytest.mark.parametrize(("equation", "ym"), [("consistent", 1.01397), ("printed", 1.00595)])
def test_the_worked_sheet(shared, equation, ym):
    arguments = (
        shared / "data/flow-meter.csv",
        "--procedure",
        "flow-meter",
        "--set",
        f"equation={equation}",
    )
    status, document = flowrig_json("certify", *arguments)
    (certificate,) = document["certificates"]
    assert (status, len(certificate["points"])) == (0, 3)
    assert certificate["results"]["ym"]["value"] == pytest.approx(ym, abs=5e-6)
    assert certificate["results"]["ym_as_printed"]["value"] == pytest.approx(1.00595, abs=5e-6)
    assert "Gas air" in printed(certificate)


@pytest.mark.parametrize(
    ("rows", "passing", "failing"),
    [
        ("", (1, 1.01, 1.03), (1, 1.01, 1.0301)),
        ("", (1.05,) * 3, (1.0501,) * 3),
        ("", (0.95,) * 3, (0.9499,) * 3),
        ("previous ym,0.96\n", (1.008,) * 3, (1.0081,) * 3),
        ("highest ym,1.1\n", (1.1,) * 3, (1.1001,) * 3),
    ],
)
def test_each_limit_from_both_sides(rows, passing, failing):
    verdicts = [
        analysed("flow-meter", sheet(*each, rows=rows)).verdict for each in (passing, failing)
    ]
    assert verdicts == ["pass", "fail"]


def test_the_references_own_pressure_and_a_budget_by_hand():
    text = sheet(1, 1, 1, rows="reference uncertainty,1 %\n", rest="1,300,300,0,2000").replace(
        "(Pa)", "(Pa),reference pressure (Pa)"
    )
    found = analysed("flow-meter", text).results["ym"]
    assert found.value == pytest.approx(1.02)
    assert found.U / found.k == pytest.approx(
        1.02 * (0.005**2 + 2 * (0.5 / 300) ** 2 + 0.0005**2) ** 0.5
    )


def test_an_orifice_meter_read_in_pressure_with_another_gas():
    """A quarter of the rated Δp is half the rated flow. Methane here is 0.6431 kg/m³."""
    rows = (
        "meter,orifice\nrated flow,10 l/s\nrated dp,400 Pa\ngas,methane\nmolar mass,16.04 g/mol\n"
    )
    text = sheet(7, 7, 7, rows=rows, rest="100,300,300,0").replace(
        "meter flow (l/s)", "meter dp (Pa)"
    )
    assert analysed("flow-meter", text).results["ym"].value == pytest.approx(
        7 / (5 * (1.2 / 0.6431) ** 0.5), rel=1e-4
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (sheet(1, 1, 1, 2, 2), "row 7: too few runs"),
        (sheet(1, 1, 1, rest="1,300,300,100000"), "absolute pressure"),
        (sheet(1, 1, 1, rest="20,300,300,0"), "swapped"),
        (sheet(1, 1, 1, rows="meter,rotameter\ngas,argon\n"), "molar_mass"),
    ],
)
def test_a_bad_sheet(text, words):
    status, message = certify("flow-meter", text)
    assert status == 2
    assert words in message


@pytest.mark.parametrize(
    ("law", "gain", "verdict"),
    [("linear", -2, "pass"), ("rotameter", 8, "fail"), ("orifice", -4, "pass")],
)
def test_each_kind_of_meter_against_the_plates(heated, law, gain, verdict):
    without_optional_figures(heated)
    twin = {"items.meter.law": law, "items.meter.gain": f"{gain} %", "room.pressure": "850 hPa"}
    settings = {"meter": law.replace("linear", "rate"), "averaging": "10 s"}
    result = rehearsed(heated, "flow-meter", overrides=twin, settings=settings).result()
    assert (result.verdict, len(result.points)) == (verdict, 9)
    assert_recovers(
        result.results["ym"], (1 + gain / 100) ** (-0.5 if law == "orifice" else -1), 0.018
    )


def test_a_post_test_check_against_a_reference_meter(heated):
    edit(heated / "campaigns/flow-meter.toml", "# reference_meter", "reference_meter")
    assert "[references]" in refusal(heated, "flow-meter")
    record = '[references.DGM-1]\ndescription = "Meter"\ndue = 2999-01-01\nuncertainty = "0.4 %"\n'
    edit(heated / "rig.toml", "[references.PLATE-1]", f"{record}[references.PLATE-1]")
    status, document = simulate(heated, "--set", "previous_ym=0.96", campaign="flow-meter.toml")
    (certificate,) = document["certificates"]
    assert (status, len(certificate["points"])) == (1, 3)
    assert "Calibrate it again" in certificate["headline"]
    assert_recovers(certificate["results"]["ym"], 1 / 0.985, 0.005)
    assert not [each for each in certificate["references"] if "PLATE" in each["id"]]


def test_a_rotameter_that_a_person_reads(heated):
    edit(heated / "campaigns/flow-meter.toml", 'channel = "item_1"', 'resolution = "0.01 l/s"')
    settings = {"meter": "rotameter", "flows": "15 l/s", "averaging": "10 s"}
    rehearsal = rehearsed(
        heated,
        "flow-meter",
        operator=DialReader(),
        settings=settings,
        overrides={"items.meter.law": "rotameter"},
    )
    assert_recovers(rehearsal.result().results["ym"], 1 / 0.985, 0.025)
