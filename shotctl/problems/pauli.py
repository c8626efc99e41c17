"""Sums of Pauli strings as Ising terms."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.terms import Terms, finite, shown, sum_of

# Operator algebra leaves imaginary parts of about this relative size on real coefficients.
_ROUNDING = 1e-12
_FORMS = "a Qiskit SparsePauliOp, or terms such as ('IZZ', 0.5) or ('ZZ', [0, 1], 0.5)"


class PauliTerm(NamedTuple):
    """One letter for each of `qubits`. If that is None, there is one for every qubit."""

    letters: str
    qubits: Sequence[Hashable] | None
    coefficient: Any
    place: str

    def times(self, other: "PauliTerm") -> "PauliTerm":
        """The product. Side by side, two strings may as well be a tensor product."""
        value = self.coefficient * other.coefficient
        if self.qubits is not None and other.qubits is not None:
            qubits = [*self.qubits, *other.qubits]
            return PauliTerm(self.letters + other.letters, qubits, value, self.place)
        if self.letters and other.letters:
            raise ShotctlError(
                f"{self.place}: {shown(self.letters)} is multiplied by {shown(other.letters)}; "
                "write one Pauli string for each term, and a sign between terms."
            )
        return PauliTerm(self.letters + other.letters, None, value, self.place)


def pauli_terms(operator: Any) -> Terms:
    """The I, Z and ZZ terms of a SparsePauliOp, a list or a dict, with qubit i as node i."""
    if hasattr(operator, "paulis") and hasattr(operator, "coeffs"):
        check_nodes(operator.num_qubits, "the operator")
        operator = zip(operator.paulis.to_labels(), operator.coeffs, strict=True)
    elif isinstance(operator, Mapping):
        operator = operator.items()
    if isinstance(operator, str) or not isinstance(operator, Iterable):
        raise ShotctlError(f"the operator is a {type(operator).__name__}; use {_FORMS}.")
    return sum_paulis(pauli_term(item, f"term {i}") for i, item in enumerate(operator))


def sum_paulis(terms: Iterable[PauliTerm], *, from_the_left: bool = False) -> Terms:
    """The energy on the sum's diagonal. Qubit 0 is a string's last letter, or else its first."""
    names: dict[Hashable, None] = {}
    products = []
    size, width = 0, None
    for count, (letters, qubits, coefficient, place) in enumerate(terms, 1):
        check_edges(count, place)
        if qubits is None and len(letters) != (width := width or len(letters)):
            raise ShotctlError(
                f"{place}: {shown(letters)} has {len(letters)} letters, not {width}; "
                "give every Pauli string one letter for each qubit."
            )
        if qubits is None:
            qubits = range(len(letters))[:: 1 if from_the_left else -1]
            size = max(size, len(letters))
        else:
            numbers = [qubit for qubit in qubits if isinstance(qubit, int) and qubit >= 0]
            size = max(size, max(numbers, default=-1) + 1)
            names |= dict.fromkeys(qubit for qubit in qubits if qubit not in numbers)
        check_nodes(size + len(names), place)
        if weight := _real(coefficient, place):
            products.append((_spins(letters.upper(), qubits, place), weight, place))
    return replace(sum_of(products), nodes=[*range(size), *names])


def pauli_term(item: Any, place: str) -> PauliTerm:
    """An item of Qiskit's `to_list` or `to_sparse_list`."""
    match item:
        case [str(letters), coefficient]:
            return PauliTerm(letters, None, coefficient, place)
        case [str(letters), Iterable() as listed, coefficient]:
            qubits = [str(qubit) for qubit in listed]
            if len(qubits) == len(letters) and all(map(str.isdecimal, qubits)):
                return PauliTerm(letters, list(map(int, qubits)), coefficient, place)
    raise ShotctlError(f"{place} is {shown(item)}; use {_FORMS}.")


def _spins(letters: str, qubits: Sequence[Hashable], place: str) -> list[Hashable]:
    if letters.strip("IZ"):
        cause = "has an X or a Y" if set(letters) <= set("IXYZ") else "is no Pauli string"
        raise ShotctlError(
            f"{place}: {shown(letters)} {cause}, so it is not a classical energy; "
            "use only I, Z and ZZ terms."
        )
    spins: set[Hashable] = set()
    for z in re.finditer("Z", letters):
        # Z twice on one qubit is the identity.
        spins ^= {qubits[z.start()]}
    if len(spins) > 2:
        raise ShotctlError(
            f"{place}: {shown(letters)} couples {len(spins)} qubits; "
            "reduce it to Z and ZZ terms with auxiliary qubits."
        )
    return sorted(spins, key=str)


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
