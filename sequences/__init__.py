"""Calibration procedures. `rig` finds them through the entry point group flowrig.procedures."""

__all__: list[str] = []
