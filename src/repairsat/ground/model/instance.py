"""The database as the framework sees it: facts with annotations, the active domain, and each column's range."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

import numpy as np

from repairsat.arrays import Ints, first_copies, marks, order_by, places_in_groups, row_keys
from repairsat.data.database import Database
from repairsat.data.dictionary import NULL_CODE, NUMBER_KIND, Codes, Dictionary
from repairsat.data.integers import Integers, exact, integers, sums_by, times
from repairsat.data.values import Number, from_units, show
from repairsat.errors import DataError
from repairsat.frozen import frozen
from repairsat.spec.framework import Framework, Relation


@frozen(eq=False)
class Facts:
    """Annotations are whole numbers of the smallest step, 10^-precision."""

    cells: tuple[Codes, ...]
    annotations: Integers

    def __post_init__(self) -> None:
        object.__setattr__(self, "annotations", exact(self.annotations))

    def __len__(self) -> int:
        return len(self.annotations)

    def take(self, rows: Ints) -> Facts:
        return Facts(tuple(column[rows] for column in self.cells), self.annotations[rows])

    def in_order(self, dictionary: Dictionary) -> Facts:
        """Sorted by value, which unlike the codes does not depend on what was read first."""
        ranks = [dictionary.ranks(column) for column in self.cells] if len(self) > 1 else []
        return self.take(order_by(row_keys(ranks, len(self))))

    def followed_by(self, other: Facts) -> Facts:
        if not len(other):
            return self
        cells = tuple(np.concatenate(pair) for pair in zip(self.cells, other.cells, strict=True))
        return Facts(cells, np.concatenate([self.annotations, other.annotations]))


@frozen(eq=False)
class StoredFacts(Facts):
    """The distinct facts of a table, in the order of their first rows."""

    fact_of_row: Ints  # -1 for a row whose annotation is 0
    row_annotations: Integers

    @cached_property
    def row_counts(self) -> Ints:
        """For each fact, how many stored rows hold it."""
        if len(self.fact_of_row) == len(self):
            return ones(len(self))
        return np.bincount(self.fact_of_row[self.fact_of_row >= 0], minlength=len(self))


def ones(length: int, value: int = 1) -> Integers:
    """Takes no memory, however long."""
    return np.broadcast_to(integers([value]), (length,))


class Instance:
    def __init__(self, database: Database, framework: Framework) -> None:
        self.database, self.framework, self.dictionary = database, framework, database.dictionary
        self.one: int = 10**framework.precision
        self._facts: dict[str, StoredFacts] = {}

    def facts(self, name: str) -> StoredFacts:
        if name not in self._facts:
            self._facts[name] = self._read(self.framework.relations[name])
        return self._facts[name]

    def require_valid_amounts(self) -> None:
        """Read each column of annotations or costs, whether or not a task will need it."""
        for name, relation in self.framework.relations.items():
            if relation.annotation is not None:
                self.facts(name)
            if isinstance(relation.cost, str):
                self.costs(name)

    def annotation(self, units: int) -> Number:
        return from_units(units, self.framework.precision)

    @cached_property
    def domain(self) -> Codes:
        relations = self.framework.own_relations
        named = [value for each in relations for own in each.ranges if own.origin != "derived" for value in own.values]
        literals = self.dictionary.encode([*self.framework.constants, *self.framework.fresh, *named])
        columns = (column for each in relations for column in self.facts(each.name).cells[: len(each.attributes)])
        return self._union([literals, *columns])

    def in_domain(self, codes: Ints) -> Ints:
        domain = self.domain  # first, as it may add to the dictionary
        return marks(domain, len(self.dictionary) + 1)[codes]  # the code -1, for undefined, finds the spare last slot

    def column_range(self, name: str, attribute: int) -> Codes:
        ranges = self.framework.relations[name].ranges
        if attribute == len(ranges):  # a new fact is the first copy of its row
            return self.dictionary.encode([0])
        own = ranges[attribute]
        if own.whole_domain:
            return self.domain
        values = self.dictionary.encode(own.values)
        if own.origin == "derived" and NULL_CODE in values:
            values = values[self.in_domain(values)]
        values = self._union([values, *(self.facts(relation).cells[at] for relation, at in own.columns)])
        if own.origin != "derived":
            return values
        return self._union([values, self.dictionary.encode(self.framework.fresh)]) if len(values) else self.domain

    @cached_property
    def max_annotation(self) -> int:
        given = self.framework.max_annotation
        if self.framework.semiring == "boolean":
            return int(given is None or given >= 1)
        if given is not None:
            return int(given * self.one)
        return max(self.one, sum(int(self.facts(each.name).annotations.sum()) for each in self.framework.own_relations))

    def costs(self, name: str) -> tuple[Integers, Fraction]:
        """What one unit of each fact costs, as multiples of the fraction."""
        cost, facts = self.framework.relations[name].cost, self.facts(name)
        if isinstance(cost, Fraction):
            return ones(len(facts)), cost
        units, scale = self.amounts(name, cost, "cost")
        held = facts.fact_of_row >= 0
        if self.framework.semiring == "boolean":  # the fact goes with all its rows
            return sums_by(facts.fact_of_row[held], units[held], len(facts)), Fraction(1, 10**scale)
        highest = np.zeros_like(units, shape=len(facts))
        np.maximum.at(highest, facts.fact_of_row[held], units[held])
        return highest, Fraction(1, 10**scale)

    def _union(self, columns: Iterable[Codes]) -> Codes:
        columns = list(columns)
        present = np.zeros(len(self.dictionary), bool)
        for column in columns:
            present[column] = True
        return np.flatnonzero(present).astype(np.int32)

    def _read(self, relation: Relation) -> StoredFacts:
        table = self.database.table(relation.name)
        cells = [table.column(attribute) for attribute in relation.attributes]
        amounts = self.row_annotations(relation)
        rows = np.flatnonzero(amounts) if relation.annotation else slice(None)
        cells, count = [column[rows] for column in cells], len(amounts[rows])
        first = first_copies(cells, count)
        if relation.counts_copies:
            cells.append(self.dictionary.encode_numbers(self._copy_numbers(relation, first, rows)))
            first = np.arange(count, dtype=np.int32)
        if not (is_first := first == np.arange(count, dtype=np.int32)).all():
            first = (np.cumsum(is_first, dtype=np.int32) - 1)[first]
            cells, count = [column[is_first] for column in cells], int(is_first.sum())
        fact_of_row = np.full(len(table), -1, np.int32)
        fact_of_row[rows] = first
        is_set = self.framework.semiring == "boolean"
        annotations = ones(count) if is_set else sums_by(fact_of_row[rows], amounts[rows], count)
        return StoredFacts(tuple(cells), annotations, fact_of_row, amounts)

    def _copy_numbers(self, relation: Relation, first: Ints, rows: Ints | slice) -> Ints:
        """0, 1, 2, … among equal rows, the dearest first: if only some copies stay, those with low numbers do."""
        if relation.update_costs:  # any two rows may become equal, and must still be two facts
            return np.arange(1, len(first) + 1)
        if not isinstance(relation.cost, str):
            return places_in_groups(first)
        order = np.argsort(-self.amounts(relation.name, relation.cost, "cost")[0][rows], kind="stable")
        numbers = np.empty(len(first), np.int64)
        numbers[order] = places_in_groups(first[order])
        return numbers

    def row_annotations(self, relation: Relation) -> Integers:
        if relation.annotation is None:
            return ones(len(self.database.table(relation.name)), self.one)
        units, scale = self.amounts(relation.name, relation.annotation, "annotation")
        precision = self.framework.precision
        step = 10 ** max(scale - precision, 0)
        if self.framework.semiring == "real":
            cause = f"has more than {precision} decimal places. Raise `precision`"
        else:
            cause = 'is not a whole number. For decimals, set semiring = "real"'
        self._refuse(units % step != 0, relation.name, relation.annotation, "annotation", cause)
        units = times(units // step, 10 ** max(precision - scale, 0))
        if self.framework.semiring == "boolean":
            self._refuse(
                units > 1, relation.name, relation.annotation, "annotation", 'is above 1. Set semiring = "natural"'
            )
        return units

    def amounts(self, name: str, column: str, role: str) -> tuple[Integers, int]:
        """A column of numbers that are not negative, as units and their scale."""
        codes = self.database.table(name).column(column)
        advice = f'. To keep the latest or best row, set prefer = ["{column} desc"] in its place' * (role == "cost")
        self._refuse(self.dictionary.kinds[codes] != NUMBER_KIND, name, column, role, f"is not a number{advice}")
        self._refuse(self.dictionary.units[codes] < 0, name, column, role, "is negative")
        return self.dictionary.numbers(codes)

    def _refuse(self, bad: Ints, name: str, column: str, role: str, cause: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            (value,) = self.dictionary.decode(self.database.table(name).column(column)[row : row + 1])
            shown = "(empty)" if value is None else show(value)
            raise DataError(f"{self.database.place(name, row)}: the {role} {shown} in column {column!r} {cause}.")
