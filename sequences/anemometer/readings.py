"""All that the anemometer analysis needs."""

from dataclasses import dataclass

from rig.certificates.result import Quantity


@dataclass(frozen=True)
class Readings:
    model: str
    references: list[Quantity]
    outputs: list[Quantity]
