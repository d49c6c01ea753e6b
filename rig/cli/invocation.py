"""What all commands share: their common options, the exit statuses, and how errors are shown."""

import inspect
import json
import logging
import sqlite3
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.errors import InputError, NotWritten, refuse

LabOption = Annotated[
    Path | None, typer.Option("--lab", metavar="DIR", help="The lab folder, if not this one.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
DebugOption = Annotated[bool, typer.Option("--debug", help="Show tracebacks.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a parameter. Repeatable."),
]


def _plain(value: object) -> str:
    return value.isoformat() if isinstance(value, date) else str(value)


class Exit(IntEnum):
    DONE = 0
    ITEM_FAILED = 1
    REFUSED = 2
    STOPPED = 3


@dataclass
class Invocation:
    lab: Path | None
    as_json: bool
    debug: bool
    status: Exit = Exit.DONE

    @property
    def folder(self) -> Path:
        return self.lab or Path()

    def report(self, document: dict[str, Any], lines: list[str]) -> None:
        text = "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ")
        print(
            json.dumps(document, indent=2, allow_nan=False, default=_plain)
            if self.as_json
            else text,
            flush=True,
        )

    def fail(self, status: Exit, message: str, problems: list[dict[str, str]]) -> None:
        if self.debug:
            traceback.print_exc()
        print(message, file=sys.stderr)
        if self.as_json:
            self.report({"error": {"message": message, "problems": problems}}, [])
        self.status = status


@contextmanager
def command(
    context: typer.Context, lab: Path | None, as_json: bool, debug: bool
) -> Iterator[Invocation]:
    """The common options count both before the command's name and after it."""
    before: Invocation = context.obj
    call = Invocation(lab or before.lab, as_json or before.as_json, debug or before.debug)
    logger, handler = logging.getLogger("rig"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    logger.setLevel(logging.DEBUG if call.debug else logging.WARNING)
    logger.addHandler(handler)
    try:
        yield call
    except InputError as error:
        call.fail(Exit.REFUSED, str(error), [vars(problem) for problem in error.problems])
    except BrokenPipeError:
        sys.stdout = None  # the reader left; nothing more can be said
    except OSError as error:
        call.fail(Exit.REFUSED, f"{error.filename or 'flowrig'}: {error.strerror or error}.", [])
    except KeyboardInterrupt:
        call.fail(Exit.STOPPED, "Stopped by Ctrl-C.", [])
    except (NotWritten, sqlite3.Error) as error:
        call.fail(Exit.STOPPED, str(error), [])
    except Exception as error:
        call.fail(Exit.STOPPED, f"flowrig failed: {error!r}. Run with --debug for details.", [])
    finally:
        logger.removeHandler(handler)
    raise typer.Exit(call.status)


def register(app: typer.Typer, commands: Iterable[Callable[..., None]]) -> None:
    """Each takes an Invocation, then its own options. The common options are added here."""

    def with_common_options(function: Callable[..., None]) -> Callable[..., None]:
        def common(
            context: typer.Context,
            lab: LabOption = None,
            as_json: JsonOption = False,
            debug: DebugOption = False,
            **own: Any,
        ) -> None:
            with command(context, lab, as_json, debug) as call:
                function(call, **own)

        context, *options, _ = inspect.signature(common).parameters.values()
        parameters = [context, *list(inspect.signature(function).parameters.values())[1:], *options]
        common.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        common.__annotations__ = {each.name: each.annotation for each in parameters}
        common.__doc__ = function.__doc__
        return common

    for each in commands:
        app.command(each.__name__.rstrip("_").replace("_", "-"))(with_common_options(each))


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    found = {}
    for text in texts or []:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not key or not equals:
            raise refuse(option, text, "write it as KEY=VALUE.")
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
        found[key] = value[1:-1] if quoted else value
    return found
