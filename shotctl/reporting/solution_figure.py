"""A picture of one answer, and of where its shots went."""

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shotctl.problems.ising import Problem
from shotctl.reporting.style import PALETTE, new_figure
from shotctl.rqaoa.result import Result
from shotctl.text import printable

_MOST_LABELS = 40
_MOST_FOR_SPRINGS = 400


def solution_figure(problem: Problem, result: Result) -> Figure:
    """The graph with its two sides and its cut edges, beside the shots of each step."""
    figure, (cut, shots) = new_figure(2, width=11.5, height=5.2)
    graph = nx.empty_graph(problem.size)
    graph.add_edges_from(problem.edges.tolist())
    is_small = problem.size <= _MOST_FOR_SPRINGS
    layout = nx.spring_layout(graph, seed=0) if is_small else nx.circular_layout(graph)
    places = np.array([layout[node] for node in graph]).reshape(-1, 2)
    spins = np.array(list(result.assignment.values()))
    is_cut = spins[problem.edges].prod(axis=1) < 0
    opacity = min(0.9, 12 / np.sqrt(len(is_cut) + 1))
    for chosen, colour, name in ((~is_cut, "0.65", "uncut"), (is_cut, PALETTE[2], "cut")):
        lines = places[problem.edges[chosen]].tolist()
        cut.add_collection(LineCollection(lines, color=colour, alpha=opacity, label=name, lw=0.9))
    is_labelled = problem.size <= _MOST_LABELS
    for spin, colour in ((1, PALETTE[5]), (-1, PALETTE[1])):
        x, y = places[spins == spin].T
        side = f"{spin:+d}" if result.objective is None else f"x = {int(spin < 0)}"
        cut.scatter(x, y, 260 if is_labelled else 30, colour, label=side, zorder=2)
    for label, place in zip(problem.labels if is_labelled else (), places, strict=False):
        cut.text(*place, printable(label), ha="center", va="center", fontsize=8, parse_math=False)
    state = "" if not problem.model else ", feasible" if result.feasible else ", INFEASIBLE"
    cut.set_title(
        f"Cut {result.cut:.6g}, energy {result.energy:.6g}"
        if result.objective is None
        else f"Objective {result.objective:.6g}{state}"
    )
    cut.set_axis_off()
    cut.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False)
    shots.bar(range(1, len(result.steps) + 1), [step.shots for step in result.steps])
    title = f"{result.total_shots:,} shots in {result.rounds} jobs"
    if result.discarded_shots:
        title += f", {result.discarded_shots:,} of them in other restarts"
    shots.set(xlabel="step", ylabel="shots", title=title)
    shots.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
