from contextlib import closing

import pytest

from rig.record.store import Record
from tests.rig.customers.books import Books


@pytest.fixture
def books(lab):
    with closing(Record(lab / "records" / "record.sqlite")) as record:
        yield Books(record)
