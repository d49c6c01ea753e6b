"""What interrupts the engine's work."""


class Aborted(Exception):
    """A person or a signal stopped the run."""


class RigFault(Exception):
    """The rig cannot go on. The run ends safely."""


class Remeasure(Exception):
    """This block's readings cannot be trusted, but another try may do."""
