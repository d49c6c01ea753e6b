"""What was written against the first release still works, and what it stored opens whole.

The samples are that release's own work: see tests/samples/make_samples.py. They are never edited.
"""

import csv
import json
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from rig import api, testing
from tests.samples import public_surface
from tests.support import edit, flowrig, flowrig_json, query

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "tests/samples/release-1"
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def unpack(sample):
    """Into the test's own folder."""
    with zipfile.ZipFile(SAMPLES / f"{sample}.zip") as archive:
        archive.extractall()


def stored(sample, name):
    with zipfile.ZipFile(SAMPLES / f"{sample}.zip") as archive:
        return json.loads(archive.read(name))


def done(*arguments):
    status, document = flowrig_json(*arguments)
    assert status == 0, document
    return document


def proved(*arguments):
    """The checks of `verify` that could be made. None of them has failed."""
    return {x["name"] for x in done("verify", *arguments)["verification"]["checks"] if x["passed"]}


def keys_in(value, path=""):
    if isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from keys_in(each, f"{path}.{key}")
    elif isinstance(value, list):
        for each in value:
            yield from keys_in(each, path)


# Programs


def broken_calls(then, now):
    """Why a call that fitted the parameters `then` does not do the same with those of `now`."""
    by_name = {each["name"]: each for each in now}
    for position, old in enumerate(then):
        name, new = old["name"], by_name.get(old["name"])
        if new is None:
            yield f"{name} is gone"
        elif old["kind"] in BY_POSITION and (now.index(new), new["kind"]) != (
            position,
            old["kind"],
        ):
            yield f"{name} has moved"
        elif old["default"] not in (None, new["default"]):
            yield f"the default of {name} has changed"
    old_names = [each["name"] for each in then]
    for name, new in by_name.items():
        if name not in old_names and new["default"] is None and not new["kind"].startswith("VAR"):
            yield f"{name} is new, and has no default"


def broken_uses(then, now):
    if now is None:
        yield "it is gone"
        return
    yield from broken_calls(then.get("parameters", []), now.get("parameters", []))
    for base in set(then.get("bases", ())) - set(now.get("bases", ())):
        yield f"it is no {base} any more"
    for member in set(now.get("to_implement", ())) - set(then.get("to_implement", ())):
        yield f"a lab's own class must now have {member}"
    for method in set(then.get("to_implement", ())) - set(now.get("to_implement", ())):
        yield f"it no longer asks for {method}"


def test_every_public_name_is_there_and_takes_what_it_did():
    today = public_surface.public_names()
    broken = [
        f"{name}: {why}"
        for name, then in stored("surface", "surface.json")["names"].items()
        for why in broken_uses(then, today.get(name))
    ]
    assert broken == []


def still_takes(then, now):
    """For one argument or option."""
    if now is None:
        return False
    if not then["required"] and (now["required"] or now["default"] != then["default"]):
        return False
    return (now["types"], now["range"]) == (then["types"], then["range"])


def test_every_command_takes_the_arguments_and_options_that_it_did():
    today, broken = public_surface.commands(), []
    for command, then in stored("surface", "surface.json")["commands"].items():
        old, new = (
            dict(enumerate(each["arguments"])) | each["options"] for each in (then, today[command])
        )
        broken += [f"{command} {x}" for x in old if not still_takes(old[x], new.get(x))]
        broken += [f"{command} now needs {x}" for x in new if x not in old and new[x]["required"]]
    assert broken == []


