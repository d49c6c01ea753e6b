"""Traverses with angles: Method 1's check for cyclonic flow, and Methods 2G and 2F."""

import json
import math
from contextlib import chdir
from pathlib import Path

import pytest
from pypdf import PdfReader

from rig.sheets.sheet import Row, Sheet
from sequences.field_flow.traverse import Traverse
from sequences.field_flow.traverse_sheet import TraverseSheet
from sequences.five_hole.curves import Curve, Curves
from tests.sequences import five_hole_sheets as five_hole
from tests.support import certify, flowrig, flowrig_json, values

STACK = {
    "diameter": "2 m",
    "barometric pressure": "760 mm Hg",
    "static pressure": "0 Pa",
    "moisture": "0",
    "leak check": "pass",
}
TYPED_2G = {"method": "2G", "cp": "0.8", "rslo": "0 deg"}
TYPED_2F = {
    "method": "2F",
    "rslo": "0 deg",
    "pitch curve": "0; 40; 0; -4",
    "f2 curve": "0.9; 0; 0.0001",
    "pitch range": "30 deg",
}
HEADER = ("dp (mm H2O)", "temperature (C)", "yaw (deg)", "P4-P5 (mm H2O)")
ROOT_3 = math.sqrt(3)


def cos(degrees):
    return math.cos(math.radians(degrees))


def speed(coefficient, head, kelvins=300):
    return 34.97 * coefficient * math.sqrt(head * kelvins / (760 * 29))


def traverse(rows, keys=None, certificate=None, *options, header=HEADER):
    lines = [f"{name},{value}" for name, value in (STACK | (keys or {})).items() if value]
    lines += [",".join(map(str, row)) for row in (header[: len(rows[0])], *rows)]
    Path("field.csv").write_text("\n".join(lines), encoding="utf-8")
    named = ("--certificate", certificate) if certificate else ()
    return flowrig_json("calc", "traverse", "field.csv", *named, *options)


def refusal(*arguments):
    status, document = traverse(*arguments)
    assert status == 2
    return document["error"]["message"]


def velocity(*arguments, **more):
    return traverse(*arguments, **more)[1]["results"]["velocity"]["value"]


def shares(document, budget=0):
    """Each line's standard uncertainty, relative to the result."""
    found = document["budgets"][budget]
    return {x["source"]: x["contribution"] / found["result"]["value"] for x in found["lines"]}


def tube_sheet(velocities=(18.3, 27.4), standard="epa-2g", cp_b=0.805):
    rows = [
        f"{side},{run},{0.6 * v**2},{0.6 * v**2 / cp**2},{v},{offset}"
        for v in velocities
        for side, cp, offset in (("A", 0.8, 2), ("B", cp_b, -3))
        for run in (1, 2, 3)
    ]
    header = "side,run,dp_std (Pa),dp_s (Pa),velocity (m/s),scribe offset (deg)"
    return "\n".join(["cp std,1", f"standard,{standard}", header, *rows])


def certified(procedure, text):
    return str(Path(certify(procedure, text)[1]["files"]["json"]).resolve())


@pytest.fixture(scope="module")
def tube(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("tube")):
        return certified("type-s", tube_sheet())


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("probe")):
        return certified("five-hole", five_hole.sheet(five_hole.sweeps(range(-30, 35, 5))))


@pytest.mark.parametrize(("day", "is_warned"), [("2026-02-28", True), ("2026-03-01", False)])
def test_a_test_from_before_the_calibration_is_warned_of(day, is_warned):
    tube = certified("type-s", f"date,2026-03-01\n{tube_sheet()}")
    _, document = traverse([(16, 27, 0)] * 2, {"side": "A", "date": day}, tube)
    assert ("which is after this test" in str(document["warnings"])) == is_warned


def test_a_certificate_that_is_of_no_probe_is_refused():
    gauge = certified("barometer", "reference (hPa),indicated (hPa)\n1000,1001\n")
    assert "is a barometer certificate" in refusal([(16, 27, 0)] * 2, {"rado": "0 deg"}, gauge)


