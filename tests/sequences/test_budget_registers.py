"""The size of each term that a meter's register adds, against a calculation by hand."""

from dataclasses import replace
from math import sqrt

from pytest import approx

from rig.blocks.outcomes import RegisterReading
from sequences.flow_meter import registers, sequence
from sequences.flow_meter.parameters import MeterJob
from sequences.flow_meter.readings import Run, State
from tests.sequences.by_hand import contributions, job_of, measurement, shifts
from tests.sequences.register_sheets import JOB, TIMED, sheet
from tests.support import analysed


def test_the_budget_of_a_sheet_by_hand():
    """Each of the three runs has errors of its own."""
    rows = "register resolution,0.5 l\nreference resolution,0.2 l\n"
    found = contributions(analysed("flow-meter", sheet("0,200,0,200,5", rows)).budgets[0])
    assert found["Resolution of the register"] == approx(0.5 / sqrt(6) / 200 / sqrt(3))
    assert found["Resolution of the reference"] == approx(0.2 / sqrt(6) / 200 / sqrt(3))
    assert "Moments of the two readings" not in found
    found = contributions(
        analysed("flow-meter", sheet("0,200,0,200,5", "timing error,2 s\n")).budgets[0]
    )
    assert found["Moments of the two readings"] == approx(2 * sqrt(2 / 3) / 300 / sqrt(3))


def test_a_reference_flow_and_the_time():
    result = analysed("flow-meter", sheet("0,200,40.4,300", header=TIMED))
    assert result.results["ym"].value == approx(1.01)
    of_timing = contributions(result.budgets[0])["Moments of the two readings"]
    assert of_timing == approx(1.01 * sqrt(2 / 3) / 300 / sqrt(3))
    assert "deviates from Method 2A §10.1.1" in " ".join(result.warnings)


def test_the_reference_is_summed_from_one_moment_to_the_other():
    """From 0.5 s to 2.25 s of 1, 3, 3 and 7 l/s: 1.25 + 3 + 0.875 l."""
    read = RegisterReading(1.0, 0.5), RegisterReading(1.005, 2.25)
    job, sample = job_of(MeterJob, **JOB), measurement({}, register=read)
    meter = State(registers.counted_flow(job, sample), 300.0, 1e5)
    before = Run(0, meter, meter, meter.flow, [])
    run = registers.measured(job, sample, [0.001, 0.003, 0.003, 0.007], before)
    assert run.ym("consistent") == approx(5.125 / 5)
    assert shifts(run.own_terms) == approx(
        {
            "Resolution of the register": 0.1 / sqrt(6) / 5,
            "Moments of the two readings": sqrt(2 / 3) / 1.75,
            "Answers that wait for a scan": 0.5 * sqrt(2 / 3) / 1.75,
        }
    )
    assert run.noise == approx(sqrt((4 + 16) / 2) / 3 / (5.125 / 1.75))
    twice = sequence._pooled([run, replace(run, noise=0.0)])
    assert len(twice.counts) == 2
    assert shifts(twice.own_terms) == approx(
        {name: each / sqrt(2) for name, each in shifts(run.own_terms).items()}
    )
