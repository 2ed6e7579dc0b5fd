"""From a condition between two rows to the cases that `pairs` can serve by sorting."""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from dataclasses import replace
from functools import reduce

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.dictionary import NULL_CODE, NULL_KIND, Dictionary
from repairsat.ground.formulas.pairs import Case, Columns
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.terms import UNDEFINED, term_codes
from repairsat.logic.formula import (
    MIRRORED,
    And,
    Assign,
    Compare,
    Formula,
    Not,
    Or,
    Term,
    free_variables,
    subformulas,
)
from repairsat.logic.normal import negate
from repairsat.sat.circuit import TRUE

_MOST_CASES, _MOST_INEQUALITIES = 256, 3
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class _UnsuitedError(Exception):
    """The condition is not of a kind that sorting can serve."""


class Matcher:
    """Splits conditions between a left and a right table into cases. Variables that both have must be equal."""

    def __init__(self, left: Rows, right: Rows, dictionary: Dictionary, test: Callable[[Formula, Rows], Ints]) -> None:
        self.left, self.right, self.dictionary, self.test = left, right, dictionary, test
        self.everything = Case(np.ones(len(left), bool), np.ones(len(right), bool))

    def cases(self, condition: Formula, shared: Set[str], disjoint: bool = False) -> list[Case] | None:
        """None if the pairs must be listed after all."""
        keys = tuple((self.left.columns[name], self.right.columns[name]) for name in sorted(shared))
        try:
            return self._product([replace(self.everything, equal=keys)], self._cases(condition, disjoint))
        except _UnsuitedError:
            return None

    def _product(self, ones: list[Case], others: list[Case]) -> list[Case]:
        cases = [one.also(other) for one in ones for other in others]
        cases = [case for case in cases if case.left.any() and case.right.any()]
        if len(cases) > _MOST_CASES or any(len(c.above) + len(c.differing) > _MOST_INEQUALITIES for c in cases):
            raise _UnsuitedError
        return cases

    def _cases(self, condition: Formula, disjoint: bool) -> list[Case]:
        if not is_comparisons(condition):
            raise _UnsuitedError
        names = set(free_variables(condition))
        if names <= self.left.columns.keys() and names <= self.right.columns.keys():
            return [Case(self.test(condition, self.left) == TRUE, self.test(condition, self.right) == TRUE)]
        if names <= self.left.columns.keys():
            return [replace(self.everything, left=self.test(condition, self.left) == TRUE)]
        if names <= self.right.columns.keys():
            return [replace(self.everything, right=self.test(condition, self.right) == TRUE)]
        match condition:
            case And(parts):
                return reduce(self._product, (self._cases(part, disjoint) for part in parts))
            case Or(parts):
                return self._alternatives(parts, disjoint)
            case Compare():
                return self._comparison(condition, True)
            case Not(Compare() as comparison) if comparison.operator in _OPPOSITE:
                return self._comparison(comparison, False)
        raise _UnsuitedError

    def _alternatives(self, parts: Sequence[Formula], disjoint: bool) -> list[Case]:
        """Plain differences in single columns become one difference in all of them."""
        columns: list[Columns] = []
        others = []
        for part in parts:
            match cases := self._cases(part, disjoint):
                case [Case(left, right, (), (), (differing,))] if left.all() and right.all():
                    columns += differing
                case _:
                    others.append((part, cases))
        found = [replace(self.everything, differing=(tuple(columns),))] if columns else []
        remaining = [replace(self.everything, equal=tuple(columns) if disjoint else ())]
        for part, cases in others:
            found += self._product(remaining, cases)
            if disjoint:
                remaining = self._product(remaining, self._cases(negate(part), disjoint))
        return found

    def _sides_fit(self, one: Term, other: Term) -> bool:
        return self.left.has_values_for(one) and self.right.has_values_for(other)

    def _comparison(self, comparison: Compare, holds: bool) -> list[Case]:
        operator, one, other = comparison.operator, comparison.left, comparison.right
        if not self._sides_fit(one, other):
            operator, one, other = MIRRORED[operator], other, one
        if not self._sides_fit(one, other):
            raise _UnsuitedError
        left, right = term_codes(one, self.left, self.dictionary), term_codes(other, self.right, self.dictionary)
        if operator in ("=", "!="):
            case, pair = Case(left != UNDEFINED, right != UNDEFINED), (left, right)
            return [replace(case, equal=(pair,)) if operator == "=" else replace(case, differing=((pair,),))]
        left, right = np.where(left == UNDEFINED, NULL_CODE, left), np.where(right == UNDEFINED, NULL_CODE, right)
        kinds = self.dictionary.kinds[left].astype(np.int32), self.dictionary.kinds[right].astype(np.int32)
        ordered = kinds[0] != NULL_KIND, kinds[1] != NULL_KIND
        ranks = self.dictionary.ranks(np.concatenate([left, right]))
        operator = operator if holds else _OPPOSITE[operator]
        if "<" in operator:
            ranks = int(ranks.max(initial=0)) - ranks
        cases = [Case(*ordered, equal=(kinds,), above=((ranks[: len(left)] + ("=" in operator), ranks[len(left) :]),))]
        if not holds:  # values that have no order between them
            cases += [Case(~ordered[0], self.everything.right), Case(ordered[0], ~ordered[1])]
            cases.append(Case(*ordered, differing=((kinds,),)))
        return cases


def is_comparisons(formula: Formula) -> bool:
    """Whether it looks at no fact."""
    return all(isinstance(part, And | Or | Not | Compare | Assign) for part in subformulas(formula))
