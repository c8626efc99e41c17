import re

import pandas as pd
import pytest

from shotctl import ShotctlError
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.studies import STUDIES

pytestmark = pytest.mark.slow

QUICK = [name for name in STUDIES if name not in ("learning", "snapshot", "shots_buy")]


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory, run):
    folder = tmp_path_factory.mktemp("reproduced")
    run(folder, "reproduce", "preset=small", "compute.n_jobs=1", f"studies=[{','.join(QUICK)}]")
    return folder, next(folder.glob("outputs/reproduce/*"))


def test_the_report_has_every_study_and_needs_no_other_file(reproduced, mlflow_runs):
    folder, run_folder = reproduced
    page = (run_folder / "report" / "report.html").read_text()
    assert set(re.findall(r'<h2 id="(\w+)"', page)) == set(QUICK)
    assert page.count("<img") == len(list(run_folder.glob("report/*.png"))) > 0
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert "paper: 36.1%" in page
    client, (logged,) = mlflow_runs(folder)
    artifacts = client.list_artifacts(logged.info.run_id, "report")
    assert "report/report.html" in {entry.path for entry in artifacts}


def test_tables_hold_the_means_of_the_stored_pairs(reproduced):
    _, run_folder = reproduced
    pairs = pd.read_csv(run_folder / "paper" / "pairs.csv")
    table = pd.read_csv(run_folder / "report" / "paper_aggregate.csv")
    row = table.query("subset == 'complete' and method == 'residual'").iloc[0]
    assert row["reduction"] == pytest.approx(
        pairs.query("method == 'residual'")["reduction"].mean()
    )
    assert row["paper_reduction"] == 0.365


def test_report_rebuilds_the_same_page_from_stored_results(reproduced, call, tmp_path):
    _, run_folder = reproduced
    assert call("report", f"results={run_folder}")[0] == 0
    (page,) = tmp_path.glob("outputs/report/*/report.html")
    assert page.read_text() == (run_folder / "report" / "report.html").read_text()


def test_damaged_results_are_noticed(reproduced, tmp_path):
    Results.read(reproduced[1] / "depth").write(tmp_path)
    (tmp_path / "pairs.csv").write_text((tmp_path / "pairs.csv").read_text()[:-200])
    with pytest.raises(ShotctlError, match=r"pairs\.csv is missing, damaged"):
        Results.read(tmp_path)
