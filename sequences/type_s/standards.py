"""The texts by which a Type S tube can be calibrated, and where each says what."""

from typing import Literal, get_args

Standard = Literal["method-2", "d3796", "epa-2", "epa-2g"]
FEDERAL = ("epa-2", "epa-2g")

NAMES = {
    "method-2": "California Air Resources Board Method 2, section 4.1",
    "d3796": "ASTM D3796-90 (2004)",
    "epa-2": "US EPA Method 2 (40 CFR Part 60, Appendix A), section 10.1",
    "epa-2g": "US EPA Method 2G (40 CFR Part 60, Appendix A), sections 10.5 and 10.6",
}
WORDS = {
    "epa-2": "EPA Method 2 (federal)",
    "epa-2g": "EPA Method 2G (federal, with yaw)",
    "method-2": "Method 2 (California)",
    "d3796": "ASTM D3796",
}
SHORT_NAMES = {
    "method-2": "Method 2",
    "d3796": "ASTM D3796",
    "epa-2": "EPA Method 2",
    "epa-2g": "EPA Method 2G",
}
# In the order of Standard. A text that is silent on a subject has no number.
_CLAUSES = {
    "gauge": ("2.8", "6.4", "6.8", "6.4.1"),
    "leaks": ("3.1", "", "8.1", "8.4.1"),
    "duct size": ("4.1.2.1", "6.1.1", "10.1.2.1", "6.11.1"),
    "constant section": ("4.1.2.2", "6.1.2", "10.1.2.2", ""),
    "clearances": ("4.1.2.2", "6.1.3", "10.1.2.2", ""),
    "velocity": ("4.1.2.3", "7.4", "10.1.2.3", "10.6.1"),
    "in turns": ("4.1.3", "7.6 to 7.10", "10.1.3", ""),
    "fixed fan": ("", "", "10.1.3.7", "10.6.8"),
    "deviation": ("4.1.4.5", "9.1.2", "10.1.3.9", "10.6.13"),
    "side difference": ("4.1.4.5", "9.1.1", "10.1.3.9", "10.6.13"),
    "blockage": ("4.1.5.1.3", "7.5.2", "10.1.4.1.3", "6.11.1"),
    "wall": ("", "", "10.1.4.1.3", "3.21"),
    "nozzle": ("4.1.5.2", "7.12", "10.1.4.2", "10.6"),
    "one side": ("4.1.5.3", "", "10.1.4.3", "10.6.10"),
}


def clause(standard: Standard, subject: str) -> str:
    number = _CLAUSES[subject][get_args(Standard).index(standard)]
    return f"{SHORT_NAMES[standard].removeprefix('ASTM ')} §{number}"
