"""Expected values here are worked out from the definitions, never taken from a run."""

import math
import re
import statistics

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import isotonic_regression

from shotctl.experiments.analysis.metrics import METRICS, Metric, pair_metrics
from shotctl.experiments.analysis.summary import (
    _isotonic,
    bootstrap_weights,
    interval,
    mean_interval,
    summarise,
    summary_of,
)
from shotctl.experiments.protocol.subsets import SUBSETS
from shotctl.reporting.cells import cell
from shotctl.rqaoa.trials import Trial

UNIFORM = [Trial(1.0, 1000, 4, 4, 0)] * 4 + [Trial(0.5, 1000, 4, 4, 0)]
METHOD = [
    Trial(1.0, 400, 8, 4, 0),
    Trial(0.99, 500, 8, 4, 1),
    Trial(0.989, 600, 8, 4, 0),
    Trial(1.0, 700, 8, 4, 0),
    Trial(0.9, 1000, 3, 4, 1),
]
FAILING = [Trial(0.9, 200, 4, 4, 0)] * 5
CURVE_COLUMNS = ["problem", "cap_scale", "success_rate", "mean_shots", "mean_rounds"]
NO_CURVE = pd.DataFrame(columns=CURVE_COLUMNS)


def pairs(*methods, **columns):
    rows = [
        {"method": "m", "policy": "m", "problem": f"p{i}", "cap": 250, "cap_failed": False}
        | pair_metrics(trials, UNIFORM)
        for i, trials in enumerate(methods)
    ]
    return pd.DataFrame(rows).assign(**columns)


def curve(successes, problems=("p0", "p1")):
    rows = [
        (p, scale, rate, 1000 * scale, 4) for p in problems for scale, rate in successes.items()
    ]
    return pd.DataFrame(rows, columns=CURVE_COLUMNS)


def test_the_metrics_of_a_pair():
    assert pair_metrics(METHOD, UNIFORM) == pytest.approx(
        {
            "trials": 5,
            "success_rate": 0.6,
            "mean_ratio": 0.9758,
            "median_shots": 600,
            "mean_shots": 640,
            "p90_shots": 880,
            "restart_cost": 3200 / 3,
            "esp": 2500 / 3,
            "mean_rounds": 7,
            "unseen_share": 0.1,
            "reduction": 0.4,
            "reduction_mean": 0.36,
            "reduction_p90": 0.12,
            "reduction_restart": 11 / 75,
            "esp_ratio": 2 / 3,
            "uniform_success_rate": 0.8,
            "uniform_mean_ratio": statistics.fmean(trial.ratio for trial in UNIFORM),
            "uniform_mean_shots": 1000,
            "uniform_mean_rounds": 4,
        }
    )


def test_esp_without_a_success_is_missing_and_counted():
    assert math.isnan(pair_metrics(FAILING, UNIFORM)["esp"])
    assert math.isnan(pair_metrics(METHOD, FAILING)["esp_ratio"])
    summary = summary_of(pairs(METHOD, FAILING), NO_CURVE)
    expected = {"pairs": 2, "esp_missing": 1, "esp_ratio": 2 / 3, "success_rate": 0.3}
    expected |= {"reduction": 0.6, "success_change": -0.5, "reduction_restart": 11 / 75}
    assert {name: summary[name] for name in expected} == pytest.approx(expected)


def test_no_shots_give_no_reduction():
    free = [Trial(1.0, 0, 0, 0, 0)]
    assert math.isnan(pair_metrics(free, free)["reduction"])


def test_device_time():
    summary = summary_of(pairs(METHOD), NO_CURVE)
    assert summary["device_seconds"] == pytest.approx(14.224)
    assert summary["device_ratio"] == pytest.approx(14.224 / 8.35)


def test_coverage():
    summary = summary_of(pairs(*[METHOD] * 4, success_rate=[0.89, 0.9, 0.93, 57 / 60]), NO_CURVE)
    assert [summary[f"coverage_{floor}"] for floor in (90, 92, 94, 95)] == [0.75, 0.5, 0.25, 0.25]


