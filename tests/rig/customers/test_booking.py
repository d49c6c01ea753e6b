import json
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from typing import get_args

import pytest
from typer.testing import CliRunner

from rig.cli.app import app
from rig.customers.known_items import known_item
from rig.customers.wording import rig_procedures
from rig.record.register import Entry, Register
from rig.record.store import Record
from sequences.common.choices import Confirmation
from tests.support import flowrig, flowrig_json

TODAY = date.today()
TUBE = {"procedure": "type-s", "standard": "d3796", "velocity": "3000 ft/min"}
NOW = datetime.now(UTC)


@pytest.fixture(autouse=True)
def in_the_lab(lab, monkeypatch):
    monkeypatch.chdir(lab)


@pytest.fixture
def register(lab):
    with closing(Record(lab / "records" / "simulated.sqlite")) as record:
        yield Register(record)


def certified(register, item, customer, table=TUBE, replaces=None, origin=None, **facts):
    """As much of a certificate as booking reads."""
    details = {"description": "Type S tube", "manufacturer": "", "serial_number": "0044"}
    document = {
        "procedure": table["procedure"],
        "item": {"id": item, **details},
        "customer": {"name": customer, "address": f"{customer} Road 1"},
        "calibrated": "2020-03-10",
        "prepared": "2020-03-10",
        "due": None,
        **{"simulated": True, "verdict": "pass", "results": {}, "source": {}},
        **{"references": [], "marks": []},
    } | facts
    origin = origin or {"run": 1, "table": {"item": item} | table, "changes": {}, "index": 0}
    return register.add(("SIM-{serial}", 1), 1, lambda _: Entry(document, [], origin), replaces)


def book(*arguments, customer="Example"):
    status, document = flowrig_json("book", "--simulate", "--customer", customer, *arguments)
    return document["error"]["message"] if status else [x["job"] for x in document["bookings"]]


def on_the_bench():
    listed = flowrig_json("bench", "--simulate")[1]["bookings"]
    return [(x["load"], x["job"].get("slot"), x["job"]["item"]) for x in listed]


def test_a_known_item_brings_its_details_and_settings(register):
    certified(register, "TS-1", "Example Ltd")
    assert book("ts-1", "--like", "campaigns/pitot-static.toml", customer=" example  LTD") == [
        TUBE
        | {"item": "TS-1", "description": "Type S tube", "serial_number": "0044"}
        | {"customer": "Example Ltd", "customer_address": "Example Ltd Road 1"}
    ]


def test_another_customers_item_of_that_name_is_new(register):
    certified(register, "Probe 1", "Another")
    assert "how the items that are new" in book("Probe 1")
    assert book("Probe 1", "--procedure", "type-s") == [
        {"item": "Probe 1", "procedure": "type-s", "customer": "Example"}
    ]


def test_a_campaign_lends_its_settings_but_not_its_item():
    assert book("A", "--like", "campaigns/overnight.toml") == [
        {"item": "A", "customer": "Example", "procedure": "type-s"}
        | {"standard": "epa-2", "velocity": "15.2 m/s"}
    ]


def test_what_was_found_on_the_last_visit_is_not_carried_over(register):
    once = {"leak_check_before": "yes", "condition": "Dented", "deviations": "x", "slot": 3}
    certified(register, "TS-1", "Example", TUBE | once | {"operator": "Operator 1"})
    assert {*once, "operator"}.isdisjoint(book("TS-1")[0])


def test_every_statement_of_a_check_is_of_one_visit():
    def is_statement(kind):
        return kind == Confirmation or any(map(is_statement, get_args(kind)))

    found = set()
    for procedure in rig_procedures():
        fields = procedure.job_parameters.model_fields
        keys = {key for key, info in fields.items() if is_statement(info.annotation)}
        assert keys <= {*procedure.of_one_visit} <= {*fields}, procedure.name
        found |= keys
    assert "leak_check_before" in found


def test_an_amendments_changes_count_and_a_void_certificate_does_not(register):
    origin = {"run": 1, "table": TUBE, "changes": {"standard": "epa-2"}, "index": 0}
    certified(register, "TS-1", "Example", origin=origin)
    wrong = certified(register, "TS-1", "Example", TUBE | {"sides": "A"}, calibrated="2021-01-01")
    register.void(wrong, "Operator 1", "the wrong tube", NOW)
    (job,) = book("TS-1")
    assert (job["standard"], "sides" in job) == ("epa-2", False)


def test_an_item_that_was_read_beside_another_brings_its_own_settings(register):
    table = {"procedure": "anemometer", "item": "CUP", "channel": "pulses", "sweep": "rising"}
    table |= {"tolerance": "0.1 m/s", "also": [{"item": "VANE", "channel": "item_1"}]}
    origin = {"run": 1, "table": table, "changes": {}, "index": 1}
    certified(register, "VANE", "Example", table, origin=origin)
    assert known_item(register.record, "Example", "VANE", None, TODAY).settings == {
        "procedure": "anemometer",
        "sweep": "rising",
        "channel": "item_1",
    }


