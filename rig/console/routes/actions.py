"""Watching the rig, and acting on it."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel

from rig.base.errors import refuse
from rig.config.fields import Name, about
from rig.console import shapes
from rig.console.console import TheConsole
from rig.console.dispatcher import Conflict
from rig.console.rig_state import question_id, state_of
from rig.live.requests import request as request_of_run
from rig.parts.shared.answers import understand
from rig.parts.shared.questions import Question

router = APIRouter(prefix="/api", tags=["Rig"])
_STOP_BODY = {"content": {"application/json": {"schema": shapes.Stop.model_json_schema()}}}


class Correction(shapes.Signed):
    number: Annotated[int, about("The reading's, from /api/state")]
    text: Annotated[Name, about("Its right value")]
    reason: Annotated[Name | None, about("For the record and the certificate")] = None


class Repetition(shapes.Signed):
    key: Annotated[str | None, about("The point's, from /api/state; any other is refused")] = None
    reason: Annotated[Name | None, about("For the record and the certificate")] = None


class Taken(BaseModel):
    message: str


@router.get("/state")
async def state(console: TheConsole) -> shapes.State:
    """What the rig is doing, whoever started it."""
    rig = console.lab.rig
    display, period = rig.lab.display(), rig.settling.scan_period
    return state_of(console.dispatcher, console.simulated, display, period)


# It is async, so that it does not wait for a thread behind slow requests.
@router.post("/stop", status_code=204, openapi_extra={"requestBody": _STOP_BODY})
async def stop(console: TheConsole, request: Request) -> None:
    """Cut the heat, purge, stop the fan, latch the rig and hold the queue. In any state."""
    try:
        person = shapes.Signed.model_validate({"by": (await request.json())["by"]}).by
    except (ValueError, LookupError, TypeError):
        person = "someone at the console"
    console.dispatcher.stop(person)
    asyncio.get_running_loop().run_in_executor(None, console.note, person, "Stop")


@router.post("/run/{action}", status_code=204)
def command(
    console: TheConsole, action: Literal["pause", "resume", "skip", "abort"], body: shapes.Signed
) -> None:
    """Act on the live run. `skip` puts off its job; `abort` ends it safely, with no latch."""
    status = console.dispatcher.status
    console.dispatcher.command(action, body.by)
    console.note(body.by, f"{action.capitalize()}: run {status['run']}")


@router.post("/answer", status_code=204)
def answer(console: TheConsole, body: shapes.Answer) -> None:
    """Answer the live run's question."""
    status = console.dispatcher.status
    if question_id(status) != body.question:
        raise Conflict("That question is no longer open.")
    question = Question(**status["question"])
    try:
        reply = understand(question, body.text)
    except ValueError as error:
        raise refuse("", "", str(error)) from None
    details = {"question": question.number, "reply": reply, "last_look": body.last_look}
    console.dispatcher.command("answer", body.by, **details)
    console.note(body.by, f"Answer in run {status['run']}: {question.text} {body.text}")


@router.post("/correction")
def correct(console: TheConsole, body: Correction) -> Taken:
    """Correct a typed reading of the job in hand. The record keeps the first value."""
    return _revise(console, "correct", body, number=body.number, text=body.text)


@router.post("/repetition")
def repeat(console: TheConsole, body: Repetition) -> Taken:
    """Measure the last point again. If a question is open, the operator must first confirm it."""
    return _revise(console, "again", body, key=body.key)


def _revise(
    console: TheConsole, action: str, body: Correction | Repetition, **details: object
) -> Taken:
    dispatcher = console.dispatcher
    if (run := dispatcher.status.get("run")) is None:
        raise Conflict("No run is going on.")
    reason = body.reason or ""
    message = request_of_run(dispatcher.mailbox, action, body.by, reason=reason, **details)
    console.note(body.by, f"In run {run}: {message}")
    return Taken(message=message)


@router.post("/clear")
def clear(console: TheConsole, body: shapes.Signed) -> list[str]:
    """Clear a latched trip or stop, once the rig has been looked at. It starts nothing."""
    cleared = console.dispatcher.clear(body.by)
    for reason in dict.fromkeys(cleared):
        console.note(body.by, f"Clear: {reason}")
    return cleared


@router.post("/check")
def check(console: TheConsole) -> shapes.Checked:
    """The pre-flight check. It moves nothing, and needs the rig to be free."""
    worker = console.dispatcher.launch("check", "")
    worker.ended.wait()
    console.dispatcher.look()
    if (groups := worker.result.get("findings")) is None:
        raise refuse("", "", worker.result["reason"])
    passed = all(each["passed"] for group in groups.values() for each in group)
    return shapes.Checked(passed=passed, findings=groups)
