"""A lab folder with its rig.toml read, and making one from a template."""

from dataclasses import dataclass
from datetime import date, timedelta
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

from rig.config.rig_file import RigConfig
from rig.config.validation import suggestion, validate
from rig.errors import refuse
from rig.files import parse_toml, read_text
from rig.folder import LabFolder


@dataclass(frozen=True)
class Lab(LabFolder):
    rig: RigConfig
    rig_text: str

    @classmethod
    def open(cls, folder: Path) -> "Lab":
        (place := LabFolder(folder)).require()
        text = read_text(place.rig_file)
        return cls(folder, parse_rig(text, place.rig_file), text)


def parse_rig(text: str, source: Path) -> RigConfig:
    return validate(RigConfig, parse_toml(text, source), source)


def create_lab(folder: Path, template: str, today: date) -> list[Path]:
    """Write a template's files. Nothing is written if any of them exists."""
    templates = {each.name: each for each in (resources.files("rig") / "templates").iterdir()}
    if template not in templates:
        raise refuse("--template", template, f"unknown. {suggestion(template, sorted(templates))}")
    texts = _texts_under(templates[template], folder)
    if taken := [path for path in texts if path.exists()]:
        raise refuse(taken[0], "", "already exists, and is left as it is. Choose a new folder.")
    for name in ("campaigns", "records", "certificates"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    due = (today + timedelta(days=365)).isoformat()
    for path, text in texts.items():
        path.write_text(text.replace("{{due}}", due), encoding="utf-8")
    return list(texts)


def _texts_under(source: Traversable, target: Path) -> dict[Path, str]:
    if source.is_file():
        return {target: source.read_text(encoding="utf-8")}
    children = sorted(source.iterdir(), key=lambda child: child.name)
    return {
        path: text
        for child in children
        for path, text in _texts_under(child, target / child.name).items()
    }
