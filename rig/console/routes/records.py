"""Runs and certificates. A download is made from the record, so no request names a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi import Path as InPath

from instruments.clock import RealClock
from rig.audit import life_cycle
from rig.certificates.issue import files_of
from rig.certificates.shape import Certificate
from rig.console import listings, shapes
from rig.console.console import Console, TheConsole
from rig.record.register import Register
from rig.record.runs import RecordedRun

router = APIRouter(prefix="/api", tags=["Records"])
Search = Annotated[listings.Search, Query()]
RunNumber = Annotated[int, InPath(ge=1, lt=2**62)]
_TYPES = {"pdf": "application/pdf", "json": "application/json", "dcc": "application/xml"}
DOCUMENT: dict[int | str, Any] = {200: {"model": Certificate}}
_EVENTS = 200


@router.get("/runs")
def find_runs(console: TheConsole, search: Search) -> list[shapes.RunSummary]:
    """Newest first."""
    with console.dispatcher.record() as record:
        found = islice(listings.runs(record, search), search.limit)
        return [shapes.RunSummary(**_as_it_stands(console, each)) for each in found]


@router.get("/runs/{id}")
def get_run(console: TheConsole, id: RunNumber) -> shapes.Run:
    with console.dispatcher.record() as record:
        if (summary := listings.summary(record, id)) is None:
            raise HTTPException(404, f"There is no run {id}.")
        run = RecordedRun(record, id)
        facts: dict[str, Any] = {
            "reason": run.legs()[-1].reason,
            "rig_time_s": run.extent()[1],
            "jobs": [job._asdict() for job in run.jobs()],
            "certificates": Register(record).of_run(id),
            "events": [each._asdict() for each in run.latest_events(_EVENTS)],
        }
        return shapes.Run(**_as_it_stands(console, summary) | facts)


@router.get("/certificates")
def find_certificates(console: TheConsole, search: Search) -> list[shapes.Listed]:
    """Newest first."""
    with console.dispatcher.record() as record:
        found = islice(listings.certificates(record, search), search.limit)
        return [shapes.Listed(**each) for each in found]


@router.get("/certificates/{number:path}/files/{kind}", response_class=Response)
def download(
    console: TheConsole, number: str, kind: Literal["pdf", "json", "dcc"], inline: bool = False
) -> Response:
    with register_with(console, number) as register, console.analysis_lock:
        document = register.document(number)
        content = files_of(number, register, console.current_lab())[kind]
    name = document["files"][kind]
    if document["status"] == "void":  # an issued file cannot say so itself
        name = f"VOID_{name}"
    how = "inline" if inline and kind == "pdf" else "attachment"
    headers = {"content-disposition": f"{how}; filename*=UTF-8''{quote(name, safe='')}"}
    return Response(content, media_type=_TYPES[kind], headers=headers)


@router.post("/certificates/{number:path}/approve", responses=DOCUMENT)
def approve(console: TheConsole, number: str, body: shapes.Signed) -> dict[str, Any]:
    """Issue a draft. After this it never changes."""
    with register_with(console, number) as register, console.analysis_lock:
        life_cycle.approve(console.current_lab(), number, body.by, RealClock().utc_now())
        console.note(body.by, f"Approve: {number}")
        return register.document(number)


@router.get("/certificates/{number:path}", responses=DOCUMENT)
def get_certificate(console: TheConsole, number: str) -> dict[str, Any]:
    """Its data, with its status as it stands today."""
    with register_with(console, number) as register:
        return register.document(number)


@contextmanager
def register_with(console: Console, number: str) -> Iterator[Register]:
    with console.dispatcher.record() as record:
        if not Register(record).has(number):
            raise HTTPException(404, f"There is no certificate {number}.")
        yield Register(record)


def _as_it_stands(console: Console, run: dict[str, Any]) -> dict[str, Any]:
    live = console.dispatcher.status.get("run") == run["id"]
    return run | {"status": "running"} if live else run
