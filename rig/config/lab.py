"""The lab folder."""

from dataclasses import dataclass
from datetime import date, timedelta
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

from rig.config.rig_file import RigConfig
from rig.config.validation import suggestion, validate
from rig.errors import refuse
from rig.files import parse_toml, read_text

RIG_FILE = "rig.toml"


@dataclass(frozen=True)
class Lab:
    folder: Path
    rig: RigConfig
    rig_text: str

    @classmethod
    def open(cls, folder: Path) -> "Lab":
        path = folder / RIG_FILE
        if not path.exists():
            fix = "Go to a lab folder, name one with --lab DIR, or make one with: flowrig init DIR"
            raise refuse(path, "", f"there is no such file. {fix}")
        text = read_text(path)
        return cls(folder, validate(RigConfig, parse_toml(text, path), path), text)

    @property
    def rig_file(self) -> Path:
        return self.folder / RIG_FILE

    @property
    def certificates(self) -> Path:
        return self.folder / "certificates"

    def record_file(self, simulated: bool) -> Path:
        return self.folder / "records" / ("simulated.sqlite" if simulated else "record.sqlite")

    def find(self, path: Path) -> Path:
        """A path from the current folder, or else from the lab's."""
        return self.folder / path if not path.exists() and (self.folder / path).exists() else path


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
