"""Tables and figures hide nothing: not a filter, a point, a tie, or the edge of what can be."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from shotctl.cli.comparison import _basis
from shotctl.cli.sweep_table import show_sweep
from shotctl.experiments.analysis.metrics import pair_metrics
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.analysis.summary import means_over_seeds, summarise, summary_of
from shotctl.reporting import result_figures as plots
from shotctl.reporting.cells import DIFFERENT_PROBLEMS, cell
from shotctl.reporting.names import in_words
from shotctl.reporting.parts import Table
from shotctl.reporting.style import colours_of
from shotctl.rqaoa.trials import Trial

UNIFORM = [Trial(1.0, 1000, 4, 4, 0), Trial(0.5, 1000, 4, 4, 0)]
NO_CURVE = pd.DataFrame(
    columns=["problem", "cap_scale", "success_rate", "mean_shots", "mean_rounds"]
)


def pairs(method="m", problems="pq", shots=(10, 900), **columns):
    rows = [
        {"method": method, "problem": name, "cap": 250, "cap_failed": False, "cap_scale": 1}
        | pair_metrics([Trial(1.0, spent, spent // 100, 4, 0)], UNIFORM)
        for name, spent in zip(problems, shots, strict=True)
    ]
    return pd.DataFrame(rows).assign(**columns)


@pytest.mark.slow
def test_a_sweep_marks_the_job_that_the_filter_leaves_few_problems(call, tmp_path):
    angles = ["angles=fixed", "angles.gammas=[0.3],[1.4]", "angles.betas=[-0.39]", "cap=256"]
    small = ["trials=10", "curve_scales=[]", "compute.n_jobs=1", "hydra/launcher=basic"]
    status, out, err = call("evaluate", "-m", "allocator=uniform", *angles, *small)
    assert status == 0, err
    (sweep,) = map(pd.read_csv, tmp_path.glob("outputs/sweeps/*/sweep.csv"))
    for number, job in sweep.iterrows():
        (folder,) = tmp_path.glob(f"outputs/sweeps/*/{number}")
        kept, left_out = (pd.read_csv(folder / f"{name}.csv") for name in ("pairs", "excluded"))
        every = [*kept["success_rate"], *left_out["success_rate"]]
        assert job["unfiltered_success_rate"] == pytest.approx(np.mean(every))
        assert job["rests_on"] == f"{len(kept)} of 12 problems, set {number + 1}"
        assert re.search(rf"{job['rests_on']} .* {np.mean(every):.3f} ", out)
    assert sweep["unfiltered_success_rate"][1] < 0.9
    assert DIFFERENT_PROBLEMS in out

    assert call("report")[0] == 0
    (page,) = tmp_path.glob("outputs/report/*/report.html")
    assert f"reached {sweep['unfiltered_success_rate'][1]:.1%} success" in page.read_text()


@pytest.mark.parametrize(("other", "mark"), [("pq", "problems "), ("pr", "problems, sets 1+2 ")])
def test_seeds_of_one_row_are_marked_if_their_problems_differ(other, mark, tmp_path, capsys):
    runs = [summary_of(pairs(problems=each), NO_CURVE) for each in ("pq", other)]
    outcomes = [
        {"overrides": ["cap=9", f"seed={seed}"], "metrics": run | {"unfiltered_problems": 3}}
        for seed, run in enumerate(runs)
    ]
    show_sweep(outcomes, tmp_path / "sweep.csv")
    out = capsys.readouterr().out
    assert f"2 of 3 {mark}" in out
    assert "1.000 [seeds tie]" in out


@pytest.mark.parametrize(
    ("other", "is_marked"),
    [({}, False), ({"problems": "pr"}, True), ({"reference": -4.0}, True)],
)
def test_a_table_marks_equal_counts_of_different_problems(other, is_marked):
    both = pd.concat([pairs("a", reference=-3.0), pairs("b", **{"reference": -3.0} | other)])
    table = Table("t", "", summarise(both, NO_CURVE), ["reduction"])
    marks = [text for row in table.rows for text, _ in row[1:-1]]
    assert marks == ["2 problems, set 1", "2 problems, set 2"] * is_marked
    assert len(table.headings) == 2 + is_marked


def test_no_interval_passes_what_is_possible():
    over_seeds = means_over_seeds(pairs()[["reduction", "mean_rounds", "esp_ratio"]])
    for row in (summary_of(pairs(), NO_CURVE), over_seeds):
        assert (row["reduction_high"], row["mean_rounds_low"], row["esp_ratio_low"]) == (1, 0, 0)
        assert row["reduction_low"] < 0


def test_a_tie_by_chance_is_not_printed_as_exact():
    row = summary_of(pairs(shots=(100, 100)), NO_CURVE)
    assert cell(row, "success_rate") == "1.000 [problems tie]"
    assert cell(row, "mean_shots") == "100"


def test_figures_show_every_point():
    table = pairs(shots=(10, 5000))
    (axis,) = plots.figure_of(plots.plot_tradeoff, table, NO_CURVE).axes
    assert axis.get_xlim()[0] < 0.01 < 5 < axis.get_xlim()[1]
    summary = summarise(table.assign(family="f"), NO_CURVE, ("family", "method"))
    summary = summary.assign(matched_saving=-3, matched_saving_low=-4, matched_saving_high=-2)
    (axis,) = plots.figure_of(plots.plot_matched_savings, summary, "family").axes
    assert axis.get_ylim()[0] < -4


def test_a_legend_names_every_method_and_covers_no_axis():
    names = ["_mine", "$x^$", *(f"neural, variant {k} with a long name" for k in range(22))]
    summary = summarise(pd.concat(pairs(name) for name in names[:3]), NO_CURVE)
    summary = summary.iloc[[0] * len(names)].assign(method=names)
    figure = plots.costs_figure(summary, "success_rate")
    FigureCanvasAgg(figure).draw()
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()] == list(map(in_words, names))
    box = legend.get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert not any(box.overlaps(axis.bbox) for axis in figure.axes)
    assert len(set(colours_of(names).values())) == len(names)


def test_wide_problems_of_the_same_names_are_marked_apart_by_their_pool():
    wide = pairs(n=100, edges=150)
    results = Results(pairs=wide, curve=NO_CURVE, excluded=wide[:0])
    first, again, other = (_basis(results, "m", {"seed": s})["problem_set"] for s in (0, 0, 1))
    assert first == again != other
