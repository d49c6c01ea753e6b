"""Each procedure's certificate: its XML, its JSON Schema, and its verification."""

import json
import re
from pathlib import Path

import jsonschema
import pytest
from lxml import etree
from pypdf import PdfReader

from rig.certificates import dsi
from rig.cli.schemas import published
from rig.procedure.interface import procedure_names
from tests.rig.audit.sheets import approved, one, verified
from tests.sequences.test_inspection import ASSEMBLY, form
from tests.sequences.words import assert_plain_words
from tests.support import flowrig_json

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
# From PTB's D-SI brochure, by hand.
DSI = {
    "1": r"\one",
    "K": r"\kelvin",
    "Pa": r"\pascal",
    "V": r"\volt",
    "Hz": r"\hertz",
    "m": r"\metre",
    "s": r"\second",
    "rad": r"\radian",
    "m^2": r"\metre\tothe{2}",
    "V^2": r"\volt\tothe{2}",
    "m/s": r"\metre\second\tothe{-1}",
    "Pa/K": r"\pascal\kelvin\tothe{-1}",
    "m^3/s": r"\metre\tothe{3}\second\tothe{-1}",
    "(m/s)/(V)": r"\metre\second\tothe{-1}\volt\tothe{-1}",
    "(m/s)/(V)^2": r"\metre\second\tothe{-1}\volt\tothe{-2}",
    "Pa/(m^3/s)^2": r"\pascal\second\tothe{2}\metre\tothe{-6}",
}
QUICK = ("--set", "averaging=5 s")
RUNS = {
    "type-s": ("lab", "type-s", *QUICK),
    "anemometer": ("lab", "anemometer", *QUICK, "--set", "sweep=rising"),
    "pitot-static": ("lab", "pitot-static", *QUICK, "--set", "velocity=9 m/s"),
    "five-hole": ("directional", "five-hole", *QUICK, "--set", "largest_pitch=15 deg"),
    "pressure-gauge": ("lab", "pressure-gauge", *QUICK),
    "barometer": ("lab", "barometer", *QUICK),
    "averaging-probe": ("heated", "room", "--set", "lowest_flow=2 l/s", "--set", "points=5"),
    "flow-meter": ("heated", "flow-meter", *QUICK, "--set", "flows=9 l/s"),
    "temperature-gauge": ("heated", "temperature-gauge", "--set", "temperatures=room"),
    "tunnel-survey": ("directional", "tunnel-survey", *QUICK, "--set", "up=0 mm; 0 mm"),
    "transducer-survey": (
        "heated",
        "transducer-survey",
        *QUICK,
        "--set",
        "zero_watch=3 min",
        "--set",
        "points=6",
    ),
}


def certificates_of(procedure, request, monkeypatch):
    from tests.sequences.test_low_flow_studies import loss_sheet

    lab, *run = RUNS.get(procedure, ["lab"])
    monkeypatch.chdir(request.getfixturevalue(lab))
    awkward = ("--set", 'customer=<A & "B"> ]]> #emph[x] $y$')
    if run:
        return flowrig_json("run", f"campaigns/{run[0]}.toml", "--simulate", *run[1:], *awkward)[1][
            "certificates"
        ]
    text = {"pressure-loss": loss_sheet(), "type-s-inspection": form(ASSEMBLY)}[procedure]
    Path("sheet.csv").write_text(f"item,X\n{text}", encoding="utf-8")
    first = approved(one("certify", "sheet.csv", "--procedure", procedure))
    return [
        first,
        approved(
            one(
                "amend", first["number"], "--reason", "A name.", "--set", "due=2999-01-01", *awkward
            )
        ),
    ]


def assert_same_numbers(tree, document):
    def numbers(result, name, tag):
        quantity = f"//dcc:result[dcc:name/*='{result}']//dcc:quantity[dcc:name/*='{name}']"
        path = f"{quantity}//si:{tag}/text()"
        return " ".join(tree.xpath(path, namespaces=NAMESPACES)).split()

    for name, found in document["results"].items():
        assert numbers("results", name, "unit") == [DSI[found["unit"]]]
        for tag, key in (("value", "value"), ("valueExpandedMU", "U"), ("coverageFactor", "k")):
            assert list(map(float, numbers("results", name, tag))) == [found[key]] * (
                found["U"] is not None or key == "value"
            )
    for name in {
        name for point in document["points"] for name, x in point.items() if isinstance(x, dict)
    }:
        column = [point[name] for point in document["points"] if name in point]
        assert set(numbers("points", name, "unitXMLList")) == {DSI[column[0]["unit"]]}
        assert list(map(float, numbers("points", name, "valueXMLList"))) == [
            x["value"] for x in column
        ]
        assert list(map(float, numbers("points", name, "valueExpandedMUXMLList"))) == [
            x["U"] for x in column if x["U"] is not None
        ]


@pytest.mark.long
@pytest.mark.parametrize("procedure", procedure_names())
def test_a_procedures_files(procedure, request, monkeypatch):
    certificates = certificates_of(procedure, request, monkeypatch)
    assert certificates
    for certificate in certificates:
        assert_plain_words(certificate)
        files = {kind: Path(path) for kind, path in certificate["files"].items()}
        jsonschema.validate(
            document := json.loads(files["json"].read_bytes()), published("certificate")
        )
        status, checks = verified(files["pdf"])
        assert (status, checks["results"], checks["raw readings"], checks["pages"]) == (
            0,
            True,
            True,
            True,
        )
        reader = PdfReader(files["pdf"])
        assert reader.attachments[files["dcc"].name] == [files["dcc"].read_bytes()]
        assert re.search(rb"pdfaid:part\W+3", reader.root_object["/Metadata"].get_data())
        tree = etree.parse(files["dcc"])
        assert_same_numbers(tree, document)
        assert set(tree.xpath("//si:unit/text()", namespaces=NAMESPACES)) <= set(DSI.values())
        assert tree.xpath("//dcc:customer/dcc:name/*/text()", namespaces=NAMESPACES) == [
            document["customer"]["name"] or "Not stated"
        ]
        verdict = tree.xpath("//dcc:statement/dcc:conformity/text()", namespaces=NAMESPACES)
        assert verdict == [document["verdict"]] * (document["verdict"] != "none")
        assert len(tree.xpath("//dcc:measuringEquipment", namespaces=NAMESPACES)) == len(
            document["references"]
        )
    schema = etree.XMLSchema(
        file=str(request.getfixturevalue("shared") / "schemas/dcc/dcc/v3.3.0.xsd")
    )
    for certificate in certificates:
        schema.assertValid(etree.parse(certificate["files"]["dcc"]))


def test_a_unit_that_is_not_si_is_never_written():
    with pytest.raises(ValueError, match="not an SI unit"):
        dsi.unit("ft/min")
