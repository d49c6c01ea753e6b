"""Runs the commands that the manual shows, page by page, each page in a fresh folder.

A ```console block holds `$ flowrig ...` and `$ cd ...` lines. The lines under a command must be
among those that it prints, in that order. Any number stands for any other, spacing does not count,
and `...` stands for any text. A command that takes --simulate always gets it, so no port is ever
opened; certificate numbers then get their "SIM-", and always this year. A command that serves or
watches without end is only checked for its options. Comments before a block say more:

    <!-- before: flowrig init lab -->   a command that the reader does not see
    <!-- exit: 1 -->                    the exit status of the block's last command
    <!-- type: TS-1 | TS-2 -->          the lines that are typed to the block's last command
    <!-- write: PATH -->                the next block is this file; `append` adds it to the file
"""

import os
import re
from datetime import date
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from rig.cli.app import app
from tests.manual.pages import PAGES, File, anchors, mentions, steps_of

COMMANDS = typer.main.get_command(app).commands
ENDLESS = {"serve", "twin"}
NUMBER = r"[-+−]?\d+(?:[.,]\d+)*"


def read(page):
    return page.read_text(encoding="utf-8")


def each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


def options_of(name):
    return {"--help", *(x for each in COMMANDS[name].params for x in each.opts)}


def require_known(words):
    if words[0].startswith("-") or words[0].isupper():
        return
    assert words[0] in COMMANDS, f"flowrig {words[0]} is no command"
    given = {found[0] for word in words if (found := re.match(r"--[a-z-]+", word))}
    assert given <= options_of(words[0]), f"flowrig {' '.join(words)}"


def on_the_twin(words):
    is_simulated = not any(Path().rglob("record.sqlite"))

    def number(found):
        return f"{'SIM-' if is_simulated or found[1] else ''}{date.today().year}-{found[2]}"

    words = [re.sub(r"\b(SIM-)?20\d\d-(\d{4})(?!\d)", number, word) for word in words]
    if "--simulate" in options_of(words[0]) and "--simulate" not in words:
        words.append("--simulate")
    return words


def plain(text):
    text = text.replace("SIM-", "").replace(os.sep, "/")
    return re.sub(NUMBER, "0", " ".join(text.split()))


def require_printed(lines, output):
    rest = plain(output)
    for line in lines:
        for piece in filter(None, map(plain, line.split("..."))):
            assert piece in rest, f"The page shows:\n{line}\nThe command printed:\n{output}"
            rest = rest[rest.index(piece) + len(piece) :]


def carry_out(step):
    if isinstance(step, File):
        Path(step.path).parent.mkdir(parents=True, exist_ok=True)
        with Path(step.path).open(step.mode, encoding="utf-8") as file:
            file.write(f"\n{step.text}" if step.mode == "a" else step.text)
        return
    program, *words = step.words
    if program == "cd":
        os.chdir(words[0])
        return
    assert program == "flowrig", "a console block holds only flowrig and cd"
    require_known(words)
    if words[0] in ENDLESS:
        return
    words = on_the_twin(words) if words[0] in COMMANDS else words
    result = CliRunner().invoke(app, words, step.typed, catch_exceptions=False)
    assert result.exit_code == step.status, f"flowrig {' '.join(words)}\n{result.output}"
    require_printed(step.prints, result.output)


@pytest.mark.long
@each_page([page for page in PAGES if steps_of(read(page))])
def test_its_commands_run_and_print_what_it_shows(page):
    for step in steps_of(read(page)):
        carry_out(step)


@each_page(PAGES)
def test_it_names_only_real_commands_and_options(page):
    for words in mentions(read(page)):
        require_known(words)


@each_page(PAGES)
def test_its_links_lead_somewhere(page):
    broken = []
    for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)', read(page)):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        if not path.exists() or (anchor and anchor not in anchors(read(path))):
            broken.append(target)
    assert broken == []


@pytest.mark.parametrize(
    "block",
    [
        "$ flowrig --version\nfanrig 1.0",
        "$ flowrig verify nothing.json",
        "$ flowrig serve --door 1",
        "$ flowrig calibrate",
    ],
)
def test_a_page_that_is_wrong_is_noticed(block):
    (step,) = steps_of(f"```console\n{block}\n```\n")
    with pytest.raises(AssertionError):
        carry_out(step)