def in_flow(speed_there, yaw, pitch, celsius=27):
    """What the made-up five-hole probe reads. Its RSLO is 1.5°."""
    head = (speed_there / speed(five_hole.true_f2(pitch), 1, celsius + 273)) ** 2
    return head, celsius, yaw + 1.5, head * five_hole.true_f1(pitch)


@pytest.mark.parametrize(
    ("angles", "status"),
    [((30, -30, 0), 0), ((30, -31, 0), 1), ((30, 330, 0), 0), ((90, -90, *[0] * 7), 0)],
)
def test_cyclonic_flow_is_judged_without_signs_and_with_zeros(angles, status):
    found, document = traverse([(16, 27, each) for each in angles], {"cp": "0.8"})
    assert (found, "is cyclonic" in str(document["warnings"])) == (status, bool(status))
    assert document["results"]["velocity"]["value"] == pytest.approx(speed(0.8, 16))
    assert math.degrees(values(document["results"])["mean_absolute_yaw"]) == pytest.approx(
        20 + status / 3
    )


def test_2g_uses_the_facing_side_and_each_points_own_temperature(tube):
    rows = [(16, 27, 35), (36, 327, -5)]
    for side, cp, rslo in (("A", 0.8, 2), ("B", 0.805, -3)):
        status, document = traverse(rows, {"side": side, "rado": "3 deg", "moisture": "0"}, tube)
        each = speed(cp, 16) * cos(32 - rslo), speed(cp, 36, 600) * cos(-8 - rslo)
        found, mean = values(document["results"]), sum(each) / 2
        assert (status, found["velocity"]) == (0, pytest.approx(mean))
        assert found["flow_dry_standard"] == pytest.approx(math.pi * mean * 293 / 450)
        assert [x["velocity"]["value"] for x in document["points"]] == pytest.approx(each)
        assert "draft" in str(document["warnings"])


def test_2g_in_inch_pound_units():
    keys = TYPED_2G | {"barometric pressure": "29.92 in Hg", "moisture": "10 %"}
    header = ("dp (in H2O)", "temperature (F)", "yaw (deg)")
    expected = 85.49 * 0.8 * math.sqrt(760 / (29.92 * 27.9)) * cos(20)
    assert velocity([(1, 300, 20)], keys, header=header) / 0.3048 == pytest.approx(expected)


def test_2f_finds_the_flow_that_made_the_readings(probe):
    flows = [(20, 10, 22, 27), (25, -30, -17, 127), (15, 0, 0, 77)]
    status, document = traverse([in_flow(*x) for x in flows], {}, probe, "--worksheet", "2f.pdf")
    assert status == 0
    for point, (there, yaw, pitch, _) in zip(document["points"], flows, strict=True):
        angles = [math.degrees(point[name]["value"]) for name in ("yaw", "pitch")]
        assert angles == pytest.approx([yaw, pitch], abs=0.05)
        assert point["velocity"]["value"] == pytest.approx(there * cos(yaw) * cos(pitch), rel=1e-3)
    text = "".join(page.extract_text() for page in PdfReader("2f.pdf").pages)
    assert all(each in text for each in ("Method 2F", "Budget for the dry standard flow"))


def test_2f_from_typed_curves():
    pitch = 40 * 0.5 - 4 * 0.5**3
    expected = speed(0.9 + 0.0001 * pitch**2, 16) * cos(pitch) * cos(10)
    found = traverse([(16, 27, 10, 8)], TYPED_2F)[1]["results"]["velocity"]
    assert (found["value"], found["U"]) == (pytest.approx(expected), None)


def test_a_five_hole_probe_serves_2g_with_its_f2_at_no_pitch(probe):
    found = velocity([(16, 27, 21.5)], {"method": "2g"}, probe)
    assert found == pytest.approx(speed(0.95, 16) * cos(20), rel=1e-3)


