"""Reads the manual's pages for what can be tried."""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_PARTS = re.compile(
    r"^ *<!-- (?P<directive>before|exit|write|append|type): (?P<value>.*?) -->$"
    r"|^(?P<indent> *)```(?P<language>\w*)\n(?P<text>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


@dataclass
class Command:
    words: list[str]
    status: int = 0
    typed: str = ""
    prints: list[str] = field(default_factory=list)


@dataclass
class File:
    path: str
    text: str
    mode: str


def steps_of(text):
    steps, said = [], {}
    for part in _PARTS.finditer(text):
        if part["directive"] == "before":
            steps.append(Command(shlex.split(part["value"]), *_how(said)))
            said = {}
        elif part["directive"]:
            said[part["directive"]] = part["value"]
        else:
            body = re.sub(f"(?m)^{part['indent']}", "", part["text"])
            if "write" in said or "append" in said:
                mode = "w" if "write" in said else "a"
                steps.append(File(said.get("write") or said["append"], body, mode))
            elif part["language"] == "console":
                steps += _commands(body, *_how(said))
            said = {}
    return steps


def _how(said):
    typed = (
        "".join(f"{line.strip()}\n" for line in said["type"].split("|")) if "type" in said else ""
    )
    return int(said.get("exit", 0)), typed


def _commands(body, status, typed):
    commands = []
    for line in body.replace("\\\n", " ").splitlines():
        if line.startswith("$ "):
            commands.append(Command(shlex.split(line[2:], comments=True)))
        elif line.strip():
            commands[-1].prints.append(line)
    commands[-1].status, commands[-1].typed = status, typed
    return commands


def mentions(text):
    """Every command in code, also where it is not run."""
    fenced = re.findall(r"(?ms)^ *```\w*\n(.*?)^ *```$", text)
    prose = re.sub(r"(?ms)^ *```\w*\n.*?^ *```$", "", text)
    inline = [" ".join(each.split()) for each in re.findall(r"`([^`]+)`", prose)]
    lines = [line.strip().removeprefix("$ ") for each in fenced for line in each.splitlines()]
    commands = [each for each in inline if each.startswith("flowrig ")]
    commands += [x for x in lines if re.match(r"flowrig [a-z]+( --|$)", x)]
    return [each.partition(" #")[0].split()[1:] for each in commands]


def anchors(text):
    prose = re.sub(r"(?ms)^ *```.*?^ *```$", "", text)
    headings = re.findall(r"(?m)^#+ (.*)$", prose)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}
