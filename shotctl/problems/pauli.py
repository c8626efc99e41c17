"""Qiskit operators as Ising terms."""

from typing import Any

import numpy as np

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.terms import Edge, Terms, finite, shown, total

# Operator algebra leaves imaginary parts of about this relative size on real coefficients.
_ROUNDING = 1e-12


def pauli_terms(operator: Any) -> Terms:
    """The I, Z and ZZ terms of a SparsePauliOp, with qubit i as node i."""
    from qiskit.quantum_info import SparsePauliOp

    if not isinstance(operator, SparsePauliOp):
        raise ShotctlError(
            f"the operator is a {type(operator).__name__}; use a Qiskit SparsePauliOp."
        )
    check_nodes(operator.num_qubits, "the operator")
    check_edges(len(operator), "the operator")
    edges, fields, constants = [], [], []
    paulis = operator.paulis
    for i, (x, z, coefficient) in enumerate(zip(paulis.x, paulis.z, operator.coeffs, strict=True)):
        place = f"term {i}"
        weight, qubits = _real(coefficient, place), np.flatnonzero(z).tolist()
        if weight == 0:
            continue
        if x.any() or len(qubits) > 2:
            raise _unsupported(paulis[i].to_label(), place)
        if len(qubits) == 2:
            edges.append(Edge(qubits[0], qubits[1], weight, place))
        elif qubits:
            fields.append((qubits[0], weight))
        else:
            constants.append(weight)
    return Terms(range(operator.num_qubits), edges, fields, total(constants))


def _real(coefficient: Any, place: str) -> float:
    try:
        number = complex(coefficient)
    except (TypeError, RuntimeError):
        raise ShotctlError(
            f"{place}: the coefficient {coefficient} is not a number; call assign_parameters first."
        ) from None
    is_real = abs(number.imag) <= _ROUNDING * abs(number.real)
    return finite(number.real if is_real else number, place, "coefficient")


def _unsupported(label: str, place: str) -> ShotctlError:
    if set(label) & set("XY"):
        return ShotctlError(
            f"{place}: {shown(label)} has an X or a Y, so it is not a classical energy; "
            "use only I, Z and ZZ terms."
        )
    return ShotctlError(
        f"{place}: {shown(label)} couples {label.count('Z')} qubits; "
        "reduce it to Z and ZZ terms with auxiliary qubits."
    )
