"""What all commands share: their common options, the exit statuses, and how errors are shown."""

import inspect
import json
import logging
import sqlite3
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.base.errors import InputError, NotWritten, Problem, garbled
from rig.base.folder import LabFolder
from rig.cli.output import discard, say, warn, warnings_in_background

if TYPE_CHECKING:
    from rig.control.controls import Controls
    from rig.lab.lab import Lab

LabOption = Annotated[
    Path | None, typer.Option("--lab", metavar="DIR", help="The lab folder, if you are not in it.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON, for programs.")]
DebugOption = Annotated[
    bool, typer.Option("--debug", help="Show an error's details, for a bug report.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting for this time only. Can be repeated."
    ),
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
    given: frozenset[str] = frozenset()  # the command's options that were typed
    status: Exit = Exit.DONE
    until_exit: ExitStack = field(default_factory=ExitStack)

    @property
    def folder(self) -> Path:
        return self.lab or Path()

    def existing_lab(self) -> LabFolder:
        """Its rig.toml is there, and may be broken."""
        lab = LabFolder(self.folder)
        lab.require()
        return lab

    def open_lab(self) -> "Lab":
        from rig.lab.lab import Lab

        return Lab.open(self.folder)

    def optional_folder(self) -> LabFolder | None:
        """For the commands that also work outside a lab."""
        folder = LabFolder(self.folder)
        return folder if self.lab or folder.rig_file.exists() else None

    def optional_lab(self) -> "Lab | None":
        return self.open_lab() if self.optional_folder() else None

    def outlive_terminal(self) -> "Controls":
        """From now on a closed terminal only aborts these controls, and none can suspend it."""
        from rig.control.controls import Controls, signals_latched

        controls = Controls()
        self.until_exit.enter_context(signals_latched(controls, ["SIGHUP"]))
        return controls

    def report(self, document: dict[str, Any], lines: list[str]) -> None:
        text = "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ")
        if self.as_json:
            text = json.dumps(document, indent=2, allow_nan=False, default=_plain)
        say(text, sys.stdout)

    def fail(self, status: Exit, message: str, problems: Sequence[Problem]) -> None:
        self.status = max(self.status, status)  # a stopped run stays one, whatever fails after it
        if self.debug:
            warn(traceback.format_exc())
        warn(message)
        if self.as_json:
            # Scripts match the message, so in JSON a line is only a key of its problem.
            message = "\n".join(str(each.without_place()) for each in problems) or message
            error = {"message": message, "problems": [vars(each) for each in problems]}
            with suppress(OSError):
                self.report({"error": error}, [])


class _Notes(logging.Handler):
    def __init__(self, write: Callable[[str], None]) -> None:
        super().__init__()
        self._write = write

    def emit(self, record: logging.LogRecord) -> None:
        self._write(f"Note: {self.format(record)}")


@contextmanager
def _notes_shown(debug: bool) -> Iterator[None]:
    logger = logging.getLogger("rig")
    logger.setLevel(logging.DEBUG if debug else logging.WARNING)
    with warnings_in_background() as write:
        handler = _Notes(write)
        logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)


def _carry_out(command: Callable[..., None], call: Invocation, options: dict[str, Any]) -> None:
    """Whatever goes wrong becomes a message and an exit status."""
    try:
        with _notes_shown(call.debug):
            command(call, **options)
    except InputError as error:
        call.fail(Exit.REFUSED, str(error), error.problems)
    except UnicodeEncodeError as error:
        call.fail(Exit.REFUSED, garbled(error), [])
    except BrokenPipeError:
        discard(sys.stdout)  # the reader left; nothing more can be said
    except OSError as error:
        call.fail(Exit.REFUSED, f"{error.filename or 'flowrig'}: {error.strerror or error}.", [])
    except KeyboardInterrupt:
        call.fail(Exit.STOPPED, "Stopped by Ctrl-C.", [])
    except (NotWritten, sqlite3.Error) as error:
        call.fail(Exit.STOPPED, str(error), [])
    except Exception as error:
        call.fail(Exit.STOPPED, f"flowrig failed: {error!r}. Run with --debug for details.", [])
    finally:
        call.until_exit.close()


def with_common_options(command: Callable[..., None]) -> Callable[..., None]:
    """A command takes an Invocation, then its own options. This gives it the form for typer."""

    def common(
        context: typer.Context,
        lab: LabOption = None,
        as_json: JsonOption = False,
        debug: DebugOption = False,
        **own: Any,
    ) -> None:
        before: Invocation = context.obj  # they count before the command's name too
        call = Invocation(lab or before.lab, as_json or before.as_json, debug or before.debug)
        sources = {name: context.get_parameter_source(name) for name in own}
        call.given = frozenset(name for name, x in sources.items() if x and x.name != "DEFAULT")
        _carry_out(command, call, own)
        raise typer.Exit(call.status)

    context, *options, _ = inspect.signature(common).parameters.values()
    parameters = [context, *list(inspect.signature(command).parameters.values())[1:], *options]
    common.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    common.__annotations__ = {each.name: each.annotation for each in parameters}
    common.__doc__ = command.__doc__
    return common