@pytest.mark.parametrize(
    ("successes", "saving", "bound"),
    [
        ({0.5: 0.4, 2.0: 0.8}, 0.36, ""),
        ({0.25: 0.2, 0.5: 0.6, 1.0: 0.8}, -0.28, ""),
        ({0.25: 0.4, 0.5: 0.7, 1.0: 0.5, 2.0: 0.9}, -0.28, ""),
        ({0.5: 0.1, 2.0: 0.5}, 0.68, "at least"),
        ({0.5: 0.7, 1.0: 0.8}, -0.28, "at most"),
    ],
)
def test_the_saving_at_matched_success(successes, saving, bound):
    summary = summary_of(pairs(METHOD, METHOD), curve(successes))
    assert summary["matched_saving"] == pytest.approx(saving)
    assert summary["matched_bound"] == bound


def test_the_curve_covers_the_same_problems_as_the_method():
    both = pd.concat([curve({0.5: 0.4, 2.0: 0.8}, ["p0"]), curve({0.5: 1, 2.0: 1}, ["other"])])
    assert summary_of(pairs(METHOD), both)["matched_saving"] == pytest.approx(0.36)


def test_intervals_resample_problems_and_not_pairs():
    # The standard error of the mean of 50 zeros and 50 ones is 0.05.
    table = pairs(*[METHOD] * 100, success_rate=[0.0, 1.0] * 50)
    for summary in (summary_of(table, NO_CURVE), summary_of(pd.concat([table] * 4), NO_CURVE)):
        ends = summary["success_rate_low"], summary["success_rate_high"]
        assert ends == pytest.approx((0.402, 0.598), abs=0.015)


def test_an_empty_subset():
    empty = SUBSETS["operational"].select(pairs(METHOD, category="hard", n=14))
    assert summarise(empty, NO_CURVE).empty
    summary = summary_of(empty, curve({1.0: 0.5}))
    assert summary["pairs"] == 0
    assert math.isnan(summary["reduction"])
    assert math.isnan(summary["matched_saving"])


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("complete", [0, 1, 2, 3, 4, 5, 6]),
        ("operational", [0, 1, 2, 4, 5, 6]),
        ("heldout", [2, 3, 4, 5, 6]),
        ("heldout_operational", [2, 4, 5, 6]),
        ("same_size", [2]),
        ("cross_size", [4, 5, 6]),
        ("matched", [4, 5]),
    ],
)
def test_subsets(name, kept):
    table = pd.DataFrame(
        {
            "category": ["training", "validation", "reweighted", "hard", *["cross_size"] * 3],
            "uniform_success_rate": [1, 1, 54 / 60, 53 / 60, 1, 1, 1],
            "n": 14,
            "problem": list("abcdeef"),
            "policy": ["b0", "b0", "b0", "b1", "b0", "b1", "b0"],
        }
    )
    assert SUBSETS[name].select(table).index.tolist() == kept


@pytest.mark.parametrize("trials", [[Trial(1.0, 400, 4, 4, 0)] * 5, FAILING])
def test_no_saving_is_measured_where_the_cap_makes_no_difference(trials):
    rate = float(trials[0].success)
    summary = summary_of(pairs(trials, trials), curve({0.2: rate, 1.0: rate}))
    assert np.isnan([summary["matched_saving" + end] for end in ("", "_low", "_high")]).all()
    assert cell(summary, "matched_saving") == "not measurable"


