"""What the Sheet page calls a sheet's columns and details, where the name is not plain."""

from rig.base.names import in_words
from rig.procedure.titles import result_label

_COLUMNS = {
    "dp": "pressure difference",
    "dp_std": "standard tube’s Δp",
    "dp_s": "Type S tube’s Δp",
    "dp_fixed": "fixed tube’s Δp",
    "dp_point": "Δp at the point",
    "p1_p2": "P1 − P2",
    "p4_p5": "P4 − P5",
    "fan_held_at": "fan’s setting",
    "indicated": "indicated value",
    "U": "uncertainty U",
    "U reference": "U of the reference",
    "U output": "U of the output",
    "across": "distance across",
    "up": "distance up",
    "along": "distance along",
}
_DETAILS = {
    "cp_std": "Standard tube’s coefficient",
    "cp_std_uncertainty": "Uncertainty of that coefficient",
    "standard": "Method",
    "fixed_fan": "Fan held at one setting",
    "tube_across": "Fixed tube’s distance across",
    "tube_up": "Fixed tube’s distance up",
}


def column_label(name: str) -> str:
    """To stand inside a sentence."""
    return _COLUMNS.get(name) or in_words(name)


def detail_label(procedure: str, key: str) -> str:
    """An inspection's details are its results too."""
    return _DETAILS.get(key) or result_label(procedure, key)
