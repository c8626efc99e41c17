"""No damage and no change of command blocks a rerun, or loses a paid job without a word."""

import json
import re
import shutil
import warnings
from pathlib import Path

import pytest
from stand_in import HttpError, random_bits

from shotctl import ProblemNotice, ShotctlError

pytestmark = pytest.mark.slow

RELEASE = Path(__file__).parents[1] / "formats" / "v2" / "release"
SOLVE = (
    "solve five.txt sampler=ibm sampler.backend=ibm_manila allocator=uniform cutoff=3 cap=20 "
    "anneal=false control=false"
)


@pytest.fixture
def interrupted(command, service):
    """Runs a line until it waits for its second job, and gives its journal."""

    def interrupted(line):
        service.measure = random_bits
        service.fail("results", None, KeyboardInterrupt())
        assert command(line)[0] == 130
        (journal,) = Path("outputs/journals").glob("*.jsonl")
        return journal

    return interrupted


def test_options_that_change_no_round_keep_the_journal(interrupted, command, service):
    interrupted(SOLVE)
    tagged = "+sampler.options.environment.job_tags=[mine] +sampler.options.max_execution_time=9"
    status, _, err = command(f"{SOLVE} polish=true {tagged}")
    assert (status, len(service.jobs), "Picking up job job-0001" in err) == (0, 2, True)


def test_a_released_journal_of_a_polished_run_serves_one_without_polish(call):
    shutil.copytree(RELEASE / "journals" / "restarts", "outputs/journals")
    (journal,) = Path("outputs/journals").glob("*.jsonl")
    line = "allocator=heuristic restarts=3 cap=64 anneal=false control=false"
    status, _, err = call("solve", RELEASE / "problems" / "twelve.txt", *line.split())
    assert (status, journal.name in err, len(journal.read_text().splitlines())) == (0, True, 25)


@pytest.mark.parametrize("change", ["seed=1", "resume=false"])
def test_a_changed_command_names_the_job_that_it_leaves(change, interrupted, command):
    interrupted(SOLVE)
    err = command(f"{SOLVE} {change}")[2]
    (path,) = re.findall(r"notice: .* the job job-0001, which is open in (\S+),", err)
    assert "job-0001" in Path(path).read_text()
    assert err.index("notice: This run does not use") < err.index("Job job-0002")


def test_a_changed_run_names_an_open_job_and_not_one_that_was_refused(solve_quickly, service):
    service.fail("submit", HttpError(403))
    with pytest.raises(ShotctlError, match="403"):
        solve_quickly(cutoff=4)
    service.fail("status", KeyboardInterrupt())
    with warnings.catch_warnings(action="error"), pytest.raises(KeyboardInterrupt):
        solve_quickly(cutoff=4, seed=1)
    with pytest.warns(ProblemNotice, match="job job-0000, which is open in .*journal.jsonl"):
        solve_quickly(cutoff=4, seed=2)


@pytest.mark.parametrize("left", [b'{"for', b'{"format": "shotctl-journal", "vers', b"\0\0"])
def test_a_header_that_a_full_disk_cut_short_is_written_anew(left, solve_quickly, service, journal):
    journal.write_bytes(left)
    assert solve_quickly(cutoff=4) == solve_quickly(cutoff=4)
    assert len(service.jobs) == 1


@pytest.mark.parametrize(
    "damaged", ['{"format": "shotctl-journal", "version": 2}', '{"format": "shot', "?"]
)
def test_a_damaged_header_is_named_with_the_line_that_mends_it(
    damaged, solve_quickly, service, journal
):
    expected, rounds = solve_quickly(cutoff=4), journal.read_text().partition("\n")[2]
    journal.write_text(f"{damaged}\n{rounds}")
    with pytest.raises(ShotctlError, match=r"first line of the journal .* is damaged") as error:
        solve_quickly(cutoff=4)
    journal.write_text(re.search("{.*}", str(error.value))[0] + f"\n{rounds}")
    assert (solve_quickly(cutoff=4), len(service.jobs)) == (expected, 1)


def test_resume_false_gets_past_a_damaged_journal_that_it_began(interrupted, command):
    journal = interrupted(f"{SOLVE} resume=false")
    journal.write_text(damaged := journal.read_text().replace('"sampler"', '"simpler"'))
    assert command(f"{SOLVE} resume=false")[0] == 0
    assert [path.read_text() for path in Path().rglob("earlier_journal.jsonl")] == [damaged]


def test_a_damaged_line_of_a_job_is_asked_for_again(solve_quickly, service, journal):
    expected = solve_quickly(cutoff=4)
    *lines, last = journal.read_text().splitlines()
    record = json.loads(last)
    bills = ({"usage_seconds": bill} for bill in ("2.005", -1, float("nan")))
    for damage in (*bills, {"shots": "20"}, {"shot_seconds": [0]}, {"id": 0}, {"state": None}):
        damaged = json.dumps(record | {"job": record["job"] | damage})
        journal.write_text("\n".join([*lines, damaged, ""]))
        assert solve_quickly(cutoff=4) == expected
    assert len(service.jobs) == 1


@pytest.mark.parametrize("result", ["", None], ids=["empty", "not found"])
def test_a_job_whose_result_is_gone_is_replaced_only_after_a_warning(
    result, solve_quickly, service, monkeypatch
):
    results = service._results

    def _results(given, job_id):
        if job_id == "job-0000" and result is None:
            raise HttpError(404)
        return result if job_id == "job-0000" else results(given, job_id)

    monkeypatch.setattr(service, "_results", _results)
    with pytest.raises(ShotctlError, match="job-0000 has finished, but its result could not"):
        solve_quickly(cutoff=4)
    assert len(service.jobs) == 1
    jobs = solve_quickly(cutoff=4).jobs
    assert [(job.state, job.usage_seconds) for job in jobs] == [("missing", 2.005), ("done", 2.005)]


def test_a_result_that_comes_back_is_not_paid_for_again(solve_quickly, service):
    service.fail("results", HttpError(404))
    with pytest.raises(ShotctlError, match="asks for it once more"):
        solve_quickly(cutoff=4)
    assert [job.state for job in solve_quickly(cutoff=4).jobs] == ["done"]
