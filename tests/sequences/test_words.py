"""Keys, results and points are put in words that a technician knows."""

from importlib.metadata import entry_points
from typing import get_args

import pytest
from pydantic import BaseModel

from rig.config.schema import schema_of
from rig.lab.lab import Lab, create_lab
from rig.procedure.campaign import CampaignFile, load_campaign
from rig.procedure.interface import usable_procedures
from rig.procedure.titles import result_label
from tests.sequences.by_hand import NOON
from tests.sequences.words import INTERNAL_NAME, assert_labelled
from tests.support import analysed

PLAIN_CHOICES = {
    "pass",
    "fail",
    "SI",
    "inch-pound",
    "l/s",
    "l/min",
    "ml/min",
    "m3/h",
    "m3/min",
    "cfm",
}


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from tables_in(each)


def every_table():
    roots = [
        CampaignFile,
        *(x.load().parameters for x in entry_points(group="flowrig.calculations")),
    ]
    for procedure in usable_procedures():
        roots += [procedure.sheet_parameters, procedure.log_settings]
        roots.append(getattr(procedure, "job_parameters", None))
    return list(dict.fromkeys(table for root in roots for table in tables_in(root)))


@pytest.mark.parametrize("table", every_table(), ids=lambda x: f"{x.__module__}.{x.__name__}")
def test_each_key_is_described_in_sentences_and_its_choices_in_words(table):
    for name, schema in schema_of(table)["properties"].items():
        text = schema.get("description", "")
        assert text[:1].isupper() and text.endswith("."), name
        assert not INTERNAL_NAME.search(f"{text} {schema.get('title')}"), name
        choices = {x for each in (schema, *schema.get("anyOf", ())) for x in each.get("enum", ())}
        if "x-choices" in schema or not choices <= PLAIN_CHOICES:
            assert schema["x-choices"].keys() == choices, name


def test_what_a_history_follows_has_a_label_and_no_two_labels_are_alike():
    for procedure in usable_procedures():
        assert_labelled(procedure.name, procedure.followed)
        assert len(set(procedure.labels.values())) == len(procedure.labels)


def test_a_plate_keeps_its_name_in_a_label():
    assert result_label("averaging-probe", "plate_B_difference") == "Plate B difference"


LAW = "reference (m/s),output (V),direction\n" + "".join(
    f"{v},{(1.4 + 0.8 * v**0.45) ** 0.5 + off:.4f},{way}\n"
    for way, off in (("rising", 0.0), ("falling", 0.002))
    for v in range(3, 21, 2)
)
ADJUSTED = "reference (Pa),indicated (Pa),direction,stage\n" + "".join(
    f"{p},{p + 1},{way},{stage}\n"
    for stage in ("as found", "as left")
    for way in ("rising", "falling")
    for p in (50, 100, 200)
)
WITH_YAW = "velocity (m/s),side,run,dp_std (Pa),dp_s (Pa),scribe offset (deg)\n" + "".join(
    f"{v},{side},{run},{0.6 * v**2},{0.83 * v**2},1\n"
    for v in (12, 20)
    for side in "AB"
    for run in "123"
)


@pytest.mark.parametrize(
    ("procedure", "text", "rare"),
    [
        ("anemometer", f"model,king\n{LAW}", "king_n"),
        ("anemometer", f"model,polynomial\ndegree,6\n{LAW}", "c6"),
        ("pressure-gauge", ADJUSTED, "hysteresis_as_found"),
        ("type-s", f"standard,epa-2g\ncp_std,0.99\n{WITH_YAW}", "valid_to"),
    ],
    ids=["king", "polynomial", "adjusted", "2g"],
)
def test_results_that_only_some_jobs_give_have_labels(procedure, text, rare):
    results = analysed(procedure, text).results
    assert rare in results
    assert_labelled(procedure, results)


@pytest.mark.parametrize("template", ["tunnel", "heated", "flow-bench", "directional-tunnel"])
def test_no_point_or_warning_of_a_plan_has_an_internal_name(template, tmp_path):
    create_lab(tmp_path / "lab", template, NOON.date())
    rig, texts = Lab.open(tmp_path / "lab").rig, []
    for path in (tmp_path / "lab/campaigns").glob("*.toml"):
        for job in load_campaign(path, {}).jobs:
            texts += job.procedure.check(job.parameters, rig).warnings
            texts += [block.point for block in job.procedure.blocks(job.parameters, rig, {})]
    assert texts
    assert INTERNAL_NAME.findall(" ".join(texts)) == []
