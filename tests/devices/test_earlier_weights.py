"""Paid journals that the weights of version 0.2 began."""

import json
import shutil
from pathlib import Path

import pytest

import shotctl
from shotctl.samplers.qiskit import backends

DEEP = {"depth": 2, "angles": "transfer", "cutoff": 1, "cap": 1024}


def as_version_2(path, lines=None):
    """What that release would have left, had it been stopped after so many lines."""
    first, *records = map(json.loads, path.read_text().splitlines()[:lines])
    records = [{k: v for k, v in record.items() if k != "version"} for record in records]
    path.write_text("".join(json.dumps(x) + "\n" for x in (first | {"version": 2}, *records)))


def test_a_job_that_was_still_open_is_picked_up_by_the_weights_that_asked_for_it(
    solve, service, journal
):
    whole = solve(shotctl.load_policy("neural_shots_v1"), **DEEP)
    for later in sorted(service.folder.glob("job-*"))[1:]:
        later.unlink()
    as_version_2(journal, lines=3)
    with pytest.warns(shotctl.ProblemNotice, match="neural_shots_v1 began this journal"):
        resumed = solve(shotctl.Neural(), **DEEP)
    assert (resumed.steps, len(service.jobs)) == (whole.steps, whole.rounds)


@pytest.mark.filterwarnings("error:The earlier weights")
def test_another_run_in_such_a_journal_gets_todays_weights_and_keeps_them(
    service, gaussian, journal
):
    def solve(allocator, problem, **more):
        # At this cap both weights ask for the same first job, so that job cannot tell them apart.
        options = DEEP | {"cap": 200, "sampler": backends.ibm(backend="ibm_manila")} | more
        return shotctl.run_rqaoa(problem, allocator, **options)

    solve(shotctl.load_policy("neural_time_v1"), gaussian(4, 3), journal=journal)
    as_version_2(journal)
    first = solve(shotctl.Neural(cost="time"), gaussian(5, 4), journal=journal)
    jobs = len(service.jobs)
    assert solve(shotctl.Neural(cost="time"), gaussian(5, 4), journal=journal).steps == first.steps
    assert len(service.jobs) == jobs


@pytest.mark.filterwarnings("error:The earlier weights")
def test_weights_that_the_user_names_are_never_replaced(solve, journal):
    whole = solve(named := shotctl.load_policy("neural_shots_v1"), **DEEP)
    as_version_2(journal)
    assert solve(named, **DEEP).steps == whole.steps


@pytest.mark.slow
def test_an_evaluation_is_finished_by_the_weights_that_began_it(call, service, repository):
    Path("pool").mkdir()
    shutil.copy(repository / "tests/formats/v2/release/triangle.txt", "pool")
    line = "evaluate sampler=ibm sampler.backend=ibm_manila allocator=neural allocator.cost=shots "
    line += "pool=files pool.path=pool subset=complete cutoff=2 trials=1 curve_scales=[] cap=640 "
    line = f"{line} depth=2".split()
    assert call(*line, "policy=neural_shots_v1")[0] == 0
    as_version_2(*Path("outputs/journals").glob("*.jsonl"))
    jobs, (status, out, err) = len(service.jobs), call(*line)
    assert (status, len(service.jobs)) == (0, jobs)
    assert "began this journal" in err
    assert "neural+regression" in out
