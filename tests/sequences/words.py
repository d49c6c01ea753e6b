"""What a customer reads must be a metrologist's words."""

import re

from rig.procedure.interface import find_procedure
from tests.support import printed

INTERNAL_NAME = re.compile(r"\b[a-z][a-z0-9]*_[a-z0-9_]+\b")


def assert_labelled(procedure, results):
    """A plate's difference is named after the lab's own plate, so it can have no fixed label."""
    fixed = {name for name in results if not name.startswith("plate_")}
    assert fixed - find_procedure(procedure).labels.keys() == set()


def assert_plain_words(certificate):
    assert_labelled(certificate["procedure"], certificate["results"])
    assert INTERNAL_NAME.findall(printed(certificate)) == []
