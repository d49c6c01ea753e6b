"""All that a transducer survey's analysis needs. Pressures are in pascals."""

from dataclasses import dataclass, field

from sequences.transducer_survey.parameters import Survey


@dataclass(frozen=True)
class Watch:
    """A long record with the ports joined."""

    seconds: list[float]
    readings: list[float]
    temperatures: list[float]


@dataclass(frozen=True)
class Level:
    """A steady flow. Both pressures are less their zeros."""

    flow: float
    reference: float
    reading: float
    zero_change: float = 0.0  # the item's, across the level
    scans: int = 1


@dataclass(frozen=True)
class Step:
    seconds: list[float]
    references: list[float]
    readings: list[float]


@dataclass(frozen=True)
class Records:
    name: str
    watch: Watch
    levels: list[Level]
    step: Step | None


@dataclass(frozen=True)
class Use:
    max_uncertainty: float
    averaging: float
    room_change: float
    required_flow: float | None

    @classmethod
    def of(cls, survey: Survey) -> "Use":
        return cls(
            survey.max_uncertainty, survey.use_averaging, survey.room_change, survey.required_flow
        )


@dataclass(frozen=True)
class Readings:
    transducers: list[Records]
    use: Use
    reference_time_constant: float
    reference_gain: float  # standard uncertainty
    references: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    # An impossible time constant is withheld. The first release's readings are read without.
    weighs_evidence: bool = False
