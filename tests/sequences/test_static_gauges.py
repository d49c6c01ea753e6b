"""A gauge for a meter's static pressure must see that pressure, and not its own zero."""

from contextlib import closing
from dataclasses import replace

import pytest

from rig.blocks.steps import JobStopped
from rig.record.runs import RecordedRun
from rig.record.store import Record
from rig.runs.simulated_operator import AnswersItself
from simulators.parts.probe import AveragingProbe
from tests import flow_benches
from tests.campaigns import Night

JOB = {"procedure": "flow-meter", "item": "FM-1", "flows": ["5 l/s"], "meter_pressure": "probe"}
JOB |= {"channel": "item_1", "output": ["1 V", "5 V"], "range": ["0 l/s", "10 l/s"]}


def no_zero_valve(rig):
    del rig["valves"]


@pytest.mark.parametrize("changes", [(), (no_zero_valve,)])
def test_it_is_off_its_zero_while_it_is_read(tmp_path, changes):
    lab, at_zero = flow_benches.bench(tmp_path, *changes), []

    def look(night, status):
        if status.state == "sampling":
            probe = night.plant.find(AveragingProbe)
            at_zero.append(probe._zeroed_by_hand or probe._zero_valve.moved)

    assert Night(lab, JOB, operator=AnswersItself(print)).run(look).statuses == ["finished"]
    assert at_zero and not any(at_zero)


def test_a_pressure_beyond_its_range_stops_the_job(tmp_path):
    def narrow(rig):
        rig["channels"]["probe"]["range"] = ["0 Pa", "2 Pa"]

    night = Night(flow_benches.bench(tmp_path, narrow), JOB).run()
    assert "the static pressure is beyond the range" in night.reasons[0]


def test_a_typed_pressure_does_not_cut_the_references_averaging_short(tmp_path):
    def by_hand(rig):
        gauge = rig["channels"]["probe"]
        kept = {key: gauge[key] for key in ("role", "range", "resolution", "reference")}
        rig["channels"]["probe"] = kept | {"device": "operator", "reads_in": "Pa"}

    lab = flow_benches.bench(tmp_path, flow_benches.mass_meter, no_zero_valve, by_hand)
    job = {key: JOB[key] for key in ("procedure", "item", "flows", "meter_pressure")}
    job |= {"resolution": "0.01 l/s", "averaging": "20 s"}
    assert Night(lab, job, operator=AnswersItself(print)).run().reasons == [""]
    samples = [x["sample"] for x in finished_in(lab).values() if "sample" in x]
    assert samples and min(len(each.seconds) for each in samples) >= 20


def finished_in(lab):
    with closing(Record(lab / "records" / "simulated.sqlite")) as record:
        return RecordedRun(record, 1).finished_blocks(1)


def test_readings_of_the_first_release_are_not_mixed_with_true_ones(tmp_path):
    night = Night(lab := flow_benches.bench(tmp_path), JOB).run()
    finished, (job,) = finished_in(lab), night.campaign.jobs
    first = next(iter(finished.values()))
    first["sample"] = replace(first["sample"], behaviour=None)
    with pytest.raises(JobStopped, match="without its static pressures"):
        list(job.procedure.blocks(job.parameters, night.lab.rig, finished))
