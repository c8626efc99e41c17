"""The models of dimod, docplex and qiskit-addon-opt-mapper, as an objective and constraints."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from shotctl.errors import ShotctlError
from shotctl.problems.constrained.model import Constraints, Row
from shotctl.problems.limits import check_edges
from shotctl.problems.notices import counted, notify
from shotctl.problems.qubo import Qubo
from shotctl.problems.terms import Edge, finite, node_labels, shown, total

_REMEDIES = {
    "integer": "bound it to 0 and 1, or write it as a sum of binary variables, as in a + 2b + 4c",
    "spin": "write it as 1 − 2x for a binary x",
}
_PRODUCT_REMEDY = "give each product a binary variable p, with p ≤ x, p ≤ y and p ≥ x + y − 1"


class _Variable(NamedTuple):
    kind: str  # "binary", "integer", "spin", or any other word for what is not whole
    low: float
    high: float

    @property
    def is_bit(self) -> bool:
        return self.kind in ("binary", "integer") and self.low > -1 and self.high < 2


@dataclass
class _Program:
    """A model as its library states it. A term is one or two labels and a coefficient."""

    variables: dict[Hashable, _Variable]
    terms: list[tuple[Any, ...]]
    constant: float
    maximize: bool
    rows: list[tuple[str, dict[Hashable, float], float, float]] = field(default_factory=list)

    def add(self, name: object, terms: Iterable[Any], sense: str, bound: float) -> None:
        """A constraint whose `sense` is "le", "ge" or "eq", in either case."""
        low, high = {"le": (-math.inf, bound), "ge": (bound, math.inf), "eq": (bound, bound)}[
            sense.lower()
        ]
        self.rows.append((str(name), dict(terms), low, high))


def model_parts(model: Any, maximize: bool | None = None) -> tuple[Qubo, Constraints | None]:
    """The objective over the model's bits, and its constraints if it has any."""
    if hasattr(model, "iter_constraint_data"):
        program = _from_dimod(model, bool(maximize))
    elif hasattr(model, "export_as_lp_string") and hasattr(model, "iter_variables"):
        program = _from_docplex(model)
    elif hasattr(model, "linear_constraints"):
        program = _from_opt_mapper(model)
    else:
        raise ShotctlError(
            f"the model is a {type(model).__name__}; use a dimod ConstrainedQuadraticModel, a "
            "docplex Model, or an OptimizationProblem of qiskit-addon-opt-mapper."
        )
    if maximize is not None and maximize != program.maximize:
        raise ShotctlError(f"maximize is {maximize}, but the model states its own goal; omit it.")
    _fold_ranges(program)
    fixed = _fixed_values(program)
    labels = node_labels((label for label in program.variables if label not in fixed), "the model")
    for label in labels:
        _check_is_bit(label, program.variables[label])
    return _objective(program, labels, fixed), _constraints(program, labels, fixed)


def _from_dimod(cqm: Any, maximize: bool) -> _Program:
    variables = {
        v: _Variable(cqm.vartype(v).name.lower(), cqm.lower_bound(v), cqm.upper_bound(v))
        for v in cqm.variables
    }
    objective = cqm.objective
    check_edges(objective.num_interactions, "the objective")
    terms = [*objective.iter_linear(), *objective.iter_quadratic()]
    program = _Program(variables, terms, objective.offset, maximize)
    for name, row in cqm.constraints.items():
        if row.lhs.is_soft():
            _refuse(name, "is soft", "drop its weight, or add its penalty to the objective")
        if any(bias for *_, bias in row.lhs.iter_quadratic()):
            _refuse(name, "is quadratic", _PRODUCT_REMEDY)
        program.add(name, row.lhs.iter_linear(), row.sense.name, row.rhs - row.lhs.offset)
    return program


def _from_docplex(model: Any) -> _Program:
    def label(variable: Any) -> str:
        return variable.name or variable.lp_name

    def linear(expression: Any, sign: int = 1) -> dict[Hashable, float]:
        return {label(v): sign * value for v, value in expression.iter_terms()}

    if model.number_of_sos or model.has_multi_objective():
        raise ShotctlError(
            "the model has special ordered sets or several objectives; write each set as a linear "
            "constraint, such as x + y + z ≤ 1, and keep one objective."
        )
    variables: dict[Hashable, _Variable] = {
        label(v): _Variable(v.vartype.short_name, v.lb, v.ub) for v in model.iter_variables()
    }
    if len(variables) < model.number_of_variables:
        twice = Counter(map(label, model.iter_variables())).most_common(1)[0][0]
        raise ShotctlError(f"two variables are named {shown(twice)}; give each its own name.")
    objective = model.objective_expr
    terms: list[Any] = list(linear(objective).items())
    terms += [(label(u), label(v), value) for u, v, value in objective.iter_quad_triplets()]
    program = _Program(variables, terms, objective.get_constant(), model.is_maximized())
    for row in (*model.iter_constraints(), *model.iter_lazy_constraints()):
        name, kind = row.name or str(row), type(row).__name__
        if kind == "RangeConstraint":
            shift = row.expr.get_constant()
            program.rows.append((name, linear(row.expr), row.lb - shift, row.ub - shift))
        elif kind == "LinearConstraint":
            moved = Counter[Hashable](linear(row.left_expr))
            moved.update(linear(row.right_expr, -1))
            bound = row.right_expr.get_constant() - row.left_expr.get_constant()
            program.add(name, moved.items(), row.sense.name, bound)
        elif kind == "QuadraticConstraint":
            _refuse(name, "is quadratic", _PRODUCT_REMEDY)
        else:
            _refuse(name, f"is not linear ({kind})", "write it with ≤, ≥ or = between sums")
    return program


