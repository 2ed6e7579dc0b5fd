"""Joins, and the rows that a query without negation needs.

A match of rows that are not doubtful is in every repair, so one such match for each answer is enough. Every match that
uses a doubtful row is needed. With those rows loaded, each repair of the excerpts has the answers of the whole.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from itertools import islice

import numpy as np

from repairsat.arrays import NONE, Ints
from repairsat.frozen import frozen
from repairsat.ground.formulas.shapes import Shape, shape_of, side_of
from repairsat.logic.formula import (
    NULL,
    Compare,
    Formula,
    Not,
    Or,
    Var,
    aggregates,
    atoms,
    conjunction,
    free_variables,
    subformulas,
    term_variables,
)
from repairsat.logic.normal import disjuncts, quantify, truth_form
from repairsat.tasks.screening.sql.conditions import Known, NoSqlError, comparable
from repairsat.tasks.screening.sql.values import Value
from repairsat.tasks.screening.sql.verdicts import FALSE, Verdict, all_of, every, unless
from repairsat.tasks.screening.view import NEW_ROW, View

_MOST_ALTERNATIVES = 32


@frozen
class Join:
    """The rows of the atoms are x0, x1 and so on."""

    view: View
    shape: Shape
    tables: str  # as FROM takes them
    verdict: Verdict

    @staticmethod
    def of(view: View, shape: Shape) -> Join:
        if any(True for part in shape.others for _ in (*atoms(part), *aggregates(part))):
            raise NoSqlError("it is no denial, foreign key or bound on a number of rows")
        sides = [side_of(shape, atom) for atom in shape.atoms]
        first: dict[str, tuple[int, Value]] = {}
        tables, verdicts, waiting = list[str](), list[Verdict](), list(range(len(sides)))
        while waiting:  # an atom that shares a variable comes first, or the join would be a product
            at = next((each for each in waiting if not sides[each].variables.isdisjoint(first)), waiting[0])
            waiting.remove(at)
            known, verdict = view.solved([sides[at].atom], f"x{at}", sides[at].parts)
            shared = sorted(sides[at].variables.intersection(first))
            equations = (_equation(view, shape, name, first[name], (at, known.values[name])) for name in shared)
            table = f"{view.table(shape.atoms[at].relation)} AS x{at}"
            tables.append(f"JOIN {table} ON {all_of(*equations)}" if tables else table)
            first = {name: (at, known.values[name]) for name in sides[at].variables} | first
            verdicts.append(verdict)
        known = Known({name: value for name, (_, value) in first.items()}, view.asker.engine.has_re2)
        crossing = known.solved(part for part in shape.others if all(part not in side.parts for side in sides))[1]
        return Join(view, shape, " ".join(tables), every([*verdicts, crossing]))

    def rows(self, at: int, condition: str | None = None, joins: str = "") -> str:
        where = all_of(self.verdict.possible, *filter(None, [condition]))
        return f"SELECT DISTINCT x{at}.r FROM {self.tables} {joins} WHERE {where}"


def _equation(view: View, shape: Shape, name: str, *sides: tuple[int, Value]) -> str:
    alike = comparable(sides[0][1], sides[1][1])
    if alike is None:
        raise NoSqlError(f"{view.asker.engine.title} cannot match the values that it joins as repairsat does")
    for (at, _), value in zip(sides, alike, strict=True):
        sql = f"SELECT x{at}.r FROM {view.table(shape.atoms[at].relation)} AS x{at} WHERE {unless(value.sure)} LIMIT 1"
        if unless(value.sure) != FALSE and len(view.asker.integers(sql)[0]):
            raise NoSqlError(f"{view.asker.engine.title} cannot read all the cells that it joins as repairsat does")
    operator = "=" if Compare("!=", Var(name), NULL) in shape.others else "IS NOT DISTINCT FROM"
    return f"{alike[0].sql} {operator} {alike[1].sql}"


def alternatives(formula: Formula) -> list[Shape]:
    """The query as a union of joins."""
    formula = truth_form(formula)
    if any(aggregates(formula)):
        raise NoSqlError("it has an aggregate, a window, or a LIMIT after ORDER BY")
    if any(isinstance(part, Not) and any(atoms(part)) for part in subformulas(formula)):
        raise NoSqlError("it asks for rows that are not there")
    found = list(islice(_joins(formula), _MOST_ALTERNATIVES + 1))
    if len(found) > _MOST_ALTERNATIVES:
        raise NoSqlError("it is a union of too many joins")
    return found


def _joins(formula: Formula) -> Iterator[Shape]:
    for way in disjuncts(formula):
        shape = shape_of(quantify((), way))
        if union := next((part for part in shape.others if isinstance(part, Or) and any(atoms(part))), None):
            rest = [*shape.atoms, *(part for part in shape.others if part is not union)]
            for each in union.parts:
                yield from _joins(quantify(shape.variables, conjunction(*rest, each)))
        else:
            yield shape


def needed_rows(
    view: View, shape: Shape, outputs: Collection[str] | None, doubtful: Mapping[str, Ints]
) -> Iterator[tuple[str, Ints]]:
    """By relation. With no `outputs`, the rows of every match."""
    if not shape.atoms:
        Known({}, False).solved(shape.others)  # it must not range over the domain
        return
    # `side_of` takes only quantified variables for computed ones.
    shape = Shape(shape.formula, (*shape.variables, *free_variables(shape.formula)), shape.atoms, shape.others)
    join, relations = Join.of(view, shape), [atom.relation for atom in shape.atoms]
    if outputs is None:
        yield from ((relation, view.rows(join.rows(at))) for at, relation in enumerate(relations))
        return
    marks, firm = "", [join.verdict.true]
    for at, relation in enumerate(relations):
        if len(rows := doubtful.get(relation, NONE)) or relation in view.tables:
            marks += f" {view.among(np.append(rows, NEW_ROW), f'x{at}', 'LEFT')}"
            firm.append(f"x{at}_listed.r IS NULL")
    if (is_open := unless(all_of(*firm))) != unless(join.verdict.possible):
        yield from ((relation, view.rows(join.rows(at, is_open, marks))) for at, relation in enumerate(relations))
    # One row after the other is picked for each answer, among the matches of those that were picked before.
    answer = ", ".join(_cells_behind(view, shape, outputs))
    for at, relation in enumerate(relations):
        each = f"GROUP BY {answer}" if answer else "HAVING COUNT(*) > 0"
        picked = view.rows(f"SELECT MIN(x{at}.r) AS r FROM {join.tables} {marks} WHERE {all_of(*firm)} {each}")
        marks += f" {view.among(picked, f'x{at}').replace('_listed', '_picked')}"
        yield relation, picked


def _cells_behind(view: View, shape: Shape, outputs: Collection[str]) -> Iterator[str]:
    """Matches that agree on these stored cells have the same answers."""
    stored = {name for atom in shape.atoms for name in term_variables(*atom.arguments)}
    read, parts = set(outputs), [set(free_variables(part)) for part in shape.others]
    while more := {name for names in parts if names & (read - stored) for name in names} - read:
        read |= more
    for at, atom in enumerate(shape.atoms):
        for term, cell in zip(atom.arguments, view.stored_cells(atom.relation, f"x{at}"), strict=False):
            if isinstance(term, Var) and term.name in read:
                yield cell