def test_a_2g_certificate_serves_method_2(tube):
    keys = {"method": "2", "side": "B"}
    assert velocity([(40, 27)], keys, tube) == pytest.approx(speed(0.805, 40))
    assert "must be A or B" in refusal([(40, 27)], {"method": "2"}, tube)


def test_pitches_beyond_the_calibration_are_refused_row_by_row(probe):
    message = refusal([in_flow(20, 0, x) for x in (31, 29, -31)], {}, probe)
    assert [f"row {n}," in message for n in (7, 8, 9)] == [True, False, True]
    warned = [traverse([in_flow(20, 0, x)], {}, probe)[1]["warnings"] for x in (24, 26, -26)]
    assert ["within 5°" in str(each) for each in warned] == [False, True, True]


@pytest.mark.parametrize("f1", [0.85, -0.85, 3.0])  # at 3 the curve has come back to 12°
def test_typed_curves_are_not_extended(f1):
    assert "outside the calibrated" in refusal([(10, 27, 0, 10 * f1)], TYPED_2F)


@pytest.mark.parametrize(
    ("keys", "calibrated", "passing", "failing"),
    [
        (TYPED_2G, "60 ft/s; 90 ft/s", (9.11, 50), (9.09,)),
        (TYPED_2G, "20 m/s; 10 m/s", (10.01, 19.99), (9.99, 20.01)),
        (TYPED_2F, "60 ft/s; 90 ft/s", (6.1, 50), (6.09,)),
        (TYPED_2F, "10 m/s; 20 m/s", (6.1, 19.99), (20.01,)),
    ],
)
def test_the_velocities_for_which_a_calibration_holds(keys, calibrated, passing, failing):
    def status(wanted):
        head = (wanted / speed(float(keys.get("cp", 0.9)), 1)) ** 2
        return traverse([(head, 27, 0, 0)], keys | {"calibration velocities": calibrated})[0]

    assert [*map(status, passing + failing)] == [0] * len(passing) + [1] * len(failing)


def test_the_range_comes_from_the_certificate(tube, monkeypatch):
    slow_tube = certified("type-s", tube_sheet((10, 20)))
    monkeypatch.setattr(five_hole, "HEADS", {10: 60.0, 20: 240.0})
    rows = [f"{v},1.5,,,,,," for v in (10, 10, 20, 20)] + five_hole.sweeps(velocities=(10, 20))
    slow_probe = certified("five-hole", five_hole.sheet(rows, offsets=()))
    heads = (4, 16, 49)  # 6.5, 13 and 23 m/s
    for certificate, statuses in ((tube, [1, 0, 0]), (slow_tube, [1, 0, 1])):
        assert [traverse([(x, 27, 2)], {"side": "A"}, certificate)[0] for x in heads] == statuses
    assert [traverse([in_flow(x, 0, 0)], {}, slow_probe)[0] for x in (19, 21)] == [0, 1]


def test_several_readings_at_a_point_count_once():
    rows = [("A1", 16, 27, 0), ("A1", 36, 27, 0), ("A2", 81, 27, 0)]
    assert velocity(rows, TYPED_2G, header=("point", *HEADER)) == pytest.approx(speed(0.8, 49))


def test_a_still_point_counts_as_zero(probe):
    rows = [in_flow(20, 0, 0), (0, 27, 0, 0)]
    assert velocity(rows, {"count zero dp": "yes"}, probe) == pytest.approx(10, rel=1e-3)


def test_rado_must_hold_through_the_test():
    keys = TYPED_2G | {"rado": "359 deg"}
    found = [traverse([(16, 27, 0)], keys | {"rado after": x})[0] for x in ("1 deg", "1.1 deg")]
    assert found == [0, 1]


