"""Any set of parts either runs on its twin to a true certificate, or is refused with a reason."""

from datetime import UTC, datetime

import pytest
import tomlkit

from rig.base.errors import InputError
from rig.lab.ignored_settings import refuse_ignored
from rig.lab.lab import Lab
from rig.plan.planner import make_plan
from rig.procedure.campaign import parse_campaign
from rig.soak.truth import comparisons
from rig.testing import SimulatedRig
from tests.random_rigs import Builder


def assert_explained(error):
    for problem in error.problems:
        assert len(problem.message.split()) > 4 and "." in problem.message, problem
        assert "twin" not in problem.source


def possible_jobs(seed, folder):
    """None if the rig itself is refused."""
    builder = Builder(seed)
    (folder / "rig.toml").write_text(tomlkit.dumps(builder.tables()), encoding="utf-8")
    try:
        refuse_ignored(lab := Lab.open(folder))
    except InputError as error:
        assert_explained(error)
        assert all(each.line or "missing" in each.message for each in error.problems), error
        return None
    jobs = []
    for job in builder.jobs():
        campaign = parse_campaign(tomlkit.dumps({"job": [job]}), folder / "job.toml", {})
        try:
            make_plan(lab, campaign, datetime.now(UTC))
        except InputError as error:
            assert_explained(error)
        else:
            jobs.append(job)
    return jobs


def assert_runs(job, folder, seed):
    run = SimulatedRig(folder).run(job, seed=seed)
    assert run.status == "finished" and run.certificates, (job["procedure"], run.reason)
    for each in comparisons(run.certificates[0], run.twin["truth"]):
        assert abs(each.error) < 2.5 * each.U, (job["procedure"], each)
    assert not (run.twin["heater_on"] or run.twin["heater_without_flow_s"])
    assert not run.twin["fan_on"] or Lab.open(folder).rig.flow_source.by_hand


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_a_rig_of_random_parts_runs_or_is_refused(seed, tmp_path):
    if jobs := possible_jobs(seed, tmp_path):
        assert_runs(jobs[seed % len(jobs)], tmp_path, seed)


@pytest.mark.long
def test_most_of_these_rigs_can_work_and_some_cannot(tmp_path):
    found = [possible_jobs(seed, tmp_path) for seed in range(40)]
    assert 3 <= found.count(None) <= 15
    assert len({job["procedure"] for jobs in found for job in jobs or ()}) == 9
