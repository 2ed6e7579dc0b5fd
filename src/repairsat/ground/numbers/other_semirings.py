"""Evaluation in a semiring whose elements are Python objects."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from repairsat import limits
from repairsat.arrays import Ints, Ragged, offsets_of, spread
from repairsat.data.semirings import Semiring
from repairsat.data.table import Table
from repairsat.data.values import from_units
from repairsat.errors import DataError
from repairsat.ground.model.instance import Instance
from repairsat.ground.numbers.values import multiplied_out
from repairsat.sat.circuit import TRUE

Elements: TypeAlias = NDArray[np.object_]


def _elements(values: Iterable[Any]) -> Elements:
    return np.fromiter(values, object)


class SemiringAlgebra:
    """`instance` holds, as a set database, the rows that are not zero in the semiring."""

    def __init__(self, original: Instance, semiring: Semiring[Any]) -> None:
        self.semiring, self._by_row, tables = semiring, {}, {}
        relations = original.framework.relations
        for name in relations:
            table, values = original.database.table(name), self._row_values(original, name)
            rows = np.flatnonzero(~self.is_zero(values))
            self._by_row[name], tables[name] = values[rows], Table(table.columns, tuple(c[rows] for c in table.cells))
        plain = {name: replace(relation, annotation=None) for name, relation in relations.items()}
        framework = replace(original.framework, relations=plain, semiring="boolean", precision=0)
        self.instance = Instance(original.database.with_tables(tables), framework)
        self._by_fact: dict[str, Elements] = {}

    def _row_values(self, original: Instance, name: str) -> Elements:
        column = original.framework.relations[name].annotation
        amounts, scale = np.ones(len(original.database.table(name)), np.int64), 0
        if column is not None:
            amounts, scale = original.amounts(name, column, "annotation")
        values = []
        for row, units in enumerate(amounts.tolist()):
            try:
                values.append(self.semiring.annotate(name, row + 1, from_units(units, scale)))
            except ValueError as error:
                raise DataError(f"{original.database.place(name, row)}: {error}.") from error
        return _elements(values)

    def is_zero(self, values: Elements) -> NDArray[np.bool_]:
        return np.fromiter((value == self.semiring.zero for value in values), bool, len(values))

    def annotations(self, relation: str) -> Elements:
        if relation not in self._by_fact:
            facts = self.instance.facts(relation)
            self._by_fact[relation] = self.sum_by(self._by_row[relation], facts.fact_of_row, len(facts))
        return self._by_fact[relation]

    def indicators(self, literals: Ints) -> Elements:
        return _elements([self.semiring.zero, self.semiring.one])[(literals == TRUE).astype(np.int64)]

    def take(self, values: Elements, rows: Ints) -> Elements:
        return values[rows]

    def add(self, left: Elements, right: Elements) -> Elements:
        return _elements(map(self.semiring.add, left, right))

    def multiply(self, left: Elements, right: Elements) -> Elements:
        return _elements(map(self.semiring.multiply, left, right))

    def products(self, factors: Elements, count: int, width: int) -> Elements:
        return multiplied_out(self, factors, count, width)

    def sum_by(self, values: Elements, groups: Ints, count: int) -> Elements:
        """In pairs, level by level, so that a long polynomial is not copied once for each of its terms."""
        lists = Ragged.grouped(groups, values, count)
        while lists.lengths.max(initial=0) > 1:
            limits.check_deadline()
            places = spread(np.zeros(count, np.int64), lists.lengths)
            values, second = lists.values.copy(), np.flatnonzero(places % 2)
            values[second - 1] = self.add(values[second - 1], values[second])
            lists = Ragged(values[places % 2 == 0], offsets_of((lists.lengths + 1) // 2))
        sums = self.indicators(np.zeros(count, np.int32))
        sums[lists.lengths > 0] = lists.values
        return sums
