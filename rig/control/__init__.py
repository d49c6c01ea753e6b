"""The engine that runs steps on a rig, and ends safely."""
