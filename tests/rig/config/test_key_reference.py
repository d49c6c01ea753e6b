"""The reference of keys: that it is whole and current, and that its defaults are the real ones."""

import json
import tomllib
from pathlib import Path

import pytest
from pydantic import TypeAdapter
from pytest import approx

from rig.base import units
from rig.cli import schemas
from rig.cli.keys.lookup import entries_of
from rig.cli.keys.markdown import page_text
from rig.cli.keys.pages import pages
from rig.cli.keys.values import as_written
from rig.config.fields import Table
from simulators.values import Table as TwinTable
from tests.support import flowrig

DOCS = Path(__file__).parents[3] / "docs"
PAGES = pages()
ENTRIES = list(entries_of(PAGES))


def is_a_sentence(text):
    return text[:1] == text[:1].upper() and text.endswith(".") and len(text.split()) >= 3


def test_the_pages_are_current():
    written = {path.name: path.read_text(encoding="utf-8") for path in DOCS.glob("keys*.md")}
    assert written == {x.file: page_text(x) for x in PAGES}, "flowrig keys --write docs"


def test_every_key_table_and_role_is_described():
    tables = [x.place for x in ENTRIES if not is_a_sentence(x.table.about)]
    keys = [
        (x.place, y.name) for x in ENTRIES for y in x.table.keys if not is_a_sentence(y.meaning)
    ]
    assert (tables, keys) == ([], [])


@pytest.mark.parametrize(
    ("name", "subject"), [("rig", "rig.toml"), ("campaign", "a job or a sheet")]
)
def test_no_key_role_or_driver_of_the_schema_is_left_out(name, subject):
    schema = schemas.published(name)
    in_schema = set()
    for table in (schema, *schema["$defs"].values()):
        for key, value in table.get("properties", {}).items():
            in_schema.add(key)
            if key in ("role", "driver", "procedure"):
                in_schema.update(value.get("enum") or [value["const"]])
    tables = [each.table for each in ENTRIES if each.subject == subject]
    listed = {key.name for table in tables for key in table.keys}
    listed |= {part for table in tables for each in table.names for part in each.split(".")}
    assert len(in_schema) > 80 and in_schema - listed == set()


def models(base):
    for each in base.__subclasses__():
        yield each
        yield from models(each)


def test_writing_a_listed_default_changes_nothing():
    tried = 0
    for model in {*models(Table), *models(TwinTable)}:
        for key, info in model.model_fields.items():
            kind = info.rebuild_annotation()
            is_plain = isinstance(info.default, float | tuple)
            if is_plain and (text := as_written(info.default, kind)):
                value = tomllib.loads(f"key = {text}")["key"]
                read = TypeAdapter(kind).validate_python(value, context={"to_si": units.to_si})
                assert read == approx(info.default), (model, key, text)
                tried += 1
    assert tried > 150


def test_a_key_that_tables_share_is_described_once():
    text = {page.file: page_text(page) for page in PAGES}
    assert text["keys-devices.md"].count("| `echo` |") == 1
    assert text["keys-jobs.md"].count("| `customer` |") == 1


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        (["heater"], ['If left out: "30 K/min"', "A power. Required.", "[heater.contactor] (req"]),
        (["[Heater]"], ["purge_time"]),
        (["heater.heartbeat"], ["timer relay"]),
        (["gauge"], ['[channels.NAME] with role = "gauge"', "resolution", "device"]),
        (["roles"], ['role = "heater-outlet"', "as it leaves the heater"]),
        (["alicat-mc"], ['driver = "alicat"', "If left out: 19200"]),
        (["type-s"], ["dp_std", "Only on a sheet.", "Only in a job."]),
        (["allowed_drop"], ['If left out: "2.5 mm H2O"']),
        (["channels.air.sensor"], ['"type-k"']),
        (["cp_a"], ["twin.toml", "If left out: 0.838"]),
        (["heater", "--twin"], ["cut_out", "from rig.toml"]),
        ([], ["Roles:", "emergency-stop", "Drivers:", "Procedures:", "settling"]),
    ],
)
def test_a_name_is_looked_up(words, shown):
    result = flowrig("keys", *words)
    assert result.exit_code == 0
    assert [each for each in shown if each not in result.output] == []


def test_a_misspelt_name_gets_a_suggestion():
    result = flowrig("keys", "heatr")
    assert result.exit_code == 2 and "Did you mean heater" in result.output


def test_the_reference_is_given_as_json():
    (table,) = json.loads(flowrig("keys", "limits", "--json").stdout)["tables"]
    assert {x["name"]: x["default"] for x in table["keys"]}["min_temperature"] == '"5 degC"'


def test_the_command_writes_the_pages(tmp_path):
    assert flowrig("keys", "--write", tmp_path / "new").exit_code == 0
    assert {x.name for x in (tmp_path / "new").iterdir()} == {x.file for x in PAGES}
    assert flowrig("keys", "heater", "--write", tmp_path).exit_code == 2