@pytest.mark.parametrize(
    ("angles", "status"),
    [
        ([(12, 0.4)] * 40, 0),  # 19.7° from the axis
        ([(13, 0.4)] * 40, 1),
        ([(0, 0), (19.7, 0)] * 20, 0),
        ([(0, 0), (19.8, 0)] * 20, 1),
        ([(0, 0)] * 39, 1),
    ],
)
def test_an_alternative_site(angles, status):
    rows = [(16, 27, yaw, 16 * f1) for yaw, f1 in angles]
    assert traverse(rows, TYPED_2F | {"alternative site": "yes"})[0] == status


@pytest.mark.parametrize(
    ("row", "keys", "words"),
    [
        ((16, 27, 0), {"method": "2G", "cp": "0.8"}, "rslo: is missing"),
        ((16, 27, 0), {"cp": "0.8", "rslo": "1 deg"}, "only for Methods 2G and 2F"),
        ((16, 27, 0, 1), {"cp": "0.8"}, "five-hole probe's reading"),
        ((16, 27), TYPED_2G, "no yaw column"),
        ((16, 27, 0), TYPED_2F, "pitch pressures"),
        ((16, 27, 91), TYPED_2G, "backwards"),
        ((16, 27, 0), TYPED_2G | {"alternative site": "yes"}, "Method 2F"),
        ((16, 27, 0, 8), TYPED_2F | {"f2 curve": "0.0001; 0; 0.9"}, "constant up"),
        ((16, 27, 0), TYPED_2G | {"cp uncertainty": "0.01", "dp accuracy": "1 % of span"}, "span"),
    ],
)
def test_bad_sheets(row, keys, words):
    assert words in refusal([row], keys)


def test_certificates_that_do_not_serve(tube):
    rows, with_pitch = [(16, 27, 0)], [(16, 27, 0, 0)]
    assert "probe's own certificate" in refusal(with_pitch, {"side": "A"}, tube)
    assert "must be A or B" in refusal(rows, {}, tube)
    assert "must be A or B" in refusal(rows, {"side": "mean"}, tube)
    assert "so is a certificate" in refusal(rows, {"side": "A", "rslo": "1 deg"}, tube)
    assert "takes a five-hole" in refusal(with_pitch, {"method": "2F"}, tube)
    assert "says FAIL" in refusal(rows, {"side": "A"}, certified("type-s", tube_sheet(cp_b=0.83)))
    plain = certified("type-s", tube_sheet(standard="epa-2"))
    assert "not calibrated by Method 2G" in refusal(rows, {"method": "2G"}, plain)


@pytest.mark.parametrize(
    ("yaw", "keys", "words"),
    [
        (0, {"rado": ""}, "No RADO"),
        (0, {"rado after": ""}, "after the test"),
        (0, {"calibration velocities": ""}, "not known to hold"),
        (0, {"tube": "standard"}, "no use of: tube"),
        (80, {}, "turned back"),
    ],
)
def test_warnings(yaw, keys, words):
    whole = {"rado": "0 deg", "rado after": "0 deg", "calibration velocities": "60 ft/s; 90 ft/s"}
    assert words in str(traverse([(16, 27, yaw)], TYPED_2G | whole | keys)[1]["warnings"])
    assert words not in str(traverse([(16, 27, 0)], TYPED_2G | whole)[1]["warnings"])