def _from_opt_mapper(model: Any) -> _Program:
    objective = model.objective
    if any(each.to_dict() for each in getattr(objective, "higher_order", {}).values()):
        raise ShotctlError(
            f"the objective has higher-order terms, of {max(objective.higher_order)} variables; "
            f"{_PRODUCT_REMEDY}."
        )
    for row in model.quadratic_constraints:
        _refuse(row.name, "is quadratic", _PRODUCT_REMEDY)
    for row in getattr(model, "higher_order_constraints", ()):
        _refuse(row.name, "has higher-order terms", _PRODUCT_REMEDY)
    variables = {
        v.name: _Variable(v.vartype.name.lower(), v.lowerbound, v.upperbound)
        for v in model.variables
    }
    terms = list(objective.linear.to_dict(use_name=True).items())
    terms += [(*pair, value) for pair, value in objective.quadratic.to_dict(use_name=True).items()]
    program = _Program(variables, terms, objective.constant, objective.sense.name == "MAXIMIZE")
    for row in model.linear_constraints:
        program.add(row.name, row.linear.to_dict(use_name=True).items(), row.sense.name, row.rhs)
    return program


def _refuse(name: object, fault: str, remedy: str) -> None:
    raise ShotctlError(f"the constraint {shown(name)} {fault}, which is not supported; {remedy}.")


def _fold_ranges(program: _Program) -> None:
    """CPLEX and Gurobi write a row with two bounds as an equality with a real variable Rg<row>."""
    uses = Counter(label for _, terms, *_ in program.rows for label in terms)
    uses.update(label for *pair, value in program.terms if value for label in pair)
    for number, (name, terms, low, high) in enumerate(program.rows):
        slack = program.variables.get(label := f"Rg{name}")
        if slack and slack.kind == "real" and uses[label] == 1 and label in terms:
            factor = terms.pop(label)
            least, most = sorted([factor * slack.low, factor * slack.high])
            program.rows[number] = name, terms, low - most, high - least
            del program.variables[label]


def _fixed_values(program: _Program) -> dict[Hashable, float]:
    """Gurobi writes a constant as a variable that its bounds fix. Under constraints a bit stays."""
    fixed = {
        label: variable.low
        for label, variable in program.variables.items()
        if variable.low == variable.high and not (program.rows and variable.is_bit)
    }
    if fixed:
        notify(f"put in the values of {shown(list(fixed))}, which their bounds fix.")
    return fixed


def _check_is_bit(label: Hashable, variable: _Variable) -> None:
    if not variable.is_bit:
        kind, low, high = variable
        ends = f"from {low:g} to {high:g}" if max(-low, high) < 1e15 else "without bounds"
        remedy = _REMEDIES.get(kind, "declare it binary, or write it as a sum of binary variables")
        raise ShotctlError(
            f"the variable {shown(label)} is not binary but {kind}, {ends}; {remedy}."
        )


def _objective(program: _Program, labels: list[Hashable], fixed: dict[Hashable, float]) -> Qubo:
    entries, constants = [], [finite(program.constant, "the objective", "constant")]
    for *factors, given in program.terms:
        value = finite(given, f"the objective's term in {shown(factors[0])}", "coefficient")
        value *= math.prod(fixed.get(label, 1) for label in factors)
        if not (free := [label for label in factors if label not in fixed]):
            constants.append(value)
        elif value:
            entries.append(Edge(free[0], free[-1], value, "the objective"))
    return Qubo(labels, entries, total(constants), program.maximize)


def _constraints(
    program: _Program, labels: list[Hashable], fixed: dict[Hashable, float]
) -> Constraints | None:
    index, rows = {label: column for column, label in enumerate(labels)}, []
    check_edges(sum(len(terms) for _, terms, *_ in program.rows), "the constraints")
    for name, terms, low, high in program.rows:
        place = f"the constraint {shown(name)}"
        values = {label: finite(value, place, "coefficient") for label, value in terms.items()}
        if math.isnan(low) or math.isnan(high):
            raise ShotctlError(f"{place}: the bound is nan; use a number.")
        shift = total(values.pop(label) * fixed[label] for label in fixed.keys() & values.keys())
        columns = [index[label] for label in values]
        rows.append(Row(name, columns, list(values.values()), low - shift, high - shift))
    for label, column in index.items():
        _, low, high = program.variables[label]
        if low > 0 or high < 1:
            rows.append(Row(f"bounds of {label}", [column], [1.0], low, high))
    if rows and not labels:
        raise ShotctlError(f"the model has {counted(len(rows), 'constraint')} and no variable.")
    return Constraints.of(rows, len(labels)) if rows else None
