from pathlib import Path

import pytest
from transitions import MachineError

from rig import steps
from rig.control.machine import TABLE, RigMachine, check_order, diagram


def test_nothing_is_sampled_that_has_not_settled():
    machine = RigMachine()
    for trigger in ("connect", "done"):
        machine.trigger(trigger)
    with pytest.raises(MachineError):
        machine.trigger("sample")
    with pytest.raises(ValueError, match="cannot come while the rig is ready"):
        check_order(steps.Block("hasty", "", (steps.SetFlow(5), steps.Sample("x", 10))))


def test_every_state_can_stop_and_stopping_leads_only_to_an_end():
    ends = {"finished", "aborted", "faulted"}
    states = {to for _, _, to in TABLE} | {"idle"}
    assert {x for name, sources, _ in TABLE if name == "stop" for x in sources} == (
        states - ends - {"stopping"}
    )
    assert {to for _, sources, to in TABLE if {"stopping", *ends} & set(sources)} == ends


def test_there_are_no_short_cuts_past_the_table():
    assert not hasattr(RigMachine(), "to_sampling")


def test_the_manuals_diagram_is_the_tables():
    page = Path(__file__).resolve().parents[2] / "docs/architecture.md"
    assert diagram() in page.read_text(encoding="utf-8")
