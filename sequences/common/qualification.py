"""The survey that qualified the tunnel (Methods 2F and 2G §10.1), as other certificates cite it.

A procedure gives its job and its sheet the key `tunnel_survey: SurveyKey = ""`, and its readings
a field that holds `Qualification.of(...)`. The lab's record is then searched for it. Its
certificate shows `sentence(...)`, and its result takes in `criteria(...)` and `warnings(...)`.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from rig.base.names import in_words, search_key
from rig.config.fields import Text, about
from rig.lab.rig_file import RigConfig
from rig.procedure.citing import Citation, Cited
from rig.procedure.result import Criterion

SurveyKey = Annotated[
    Text,
    about(
        "Methods 2F and 2G cite the latest survey of your tunnel. For another tunnel, give the "
        "number of its survey in your record. Any other text is printed as the lab's statement."
    ),
]
Description = dict[str, Any]
_SAME_VELOCITY = 0.05  # a fan is set no better, and the air's density changes from day to day
_SAME_SIZE = 0.001  # so that writing it in other units is no change
_DESCRIBING = (
    "shape",
    "diameter",
    "width",
    "height",
    "sides",
    "constant_length",
    "clear_upstream",
    "clear_downstream",
)


@dataclass(frozen=True)
class Qualification(Citation):
    procedure = "tunnel-survey"

    stated: str  # by the job or the sheet
    velocities: list[float]  # of the calibration
    tunnel: Description | None  # the lab's own, if its rig is one

    @classmethod
    def of(cls, stated: str, velocities: Iterable[float], rig: RigConfig | None) -> "Qualification":
        return cls(stated, sorted(velocities), description(rig))

    def choose(self, earlier: list[Cited]) -> Cited | None:
        """The tunnel's latest, passed or failed. To name an older one does not bring it back."""
        named = [each for each in earlier if self.names(each)]
        if named and not _is_of_the_rig(named[-1]):
            return [each for each in earlier if _is_same_tunnel(each, named[-1])][-1]
        own = [each for each in earlier if _is_of_the_rig(each) or self.tunnel is None]
        return own[-1] if own else None

    def names(self, survey: Cited) -> bool:
        return search_key(self.stated) in (search_key(survey.number), search_key(survey.item))


def description(rig: RigConfig | None) -> Description | None:
    """What rig.toml says of the tunnel that bears on its flow."""
    if rig is None or rig.lack_of("tunnel"):
        return None
    return rig.duct.model_dump(include=set(_DESCRIBING), exclude_none=True)


def survey_model(tunnel: Description | None, velocities: list[float]) -> dict[str, Any]:
    """What a survey leaves for those that cite it. `tunnel` is None unless it is the rig's."""
    return {"tunnel": tunnel, "velocities": [min(velocities), max(velocities)]}


def sentence(qualification: Qualification) -> str:
    survey, stated = qualification.cited, qualification.stated
    if _rests_on_statement(qualification):
        return f"The lab states that the tunnel was qualified under §10.1 by this survey: {stated}"
    if survey is None:
        return "No survey of the tunnel under §10.1 is on record."
    if survey.verdict != "pass":
        return f"The tunnel {survey.item} was not qualified under §10.1 by {_title(survey)}."
    if any(_gaps(qualification, survey)):
        return f"The tunnel {survey.item} passed {_title(survey)}, but see the remarks."
    return f"The tunnel {survey.item} was qualified under §10.1 by {_title(survey)}."


def criteria(qualification: Qualification) -> list[Criterion]:
    """A tunnel that has failed may have put the angles out by degrees, far beyond their U."""
    survey = qualification.cited
    if survey is None or survey.verdict == "pass" or _rests_on_statement(qualification):
        return []
    return [Criterion(f"Tunnel survey {survey.number}", None, None, False, "Methods 2F, 2G §10.1")]


def warnings(qualification: Qualification) -> list[str]:
    """None, if a sound survey covers the calibration."""
    survey = qualification.cited
    if survey and survey.verdict != "pass":
        return [
            f"The tunnel did not pass its latest survey on record, {_title(survey)}. §10.1 allows "
            "calibrations only in a tunnel that has passed."
        ]
    if _rests_on_statement(qualification):
        return ["The tunnel’s survey is cited as the lab states it, and was not checked."]
    if survey is None:
        return ["§10.1 asks for a survey of the tunnel before it is used, and none is on record."]
    return list(_gaps(qualification, survey))


def _rests_on_statement(qualification: Qualification) -> bool:
    survey = qualification.cited
    return bool(qualification.stated) and not (survey and qualification.names(survey))


def _gaps(qualification: Qualification, survey: Cited) -> Iterator[str]:
    assert survey.model is not None
    if not survey.issued:
        yield f"The tunnel’s survey {survey.number} was still a draft when this was prepared."
    low, high = survey.model["velocities"]
    lowest, highest = (1 - _SAME_VELOCITY) * low, (1 + _SAME_VELOCITY) * high
    if outside := [x for x in qualification.velocities if not lowest <= x <= highest]:
        listed = " and ".join(dict.fromkeys(f"{each:.1f}" for each in outside))
        yield (
            f"The tunnel’s survey spans {low:.1f} to {high:.1f} m/s, which leaves out this "
            f"calibration’s {listed} m/s (§10.1.1)."
        )
    then, now = survey.model["tunnel"], qualification.tunnel
    if then and now and (changed := [x for x in then if not _is_same(then[x], now.get(x))]):
        sizes = ", ".join(map(in_words, changed))
        yield (
            f"The tunnel’s description has changed since its survey ({sizes}). "
            "§10.1 asks for a new survey after any change to the tunnel."
        )


def _is_same(then: Any, now: Any) -> bool:
    if isinstance(then, float) and isinstance(now, float):
        return math.isclose(then, now, rel_tol=_SAME_SIZE)
    return bool(then == now)


def _is_same_tunnel(one: Cited, other: Cited) -> bool:
    """Two customers may give their tunnels the same name."""
    owners = {search_key(each.customer) for each in (one, other) if each.customer}
    return search_key(one.item) == search_key(other.item) and len(owners) < 2


def _is_of_the_rig(survey: Cited) -> bool:
    return bool(survey.model and survey.model["tunnel"])


def _title(survey: Cited) -> str:
    when = f" of {survey.calibrated}" if survey.calibrated else " (undated)"
    return f"survey {survey.number}{when}"
