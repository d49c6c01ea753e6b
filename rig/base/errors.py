"""Errors that are explained to the user, without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    source: str  # a file, or a command-line option
    key: str
    message: str  # the cause, then the fix
    line: int | None = None  # of the TOML file as it is saved now; InputError fills these two in
    missing_table: str | None = None  # the table that should hold the key, if the file lacks it

    def __str__(self) -> str:
        source = f"{self.source}, line {self.line}" if self.line else self.source
        text = ": ".join(part for part in (source, self.key, self.message) if part)
        if self.missing_table:
            return f"{text} The file has no table [{self.missing_table}] yet."
        return text

    def without_place(self) -> "Problem":
        return Problem(self.source, self.key, self.message)


class InputError(Exception):
    """Bad input, refused before anything moves. A problem in a TOML file gets its line here."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        from rig.base.files import with_places  # which itself raises InputError

        self.problems = with_places(list(dict.fromkeys(problems)))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refuse(source: object, key: str, message: str) -> InputError:
    return InputError([Problem(str(source), key, message)])


@contextmanager
def refusing_damage(source: object, kind: str) -> Iterator[None]:
    """Around a library that has no exception of its own for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise refuse(source, "", f"is not a readable {kind} ({error}).") from None


class KeyProblem(ValueError):
    """A fault in one key, raised where the file is not known."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class NotWritten(Exception):
    """A certificate is in the record, but its files could not be made."""


def garbled(error: UnicodeEncodeError) -> str:
    """For text that came in another code page than the terminal's, or from a faulty program."""
    near = error.object[max(error.start - 20, 0) : error.end + 20]
    shown = near.encode(errors="replace").decode()
    return f'The text "{shown}" holds a character that cannot be read. Type it again.'
