"""The studies that `reproduce` runs. The report chooses subsets of their pairs."""

from collections.abc import Callable

from shotctl.experiments.analysis.results import Results
from shotctl.experiments.studies.allocators import frugal, learning, neural
from shotctl.experiments.studies.conditions import depth, families, noise, single_cap
from shotctl.experiments.studies.context import StudyContext
from shotctl.experiments.studies.devices import deep, shots_buy, snapshot, uneven_noise, width
from shotctl.experiments.studies.paper import ablations, paper

STUDIES: dict[str, Callable[[StudyContext], Results]] = {
    study.__name__: study
    for study in (
        *(paper, ablations, frugal, neural, learning, single_cap, families, noise, depth),
        *(width, deep, shots_buy, uneven_noise, snapshot),
    )
}
