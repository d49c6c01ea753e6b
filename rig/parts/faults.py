"""What interrupts the engine's work."""

from collections.abc import Callable

from rig.blocks.steps import JobPutOff, Step


class Aborted(Exception):
    """A person or a signal stopped the run."""


class RigFault(Exception):
    """The rig cannot go on. The run ends safely."""


class Trip(RigFault):
    """An interlock acted. Nothing runs again until a person has cleared it."""


class JobFault(JobPutOff):
    """The rig cannot give this job what it needs, and may still serve the others."""


class NotSteady(JobFault):
    pass


class OutOfReach(JobFault):
    """The fan or the heater is too weak for these conditions, and so for all that it `covers`."""

    def __init__(self, message: str, limit: str, covers: Callable[[Step], bool]) -> None:
        super().__init__(message)
        self.limit = limit  # what the rig can do, in words
        self.covers = covers


class Remeasure(Exception):
    """This block's readings cannot be trusted, but another try may do.

    The certificate quotes its text up to the first colon, so any advice goes after one.
    """


class Interrupted(Remeasure):
    """The controller lost sight of the rig for a while, through no fault of the block."""


class NoSignal(Remeasure):
    """A sensor that this block needs has failed. It may come back, or another may stand in."""

    def __init__(self, channel: str, message: str) -> None:
        super().__init__(message)
        self.channel = channel


class Paused(Remeasure):
    """A person held the run."""


class Overtaken(Exception):
    """Under manual control: something else is wanted now, or the time is up."""
