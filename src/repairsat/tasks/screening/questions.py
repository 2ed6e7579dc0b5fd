"""Which rows a task needs loaded besides those that a repair may change."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from repairsat.data.values import Value
from repairsat.frozen import frozen
from repairsat.logic.formula import FALSE, Atom, Compare, Const, Formula, Var, conjunction, disjunction
from repairsat.logic.query import Query
from repairsat.names import matching_relations
from repairsat.spec.framework import Framework
from repairsat.tasks.readings.needs import Needs
from repairsat.tasks.showing.tuples import cell_readings


@frozen
class Question:
    """One match of the formula for each value of the `outputs`, or with None every match."""

    formula: Formula
    outputs: Collection[str] | None
    needs: Needs | None = None


def about_answers(query: Query, formula: Formula, needs: Needs, row: str | Sequence[object] | None) -> Question:
    names = query.plain_outputs
    if row is not None and query.limit is None and not query.offset:
        formula = conjunction(formula, *_having(names, row))
    return Question(formula, (*query.outputs, *query.keys), needs)


def about_row(framework: Framework, name: str, row: str | Sequence[object]) -> Question | None:
    """The row is named by all its values or by its key."""
    for relation in (framework.relations[each] for each in matching_relations(name, framework.relations)):
        cells = [f"column {at}" for at in range(relation.arity)]
        namings = (cells[: len(relation.attributes)], [cells[at] for at in framework.key_columns[relation.name]])
        ways = (conjunction(*_having(names, row)) for names in namings)
        return Question(conjunction(Atom(relation.name, tuple(map(Var, cells))), disjunction(*ways)), None)
    return None


def _having(names: Sequence[str], row: str | Sequence[object]) -> Iterator[Formula]:
    cells: list[list[Value]] = cell_readings(row, len(names))
    if len(cells) != len(names):
        yield FALSE
    for name, readings in zip(names, cells, strict=False):
        yield disjunction(*(Compare("=", Var(name), Const(value)) for value in readings))
