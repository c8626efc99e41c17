"""Sums of Pauli strings as Ising terms."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.terms import Edge, Terms, finite, shown, total

# Operator algebra leaves imaginary parts of about this relative size on real coefficients.
_ROUNDING = 1e-12
_FORMS = "a Qiskit SparsePauliOp, or terms such as ('IZZ', 0.5) or ('ZZ', [0, 1], 0.5)"


class PauliTerm(NamedTuple):
    """One letter for each of `qubits`. If that is None, the last letter is qubit 0."""

    letters: str
    qubits: list[int] | None
    coefficient: Any
    place: str


def pauli_terms(operator: Any) -> Terms:
    """The I, Z and ZZ terms of a SparsePauliOp, a list or a dict, with qubit i as node i."""
    if hasattr(operator, "paulis") and hasattr(operator, "coeffs"):
        check_nodes(operator.num_qubits, "the operator")
        operator = zip(operator.paulis.to_labels(), operator.coeffs, strict=True)
    elif isinstance(operator, Mapping):
        operator = operator.items()
    if isinstance(operator, str) or not isinstance(operator, Iterable):
        raise ShotctlError(f"the operator is a {type(operator).__name__}; use {_FORMS}.")
    return sum_paulis(_term(item, f"term {i}") for i, item in enumerate(operator))


def sum_paulis(terms: Iterable[PauliTerm]) -> Terms:
    """The energy whose values are the diagonal of the sum."""
    edges, fields, constants = [], [], []
    size, width = 0, None
    for count, (letters, qubits, coefficient, place) in enumerate(terms, 1):
        check_edges(count, place)
        if qubits is None and len(letters) != (width := width or len(letters)):
            raise ShotctlError(
                f"{place}: {shown(letters)} has {len(letters)} letters, not {width}; "
                "give every Pauli string one letter for each qubit."
            )
        size = max(size, len(letters) if qubits is None else max(qubits, default=-1) + 1)
        check_nodes(size, place)
        if not (weight := _real(coefficient, place)):
            continue
        spins = _spins(letters.upper(), qubits, place)
        if len(spins) == 2:
            edges.append(Edge(spins[0], spins[1], weight, place))
        elif spins:
            fields.append((spins[0], weight))
        else:
            constants.append(weight)
    return Terms(range(size), edges, fields, total(constants))


def _term(item: Any, place: str) -> PauliTerm:
    match item:
        case [str(letters), coefficient]:
            return PauliTerm(letters, None, coefficient, place)
        case [str(letters), Iterable() as listed, coefficient]:
            qubits = [str(qubit) for qubit in listed]
            if len(qubits) == len(letters) and all(map(str.isdecimal, qubits)):
                return PauliTerm(letters, list(map(int, qubits)), coefficient, place)
    raise ShotctlError(f"{place} is {shown(item)}; use {_FORMS}.")


def _spins(letters: str, qubits: list[int] | None, place: str) -> list[int]:
    if letters.strip("IZ"):
        cause = "has an X or a Y" if set(letters) <= set("IXYZ") else "is no Pauli string"
        raise ShotctlError(
            f"{place}: {shown(letters)} {cause}, so it is not a classical energy; "
            "use only I, Z and ZZ terms."
        )
    spins: set[int] = set()
    for z in re.finditer("Z", letters):
        # Z twice on one qubit is the identity.
        spins ^= {len(letters) - z.end() if qubits is None else qubits[z.start()]}
    if len(spins) > 2:
        raise ShotctlError(
            f"{place}: {shown(letters)} couples {len(spins)} qubits; "
            "reduce it to Z and ZZ terms with auxiliary qubits."
        )
    return sorted(spins)


def _real(coefficient: Any, place: str) -> float:
    try:
        number = complex(coefficient)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        remedy = "call assign_parameters first" if hasattr(coefficient, "bind") else "write one"
        raise ShotctlError(
            f"{place}: the coefficient {shown(coefficient)} is not a number; {remedy}."
        ) from None
    is_real = abs(number.imag) <= _ROUNDING * abs(number.real)
    return finite(number.real if is_real else number, place, "coefficient")
