"""The places that a survey job visits, and the keys of its blocks."""

from sequences.tunnel_survey import geometry
from sequences.tunnel_survey.geometry import Place
from sequences.tunnel_survey.parameters import SurveyJob


def tube_place(job: SurveyJob) -> Place:
    """It is where the axes are at their zeros."""
    return Place.at(job.tube_across, job.tube_up, 0.0)


def places(job: SurveyJob) -> list[Place]:
    """The location's points, and the standard tube's fixed place."""
    points = geometry.grid((job.across, job.up, job.along), job.spacing)
    return sorted({*points, tube_place(job)})


def shifts(job: SurveyJob, place: Place) -> dict[str, float]:
    """An axis that stays at its zero is left out, so a rig needs only those that a job moves."""
    ends = zip(geometry.AXES, place.coordinates, tube_place(job).coordinates, strict=True)
    return {axis: there - here for axis, there, here in ends if there != here}


def key(velocity: float, what: str, place: Place) -> str:
    return f"{velocity:.6f} m/s, {what} at {place.coordinates}"
