"""Instrument drivers, and the roles that they fill on a rig."""

__all__: list[str] = []