@pytest.mark.parametrize(
    ("rates", "pattern"),
    [
        ([0.55, 0.6, 0.65] * 4, r"[\d.]+% \[[\d.]+, [\d.]+\]"),
        ([0.5, 0.8, 1.0] * 4, r"[\d.]+% \[[\d.]+, ≥[\d.]+\]"),
        ([0.2, 0.4, 0.7] * 4, r"-[\d.]+% \[≤-[\d.]+, [\d.]+\]"),
    ],
)
def test_an_interval_end_that_the_curve_cuts_off_is_marked(rates, pattern):
    table = pairs(*[METHOD] * 12, success_rate=rates)
    summary = summary_of(table, curve({0.5: 0.4, 2.0: 0.8}, table["problem"]))
    assert re.fullmatch(pattern, cell(summary, "matched_saving"))


@pytest.mark.parametrize("over", ["seeds", "problems"])
def test_intervals_of_five_values_cover_95_percent(over):
    samples, weights = np.random.default_rng(0).normal(size=(1500, 5)), bootstrap_weights(5)
    ends = [
        mean_interval(sample) if over == "seeds" else interval(weights @ sample / 5, 5)
        for sample in samples
    ]
    assert np.mean([low < 0 < high for _, low, high in ends]) == pytest.approx(0.95, abs=0.02)


def test_a_new_metric_is_one_entry(monkeypatch):
    metric = Metric("fewest shots", ".0f", lambda trials: trials.shots.min())
    monkeypatch.setitem(METRICS, "fewest", metric)
    summary = summary_of(pairs(METHOD, FAILING), NO_CURVE)
    assert cell(summary, "fewest").startswith("300 [")


def test_curves_are_made_monotone_as_scipy_does():
    values = np.random.default_rng(0).random((50, 7))
    assert _isotonic(values) == pytest.approx(np.array([isotonic_regression(x).x for x in values]))


def test_a_job_at_a_quarter_of_uniforms_time_saves_three_quarters_at_matched_success():
    common = {"problem": "p", "uniform_mean_shots": 0, "uniform_mean_rounds": 8, "mean_shots": 0}
    own = {"method": "m", "success_rate": 0.75, "uniform_success_rate": 0.8, "mean_rounds": 2}
    table = pd.DataFrame([common | own | {"esp_ratio": 1, "cap": 1, "cap_failed": 0}])
    points = {"cap_scale": [0.5, 2], "success_rate": [0.5, 1], "mean_rounds": [4, 16]}
    uniform = pd.DataFrame({"problem": "p", "mean_shots": 0, **points})
    assert summary_of(table, uniform)["matched_time_saving"] == pytest.approx(0.75)


def two_problems(success, shots, method="m"):
    """Pairs beside a Uniform of 1,000 shots, whose curve is 0.5 at half the cap and 0.9 at it."""
    common = {"esp_ratio": 1, "cap": 1, "cap_failed": 0, "mean_rounds": 0, "uniform_mean_rounds": 0}
    own = {"problem": ["p", "q"], "method": method, "success_rate": success, "mean_shots": shots}
    table = pd.DataFrame(
        own | common | {"uniform_mean_shots": 1000, "uniform_success_rate": success}
    )
    points = [(name, x, y, 1000 * x, 0) for name in "pq" for x, y in ((0.5, 0.5), (1, 0.9))]
    columns = ["problem", "cap_scale", "success_rate", "mean_shots", "mean_rounds"]
    return summary_of(table, pd.DataFrame(points, columns=columns))


def test_an_interval_stays_within_what_its_metric_can_be():
    summary = two_problems([0.6, 0.89], [10, 400])
    assert (summary["success_rate_low"], summary["success_rate_high"]) == (0, 1)
    assert summary["matched_saving_high"] == 1


def test_both_ends_are_bounds_where_every_resample_is_above_the_curve():
    summary = two_problems([0.95, 1.0], [300, 400])
    assert [summary[f"matched_bound{end}"] for end in ("", "_low", "_high")] == ["at least"] * 3


def test_only_uniform_itself_saves_nothing_by_definition():
    assert two_problems([0.5, 0.5], 1000, "uniform")["matched_saving"] == 0
    assert two_problems([0.7, 0.7], 1000)["matched_saving"] == pytest.approx(1 - 2**0.5)
