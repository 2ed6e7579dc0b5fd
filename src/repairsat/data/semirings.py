"""Semirings in which a query can be evaluated, though no repair can be computed."""

from __future__ import annotations

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

from repairsat import limits
from repairsat.data.values import Number, as_number

K = TypeVar("K")


@runtime_checkable
class Semiring(Protocol[K]):
    """A commutative semiring for `Problem.evaluate`. Elements are compared with `==`, and never changed in place."""

    @property
    def zero(self) -> K:
        """The value of what is false."""

    @property
    def one(self) -> K:
        """The value of a true comparison, negated atom or count."""

    def add(self, left: K, right: K) -> K:
        """For `or`, `exists` and copies of a row."""

    def multiply(self, left: K, right: K) -> K:
        """For `and` and `forall`."""

    def annotate(self, relation: str, number: int, annotation: Number) -> K:
        """The value of row `number`, from 1, whose annotation is given (1 with no column). May raise ValueError."""


Monomial: TypeAlias = tuple[tuple[str, int], ...]  # sorted rows, each as often as its exponent says
Polynomial: TypeAlias = dict[Monomial, int]


class Provenance:
    """Polynomials over rows: each term is one way to derive an answer."""

    def __init__(self) -> None:
        self.zero: Polynomial = {}
        self.one: Polynomial = {(): 1}

    def add(self, left: Polynomial, right: Polynomial) -> Polynomial:
        return left | {term: count + left.get(term, 0) for term, count in right.items()}

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        what = "Multiplied out, a provenance polynomial has terms:"
        limits.require("formula_nodes", len(left) * len(right), what, "Narrow the query.")
        product: Counter[Monomial] = Counter()
        for one, count in left.items():
            for other, times in right.items():
                product[tuple(sorted(one + other))] += count * times
        return dict(product)

    def annotate(self, relation: str, number: int, annotation: Number) -> Polynomial:
        return {((relation, number),): 1} if annotation else {}

    def shown(self, value: Polynomial) -> str:
        """Such as `2*r#1*s#4^2 + r#3`, where `r#1` is the first row of r."""
        terms = []
        for monomial, count in sorted(value.items()):
            powers = [(row, len(list(copies))) for row, copies in groupby(monomial)]
            factors = [f"{name}#{number}" + (f"^{power}" if power > 1 else "") for (name, number), power in powers]
            terms.append("*".join(([str(count)] if count > 1 or not factors else []) + factors))
        return " + ".join(terms)


class Tropical:
    """Annotations are costs, and an answer's value is that of its cheapest derivation. None is infinity."""

    zero, one = None, Fraction(0)

    def add(self, left: Fraction | None, right: Fraction | None) -> Fraction | None:
        return right if left is None else left if right is None else min(left, right)

    def multiply(self, left: Fraction | None, right: Fraction | None) -> Fraction | None:
        return None if left is None or right is None else left + right

    def annotate(self, relation: str, number: int, annotation: Number) -> Fraction | None:
        return Fraction(annotation)

    def shown(self, value: Fraction) -> Number:
        return as_number(value)


class Viterbi:
    """Annotations are confidences from 0 to 1, and an answer's value is that of its likeliest derivation."""

    zero, one = Fraction(0), Fraction(1)

    def add(self, left: Fraction, right: Fraction) -> Fraction:
        return max(left, right)

    def multiply(self, left: Fraction, right: Fraction) -> Fraction:
        return left * right

    def annotate(self, relation: str, number: int, annotation: Number) -> Fraction:
        if annotation > 1:
            raise ValueError(f"the annotation {Decimal(annotation):f} is above 1, so it is no confidence")
        return Fraction(annotation)

    def shown(self, value: Fraction) -> Number:
        return as_number(value)


NAMED: dict[str, Any] = {"provenance": Provenance(), "tropical": Tropical(), "viterbi": Viterbi()}
