"""The candidate values of one relation's cells, as they grow."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from repairsat.arrays import NONE, Floats, Ints, Mask, Ragged, concatenate, distinct_rows, marks, order_by
from repairsat.data.table import spec_table
from repairsat.ground.formulas.rows import require_rows
from repairsat.ground.model.instance import Instance, ones
from repairsat.ground.updates.evidence import Evidence
from repairsat.ground.updates.options import Options
from repairsat.ground.updates.order import columns_by_name
from repairsat.spec import framework


class Prices(NamedTuple):
    """As in `Options`."""

    by_option: Ints
    of_leaving: Ints
    confidences: Floats | None = None


class Proposals:
    """A column with an explicit range has just that for each cell. The `open` ones take what is proposed."""

    def __init__(self, instance: Instance, name: str, evidence: Evidence, only: Mapping[int, Ints]) -> None:
        """In some columns, the explicit range is open to `only` some facts."""
        self.instance, self.name, self.evidence, self.cells = instance, name, evidence, instance.facts(name).cells
        self.size, relation = len(instance.facts(name)), instance.framework.relations[name]
        self._pairs = dict.fromkeys(relation.update_costs, (NONE, NONE))
        self.open, self._accused = set(self._pairs), np.zeros(self.size, bool)
        self.pricing: dict[int, Callable[[Ints, Ints], Prices]] = {}  # by attribute, for (fact, value) pairs
        for at in [at for at in self._pairs if relation.ranges[at].origin == "explicit"]:
            self.add_to_each(at, only.get(at, np.arange(self.size)), instance.column_range(name, at))
            self.open.remove(at)

    def __len__(self) -> int:
        return sum(len(facts) for facts, _ in self._pairs.values())

    def copy(self) -> Proposals:
        """One that grows apart from this one."""
        other = copy(self)
        other._pairs, other._accused = self._pairs.copy(), self._accused.copy()
        return other

    def open_among(self, columns: Iterable[int]) -> list[int]:
        wanted = self.open.intersection(columns)
        return [at for at in columns_by_name(self.instance.framework.relations[self.name]) if at in wanted]

    def add(self, at: int, facts: Ints, values: Ints) -> None:
        if at in self.open and len(facts):
            other = values != self.cells[at][facts]
            facts, values = (
                concatenate([old, new[other]]) for old, new in zip(self._pairs[at], (facts, values), strict=True)
            )
            _, first = distinct_rows([facts, self.instance.dictionary.ranks(values)], len(facts))
            self._pairs[at] = facts[first], values[first]

    def add_to_each(self, at: int, facts: Ints, values: Ints) -> None:
        remedy = f"Narrow `range` or `update_columns` in {spec_table(self.name)}."
        require_rows(len(facts) * len(values), f"The candidate values of {self.name} number", remedy)
        self.add(at, np.repeat(facts, len(values)), np.tile(values, len(facts)))

    def add_likeliest(self, at: int, facts: Ints, values: Ints, most: int) -> None:
        """For each fact, those of its values with the least doubt. The spec's own weights must not change the set."""
        _, once = distinct_rows([facts, self.instance.dictionary.ranks(values)], len(facts))
        once = once[values[once] != self.cells[at][facts[once]]]
        facts, values, usual = facts[once], values[once], framework.Evidence()
        order = order_by(self.evidence.doubts(at, facts, values, usual.spelling, usual.support))
        best = Ragged.grouped(facts[order], values[order], self.size).heads_of(most)
        self.add(at, best.owners, best.values)

    def withdraw(self, at: int, facts: Mask) -> None:
        """These facts' cells lose what has been proposed for them."""
        kept = ~facts[self._pairs[at][0]]
        self._pairs[at] = self._pairs[at][0][kept], self._pairs[at][1][kept]

    def values(self, at: int) -> Ragged:
        """For each fact, the other values that the cell may take."""
        return Ragged.grouped(*self._pairs.get(at, (NONE, NONE)), self.size)

    def accuse(self, facts: Ints) -> None:
        self._accused[facts] = True

    def suspects(self) -> Mask:
        """The facts that a conflict points to, or that have a cell which may change."""
        return self._accused | marks(concatenate(facts for facts, _ in self._pairs.values()), self.size)

    def options(self, weights: framework.Evidence) -> dict[int, Options]:
        options = {}
        for at, (facts, values) in self._pairs.items():
            if len(facts):
                doubts = self.evidence.doubts(at, facts, values, weights.spelling, weights.support)
                options[at] = Options(self.values(at), doubts, *self.pricing.get(at, self._flat_prices)(facts, values))
        return options

    def _flat_prices(self, facts: Ints, values: Ints) -> Prices:
        return Prices(ones(len(facts)), ones(self.size, 0))
