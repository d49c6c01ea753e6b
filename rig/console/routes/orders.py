"""Planning campaigns, and queueing them."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from fastapi import APIRouter, HTTPException

from instruments.clock import RealClock
from rig.blocks.mounts import after_fitting, is_place, mounting_steps
from rig.console import campaigns, shapes
from rig.console.console import Console, TheConsole
from rig.console.dispatcher import Conflict
from rig.console.orders import Order
from rig.lab.ignored_settings import refuse_ignored
from rig.plan.markings import as_confirmed, first_mountings
from rig.plan.planner import Plan, make_plan
from rig.plan.text import plan_lines
from rig.procedure.campaign import Campaign, parse_campaign
from rig.record import characteristics
from rig.record.carried_over import left_fitted_in
from rig.record.register import Register
from rig.record.runs import RecordedRun
from rig.runs import resumption

router = APIRouter(prefix="/api", tags=["Orders"])


@router.post("/plan")
def plan(console: TheConsole, work: shapes.Work, loaded: bool = False) -> shapes.Planned:
    """Check a campaign, and list its points and duration. Nothing is connected.

    With `loaded`, a person will load the rig just before the start, and confirm the markings.
    """
    lab = console.current_lab()
    campaign = campaigns.campaign_for(work, lab)
    made = _planned(console, campaign, loaded)
    first = campaign.jobs[0].parameters
    display = lab.rig.lab.display(first.units, first.flow_unit)
    return shapes.Planned(plan=made, lines=plan_lines(made, display, lab.rig.called))


@router.post("/orders", status_code=201)
def add_order(console: TheConsole, body: shapes.NewOrder) -> shapes.Order:
    """Start a campaign. It waits in the queue if others do, or the rig is in use or latched,
    or its last run was interrupted.
    """
    lab = console.current_lab()
    campaign = campaigns.campaign_for(body, lab, body.by)
    duration = _planned(console, campaign, bool(body.markings)).duration_s
    if body.markings:
        as_confirmed(first_mountings(campaign.jobs, lab.rig), body.markings, {})
    order = console.dispatcher.submit(
        first=bool(body.markings),  # after a wait, other items might be in the rig
        title=campaigns.title_of(campaign),
        by=body.by,
        duration_s=duration,
        unattended=body.unattended,
        task=campaigns.task_for(campaign, RealClock().utc_now()) | {"markings": body.markings},
    )
    console.note(body.by, f"Add to the queue: {order.title}")
    return shapes.Order(**vars(order))


@router.post("/resumption", status_code=201)
def resume(console: TheConsole, body: shapes.Resumption) -> shapes.Order:
    """Go on with the run that was interrupted, or has jobs left, ahead of the queue."""
    lab = console.current_lab()
    if (found := resumption.find_interruption(lab, console.simulation is not None)) is None:
        raise Conflict("There is nothing to resume.")
    kept = found.options.changed(body.unattended)
    order = console.dispatcher.submit(
        first=True,
        title=f"{campaigns.title_of(resumption.recorded_campaign(lab, found))}, resumed",
        by=body.by,
        duration_s=0.0,
        unattended=kept.unattended,
        task={"kind": "resume", "ordered": RealClock().utc_now().isoformat(), "kept": asdict(kept)},
    )
    console.note(body.by, f"Resume: run {found.run}")
    return shapes.Order(**vars(order))


@router.get("/orders/{id}")
def get_order(console: TheConsole, id: int) -> shapes.OrderResult:
    """Ask until its state is neither waiting nor running. Then it lists its certificates."""
    with console.dispatcher.changing():
        facts = vars(_found(console, id)).copy()
    if run := facts["run"]:
        with console.dispatcher.record() as record:
            facts["jobs"] = [job._asdict() for job in RecordedRun(record, run).jobs()]
            facts["certificates"] = Register(record).of_run(run)
    return shapes.OrderResult(**facts)


@router.post("/orders/{id}/move", status_code=204)
def move_order(console: TheConsole, id: int, body: shapes.Move) -> None:
    with console.dispatcher.changing():
        order = _waiting(console, id)
        console.dispatcher.orders.move(order, body.position)
    console.note(body.by, f"Move to place {body.position + 1} in the queue: {order.title}")


@router.post("/orders/{id}/remove", status_code=204)
def remove_order(console: TheConsole, id: int, body: shapes.Signed) -> None:
    with console.dispatcher.changing():
        order = _waiting(console, id)
        console.dispatcher.orders.remove(order)
    console.note(body.by, f"Remove from the queue: {order.title}")


@router.post("/queue/release", status_code=204)
def release_queue(console: TheConsole, body: shapes.Signed) -> None:
    """Let a queue that is held go on."""
    console.dispatcher.release()
    console.note(body.by, "Release the queue")


def _found(console: Console, number: int) -> Order:
    if (order := console.dispatcher.orders.find(number)) is None:
        raise HTTPException(404, f"There is no order {number}.")
    return order


def _waiting(console: Console, number: int) -> Order:
    order = _found(console, number)
    if order.state != "waiting":
        raise Conflict(f"Order {number} is {order.state}, and no longer in the queue.")
    return order


def _planned(console: Console, campaign: Campaign, loaded: bool = False) -> Plan:
    lab, now, on_twin = console.lab, RealClock().utc_now(), console.simulation is not None
    refuse_ignored(lab)
    record = lab.record_file(console.simulated)
    left = left_fitted_in(record, on_twin, None if on_twin else now) | _left_by_queue(console)
    if loaded:
        left = {part: setting for part, setting in left.items() if not is_place(part)}
    return make_plan(lab, campaign, now, characteristics.load(record, lab.rig), left)


def _left_by_queue(console: Console) -> dict[str, str]:
    """The items that the orders ahead will leave mounted."""
    orders = console.dispatcher.orders
    left: dict[str, str] = {}
    for task in [x.task for x in (*orders.having("running"), *orders.having("waiting"))]:
        with suppress(Exception):  # a resumption, or an order that will be refused in its turn
            for job in parse_campaign(task["text"], Path(task["path"]), task["overrides"]).jobs:
                for fit in mounting_steps(job.procedure.mounts(job.parameters, console.lab.rig)):
                    left |= after_fitting(fit, left)
    return left