def test_an_item_known_only_from_a_sheet_takes_the_batchs_settings(register):
    certified(register, "TS-1", "Example", origin={"sheet": "x.csv"})
    (job,) = book("TS-1", "--procedure", "type-s", "--set", "sides=B")
    assert (job["sides"], job["serial_number"]) == ("B", "0044")


def test_it_falls_due_after_as_many_months_as_last_time(register):
    certified(register, "TS-1", "Example", due="2020-09-09")
    found = known_item(register.record, "Example", "TS-1", None, date(2021, 1, 31))
    assert found.details["due"] == "2021-07-31"


def test_settings_are_for_new_items_unless_it_is_said_otherwise(register):
    certified(register, "TS-1", "Example")
    options = "--procedure", "type-s", "--set", "velocity=10 m/s", "--set", "condition=Clean"
    known, new = book("TS-1", "TS-2", *options)
    assert (known["velocity"], new["velocity"]) == ("3000 ft/min", "10 m/s")
    assert known["condition"] == new["condition"] == "Clean"
    (changed,) = book("TS-1", "--set", "velocity=12 m/s", "--anew")
    assert (changed["velocity"], changed["standard"]) == ("12 m/s", "d3796")
    (anew,) = book("TS-1", *options, "--anew")
    assert (anew["velocity"], anew["serial_number"]) == ("10 m/s", "0044")
    assert "standard" not in anew
    assert on_the_bench() == [(1, 1, "TS-1"), (1, 2, "TS-2")]


def test_a_misspelt_customer_is_forgotten_once_it_is_corrected(register):
    book("TS-1", "--procedure", "type-s", customer="Example Powr")
    certified(
        register, "TS-1", "Example Power", replaces=certified(register, "TS-1", "Example Powr")
    )
    assert 'there is "Example Power"' in book("A", "--procedure", "type-s", customer="Example Powr")


def test_names_that_only_end_alike_are_two_customers(register):
    certified(register, "TS-1", "Example Stack Testing")
    assert book("A", "--procedure", "type-s", customer="Acme Stack Testing")[0]["item"] == "A"


def test_what_would_disappoint_later_is_said_at_booking(lab):
    (lab / "list.csv").write_text(
        "Marking;Procedure;Diameter of the head (mm);Shape of the nose;Velocity (ft/min)\n"
        "A;Type S;;;2000\nB;Pitot-static;4;Hemispherical\n"
    )
    said = flowrig("book", "--simulate", "--customer", "Example", "--list", "list.csv").stdout
    assert "3,000 ft/min" in said and said.count("has no address") == 1
    assert said.rstrip().endswith("flowrig load --simulate")
    assert '"Tolerance on K" is not given, so the certificate will state no verdict.' in said
    assert 'like "30.5 mm"' in book("C", "--procedure", "pitot-static")


def test_an_assembly_waits_until_each_nozzle_has_its_certificate(register):
    assembly = "--set", "nozzle=6 mm; 9 mm", "--set", "sheath_area=5 cm2"
    book("TS-1", "--procedure", "type-s", *assembly)
    for size, left in ((0.006, 1), (0.006, 1), (0.009, 0)):
        certified(register, "TS-1", "Example", readings={"assembly": {"nozzle": size}})
        assert len(on_the_bench()) == left


@pytest.mark.parametrize("key", ["item", "customer"])
def test_a_name_is_no_setting(key):
    assert "is no setting" in book("A", "--procedure", "type-s", "--set", f"{key}=B")


def test_text_from_another_code_page_is_refused():
    garbled = b"M\xfcller".decode(errors="surrogateescape")
    assert "m?ller" in book("A", "--procedure", "type-s", customer=garbled).lower()
    assert "m?ller" in book(garbled, "--procedure", "type-s").lower()
    assert book("A", "--procedure", "type-s", "--by", garbled)[0]["item"] == "A"


def test_a_row_may_name_its_own_procedure_and_customer(lab):
    (lab / "list.csv").write_text(
        "Marking;Customer;Procedure;Diameter (mm);Nose\nA;One\nB;Two;Pitot-static tube;4;sphere\n"
    )
    first, second = book("--list", "list.csv", "--like", "campaigns/type-s.toml", customer="")
    assert (first["customer"], first["standard"]) == ("One", "epa-2")
    assert second == {"item": "B", "customer": "Two", "procedure": "pitot-static"} | {
        "diameter": "4 mm",
        "nose": "sphere",
    }
    assert "it is Two's, not One's" in book(
        "--list", "list.csv", "--procedure", "type-s", customer="One"
    )


