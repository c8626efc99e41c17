"""The report's sections on the paper's own experiments."""

from collections import defaultdict

import pandas as pd

from shotctl.allocators.neural import Neural
from shotctl.allocators.policy import Policy
from shotctl.experiments.analysis.metrics import COVERAGES
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.analysis.summary import means_over_seeds, summarise
from shotctl.experiments.defaults import conf
from shotctl.experiments.protocol.subsets import SUBSETS
from shotctl.reporting import policy_figures, published
from shotctl.reporting import result_figures as plots
from shotctl.reporting.findings import finding_on
from shotctl.reporting.parts import Picture, Section, Table
from shotctl.reporting.policy_figures import training_figure
from shotctl.reporting.result_figures import figure_of
from shotctl.rqaoa.device import DeviceTime

HEADLINE = ("success_rate", "reduction", "matched_saving", "esp_ratio")
COSTS = ("mean_rounds", "device_ratio")


def paper_section(results: Results, device: DeviceTime) -> Section:
    """The main experiment."""
    pairs, curve = results.pairs, results.curve
    main = SUBSETS["heldout_operational"].select(pairs)
    adaptive = pairs[pairs["method"] != "uniform"]
    # A run on held-out problems alone cannot stand for a subset that has the others too.
    only_heldout = results.about.get("subset", {}).get("problems") == "heldout"
    stacked = pd.concat(
        rule.select(adaptive).assign(subset=name)
        for name, rule in SUBSETS.items()
        if not (only_heldout and rule.problems == "all")
    )
    by_subset = summarise(stacked, curve, ("subset", "method"), device)
    by_method = summarise(main, curve, device=device)
    matched = stacked[(stacked["subset"] == "matched") & (stacked["method"] == "residual")]

    def subsets(name: str, caption: str, *shown: str) -> Table:
        rows = pd.concat(by_subset[by_subset["subset"] == subset] for subset in shown)
        metrics = ("pairs", *HEADLINE, "esp_missing")
        return Table(name, caption, rows, metrics, published.BY_SUBSET)

    reductions = ("reduction", "reduction_mean", "reduction_p90", "reduction_restart")
    parts: list[Table | Picture] = [
        subsets(
            "aggregate",
            "Aggregate performance.",
            *("heldout_operational", "same_size", "cross_size", "operational", "complete"),
        ),
        Table(
            "bases",
            "The two bases' policies, on the operational problems that both were evaluated on.",
            summarise(matched, curve, ("base",), device),
            ("pairs", *HEADLINE, "unseen_share"),
            published.BY_BASE,
        ),
        subsets(
            "filtering", "The effect of the filter.", "heldout_operational", "heldout", "complete"
        ),
        Table(
            "metrics",
            "Every measure of the saving, on the held-out operational pairs.",
            by_method,
            ("success_rate", *reductions, "matched_saving", *COSTS),
            published.BY_METRIC,
        ),
        *pair_pictures(main, curve),
        *training_pictures(results),
    ]
    text = (
        "Each problem's cap is calibrated on Uniform, and every method then runs under that cap on "
        "fresh trials. A pair is operational if Uniform's success on it is at least 0.90."
    )
    return Section("The paper's main experiment", text, parts, finding_on(by_method, "residual"))


def pair_pictures(pairs: pd.DataFrame, curve: pd.DataFrame) -> list[Picture]:
    """The paper's three figures of evaluated pairs."""
    if pairs.empty:
        return []
    by_size = "Shots saved against size: a dot for each pair, and a line through the means."
    tradeoff = (
        "Shots against success: a dot for each pair, and a diamond for each mean. A method earns "
        "something only where its diamond lies above Uniform's curve."
    )
    esp = "Effective shots per success by size: the mean, and the range over pairs."
    return [
        Picture("reduction_by_size", by_size, figure_of(plots.plot_reduction_by_size, pairs)),
        Picture("tradeoff", tradeoff, figure_of(plots.plot_tradeoff, pairs, curve)),
        Picture("esp_by_size", esp, figure_of(plots.plot_esp_by_size, pairs)),
    ]


