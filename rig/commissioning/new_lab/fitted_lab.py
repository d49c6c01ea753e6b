"""A new lab's files: its rig.toml, and those of the templates' campaigns that this rig can run."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import tomlkit

from rig.base import units
from rig.base.errors import InputError
from rig.base.folder import RIG_FILE
from rig.commissioning.new_lab.fitted_rig import fitted_rig
from rig.commissioning.new_lab.questions import Answers
from rig.commissioning.new_lab.sizes import figure, litres
from rig.lab.lab import Lab, parse_rig, template_texts
from rig.lab.rig_file import RigConfig
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.plan.planner import make_plan
from rig.procedure.campaign import parse_campaign

# By template.
_OF_A_TUNNEL = {"small-tunnel": ("type-s", "type-s-multi", "pitot-static", "anemometer")}
_OF_A_BENCH = {"flow-bench": ("flow-meter", "rotameter", "dry-gas-meter", "averaging-probe")}
_OF_A_HEATER = {"small-heated": ("isotherms", "temperature-gauge")}
_REGISTER_STEP = 0.07  # seconds of its rated flow that a gas meter's register can be read to
POSSIBLE_FILES = [
    Path(RIG_FILE),
    *(
        Path("campaigns", f"{name}.toml")
        for group in (_OF_A_TUNNEL, _OF_A_BENCH, _OF_A_HEATER)
        for names in group.values()
        for name in names
    ),
]


@dataclass(frozen=True)
class FittedLab:
    texts: dict[Path, str]  # by path within the lab
    left_out: dict[Path, str]  # the campaigns that this rig cannot run, and why


def fitted_lab(answers: Answers, folder: Path, now: datetime) -> FittedLab:
    """Nothing is written."""
    today = now.astimezone().date()
    text = fitted_rig(answers, today)
    lab = Lab(folder, parse_rig(text, folder / RIG_FILE), text)
    found = FittedLab({Path(RIG_FILE): text}, {})
    offered = _OF_A_TUNNEL if answers.is_tunnel else _OF_A_BENCH
    for template, names in (offered | (_OF_A_HEATER if answers.is_heated else {})).items():
        for name in names:
            path = Path("campaigns", f"{name}.toml")
            campaign = _fitted(name, template_texts(template, today)[path], lab.rig, answers)
            try:
                make_plan(lab, parse_campaign(campaign, folder / path, {}), now)
            except InputError as error:
                found.left_out[path] = _what_it_lacks(name, answers) or error.problems[0].message
            else:
                found.texts[path] = campaign
    return found


def _what_it_lacks(name: str, answers: Answers) -> str | None:
    """In the words of the questions, as the user has not seen rig.toml yet."""
    if name == "averaging-probe" and answers.gauges == "none":
        return "it has no pressure gauge for a probe."
    if name == "flow-meter" and answers.reader == "person":
        return "it has no instrument that could read a meter's electrical output."
    return None


def _fitted(name: str, text: str, rig: RigConfig, answers: Answers) -> str:
    document: Any = tomlkit.parse(text)
    job = document["job"][0]
    values = (
        _velocities(name, job, rig) if answers.is_tunnel else _flows(name, rig, answers.highest)
    )
    for key, value in values.items():
        job[key] = value
    return tomlkit.dumps(document)


def _velocities(name: str, job: Any, rig: RigConfig) -> dict[str, Any]:
    low, high = rig.limits.min_velocity or 0.0, rig.limits.max_velocity or 0.0
    if name == "type-s" and not low <= 15.2 <= high:
        return {"velocity": f"{figure(0.6 * high)} m/s"}
    if name == "type-s":
        return {}  # Method 2 sets its velocity
    if name == "type-s-multi":
        usable = [x for x in job["velocity"] if low <= units.to_si(str(x), "m/s") <= high]
        return {"velocity": usable} if 1 < len(usable) < len(job["velocity"]) else {}
    first, last, count = 1.3 * low, 0.95 * high, len(job["velocity"])
    spread = (first + (last - first) * n / (count - 1) for n in range(count))
    return {"velocity": [f"{figure(each, 2)} m/s" for each in spread]}


def _flows(name: str, rig: RigConfig, highest: float) -> dict[str, Any]:
    reference = rig.part(VolumeReferenceSettings)
    low, high = reference.reach(rig, reference.plate_names()[0])
    high = 0.95 * min(high, highest)
    low = max(1.1 * low, high / 6)
    match name:
        case "flow-meter":
            return {"rated_flow": litres(high), "range": ["0 l/s", litres(1.25 * high)]}
        case "rotameter":
            return {"rated_flow": litres(high), "resolution": f"{figure(5 * high, 1)} l/s"}
        case "dry-gas-meter":
            step = f"{figure(high * _REGISTER_STEP * 1000, 1)} l"
            return {"rated_flow": f"{figure(3600 * high)} m3/h", "register_resolution": step}
        case "temperature-gauge":
            return {"flow": litres(high / 2)}
    by_hand = {"time_constant": False} if rig.flow_source.by_hand else {}
    return {"lowest_flow": litres(low), "highest_flow": litres(high), **by_hand}
