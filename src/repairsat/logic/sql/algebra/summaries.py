"""Algebra on rows that looks at many of them at once: aggregates, groups, positions and limits. Nothing reads SQL."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from repairsat.logic.formula import (
    TRUE,
    Aggregate,
    AggregateFunction,
    Assign,
    Const,
    Direction,
    Formula,
    Let,
    Term,
    Var,
    defined,
)
from repairsat.logic.normal import is_zero_or_one
from repairsat.logic.size import measure
from repairsat.logic.sql.algebra.deferred import Deferred, comparison, definitions_of, detached, inputs
from repairsat.logic.sql.algebra.rows import Field, Rows, instance

Value = Var | Const


class SortTerm(NamedTuple):
    term: Value
    direction: Direction = Direction(written=False)


class Bag:
    """Rows in groups, to take aggregates of. Those of one bag have the same body, so it is ground once for all.

    The `keys` choose a group, together with any variables of enclosing queries. Only what is `read` can be an operand.
    """

    def __init__(self, rows: Rows, keys: Sequence[Term], read: Sequence[Term]) -> None:
        self.supply, own = rows.supply, set(rows.variables).difference(each.name for each in inputs(keys))
        self.variables = tuple(each.name for each in inputs(read) if each.name in own)
        self.keys = tuple(each for each in inputs(keys) if each.name in rows.variables)
        self.body = rows.formula([*keys, *read])
        self._size = measure(self.body)[0]

    def aggregate(self, function: AggregateFunction, *operands: Value, **details: Any) -> Deferred:
        self.supply.spend(self._size)
        result, inner, targets = self.supply.fresh(function), definitions_of(*operands), details.pop("targets", ())
        plain = [tuple(map(detached, terms)) for terms in (operands, targets)]
        variables = (*self.variables, *map(defined, inner))
        definition = Aggregate(function, result, plain[0], variables, self.body, inner, targets=plain[1], **details)
        return Deferred(result.name, (*definitions_of(*targets), definition))

    def groups(self, determined: Sequence[Field] = ()) -> Formula:
        """True of the keys of each group that has a row, and of the value that each `determined` field has there."""
        terms, labels = [each.term for each in determined], tuple(each.name for each in determined)
        group = self.aggregate("group", *terms, targets=(*self.keys, *terms), labels=labels)
        (definition,) = group.definitions
        assert isinstance(definition, Aggregate)
        variables = tuple(name for name in self.variables if Var(name) not in definition.operands)
        return Let((group.name,), (replace(definition, variables=variables),), TRUE)


def numbered(rows: Rows, terms: Sequence[Term], most: int | None = None) -> Rows:
    """The same rows, of which no two agree on all variables. Only the variables that the terms need are kept.

    Equal rows are told apart by one more variable, which counts them from 1, and up to `most`.
    """
    needed = {each.name for each in inputs(terms)}
    if needed.issuperset(rows.variables) and all(map(is_zero_or_one, rows.parts)):
        return rows
    bag = Bag(rows, terms, ())
    copy = bag.aggregate("copy", *([] if most is None else [Const(most)]), targets=bag.keys)
    result = Rows(rows.supply, [], [name for name in rows.variables if name in needed], list(rows.fields))
    result.parts.append(Let((copy.name,), copy.definitions, Assign(result.fresh("copy number"), Var(copy.name))))
    return result


def others(rows: Rows, partition: Sequence[Var], terms: Sequence[Value]) -> tuple[Rows, list[Value]]:
    """The rows that share the current row's partition, and what each of the terms is in them."""
    twin = instance(replace(rows.copy(), fields=[Field("", term) for term in terms]), shared=partition)
    return twin, twin.terms


def position(rows: Rows, partition: Sequence[Var], order: Sequence[SortTerm], *, dense: bool = False) -> Deferred:
    """SQL's RANK or DENSE_RANK of the current row."""
    order = [each for at, each in enumerate(order) if each.term not in [earlier.term for earlier in order[:at]]]
    targets = [each.term for each in order]
    twin, operands = others(rows, partition, targets)
    directions = tuple(each.direction for each in order)
    return Bag(twin, (), operands).aggregate("position", *operands, targets=targets, order=directions, distinct=dense)


def row_number(rows: Rows, partition: Sequence[Var], order: Sequence[SortTerm]) -> Deferred:
    """Of rows that are `numbered`. What the order leaves tied goes by the rows' variables, from left to right."""
    return position(rows, partition, [*order, *(SortTerm(Var(name)) for name in rows.variables)])


def first_rows(
    rows: Rows,
    order: Sequence[SortTerm],
    limit: int | None,
    offset: int = 0,
    partition: Sequence[Var] = (),
    kept: Sequence[Term] = (),
) -> Rows:
    """LIMIT and OFFSET within each partition. Ties go by the fields, from left to right. `kept` terms stay readable."""
    order = [*order, *map(SortTerm, rows.terms)]
    end = None if limit is None else offset + limit
    rows = numbered(rows, [*(each.term for each in order), *partition, *kept], end).copy()
    place = row_number(rows, partition, order)
    if end is not None:
        rows.keep(comparison("<=", place, Const(end)))
    if offset:
        rows.keep(comparison(">", place, Const(offset)))
    return rows
