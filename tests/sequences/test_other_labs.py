"""Items and rooms that the example rigs do not have."""

import re

import pytest

from rig.base.errors import InputError
from rig.soak.truth import comparisons
from tests.own_rigs import edited
from tests.support import edit, flowrig, flowrig_json, printed, simulate

DENVER = {"room.pressure": "836 hPa"}
GAUGE = {"procedure": "pressure-gauge", "item": "G", "sweep": "rising", "averaging": "10 s"}
GAUGE |= {"pressures": ["50 Pa", "100 Pa", "250 Pa"], "resolution": "1 Pa"}
ANEMOMETER = {"procedure": "anemometer", "item": "A", "sweep": "rising", "averaging": "10 s"}
ANEMOMETER |= {"velocity": ["5 m/s", "10 m/s", "15 m/s"]}
METER = {"procedure": "flow-meter", "item": "M", "runs": 2, "averaging": "10 s"}
AT_ZERO = {"standard_temperature": "0 degC", "standard_pressure": "101.325 kPa"}
WIRED = {"channel": "item_1", "range": ["0 slpm", "400 slpm"], "flows": ["150 slpm", "300 slpm"]}
TYPED = {"resolution": "0.1 Nl/min", "reads_in": "Nl/min", "rated_flow": "300 Nl/min"}


def without_twin_file(rig):
    (rig.folder / "twin.toml").unlink()
    return rig


def references(run):
    return [point["reference"]["value"] for point in run.certificates[0]["points"]]


def test_a_pressure_gauges_points_are_as_asked_at_altitude(simulated_rig):
    run = simulated_rig("small-tunnel").run(GAUGE, twin=DENVER)
    assert references(run) == pytest.approx([50, 100, 250], rel=0.05)


def test_a_pressure_that_thin_air_cannot_give_is_taken_at_the_highest_velocity(simulated_rig):
    run = simulated_rig("small-tunnel").run(
        GAUGE | {"pressures": "50 Pa; 99 Pa; 400 Pa"}, twin=DENVER
    )
    # At 26 m/s in air of 0.985 kg/m³, a tube with Cp 0.99 gives 340 Pa.
    assert references(run)[-1] == pytest.approx(340, rel=0.03)


@pytest.mark.parametrize(("limits", "queries"), [({}, 1), ({"min_pressure": "800 hPa"}, 0)])
def test_a_lab_that_states_its_altitude_is_not_asked_about_it(simulated_rig, limits, queries):
    rig = simulated_rig("small-tunnel")
    with edited(rig.folder) as settings:
        del settings["devices"]["barometer"]
        settings["ambient"]["device"] = "operator"
        settings["limits"] |= limits
    run = rig.run(GAUGE, twin=DENVER)
    assert run.certificates and sum("unusual" in each for each in run.questions) == queries


@pytest.mark.parametrize(
    ("template", "job", "slip"),
    [
        ("small-tunnel", GAUGE, "500 Pa"),
        ("small-tunnel", ANEMOMETER | {"reads_in": "ft/min"}, "98"),
        ("flow-bench", METER | {"flows": "2 l/s", "resolution": "0.01 l/s"}, "4 l/s"),
    ],
)
def test_a_slip_in_an_items_reading_is_queried(simulated_rig, template, job, slip):
    script = iter([slip, "n"])

    def answer(question):
        return next(script, None) if re.search("show\\?|far from", question) else None

    run = simulated_rig(template).run(job, answer=answer)
    assert sum("far from the reference" in each for each in run.questions) == 1
    found = list(comparisons(run.certificates[0], run.twin["truth"]))
    assert found and all(abs(each.error) <= 2 * each.U for each in found)


def test_an_anemometers_resolution_is_in_its_uncertainty(simulated_rig):
    run = simulated_rig("small-tunnel").run(ANEMOMETER | {"resolution": "1 m/s"})
    assert all(x["error"]["U"] > 0.577 for x in run.certificates[0]["points"])  # 2 · 0.5 / √3


@pytest.mark.parametrize(("job", "top"), [(ANEMOMETER, "m/s"), (GAUGE, "Pa")])
def test_an_unplugged_item_without_a_live_zero_gets_no_certificate(simulated_rig, job, top):
    rig = without_twin_file(simulated_rig("tunnel"))
    ends = [f"0 {top}", "20 m/s" if top == "m/s" else "300 Pa"]
    job = job | {"channel": "item_1", "output": ["0 V", "10 V"], "range": ends}
    assert rig.run(job).certificates
    run = rig.run(job, twin={f"items.{job['item']}.connected": "false"})
    assert not run.certificates and "gives no signal" in run.reason


