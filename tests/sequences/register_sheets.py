"""Sheets and a job for a meter that counts a volume."""

JOB = {"meter": "totalising", "flows": ["15 l/s"], "reads_in": "l", "register_resolution": "0.1 l"}
STATES = "reference temperature (K),meter temperature (K),meter pressure (Pa)"
BOTH = "meter first (l),meter last (l),reference first (l),reference last (l),run time (min)"
TIMED = "meter first (l),meter last (l),reference flow (l/min),run time (s)"


def sheet(run, rows="", header=BOTH, states="300,300,0"):
    return f"barometric pressure,100 kPa\n{rows}{header},{STATES}\n" + f"{run},{states}\n" * 3
