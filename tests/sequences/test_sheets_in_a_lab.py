"""A sheet counts as taken in the lab's own tunnel, unless it gives another size."""

import math
from datetime import date
from pathlib import Path

import pytest

from rig.audit.drafts import draft_from_sheet
from rig.audit.evidence import sheet_origin
from rig.lab.lab import Lab
from tests.own_rigs import edited
from tests.sequences import five_hole_sheets

PAIRS = "side,run,dp_std (Pa),dp_s (Pa)\n" + "".join(
    f"{side},{run},140,195\n" for side in "AB" for run in "123"
)
ASSUMED = "The sheet gives no size of duct, so the lab’s own tunnel is taken (305 mm)."


def drafted(folder, rows="", without=()):
    lab, text = Lab.open(folder), f"item,X-1\ncp_std,0.99\n{rows}\n{PAIRS}"
    origin = sheet_origin(lab, "type-s", "sheet.csv", text.encode(), None, {})
    origin = {key: value for key, value in origin.items() if key not in without}
    return draft_from_sheet(origin, Path("sheet.csv"), lab, date.today())


def judged(draft):
    return {each.name: each.value for each in draft.result.criteria}


def test_the_labs_tunnel_is_judged_and_its_figures_are_in_the_budget(lab):
    draft = drafted(lab)
    assert judged(draft)["Duct diameter"] == 0.305
    assert judged(draft)["Diameters clear upstream"] == pytest.approx(2.9 / 0.305)
    assert ASSUMED in draft.result.warnings
    lines = {x.source: x.standard_uncertainty for x in draft.result.budgets[0].lines}
    assert lines["Turbulence"] == pytest.approx(1.5 * 0.01**2 / math.sqrt(3))
    assert lines["Blockage, not corrected"] == pytest.approx(0.02 / 4 / math.sqrt(3))
    assert draft.circumstances.not_evaluated == []


def test_a_sheath_is_held_against_the_labs_tunnel(lab):
    rows = ("sheath area,14 cm2", "sheath area,15 cm2")  # 2 % of its area is 14.6 cm²
    assert [drafted(lab, each).result.verdict for each in rows] == ["pass", "fail"]


def test_the_same_size_is_the_same_tunnel(lab):
    draft = drafted(lab, "duct diameter,12 in")
    assert "Diameters clear upstream" in judged(draft)
    assert ASSUMED not in draft.result.warnings


def test_another_size_is_another_tunnel(lab):
    draft = drafted(lab, "duct diameter,400 mm")
    assert judged(draft)["Duct diameter"] == 0.4
    assert "Diameters clear upstream" not in judged(draft)
    assert "turbulence" in draft.circumstances.not_evaluated


def test_a_duct_that_is_no_tunnel_is_not_taken(heated):
    assert "Duct diameter" not in judged(drafted(heated))


def test_a_shape_that_the_method_does_not_allow_is_a_deviation(lab):
    with edited(lab) as table:
        table["duct"].update(shape="polygon", sides=8)
    said = (" ".join(drafted(lab, f"standard,{x}").result.warnings) for x in ("epa-2", "d3796"))
    assert ["only round and rectangular" in each for each in said] == [True, False]


def test_a_sheet_of_the_first_release_is_read_as_it_was(lab):
    assert "Duct diameter" not in judged(drafted(lab, without=["mapping"]))


def test_a_five_hole_sheet_takes_the_labs_tunnel_too(directional):
    lab, text = Lab.open(directional), "item,X-1\n" + five_hole_sheets.sheet()
    text = "\n".join(line for line in text.splitlines() if not line.startswith("duct"))
    origin = sheet_origin(lab, "five-hole", "sheet.csv", text.encode(), None, {})
    draft = draft_from_sheet(origin, Path("sheet.csv"), lab, date.today())
    assert judged(draft)["Tunnel’s diameter"] == lab.rig.duct.diameter
    assert "Direction of the tunnel’s flow" in {x.source for x in draft.result.budgets[-1].lines}
    assert "turbulence" not in draft.circumstances.not_evaluated
