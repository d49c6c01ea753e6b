import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

from rig import api
from rig.metrology import gases
from rig.soak.truth import comparisons, curve_comparison
from tests.support import (
    Rehearsal,
    ScriptedOperator,
    assert_safe,
    flowrig,
    flowrig_json,
    printed,
    simulate,
)

SHORT = {
    "lowest_flow": "3 l/s",
    "highest_flow": "11 l/s",
    "points": "5",
    "averaging": "10 s",
    "time_constant": "false",
}
SHORT_OPTIONS = [f"--set={key}={value}" for key, value in SHORT.items()]


def assert_true(document):
    found = list(comparisons(document["certificates"][0], document["twin"]["truth"]))
    assert found and all(abs(each.error) <= 2 * each.U for each in found)


@pytest.mark.long
def test_the_room_template_reaches_below_re_100_through_a_zero_step(heated):
    status, document = simulate(
        heated,
        "--fault",
        "zero-step@620",
        "--twin",
        "probe_transducer.lag=3.5 s",
        campaign="room.toml",
    )
    assert status == 0
    assert_safe(document["twin"])
    assert_true(document)
    (certificate,) = document["certificates"]
    results = certificate["results"]
    assert results["re_pod_min"]["value"] < 100 < 1400 < results["re_pod_max"]["value"]
    # The reference's error enters whole, and U of flow is about half that of C.
    assert (
        0.016
        < curve_comparison(certificate["model"], document["twin"]["truth"], 100).U / 1.8
        < 0.03
    )
    assert results["time_constant"]["value"] == pytest.approx(
        3.5, abs=results["time_constant"]["U"]
    )
    assert {"flow", "temperature", "orifice", "re_pod", "coefficient", "usable"} <= set(
        certificate["points"][0]
    )
    text = printed(certificate)
    for words in (
        "zero step: the zero of the probe gauge moved by +0.0",
        "one calibrated combination",
        "D80",
        "DP-PROBE",
        "quadratic law",
        "validation",
    ):
        assert words in text


@pytest.mark.long
@pytest.mark.parametrize("effect", [0, 4])
def test_a_temperature_dependence_is_modelled_only_when_it_is_there(heated, effect):
    options = (
        *SHORT_OPTIONS,
        "--set=temperatures=room, 120 degC",
        f"--twin=probe.temperature_effect={effect} %",
    )
    status, document = simulate(heated, *options, campaign="room.toml")
    assert (status, document["twin"]["heater_without_flow_s"]) == (0, 0)
    assert_true(document)
    results = document["certificates"][0]["results"]
    assert results["b"]["value"] == (pytest.approx(effect / 100, abs=0.003) if effect else 0)
    assert ("SIGNIFICANT" in printed(document["certificates"][0])) == bool(effect)


def test_a_leak_that_opens_during_the_run_voids_the_certificate(heated):
    status, document = simulate(
        heated, *SHORT_OPTIONS, "--fault", "line-leak@400", campaign="room.toml"
    )
    assert status == 1 and "not valid" in document["certificates"][0]["headline"]
    refused = flowrig("apply", document["certificates"][0]["files"]["json"], "log.csv")
    assert refused.exit_code == 2 and "must not be used" in refused.stderr


@pytest.mark.long
def test_a_moved_zero_is_reported_with_whether_the_response_moved(heated):
    def remarks(*changes):
        options = (f"--twin=probe_transducer.{each}" for each in changes)
        return simulate(heated, *SHORT_OPTIONS, *options, campaign="room.toml")[1]["certificates"][
            0
        ]["warnings"]

    assert remarks() == remarks() == []
    (text,) = remarks("zero_shift=0.2 Pa")
    assert "zero has moved by 0.20 Pa" in text and "has not moved" in text
    assert "response has MOVED" in remarks("zero_shift=0.4 Pa", "gain_shift=3 %")[0]


def test_the_other_duct_and_a_disturbance_are_prompts(heated):
    operator = ScriptedOperator(*[True] * 4)
    rehearsal = Rehearsal(
        heated,
        "room.toml",
        operator=operator,
        settings=SHORT | {"duct": "D100", "disturbances": "a bend"},
    )
    assert rehearsal.run().status == "finished"
    assert [text.split(". ")[1] for text in operator.questions] == [
        "Fit the D100 duct, with its probe",
        "Set up: a bend",
        "Fit the D80 duct, with its probe",
        "Return the rig to its normal set-up",
    ]
    result = rehearsal.result()
    errors = [x["error"] for x in result.points if x["set"] == "a bend"]
    assert len(errors) == 3
    assert all(abs(x.value - 0.015) < 2 * x.U < 0.03 for x in errors)  # the twin's 3 % in C
    assert "After “a bend”" in result.warnings[0]


def test_the_wrong_duct_stops_the_job(heated):
    status, document = simulate(
        heated, *SHORT_OPTIONS, "--twin", "duct.fitted=D100", campaign="room.toml"
    )
    assert status == 3 and "Is the D80 duct fitted" in document["run"]["jobs"][0]["reason"]


# By hand: dry air at 20 °C and 101,325 Pa, and a probe with C = 2 + 30 / Re.
DENSITY, VISCOSITY, AREA = 1.20456, 1.8143e-5, math.pi * 0.0805**2 / 4


