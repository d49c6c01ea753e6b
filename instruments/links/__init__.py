"""Ports, and the one defensive link that every driver talks through."""
