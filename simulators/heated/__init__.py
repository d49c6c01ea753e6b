"""The simulated heated low-flow rig."""
