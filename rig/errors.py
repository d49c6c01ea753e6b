"""Errors that are explained to the user, without a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    source: str  # a file, or a command-line option
    key: str
    message: str  # the cause, then the fix

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.key, self.message) if part)


class InputError(Exception):
    """Bad input, refused before anything moves."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(dict.fromkeys(problems))
        super().__init__("\n".join(map(str, self.problems)))


def refuse(source: object, key: str, message: str) -> InputError:
    return InputError([Problem(str(source), key, message)])


class KeyProblem(ValueError):
    """A fault in one key, raised where the file is not known."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class NotWritten(Exception):
    """A certificate is in the record, but its files could not be made."""
