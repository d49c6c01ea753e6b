"""Made-up readings whose budgets can be worked out by hand."""

import math
import tomllib
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, date, datetime
from importlib import resources
from pathlib import Path

from benchmarks.harness import remove_optional_figures
from rig.audit.drafts import draft_from_sheet
from rig.audit.evidence import sheet_origin
from rig.blocks.outcomes import Air, Measurement
from rig.config.validation import validate
from rig.lab.rig_file import RigConfig
from rig.metrology.series import Mean

ROOT_3 = math.sqrt(3)
ROOM = Air(293.15, 101_325.0, 0.5)
DENSITY = 1.1993  # of that air, by CIPM-2007
HELD = "Weather since the barometer’s last reading"
HELD_FOR_AN_HOUR = math.hypot(300 / 101_325, 0.0023) / ROOT_3  # of density: pressure, and humidity
SURVEY = {  # the keys of a survey of one point
    "item": "WT-1",
    "across": ["25 mm", "25 mm"],
    "up": ["25 mm", "25 mm"],
    "probe": "FH-REF",
    "scribe_offset": "1.5 deg",
    "scribe_offset_uncertainty": "0.1 deg",
    "f1_at_zero": 0.124,
    "f1_uncertainty": 0.01,
}
NOON = datetime(2026, 1, 1, 12, tzinfo=UTC)


def wobbling(mean, by):
    """Four readings with no trend and no autocorrelation. Their mean is known to `by` / √3."""
    return [mean + by, mean - by, mean - by, mean + by]


def measurement(series, start=0.0, **others):
    return Measurement(NOON, [start + n for n in range(4)], series, ROOM, 0.5, **others)


def rig_table(template, changes=None):
    """A template's rig.toml, less its optional budget figures. `changes` are by dotted key."""
    text = (resources.files("rig") / "templates" / template / "rig.toml").read_text("utf-8")
    table = tomllib.loads(text.replace("{{due}}", '"2999-01-01"'))
    remove_optional_figures(table)
    for key, value in (changes or {}).items():
        *path, last = key.split(".")
        inner = table
        for name in path:
            inner = inner[name]
        inner[last] = value
    return table


def rig_of(template, changes=None):
    return validate(RigConfig, rig_table(template, changes), "rig.toml")


def rig_with_protractor(changes=None):
    """The directional tunnel, where a person sets the yaw to whole degrees."""
    axis = {"kind": "rotary", "range": ["-40 deg", "40 deg"], "resolution": "1 deg"}
    table = rig_table("directional-tunnel", {"hand_axes": {"yaw": axis}, **(changes or {})})
    del table["stage"]["axes"]["yaw"]
    return validate(RigConfig, table, "rig.toml")


def calibration(top, expanded, signal="5 V"):
    """A gauge's table, with k = 2."""
    return {"signals": ["1 V", signal], "values": ["0 Pa", top], "uncertainty": expanded}


def job_of(model, **keys):
    return validate(model, {"item": "X-1", **keys}, "job")


class _EveryBlock(defaultdict):
    def __contains__(self, key):
        """Nothing was measured again, and no plate was checked."""
        return ", again " not in key and not key.startswith("check of plate")


def every_block(block, **others):
    """Finished blocks that are all the same, but for those that are named."""
    return _EveryBlock(lambda: block, others)


def with_held_weather(block, seconds):
    """Its sample was taken so long after the barometer's last reading."""
    return block | {"sample": replace(block["sample"], weather_age=seconds)}


def heated_blocks(**channels):
    """50 Pa across plate 2, and 20 Pa on the probe's gauge midway between two zeros an hour apart.

    The orifice's zero is known to 0.03 Pa and does not move. The thermocouples are 1 K apart.
    """
    series = {
        "orifice": [50.0] * 4,
        "probe": wobbling(20.0, 0.06),
        "air": [293.15] * 4,
        **{f"duct_{n}": [298.0 + n] * 4 for n in (1, 2, 3)},
        **channels,
    }
    zero = series | {"probe": [0.0] * 4, "orifice": [0.0] * 4}
    at_plate = {"plate": "2", "orifice_zero": Mean(0.0, 0.03, 4, 4)}
    block = {
        "before": measurement(zero, gauge="probe"),
        "sample": measurement(series, 1800.0, gauge="probe", **at_plate),
        "after": measurement(zero, 3600.0, gauge="probe"),
    }
    return every_block(block, end={"zero": measurement(zero, gauge="orifice")})


def drafted(procedure, text, rig=None):
    origin = sheet_origin(None, procedure, "sheet.csv", f"item,X-1\n{text}".encode(), None, {})
    return draft_from_sheet(origin | {"rig": rig}, Path("sheet.csv"), None, date.today())


def from_sheet(procedure, text, rig=None):
    return drafted(procedure, text, rig).result


def contributions(budget):
    return {line.source: line.contribution for line in budget.lines}


def shifts(terms):
    return {term.source: term.uncertainty * term.sensitivity for term in terms}


def standard(quantity):
    return quantity.U / quantity.k