def names_in(schema, whole, path="", seen=()):
    """Each key that a JSON Schema names, and each choice of value, by its path."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema and schema["$ref"] not in seen:
        target = whole
        for part in schema["$ref"].split("/")[1:]:
            target = target[part]
        yield from names_in(target, whole, path, (*seen, schema["$ref"]))
    for key, each in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from names_in(each, whole, f"{path}.{key}", seen)
    for value in [schema["const"]] if "const" in schema else schema.get("enum", ()):
        yield f"{path} = {value}"
    for word in ("anyOf", "oneOf", "allOf"):
        for each in schema.get(word, ()):
            yield from names_in(each, whole, path, seen)
    for word in ("items", "additionalProperties"):
        yield from names_in(schema.get(word), whole, path, seen)


@pytest.mark.parametrize("name", ["rig", "twin", "campaign", "certificate"])
def test_every_key_of_the_settings_and_of_a_certificate_is_there(name):
    then, now = stored("surface", f"schemas/{name}.json"), done("schema", name)
    old = set(names_in(then, then))
    assert len(old) > 50
    assert old - set(names_in(now, now)) == set()


def routes_in(openapi):
    """By route: all that it takes and gives, and what a request must have."""
    found = {}
    for path, methods in openapi["paths"].items():
        for method, route in methods.items():
            names, needed = set(), set()
            for each in route.get("parameters", ()):
                names |= {each["name"], *names_in(each["schema"], openapi, each["name"])}
                if each["required"]:
                    needed.add(each["name"])
            request = route.get("requestBody", {})
            for part, body in {"request": request, **route["responses"]}.items():
                names.add(part)
                for content in body.get("content", {}).values():
                    names.update(names_in(content["schema"], openapi, part))
            for content in request.get("content", {}).values():
                model = content["schema"].get("$ref", "").rpartition("/")[2]
                needed.update(openapi["components"]["schemas"].get(model, {}).get("required", ()))
            found[f"{method} {path}"] = names, needed
    return found


def test_every_route_takes_and_gives_what_it_did():
    today = routes_in(done("schema", "api"))
    for route, (names, needed) in routes_in(stored("surface", "schemas/api.json")).items():
        names_today, needed_today = today[route]
        assert (route, names - names_today, needed_today - needed) == (route, set(), set())


def test_its_example_package_still_works():
    unpack("surface")
    package = Path("example-package").resolve()
    # This is all that installing it would add. test_plugin.py has pip do that, for today's example.
    groups = tomllib.loads((package / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = []
    for group, entries in groups["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    installed = package / "my_lab-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: my-lab\nVersion: 1.0\n", encoding="utf-8")
    (installed / "entry_points.txt").write_text("\n".join(lines), encoding="utf-8")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, package)))}
        command = [sys.executable, "-B", "-m", *arguments]
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    assert "1 passed" in python("pytest", "-p", "no:cacheprovider", package / "test_steadiness.py")

    unpack("settings")
    rig_file = Path("tunnel/rig.toml")
    text = rig_file.read_text(encoding="utf-8")
    rig_file.write_text(text.replace('"waveshare-relay"', '"coil-board"'), encoding="utf-8")
    job = '[[job]]\nprocedure = "steadiness"\nitem = "T"\nvelocity = "10 m/s"'
    Path("own.toml").write_text(job, encoding="utf-8")
    output = python("rig", "run", "own.toml", "--lab", "tunnel", "--simulate")
    assert "Coil board" in output and "PASS. The velocity scatters" in output


# Settings


@pytest.mark.parametrize("template", ["tunnel", "heated", "manual"])
def test_its_settings_files_give_the_same_plans(template):
    unpack("settings")
    campaigns = sorted(Path(template).glob("campaigns/*.toml"))
    assert campaigns
    for campaign in campaigns:
        then = stored("settings", f"plans/{template}/{campaign.stem}.json")
        now = done("plan", campaign, "--lab", template)
        assert set(keys_in(then)) - set(keys_in(now)) == set()
        for old, new in zip(then["plan"]["jobs"], now["plan"]["jobs"], strict=True):
            if old["procedure"] == "averaging-probe":  # each isotherm now goes by rising flow
                for each in (old, new):
                    each["points"].sort(key=lambda x: (x["temperature"] or 0, round(x["flow"], 9)))
            for point, today in zip(old["points"], new["points"], strict=True):
                assert {key: today[key] for key in point} == pytest.approx(point)
    assert done("check", "--lab", template, "--simulate")["check"]["passed"]


# Records and certificates


@pytest.mark.parametrize(
    ("sample", "item"), [("tunnel", "TS-7"), ("tunnel", "TS-1"), ("heated", "AP-1")]
)
def test_an_issued_certificate_verifies_alone_and_against_its_record(sample, item):
    unpack(sample)
    (pdf,) = Path("lab/certificates").glob(f"*_{item}.pdf")
    # A probe's uncertainties depend on that release's rounding. Any other difference would fail.
    alone = {"seal", "consistency"} if item == "AP-1" else {"seal", "consistency", "results"}
    for suffix in (".pdf", ".json", ".xml"):
        assert proved(pdf.with_suffix(suffix)) >= alone
    (listed,) = done("history", item, "--lab", "lab")["certificates"]
    assert listed["status"] == "issued"
    assert proved(listed["number"], "--lab", "lab") >= alone | {"record", "raw readings"}


def test_its_items_belong_to_their_customers_once_its_record_is_migrated():
    unpack("customers")
    os.chdir("lab")
    tables = [
        name for (name,) in query(Path(), "SELECT name FROM sqlite_master WHERE type = 'table'")
    ]
    before = {name: query(Path(), f"SELECT * FROM {name}") for name in tables}
    assert query(Path(), "PRAGMA user_version") == [(1,)]

    for customer, number in (("MÜLLER AG", "SIM-2026-0001"), ("Example Power", "SIM-2026-0002")):
        listed = done("history", "Probe 1", "--customer", customer)["certificates"]
        assert [each["number"] for each in listed] == [number]
        assert "raw readings" in proved(number)
    assert query(Path(), "PRAGMA user_version") == [(2,)]
    assert {name: query(Path(), f"SELECT * FROM {name}") for name in tables} == before

    (due,) = done("due", "--by-date", "2040-12-31", "--simulate")["due"]
    assert (due["customer"], due["due"]) == ("Müller AG", "2040-01-31")
    (booked,) = done("book", "probe 1", "--customer", "Example Power", "--simulate")["bookings"]
    assert (booked["last_time"], booked["job"]["sides"]) == ("SIM-2026-0002", "A")
    sent = done("deliver", "--customer", "Müller AG", "--out", "sent.zip", "--simulate")
    assert [each["number"] for each in sent["certificates"]] == ["SIM-2026-0001"]


def test_its_evidence_bundle_verifies():
    unpack("tunnel")
    assert proved("bundle.zip") >= {"seal", "results", "raw readings", "conditions"}


def test_its_backup_is_restored_and_gives_the_very_same_files():
    unpack("tunnel")
    done("restore", "backup.zip", "again")
    done("reprint", "--lab", "again")
    then, now = (
        {path.name: path.read_bytes() for path in Path(lab, "certificates").iterdir()}
        for lab in ("lab", "again")
    )
    assert len(then) == 6
    assert now == then
    assert flowrig("report", "--lab", "again").exit_code == 0


@pytest.mark.parametrize("sample", ["tunnel", "heated"])
def test_a_run_that_was_killed_resumes_from_its_finished_blocks(sample):
    def blocks(run):
        statement = f"SELECT key, outcomes FROM blocks WHERE run = {run} AND discarded IS NULL"
        return query(Path("lab"), f"{statement} ORDER BY id")

    unpack(sample)
    status = done("status", "--lab", "lab", "--simulate")["status"]
    assert status["state"] == "interrupted"
    before, whole_run = blocks(status["run"]), blocks(status["run"] - 1)
    assert 2 < len(before) < len(whole_run)

    (certificate,) = done("resume", "--lab", "lab", "--simulate")["certificates"]
    after = blocks(status["run"])
    assert after[: len(before)] == before
    assert sorted(key for key, _ in after) == sorted(key for key, _ in whole_run)
    assert any("resumed once" in each for each in certificate["warnings"])
    done("approve", certificate["number"], "--by", "The signatory", "--lab", "lab")
    assert proved(certificate["number"], "--lab", "lab") >= {"raw readings", "conditions"}


@pytest.mark.parametrize("sample", ["tunnel", "heated"])
def test_what_it_measured_of_a_rig_is_still_used(sample):
    def planned_time():
        return done("plan", "campaigns/short.toml", "--lab", "lab", "--simulate")["plan"][
            "duration_s"
        ]

    unpack(sample)
    as_characterized = planned_time()
    Path("lab/records").rename("elsewhere")
    assert as_characterized != pytest.approx(planned_time(), abs=1)
    if sample == "heated":  # as the first release did
        edit(Path("lab/campaigns/short.toml"), "[[job]]\n", "[[job]]\nexact_temperature = true\n")
    Path("elsewhere").rename("lab/records")
    # Eight leak checks and six pairs are shorter than they were, and the fan comes up meanwhile.
    saved = 8 * 22 + 6 * 15 + 45 if sample == "tunnel" else 0
    assert planned_time() == pytest.approx(
        stored(sample, "plan.json")["plan"]["duration_s"] - saved, rel=0.2
    )


def test_its_certificate_turns_a_log_into_the_same_flows():
    unpack("heated")
    (certificate,) = Path("lab/certificates").glob("*.json")
    assert api.apply_certificate(certificate, "log.csv", "today.csv")["rows"] == 2
    then, now = (
        list(csv.DictReader(Path(name).read_text(encoding="utf-8").splitlines()))
        for name in ("flow.csv", "today.csv")
    )
    assert [{title: row[title] for title in then[0]} for row in now] == then


def test_its_transcripts_replay():
    unpack("tunnel")
    transcripts = sorted(Path("wire").iterdir())
    assert [each["passed"] for each in done("replay", *transcripts)["replays"]] == [True] * 5
    assert testing.replay("wire/scanner.jsonl") > 3
