"""A citation never takes one customer's item for another's of the same name."""

import pytest

from rig.procedure.citing import Cited
from sequences.common.qualification import Qualification
from sequences.type_s.inspected import Inspected


def on_record(customers, item="Probe 1"):
    return [
        Cited(
            str(n),
            item,
            None,
            "pass",
            True,
            {"standard": "epa-2g", "customer": x, "tunnel": None},
            x,
        )
        for n, x in enumerate(customers)
    ]


@pytest.mark.parametrize(
    ("customer", "inspected_for", "cited"),
    [
        ("Acme", ["ACME", "Bolt"], "0"),
        ("Acme", ["Acme", ""], "1"),
        ("Acme", ["Acme", "Bolt", ""], "0"),
        ("Acme", ["Bolt", ""], None),
        ("", ["Acme"], "0"),
        ("", ["Acme", "Bolt"], None),
    ],
)
def test_an_inspection_with_no_customer_counts_only_where_there_is_no_doubt(
    customer, inspected_for, cited
):
    found = Inspected("Probe 1", customer, None, None).choose(on_record(inspected_for))
    assert (found and found.number) == cited


def test_a_named_survey_gives_way_only_to_a_later_one_of_the_same_customers_tunnel():
    surveys = on_record(["Acme", "Acme", "Bolt"], "Tunnel 1")
    assert Qualification("0", [], None).choose(surveys).number == "1"
