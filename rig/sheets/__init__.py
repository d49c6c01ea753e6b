"""Readings taken by hand, in CSV or xlsx."""
