"""What a person is asked for a Type S tube on the manual rig, and what becomes of their zeros."""

import math

import pytest

from sequences.common import held_zero
from tests.rig.control.test_revisions import MM, night_of, pairs_of, tube
from tests.support import flowrig_json


def asked(night, text):
    return sum(text in each for each in night.operator.questions)


def steady(last_zero):
    """Every pair is 14.0 and 20.0 mm H2O."""
    readings = [("standard tube", "14.0"), ("leg ", "20.0")] * 6
    return [("Open both", "0.0"), *readings, ("Do not adjust", last_zero)]


@pytest.mark.parametrize("stated", [{}, {"leak_check_after": "pass"}])
@pytest.mark.parametrize("standard", ["epa-2", "method-2", "d3796"])
def test_one_tube_takes_at_most_twenty_answers(manual, standard, stated):
    night = night_of(manual, [tube(standard=standard, **stated)])
    night.controls.wants_last_look = True
    (certificate,) = night.run().certificates
    assert len(night.operator.questions) <= 20
    assert asked(night, "Leak check") == 2 - len(stated)
    assert asked(night, "check the level") + asked(night, "is level and still reads") == 13
    assert len(pairs_of(certificate)) == 6 and certificate["verdict"] == "pass"
    cp = certificate["results"]["cp_a"]
    assert abs(cp["value"] - 0.838) <= cp["U"]


def test_a_zero_that_has_crept_is_interpolated_and_counted_in_u(manual):
    night = night_of(manual, [tube()], *steady("0.4")).run()
    assert asked(night, "Is 0.4 mm H2O right?") == 1
    (certificate,) = night.certificates
    # Twelve readings, evenly spaced between the two zeros.
    heads = [pair[x]["value"] / MM for pair in pairs_of(certificate) for x in ("standard", "probe")]
    expected = [(14.0, 20.0)[n % 2] - 0.4 * (n + 1) / 13 for n in range(12)]
    assert heads == pytest.approx(expected, abs=0.01)
    (term,) = (x for x in certificate["readings"]["disturbances"] if "zero" in x["source"])
    of_zero = math.hypot(0.1 / math.sqrt(2), 0.2 / math.sqrt(3))
    assert term["uncertainty"] == pytest.approx(of_zero * (1 / 14 - 1 / 20) / 2)


def test_a_zero_that_has_jumped_gives_no_certificate(manual):
    night = night_of(manual, [tube()], *steady("1.0")).run()
    assert not night.certificates and "zero moved by 9.8 Pa" in night.reasons[0]


def at_a_pace(night, seconds):
    """Each answer takes so long."""
    answer, asked_at = night.operator.answer, {}

    def slowly(patience):
        now = night.twin.clock.monotonic()
        began = asked_at.setdefault(len(night.operator.questions), now)
        return answer(patience) if now - began >= seconds else None

    night.operator.answer = slowly
    return night


def test_a_batch_asks_for_the_room_only_as_it_grows_old(manual):
    jobs = [tube(item=name) for name in ("T-1", "T-2")]
    night = at_a_pace(night_of(manual, jobs), 80).run()  # some 25 minutes for each tube
    assert len(night.certificates) == 2
    assert [asked(night, x) for x in ("thermometer", "barometer", "humidity")] == [2, 1, 1]


def test_a_zero_is_typed_again_after_an_hour(manual):
    night = at_a_pace(night_of(manual, [tube()]), 330).run()
    assert night.certificates and asked(night, "Do not adjust") == 2


def test_a_run_whose_first_pairs_have_their_own_zeros_is_resumed(manual, monkeypatch):
    """As the first release measured them."""
    night = night_of(manual, [tube()], ("leg B", {"action": "abort"}))
    with monkeypatch.context() as patch:
        patch.setattr(held_zero, "applies", lambda rig: False)
        night.run()
    (certificate,) = night.resume().certificates
    assert len(pairs_of(certificate)) == 6 and asked(night, "Do not adjust") == 2
    assert flowrig_json("verify", certificate["number"], "--lab", manual)[0] == 0


@pytest.mark.parametrize("at", ["leg B", "Do not adjust"])
def test_a_resumed_job_has_its_zero_read_as_it_stands(manual, at):
    night = night_of(manual, [tube()], (at, {"action": "abort"})).run()
    night.operator.questions.clear()
    assert night.resume().certificates
    zeros = [each for each in night.operator.questions if "Open both" in each]
    assert zeros and all("Do not adjust" in each for each in zeros)