def training_pictures(results: Results) -> list[Picture]:
    """How each policy was trained, and its Q-table."""
    target = results.about.get("lagrange", conf("lagrange/v3"))["target"]
    pictures = [
        Picture(f"training_{number}", f"Training of {name}.", training_figure(run, target))
        for number, (name, run) in enumerate(results.trainings.items())
    ]
    learned = {name: run.best for name, run in results.trainings.items()}
    for number, (name, policy) in enumerate(learned.items()):
        if isinstance(policy, Neural):
            figure = policy_figures.policy_figure(policy)
            pictures.append(Picture(f"policy_{number}", f"What {name} learned.", figure))
    if policies := {name: each for name, each in learned.items() if isinstance(each, Policy)}:
        caption = "What the Q-tables learned: the greedy share of the cap, averaged over κ and d."
        pictures.append(Picture("q_tables", caption, policy_figures.q_table_figure(policies)))
    return pictures


def ablation_section(results: Results, device: DeviceTime) -> Section:
    """The constraint, the penalty regime and the action space."""
    pairs = SUBSETS["operational"].select(results.pairs)
    summary = summarise(pairs, results.curve, device=device)
    summary = summary.join(_over_seeds(results, pairs), on="method")
    policies: dict[str, list[Policy]] = defaultdict(list)
    for name, run in results.trainings.items():
        if name.startswith(f"{run.best.kind}, b0,"):
            policies[run.best.kind].append(run.best)
    tables = policy_figures.allocation_tables(policies)
    shares = pd.DataFrame(
        {name: policy_figures.fraction_by(table, "difficulty") for name, table in tables.items()}
    ).T.reindex(columns=policy_figures.DIFFICULTIES)
    shares = shares.assign(selectivity=shares["hard"] - shares["easy"]).reset_index(names="method")
    parts: list[Table | Picture] = [
        Table(
            "variants",
            "Penalty regimes and other variants. The last three intervals are over training seeds.",
            summary,
            (*HEADLINE[:3], "seed_success_rate", "seed_reduction", "final_lambda"),
            published.BY_REGIME,
        ),
        Table(
            "coverage",
            "The share of pairs whose success reaches each floor.",
            summary[summary["method"].isin(["residual", "residual, no constraint"])],
            ("pairs", *COVERAGES, "reduction", "matched_saving"),
            published.COVERAGE,
        ),
        Table(
            "selectivity",
            "The mean share of the cap by step difficulty, over the states met in training.",
            shares,
            (*policy_figures.DIFFICULTIES, "selectivity"),
            published.SELECTIVITY,
        ),
        Picture(
            "allocation",
            "Allocation by step difficulty. A step is easy where the probe's z-gap is at least "
            "0.9, and hard where the Heuristic spends more than half the cap.",
            policy_figures.allocation_figure(tables),
        ),
    ]
    text = (
        "Each variant changes one thing in the training of b0. Its training seeds are pooled, on "
        f"{pairs['problem'].nunique()} operational cross-size problems."
    )
    return Section("Ablations", text, parts, finding_on(summary, "residual, v4"))


def _over_seeds(results: Results, pairs: pd.DataFrame) -> pd.DataFrame:
    """For each learned method, means with intervals over its training seeds."""
    learned = pairs[pairs["policy"].isin(results.trainings)]
    by_seed = learned.groupby(["method", "policy"])[["success_rate", "reduction"]].mean()
    by_seed = by_seed.add_prefix("seed_")
    by_seed["final_lambda"] = [
        results.trainings[policy].episodes[-1]["lambda"] for _, policy in by_seed.index
    ]
    rows = {method: means_over_seeds(group) for method, group in by_seed.groupby("method")}
    return pd.DataFrame.from_dict(rows, orient="index")
