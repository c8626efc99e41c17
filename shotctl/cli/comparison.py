"""The ending that `train` and `evaluate` share: select, save and print."""

from shotctl.cli.display import save_results, show_summary
from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.protocol.evaluation import Evaluation
from shotctl.learning.tabular import Training


def conclude(
    config: ExperimentConfig,
    job: Job,
    evaluation: Evaluation,
    method: str,
    trainings: dict[str, Training] | None = None,
) -> None:
    """Keep the subset's pairs, and make those of `method` the job's final metrics."""
    pairs = config.subset.select(evaluation.pairs)
    results = Results(
        study=job.name,
        pairs=pairs,
        curve=evaluation.curve,
        excluded=evaluation.pairs.drop(pairs.index),
        trainings=trainings or {},
        about=job.config,
    )
    summary = results.summary(config.device)
    save_results(results, summary, job.folder)
    for row in summary[summary["method"] == method].to_dict("records"):
        # MLflow's comparison opens on the metric that was logged first.
        job.metrics |= {"success_rate": row["success_rate"], **row}
    job.metrics.setdefault("pairs", 0)
    if not job.sweep_folder:
        show_summary(results, summary, config.subset.name, config.device)
