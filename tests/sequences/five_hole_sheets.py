"""Sheets of a made-up five-hole probe, whose F1 and F2 are known at every pitch."""

import math

HEADS = {18.3: 200.0, 27.4: 450.0}
HEADER = (
    "velocity (m/s),scribe_offset (deg),pitch (deg),yaw (deg),dp_std (Pa),p1_p2 (Pa),p4_p5 (Pa)"
)
STATED = {
    "cp_std": "0.99",
    "cp_std_uncertainty": "0.004",
    "temperature": "20 degC",
    "barometric_pressure": "101.3 kPa",
}


def true_f1(degrees):
    return 0.02 + 1.6 * math.tan(math.radians(degrees))


def true_f2(degrees):
    return 0.95 / math.cos(math.radians(degrees))


def row(velocity, pitch, times=1.0, paired=True, repeat="", more_f1=0.0):
    """`times` multiplies its F2."""
    probe = HEADS[velocity] * (0.99 / true_f2(pitch) / times) ** 2
    pressures = f"{probe:.6f},{probe * (true_f1(pitch) + more_f1):.6f}"
    return f"{velocity},,{pitch},1.5,{HEADS[velocity] if paired else ''},{pressures},{repeat}"


def standard(velocity, head):
    return f"{velocity},,,,{head},,,"


def sweeps(pitches=range(-15, 20, 5), times=None, velocities=HEADS):
    """`times` has the replicates' factors, for those (velocity, pitch) that are not (1, 1)."""
    return [
        row(velocity, pitch, factor)
        for velocity in velocities
        for pitch in pitches
        for factor in (times or {}).get((velocity, pitch), (1, 1))
    ]


def sheet(rows=None, offsets=(1.2, 1.6, 1.4, 1.8), **stated):
    above = [f"{name},{value}" for name, value in (STATED | stated).items() if value]
    nulls = [f"{v},{x},,,,,," for v, x in zip((18.3, 18.3, 27.4, 27.4), offsets, strict=False)]
    return "\n".join([*above, "", f"{HEADER},repeat", *nulls, *(rows or sweeps()), ""])
