"""Pools of instances, stored by their edges and optima."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from shotctl.errors import ShotctlError, require_choice
from shotctl.formats import header, read_versioned, require_types, write_atomically
from shotctl.problems.constrained.model import Constraints, Row
from shotctl.problems.exact import MAX_EXACT_SPINS
from shotctl.problems.instance import Instance, scored
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.problems.qubo import Qubo
from shotctl.problems.terms import Edge, finite
from shotctl.readers import read_problem
from shotctl.text import printable

SHIPPED_POOLS = Path(__file__).parents[2] / "data" / "pools"


def shipped_pool(name: str) -> list[Instance]:
    """A pool that comes with the package."""
    require_choice("pool", name, sorted(path.stem for path in SHIPPED_POOLS.glob("*.json")))
    return read_pool(SHIPPED_POOLS / f"{name}.json")


def shipped_graphs() -> frozenset[bytes]:
    """The keys of all shipped pools' graphs, on which nothing may train."""
    pools = map(read_pool, SHIPPED_POOLS.glob("*.json"))
    return frozenset(instance.problem.graph.key for pool in pools for instance in pool)


def pool_from_files(
    path: str | Path, pattern: str = "*", references: str | None = None, **options: Any
) -> list[Instance]:
    """One instance for each problem file in a folder. `options` go to `read_problem`.

    `references` is a table of best known values: by default the folder's index.csv, if it is one.
    """
    # It needs pandas, without which workers start sooner.
    from shotctl.experiments.pools.references import read_references

    folder = Path(path).expanduser()
    if not folder.is_dir():
        raise ShotctlError(f"pool.path is {str(path)!r}, which is no folder; name one.")
    table = Path(references).expanduser() if references else folder / "index.csv"
    known = read_references(table, required=bool(references))
    problems = _read_folder(folder, pattern, table if known else None, "set pool.pattern", options)
    if known and (unlisted := [name for name in problems if name not in known]):
        notify(f"{table} lacks {len(unlisted)} of the files, such as {unlisted[0]}.")
    return [
        known[name].instance(printable(name), problem)
        if name in known and (problem.model or problem.graph.size > MAX_EXACT_SPINS)
        else scored(problem, name=printable(name))
        for name, problem in problems.items()
    ]


def training_pool(source: str | Path | None) -> tuple[Problem, ...]:
    """The problems of a folder, of a stored pool, or of a shipped one. None are scored."""
    if source is None:
        return ()
    path = Path(source).expanduser()
    if path.is_dir():
        return tuple(_read_folder(path, "*", path / "index.csv", "move them", {}).values())
    if not (path.exists() or (path := SHIPPED_POOLS / f"{source}.json").exists()):
        raise ShotctlError(
            f"There is no pool {str(source)!r} to train on; name a folder of problem files, a "
            "pool.json, or a pool that ships."
        )
    if not (instances := read_pool(path)):
        raise ShotctlError(f"The pool {path} holds no problem; name another to train on.")
    return tuple(instance.problem for instance in instances)


def _read_folder(
    folder: Path, pattern: str, table: Path | None, remedy: str, options: dict[str, Any]
) -> dict[str, Problem]:
    files = [file for file in sorted(folder.glob(pattern)) if _may_hold_a_problem(file)]
    files = [file for file in files if not (table and table.exists() and file.samefile(table))]
    if not files:
        raise ShotctlError(
            f"No file in {folder} matches {pattern!r}; name another folder or pattern."
        )
    try:
        return {
            file.relative_to(folder).as_posix(): read_problem(file, **options) for file in files
        }
    except ShotctlError as error:
        raise ShotctlError(f"{error} To leave files out, {remedy}.") from None


def write_pool(instances: Sequence[Instance], path: Path) -> None:
    """Save a pool, one instance a line. Nodes are stored by their position."""
    lines = (json.dumps(_to_dict(instance), separators=(",", ":")) for instance in instances)
    opening = json.dumps(header("pool"))[:-1]
    write_atomically(path, opening + ', "instances": [\n' + ",\n".join(lines) + "\n]}\n")


def read_pool(path: str | Path) -> list[Instance]:
    """Load a pool that `write_pool` saved."""
    content = read_versioned(Path(path).expanduser(), "pool")
    try:
        return [_from_dict(entry) for entry in content["instances"]]
    except (KeyError, TypeError, ValueError) as error:
        raise ShotctlError(f"The pool {path} is damaged ({error!r}); build it again.") from None


def _may_hold_a_problem(file: Path) -> bool:
    by_product = file.name.lower().startswith((".", "~$", "readme", "license", "thumbs.db"))
    return file.is_file() and not by_product


def _to_dict(instance: Instance) -> dict[str, Any]:
    problem = instance.problem
    return {
        **{key: value for key, value in vars(instance).items() if key != "problem"},
        "nodes": problem.size,
        "edges": [
            [*edge, weight]
            for edge, weight in zip(problem.edges.tolist(), problem.weights.tolist(), strict=True)
        ],
        "fields": [[node, h] for node, h in enumerate(problem.fields.tolist()) if h],
        "constant": problem.constant,
        **_stored_model(problem),
    }


def _stored_model(problem: Problem) -> dict[str, Any]:
    """A QUBO's own terms, and any constraints as [name, nodes, coefficients, low, high]."""
    if not (qubo := problem._qubo):
        return {}
    node = {label: number for number, label in enumerate(problem.labels)}
    terms = [[node[u], node[v], weight] for u, v, weight, _ in qubo.entries]
    rows = problem.model.constraints.rows() if problem.model else []
    return {
        "objective": {"terms": terms, "constant": qubo.constant, "maximize": bool(qubo.maximize)},
        # JSON has no infinity.
        "constraints": [
            [*row[:3], *(None if math.isinf(x) else x for x in row[3:])] for row in rows
        ],
    }


def _with_stored_model(problem: Problem, entry: dict[str, Any]) -> Problem:
    if not (stored := entry.get("objective")):
        return problem
    terms = [Edge(u, v, weight, "the pool") for u, v, weight in stored["terms"]]
    qubo = Qubo(problem.labels, terms, stored["constant"], stored["maximize"])
    rows = [
        Row(
            name,
            nodes,
            values,
            -math.inf if low is None else low,
            math.inf if high is None else high,
        )
        for name, nodes, values, low, high in entry["constraints"]
    ]
    constraints = Constraints.of(rows, problem.size) if rows else None
    return replace(problem, _qubo=qubo, _constraints=constraints)


def _from_dict(entry: dict[str, Any]) -> Instance:
    problem = Problem.from_edges(
        entry["edges"],
        nodes=range(entry["nodes"]),
        fields=dict(entry["fields"]),
        constant=entry["constant"],
    )
    problem = _with_stored_model(problem, entry)
    labels = {key: entry[key] for key in ("name", "category", "family", "base")}
    require_types(entry, name=str, category=str, family=str, base=str | None, proven=bool | None)
    optimum = finite(entry["optimum"], entry["name"], "optimum")
    # Without its constant the energy averages 0, though constraints may rule out what lies below.
    if optimum > 0 and not problem.model:
        raise ValueError(f"the optimum of {entry['name']} is above a random answer's energy")
    proven = bool(entry.get("proven", True))
    return Instance(problem=problem, optimum=optimum, proven=proven, **labels)