def true_signal(flow, density=DENSITY, viscosity=VISCOSITY):
    velocity = flow / AREA
    return (2 + 30 * viscosity / (density * velocity * 0.006)) * density * velocity**2 / 2


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sheet")
    flows = [0.15, *np.geomspace(0.8, 25, 14)]
    rows = [f"{flow:.5f},20,{1.2 + true_signal(flow / 1000) / 7.8125:.7f},1.2," for flow in flows]
    rows.append(f"5,20,{1.2 + 1.04 * true_signal(0.005) / 7.8125:.7f},1.2,Deposits")
    head = (
        "item,AP-9\nduct diameter,80.5 mm\nsensitivity,7.8125 Pa/V\nflow uncertainty,1.6 %\n"
        "signal uncertainty,0.001 Pa\ntemperature,20 degC\nbarometric "
        "pressure,101325 Pa\nhumidity,0 %\n"
        "flow (l/s),temperature (degC),signal (V),zero (V),set\n"
    )
    (folder / "probe.csv").write_text(head + "\n".join(rows), encoding="utf-8")
    status, document = flowrig_json(
        "certify", folder / "probe.csv", "--procedure", "averaging-probe", "--out", folder
    )
    assert status == 0
    return document["certificates"][0]


def test_a_sheet_gives_the_curve_marks_what_is_too_uncertain_and_reports_a_disturbance(certificate):
    coefficients = [certificate["results"][f"a{n}"]["value"] for n in range(9)]
    for reynolds in (70, 100, 250, 1500):
        found = math.exp(sum(a * math.log(reynolds / 250) ** n for n, a in enumerate(coefficients)))
        # The sheet states 0.001 Pa for each signal, which is 2 % of that at Re 70.
        assert found == pytest.approx(2 + 30 / reynolds, rel=0.01 if reynolds == 70 else 0.002)
    assert [x["usable"] for x in certificate["points"][:2]] == [False, True]
    assert certificate["results"]["re_pod_min"]["value"] == pytest.approx(62.6, abs=0.2)
    assert certificate["points"][-1]["error"]["value"] == pytest.approx(0.02, abs=0.002)
    assert "not used" in printed(certificate)


def applied(certificate, text, *options, encoding="utf-8"):
    Path("log.csv").write_text(text, encoding=encoding)
    Path("log-flow.csv").unlink(missing_ok=True)
    result = flowrig("apply", certificate["files"]["json"], "log.csv", *options)
    assert result.exit_code == 0, result.stderr
    return list(csv.DictReader(Path("log-flow.csv").read_text(encoding="utf-8").splitlines()))


LOG = f"""time,voltage (V),zero (V),temperature (degC)
0,{1.1 + true_signal(0.002) / 7.8125:.7f},1.1,20
=cmd,{1.1 + true_signal(0.02) / 7.8125:.7f},,20
2,1.1005,1.1,20
3,1.0,1.1,20
4,7.4,1.1,20
5,1.5,1.1,170
6,n/a,1.1,20
"""


def test_apply_gives_flow_with_uncertainty_and_flags_the_rest(certificate):
    rows = applied(certificate, LOG)
    assert [float(row["flow (m^3/s)"]) for row in rows[:2]] == pytest.approx(
        [0.002, 0.02], rel=0.001
    )
    assert float(rows[1]["U flow (m^3/s)"]) / 0.02 == pytest.approx(0.016, abs=0.001)
    flags = [
        "",
        "",
        "below range",
        "below range",
        "above range",
        "temperature out of range",
        "no reading",
    ]
    assert [row["flag"] for row in rows] == flags
    assert [bool(row["flow (m^3/s)"]) for row in rows] == [not flag for flag in flags]
    assert rows[1]["time"] == "'=cmd"
    assert (
        flowrig("apply", certificate["files"]["json"], "log.csv").exit_code == 2
    )  # it would overwrite


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_log_saved_another_way_gives_the_same_flows(certificate, encoding):
    other = "Logger 7\n\n" + LOG.replace(",", ";").replace(".", ",").replace("degC", "°C").replace(
        "\n", "\r"
    )
    assert applied(certificate, other, encoding=encoding) == applied(certificate, LOG)


def test_a_flue_gas_from_python(certificate):
    # By hand: M = 0.72 × 28.0134 + 0.12 × 44.0095 + 0.10 × 18.0153 + 0.06 × 31.9988 = 29.1722
    # g/mol.
    density, gas = 101325 * 0.0291722 / (8.314462 * 293.15), "CO2 12 %, H2O 10 %, O2 6 %"
    assert gases.density(gases.parse_composition(gas), 293.15, 101325, 0) == pytest.approx(
        density, rel=1e-5
    )
    voltage = true_signal(0.01, density, 1.655e-5) / 7.8125
    found = api.convert_signals(certificate["files"]["json"], [voltage], 0.0, 293.15, gas=gas)
    assert found["flow"] == pytest.approx([0.01], rel=0.001)
    air = gases.parse_composition("O2 21 %, Ar 0.9 %")
    assert gases.viscosity(air, 443.15) == pytest.approx(2.49e-5, rel=0.02)
    with pytest.raises(api.InputError, match="add up to 110"):
        api.convert_signals(certificate["files"]["json"], 1.0, 0.0, 293.15, gas="CO2 60 %, O2 50 %")


def test_a_newer_certificate_is_refused(certificate):
    Path("new.json").write_text(json.dumps(certificate | {"format_version": 99}), encoding="utf-8")
    assert "newer flowrig" in flowrig("apply", "new.json", "log.csv").stderr
