"""The value of a formula in a semiring: `and` and `forall` multiply, `or` and `exists` add."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Generic, Protocol, TypeVar

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, spread
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows, join
from repairsat.ground.numbers.linear import Adders
from repairsat.ground.numbers.sums import Sums
from repairsat.logic.formula import And, Atom, Exists, Forall, Formula, Or
from repairsat.logic.normal import is_zero_or_one
from repairsat.sat.circuit import FALSE, all_true

V = TypeVar("V")


class Algebra(Protocol[V]):
    """A semiring on vectors, with one element for each row of a table."""

    def annotations(self, relation: str) -> V | None:
        """For each fact of the world's view; None if a fact counts 1 however often it is there."""

    def indicators(self, literals: Ints) -> V: ...

    def take(self, values: V, rows: Ints) -> V: ...

    def add(self, left: V, right: V) -> V: ...

    def multiply(self, left: V, right: V) -> V: ...

    def sum_by(self, values: V, groups: Ints, count: int) -> V: ...

    def products(self, factors: V, count: int, width: int) -> V:
        """Of each `width` factors in a row."""


def multiplied_out(algebra: Algebra[V], factors: V, count: int, width: int) -> V:
    """`Algebra.products` by a balanced tree, so that numbers grow late."""
    result = algebra.indicators(all_true(count))
    while width:
        starts = np.arange(count) * width
        if width % 2:
            result = algebra.multiply(result, algebra.take(factors, starts + width - 1))
        width //= 2
        lower = spread(starts, np.full(count, width))
        factors = algebra.multiply(algebra.take(factors, lower), algebra.take(factors, lower + width))
    return result


class Numbers:
    """The naturals and the reals, over facts that may or may not hold."""

    def __init__(
        self, annotations: Callable[[str], Sums | None], grounder: Grounder, adders: Adders | None = None
    ) -> None:
        self.annotations, self._circuit, self.adders = annotations, grounder.circuit, adders

    def indicators(self, literals: Ints) -> Sums:
        return Sums.of_literals(literals)

    def take(self, values: Sums, rows: Ints) -> Sums:
        return values.take(rows)

    def add(self, left: Sums, right: Sums) -> Sums:
        return left.plus(right)

    def multiply(self, left: Sums, right: Sums) -> Sums:
        if self.adders and len(left.owners) and len(right.owners):
            left, right = self.adders.compressed(left), self.adders.compressed(right)
            ours, theirs = left.terms.lengths, right.terms.lengths
            self.adders.require_multiplier(int((ours + theirs)[(ours > 1) & (theirs > 1)].max(initial=0)))
        return left.times(right, self._circuit)

    def sum_by(self, values: Sums, groups: Ints, count: int) -> Sums:
        return values.summed_by(groups, count)

    def products(self, factors: Sums, count: int, width: int) -> Sums:
        if self.adders and len(factors.owners):
            from repairsat.ground.numbers.products import products_by_table

            if (found := products_by_table(factors, width, self.adders)) is not None:
                return found
        return multiplied_out(self, factors, count, width)


class Evaluator(Generic[V]):
    def __init__(self, grounder: Grounder, algebra: Algebra[V]) -> None:
        self.grounder, self.algebra = grounder, algebra

    def value(self, formula: Formula, rows: Rows) -> V:
        """In each row, of a formula whose negations are pushed to the atoms."""
        limits.check_deadline()
        grounder, algebra = self.grounder, self.algebra
        if is_zero_or_one(formula):
            return algebra.indicators(grounder.test(grounder.plan(formula), rows))
        match formula:
            case And(parts):
                return reduce(algebra.multiply, (self.value(part, rows) for part in parts))
            case Or(parts):
                return reduce(algebra.add, (self.value(part, rows) for part in parts))
            case Exists(_, Atom() as atom) if self._counts_facts(formula, atom):
                return self._atom(atom, rows, grounder.free(formula))
            case Exists(variables, body):
                context, numbers = rows.distinct_on(grounder.free(formula))
                witnesses = grounder.answers(body, variables, context)
                known = context.take(witnesses.origin).with_columns(witnesses.columns)
                return algebra.take(algebra.sum_by(self.value(body, known), witnesses.origin, len(context)), numbers)
            case Forall():
                context, numbers = rows.distinct_on(grounder.free(formula))
                return algebra.take(self._product(formula, context), numbers)
            case Atom() if algebra.annotations(formula.relation) is not None:
                return self._atom(formula, rows, grounder.free(formula))
        return algebra.indicators(grounder.test(formula, rows))

    def _counts_facts(self, formula: Exists, atom: Atom) -> bool:
        has_annotations = self.algebra.annotations(atom.relation) is not None
        return has_annotations and self.grounder.free(atom).issuperset(formula.variables)

    def _atom(self, atom: Atom, rows: Rows, given: frozenset[str]) -> V:
        """The sum of the annotations of the facts that agree with each row on the given variables."""
        annotations = self.algebra.annotations(atom.relation)
        assert annotations is not None
        context, numbers = rows.distinct_on(given)
        facts = self.grounder.facts_of(atom, self.grounder.free(atom))
        left, right = ([table.columns[name] for name in context.columns] for table in (context, facts))
        own, theirs = join(left, right, (len(context), len(facts)), self.grounder.circuit.purpose)
        totals = self.algebra.sum_by(self.algebra.take(annotations, facts.origin[theirs]), own, len(context))
        return self.algebra.take(totals, numbers)

    def _product(self, formula: Forall, context: Rows) -> V:
        """Multiplied out only where the formula can be true."""
        grounder, algebra = self.grounder, self.algebra
        alive = np.flatnonzero(grounder.test(grounder.plan(formula), context) != FALSE)
        rows = grounder.over_domain(formula.variables, context.take(alive))
        products = algebra.products(self.value(formula.body, rows), len(alive), len(rows) // max(len(alive), 1))
        return algebra.sum_by(products, alive, len(context))