@pytest.mark.parametrize(
    ("template", "keys"),
    [("flow-bench", WIRED), ("flow-bench", TYPED), ("small-heated", WIRED | {"flows": "350 slpm"})],
)
def test_a_meter_of_standard_flow_is_right_in_thin_warm_air(simulated_rig, template, keys):
    air = DENVER | {"room.temperature": "29 degC", "items.M.gain": "3 %"}
    run = simulated_rig(template).run(METER | AT_ZERO | keys, twin=air)
    ym = run.certificates[0]["results"]["ym"]
    assert abs(ym["value"] - 1 / 1.03) <= 1.5 * ym["U"] < 0.05


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (WIRED, "standard_temperature: is missing"),
        (WIRED | AT_ZERO | {"resolution": "0 slpm"}, "resolution: "),
        (WIRED | AT_ZERO | {"resolution": "1 l/min"}, "resolution: is an actual flow"),
        (WIRED | AT_ZERO | {"range": ["0 l/s", "9 l/s"]}, "flows: is for a meter that shows"),
        (TYPED | AT_ZERO | {"meter": "rotameter"}, 'needs "rate"'),
        ({"resolution": "1 slpm", "flows": "2 l/s"} | AT_ZERO, "reads_in: is missing"),
        ({"resolution": "1 l/s", "flows": "2 l/s", "reads_in": "Pa"}, "reads_in: is not a unit"),
        (WIRED | AT_ZERO | {"reads_in": "slpm"}, "reads_in: is for an item that a person reads"),
        (WIRED | AT_ZERO | {"flows": "410 slpm"}, "beyond the range"),
    ],
)
def test_standard_and_actual_flows_are_not_mixed(simulated_rig, keys, words):
    with pytest.raises(InputError, match=words):
        simulated_rig("flow-bench").run(METER | keys)


@pytest.mark.parametrize("where", ["lab", "job"])
def test_flows_are_shown_in_the_unit_that_was_chosen(simulated_rig, where):
    lab, options = simulated_rig("flow-bench").folder, ["--set", "flows=120 l/min"]
    if where == "lab":
        edit(lab / "rig.toml", "[lab]\n", '[lab]\nflow_unit = "l/min"\n')
    else:
        options += ["--set", "flow_unit=l/min"]
    (certificate,) = simulate(lab, *options, campaign="flow-meter.toml")[1]["certificates"]
    text = printed(certificate)
    assert "(l/min)" in text and "(l/s)" not in text and re.search(r"\b1(19|20)\.\d\d\b", text)
    assert flowrig("verify", certificate["number"], "--lab", lab).exit_code == 0


def test_the_terminal_keeps_to_the_labs_units(lab):
    edit(lab / "rig.toml", 'units = "SI"', 'units = "inch-pound"')
    assert "°F" in flowrig("check", "--simulate", "--lab", lab).stdout
    said = flowrig("run", "campaigns/type-s.toml", "--simulate", "--lab", lab).stdout
    assert re.search(r"Velocity +(29|30)\d\d ± \d+ ft/min", said)


def test_plan_says_what_it_assumes_and_what_has_no_effect(heated):
    edit(heated / "campaigns/room.toml", '\ntube_diameter = "6 mm"', "")
    listed = "--set", "flows=2 l/s; 3 l/s; 4 l/s; 5 l/s; 6 l/s"
    said = flowrig("plan", "campaigns/room.toml", "--lab", heated, *listed).stdout
    assert "so 6 mm is taken" in said and "no effect: highest flow, lowest flow, points" in said


def test_a_refused_default_is_called_one(simulated_rig):
    job = {"procedure": "temperature-gauge", "item": "T", "resolution": "0.1 K"}
    with pytest.raises(InputError, match="the job does not give flow"):
        simulated_rig("flow-bench").run(job | {"temperatures": "room"})


def test_a_typed_items_resolution_can_be_amended(simulated_rig):
    lab = simulated_rig("flow-bench").folder
    (first,) = simulate(lab, "--auto-answer", campaign="rotameter.toml")[1]["certificates"]
    words = "--reason", "It is coarser.", "--by", "A", "--set", "resolution=30 l/min"
    status, said = flowrig_json("amend", first["number"], "--lab", lab, *words)
    assert (
        status == 0 and said["certificates"][0]["results"]["ym"]["U"] > first["results"]["ym"]["U"]
    )