def test_each_term_of_a_2g_budget_by_hand():
    keys = TYPED_2G | {
        "cp uncertainty": "0.016",
        "dp accuracy": "0.32 mm H2O",
        "angle accuracy": "2 deg",
        "moisture": "0.2",
        "moisture accuracy": "1 %",
        "area accuracy": "0.5 %",
    }
    document = traverse([(16, 27, 45)], keys)[1]
    degree = math.radians(1) / ROOT_3
    of_velocity = {
        "The probe’s calibration": 0.01,
        "RSLO": degree,
        "RADO": degree,
        "Angle device": 2 * degree,
        "Gauge for the velocity pressure": 0.01 / ROOT_3,
        "Thermometer": 0.005 / ROOT_3,
        "Barometer": 2.54 / 760 / 2 / ROOT_3,
        "Moisture": 0.01 * 11 / 26.8 / 2 / ROOT_3,
    }
    of_flow = of_velocity | {
        "Moisture": 0.01 * (1 / 0.8 - 11 / 26.8 / 2) / ROOT_3,
        "Area": 0.005 / ROOT_3,
    }
    assert shares(document) == pytest.approx(of_velocity, rel=2e-3)
    assert shares(document, 1) == pytest.approx(of_flow, rel=2e-3)
    flow = document["results"]["flow_dry_standard"]
    assert flow["U"] / flow["value"] == pytest.approx(2 * math.hypot(*of_flow.values()), rel=2e-3)


def test_the_terms_from_a_2g_certificate(tube):
    stated = json.loads(Path(tube).read_text(encoding="utf-8"))["results"]
    found = shares(traverse([(16, 27, 47)], {"side": "A"}, tube)[1])
    assert found["The probe’s calibration"] == pytest.approx(stated["cp_a"]["U"] / 0.8 / 2)
    assert found["RSLO"] == pytest.approx(stated["scribe_offset_a"]["U"] / 2)


def test_the_terms_of_2f_are_what_moving_the_inputs_gives():
    curves = Curves([-1, 1], [18, 27], Curve([0, 2], [0.02] * 2), Curve([1, 0.1], [0.01] * 2))
    certificate = {
        "procedure": "five-hole",
        "number": "1",
        "item": {"id": "P"},
        "model": curves.as_model(),
        "results": {"scribe_offset": {"value": 0, "U": 0.01}},
    }

    def worked(head=200.0, pitch_pressure=200.0):
        readings = {"dp": head, "p4_p5": pitch_pressure, "yaw": 0.0, "temperature": 300.0}
        sheet = Sheet(Path(), {}, [Row(1, {}, readings)], dict.fromkeys(readings, ""), {}, False)
        keys = {name.replace(" ", "_"): value for name, value in STACK.items()}
        site = TraverseSheet.model_validate(keys | {"dp_accuracy": "0.1 Pa"})
        return Traverse().calculate(sheet, site, False, certificate)

    usual = worked().results["velocity"].value
    found = {line.source: line.contribution for line in worked().budgets[0].lines}
    for source, moved in (("velocity", worked(head=200.1)), ("pitch", worked(200, 200.1))):
        shift = abs(moved.results["velocity"].value - usual) / ROOT_3
        assert found[f"Gauge for the {source} pressure"] == pytest.approx(shift, rel=2e-3)
    by_hand = 0.01 / 1.05 + 0.01 * (math.tan(0.5) - 0.1 / 1.05)  # the pitch is 0.5 rad
    assert found["The probe’s calibration"] / usual == pytest.approx(by_hand / 2)


def test_a_blank_sheet_for_a_probe_can_be_filled_in(probe):
    flowrig("calc", "traverse", "--blank", "blank.csv", "--certificate", probe)
    above, _, table = Path("blank.csv").read_text(encoding="utf-8").partition("\n\n")
    for name, value in STACK.items():
        above = above.replace(f"\n{name},", f"\n{name},{value}")
    header = table.splitlines()[0]
    Path("blank.csv").write_text(f"{above}\n{header}\n1,1,80,1.5,0.02\n", encoding="utf-8")
    found = flowrig_json("calc", "traverse", "blank.csv", "--certificate", probe)[1]["results"]
    expected = 85.49 * 0.95 * math.sqrt(540 / (29.921 * 29)) * 0.3048
    assert found["velocity"]["value"] == pytest.approx(expected, rel=1e-3)


def test_unequal_diameters():
    found = values(traverse([(16, 27)], {"cp": "0.8", "second diameter": "3 m"})[1]["results"])
    assert found["flow_actual"] / found["velocity"] == pytest.approx(1.5 * math.pi)
