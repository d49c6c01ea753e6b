"""The mutation benchmark, on a small project whose survivors are known."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the benchmark forks")

GUARDS = """
def check(level) -> str | None:
    if level == 1:
        return "tested"
    if level == 2:
        return "reached"
    if level == 3:
        return "forgotten"
    if level == 4:
        return "needed by an import"
    if level == 5:
        return "needed by a fixture"
    if level == 6:
        return "ends a loop"
    if level == 7:
        return "shared"
    return None
"""
TESTS = """
import pytest
from guards import check

@pytest.fixture
def prepared():
    assert check(5)

@pytest.fixture(scope="module")
def shared():
    return check(7)

def test_it(): assert check(1) == "tested"
def test_weakly(shared): check(2)
def test_importing(): check(4) or __import__("nowhere")
def test_prepared(prepared): pass
def test_shared(shared): assert shared
def test_looping():
    while not check(6): pass
"""
PROGRAM = """
import pathlib, sys
from benchmarks import mutations, mutations_sites, mutations_trials
mutations.ROOT, mutations_trials._PATIENCE = pathlib.Path.cwd(), 2.0
places = [(mutations_sites.findings, ["guards.py"])]
mutations.GROUPS = {"toy": mutations.Group(places, ["test_guards.py"])}
sys.exit(mutations.main())
"""


def benchmark(tests, *words):
    Path("guards.py").write_text(GUARDS, encoding="utf-8")
    Path("test_guards.py").write_text(tests, encoding="utf-8")
    return subprocess.run(
        [sys.executable, "-c", PROGRAM, "--cores", "1", *words],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[2])},
        capture_output=True,
        text=True,
    )


@pytest.mark.long
def test_only_a_test_that_fails_by_a_mutant_notices_it():
    done = benchmark(TESTS)
    reported = [x.split("'")[1] for x in done.stdout.splitlines() if x.startswith("UNNOTICED")]
    assert reported == [
        "reached",
        "forgotten",
        "needed by an import",
        "needed by a fixture",
        "ends a loop",
    ]
    assert done.returncode == 1
    assert Path("guards.py").read_text(encoding="utf-8") == GUARDS


@pytest.mark.parametrize(
    ("added", "status"), [("", 0), ("def test_wrong(): assert False", 2), ("import nowhere", 2)]
)
def test_the_tests_must_pass_unmutated(added, status):
    assert benchmark(TESTS + added, "tested").returncode == status
