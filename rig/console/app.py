"""The console's routes and pages as one application, and how its errors are told."""

import mimetypes
import sqlite3
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

import rig
from rig.base.errors import InputError, NotWritten, Problem, garbled
from rig.certificates.pdf import PrintError
from rig.console import shapes
from rig.console.access import refusal
from rig.console.dispatcher import Conflict
from rig.console.routes import (
    actions,
    bench,
    certificates,
    customers,
    manual,
    orders,
    page,
    records,
    sheets,
)

_ABOUT = (
    "Send the token that `flowrig serve` prints as `Authorization: Bearer TOKEN`. The watch-only "
    "token may only GET. Numbers are unrounded SI. Keys may be added in later releases."
)
_STATUSES = "401 no token; 403 not allowed; 404; 409 not now; 413 too large; 422 bad input"
_REFUSED: dict[int | str, Any] = {"4XX": {"model": shapes.Refusal, "description": _STATUSES}}


def build_app() -> FastAPI:
    app = FastAPI(
        title="flowrig",
        version=rig.__version__,
        description=_ABOUT,
        openapi_url="/api/openapi.json",
        docs_url=None,  # these two would load scripts from the internet
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    for module in (actions, bench, orders, certificates, records, customers, sheets, manual, page):
        app.include_router(module.router, responses=_REFUSED)
    expected = (HTTPException, RequestValidationError, InputError, Conflict, NotWritten, PrintError)
    for kind in (*expected, OSError, sqlite3.Error, UnicodeEncodeError):
        app.add_exception_handler(kind, _explain)
    mimetypes.add_type("text/javascript", ".js")  # Windows's registry may say text/plain
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    schema = app.openapi()
    schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    schema["security"] = [{"token": []}]
    return app


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = InputError(
            Problem("", ".".join(map(str, x["loc"][1:])), x["msg"].removeprefix("Value error, "))
            for x in error.errors()
        )
    if isinstance(error, InputError):
        return refusal(422, str(error), [vars(each) for each in error.problems])
    if isinstance(error, UnicodeEncodeError):
        return refusal(422, garbled(error))
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail)
    return refusal(409 if isinstance(error, Conflict) else 500, str(error))
