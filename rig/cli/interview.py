"""The questions of `flowrig init`, in a terminal."""

import sys
import textwrap
from dataclasses import replace
from pathlib import Path

from instruments.clock import RealClock
from rig.base.errors import refuse
from rig.base.folder import LabFolder
from rig.cli.output import say
from rig.commissioning.new_lab.fitted_lab import POSSIBLE_FILES, fitted_lab
from rig.commissioning.new_lab.questions import Answers, Question, next_question
from rig.lab.lab import require_untaken, write_lab

_OPENING = """\
flowrig will ask about ten questions, and then write a first rig.toml for your rig.
Type the number of your answer and press Enter. Enter alone takes the answer in brackets.
If no answer fits, take the nearest and correct rig.toml afterwards.
Press Ctrl-C to give up; nothing is written before the last answer."""


def lab_from_answers(folder: Path) -> tuple[list[Path], list[str]]:
    """The files that were written, and a note on each campaign that was left out."""
    if folder.exists() and not folder.is_dir():
        raise refuse(folder, "", "is a file, and is left as it is. Choose a new folder.")
    require_untaken([*(folder / path for path in POSSIBLE_FILES), LabFolder(folder).twin_file])
    say(_OPENING, sys.stdout)
    answers, asked = Answers(), 0
    while question := next_question(answers, asked):
        answers, asked = _answered(question, answers), asked + 1
    made = fitted_lab(answers, folder, RealClock().utc_now())
    notes = [
        f"Left out {path.name}, as this rig cannot run it: {x}" for path, x in made.left_out.items()
    ]
    say("", sys.stdout)
    return write_lab(folder, made.texts), [textwrap.fill(each, 100) for each in notes]


def _answered(question: Question, so_far: Answers) -> Answers:
    choices = [f"  {n}  {text}" for n, text in enumerate(question.choices.values(), start=1)]
    say("\n".join(["", question.text, *choices]), sys.stdout)
    while True:
        try:
            value = question.understand(input(f"[{question.usual}] > "), so_far)
        except EOFError:
            say("", sys.stdout)
            raise refuse(
                "", "", "The input ended before the last answer. Nothing was written."
            ) from None
        except ValueError as error:
            say(str(error), sys.stdout)
        else:
            return replace(so_far, **{question.key: value})
