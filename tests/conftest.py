import gc
import os
from datetime import date
from pathlib import Path

import pytest
from hypothesis import settings

from rig.lab.lab import create_lab

gc.set_threshold(20_000)  # this and the next as the command does
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    """One more than there are cores, as some tests only wait for a rig that runs in real time."""
    return min((os.cpu_count() or 1) + 1, 8)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("real_time") is None)  # the longest first


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def lab(tmp_path):
    """A tunnel lab, as `flowrig init` writes it."""
    create_lab(tmp_path / "lab", "tunnel", date.today())
    return tmp_path / "lab"


@pytest.fixture
def heated(tmp_path):
    create_lab(tmp_path / "heated", "heated", date.today())
    return tmp_path / "heated"


@pytest.fixture
def directional(tmp_path):
    create_lab(tmp_path / "directional", "directional-tunnel", date.today())
    return tmp_path / "directional"


@pytest.fixture
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is not beside this clone")
    return folder


@pytest.fixture
def manual(tmp_path):
    create_lab(tmp_path / "manual", "manual", date.today())
    return tmp_path / "manual"