def test_markings_may_be_piped_in():
    words = ["book", "--simulate", "--json", "--customer", "Example", "--procedure", "type-s"]
    said = json.loads(CliRunner().invoke(app, words, "A\r\nB\r\n").stdout)
    assert [each["job"]["item"] for each in said["bookings"]] == ["A", "B"]


def test_a_changed_serial_number_and_a_near_marking_are_remarked(register):
    certified(register, "TS-1", "Example")
    options = "--customer", "Example", "--procedure", "type-s", "--set", "serial_number=9"
    said = flowrig("book", "TS-1", "ts1", "--simulate", *options).stdout
    assert "Its serial number was 0044" in said
    assert "this customer has TS-1" in said


@pytest.mark.parametrize("name", ["Exampel Stack Testing", "Example", "Example Stack Testing Inc"])
def test_a_name_that_is_like_a_known_one_must_be_meant(register, name):
    certified(register, "TS-1", "Example Stack Testing")
    assert '"Example Stack Testing"' in book("A", "--procedure", "type-s", customer=name)
    assert (
        book("A", "--procedure", "type-s", "--new-customer", customer=name)[0]["customer"] == name
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a"], "stands twice"),
        (["--set", "velocity=90 m/s"], "out of this rig's reach"),
        (["--set", "velocity=15"], "unit"),
        (["--set", "slot=2"], "flowrig chooses it"),
        (["--set", f"due={TODAY - timedelta(days=1)}"], "before the calibration"),
        (["--procedure", "averaging-probe"], "this rig cannot do it"),
        (["--procedure", "type-s-inspection"], "from a sheet only"),
        (["--customer", " "], "has no customer"),
        (["B\x07"], "control character"),
        (["\U000e0001x\U00013000"], "font"),
        (["list.csv"], "--list list.csv"),
    ],
)
def test_a_batch_with_a_fault_is_not_booked_in_at_all(arguments, message):
    assert message in book("A", "--procedure", "type-s", *arguments)
    assert on_the_bench() == []


def test_the_real_bench_and_the_simulated_one_are_apart():
    book("A", "--procedure", "type-s")
    assert flowrig_json("bench")[1] == {"bookings": []}


def test_tubes_fill_the_slots_and_any_other_item_is_loaded_alone():
    book("A", "B", "--procedure", "type-s")
    book("CUP", "VANE", "--procedure", "anemometer", "--set", "channel=pulses")
    book("C", "D", "E", "--like", "campaigns/pitot-static.toml")
    assert on_the_bench() == [
        *[(1, 1, "A"), (1, 2, "B"), (1, 3, "C"), (1, 4, "D")],
        *[(2, None, "CUP"), (3, None, "VANE"), (4, 1, "E")],
    ]


def test_items_that_are_marked_alike_are_never_in_one_load():
    book("Probe 1", "--procedure", "type-s")
    book("probe 1", "B", "--procedure", "type-s", customer="Another")
    book("C", "--procedure", "type-s", "--set", "serial_number=-B")
    assert on_the_bench() == [(1, 1, "Probe 1"), (1, 2, "B"), (2, 1, "probe 1"), (2, 2, "C")]
    assert "Make sure that you take Probe 1 of Example." in flowrig("load", "--simulate").stdout


def test_an_item_is_taken_off_by_its_marking_and_its_customer():
    book("Probe 1", "--procedure", "type-s")
    book("Probe 1", "--procedure", "type-s", customer="Another")
    remove = "bench", "--simulate", "--remove"
    assert "Say whose" in flowrig(*remove, "probe 1").stderr
    assert "is not on the bench" in flowrig(*remove, "Probe 2").stderr
    assert flowrig(*remove, "probe 1", "--customer", "example").exit_code == 0
    (left,) = flowrig_json("bench", "--simulate")[1]["bookings"]
    assert left["job"]["customer"] == "Another"


def test_only_its_own_new_certificate_takes_an_item_off_the_bench(register):
    old = certified(register, "A", "Example")
    book("A")
    certified(register, "A", "Another")
    certified(register, "A", "Example", {"procedure": "type-s-inspection"})
    certified(register, "A", "Example", replaces=old)
    assert on_the_bench() == [(1, 1, "A")]
    certified(register, "a", "EXAMPLE")
    assert on_the_bench() == []


def test_a_voided_draft_puts_its_item_back_but_a_voided_issued_one_does_not(register):
    book("A", "B", "--procedure", "type-s")
    amended = certified(register, "A", "Example", replaces=certified(register, "A", "Example"))
    register.issue(issued := certified(register, "B", "Example"), "Operator 1", NOW, FILES)
    assert on_the_bench() == []
    for number in (amended, issued):
        register.void(number, "Operator 1", "the wrong tube", NOW)
    assert on_the_bench() == [(1, 1, "A")]


FILES = dict.fromkeys(("json", "dcc", "pdf"), b"{}")
