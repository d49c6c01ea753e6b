"""The simulated wind tunnel."""
