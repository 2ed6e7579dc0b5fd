"""The rows that the remedies of foreign keys can add: a doubtful row with its reference null, and a new parent for it.

These may conflict with rows that were in no conflict, refer to rows that nothing referred to, and match a query.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from repairsat.arrays import NONE, Ints
from repairsat.io.schema import Family
from repairsat.logic.formula import Var
from repairsat.spec.framework import Framework, Range
from repairsat.tasks.screening.references import Reference
from repairsat.tasks.screening.sql.conditions import NoSqlError
from repairsat.tasks.screening.sql.values import constant
from repairsat.tasks.screening.view import NEW_ROW, View, blaming

_MOST_NULLABLE_REFERENCES = 6  # of one relation, each subset of which is a form of its rows


def require_only_remedies(framework: Framework) -> None:
    """Any other update or insertion depends on the values of rows that are in no conflict."""
    remedies = [each.remedy for each in framework.hard if each.remedy]
    for name, relation in framework.relations.items():
        nullable = {at for each in remedies if (each.action, each.child) == ("set null", name) for at in each.columns}
        if relation.mends_unasked or not nullable.issuperset(relation.update_costs):
            raise NoSqlError(f"it allows updates of {name}")
        origins = {each.origin for each in relation.ranges}
        if "insert" in relation.allow and ("derived" in origins or "referred" not in origins):
            raise NoSqlError(f"it allows insertions into {name}")


class Remedies:
    def __init__(self, view: View, references: Sequence[Reference]) -> None:
        self._view, self._relations = view, view.instance.framework.relations
        self._nulling: dict[str, list[Sequence[int]]] = {}  # by child
        self._inserting: dict[str, list[Reference]] = {}  # by parent
        for each in references:
            remedy, parent = each.rule.remedy, each.parent.relation
            if remedy and remedy.action == "set null" and self._relations[remedy.child].update_costs:
                self._nulling.setdefault(remedy.child, []).append(remedy.columns)
            elif remedy and remedy.action == "insert" and "insert" in self._relations[parent].allow:
                self._inserting.setdefault(parent, []).append(each)
        with blaming("The spec"):
            self.view({})  # so that a refusal comes before any scan

    def bear_on(self, relation: str, sql: str) -> bool:
        """Whether a query on the relation can tell the added rows from those that they come from."""
        cells = self._view.stored_cells(relation, "")
        return relation in self._inserting or any(
            cells[at] in sql for own in self._nulling.get(relation, ()) for at in own
        )

    def view(self, doubtful: Mapping[str, Ints]) -> View:
        """With the added rows beside the stored ones."""
        tables = {}
        for name in {*self._nulling, *self._inserting}:
            source = self._view.instance.database.sources[name]
            if source and source.generated_positions:
                raise NoSqlError(f"a remedy changes rows of {name}, which has generated columns")
            stored = f"SELECT * FROM {self._view.table(name)} AS x"
            added = (*self._with_nulls(name, doubtful.get(name, NONE)), *self._new_rows(name, doubtful, ()))
            tables[name] = f"({' UNION ALL '.join([stored, *added])})"
        return replace(self._view, tables=tables)

    def _row(self, name: str, number: str, cells: Mapping[int, str], other: str) -> str:
        """`cells` are by attribute. `other` is the form of any other cell."""
        attributes = self._relations[name].attributes
        given = {self._view.position(name, attributes[at]): cell for at, cell in cells.items()}
        width = len(self._view.scan(name).columns)
        return ", ".join([f"{number} AS r", *(f"{given.get(at, other.format(at))} AS c{at}" for at in range(width))])

    def _with_nulls(self, name: str, rows: Ints) -> Iterator[str]:
        view, references = self._view, self._nulling.get(name, [])
        if len(references) > _MOST_NULLABLE_REFERENCES:
            raise NoSqlError(f"too many references of {name} may be set to null")
        for size in range(1, len(references) + 1):
            for chosen in combinations(references, size):
                row = self._row(name, "x.r", dict.fromkeys(chain(*chosen), "NULL"), "x.c{}")
                yield f"SELECT {row} FROM {view.table(name)} AS x {view.among(rows, 'x')}"

    def _new_rows(self, name: str, doubtful: Mapping[str, Ints], above: tuple[str, ...]) -> Iterator[str]:
        """A new parent may need one in turn, if its key refers onward."""
        view = self._view
        for each in self._inserting.get(name, ()):
            child = each.child.relation
            row = self._row(name, str(NEW_ROW), dict(self._new_cells(each)), "NULL")
            rows = doubtful.get(child, NONE).astype(np.int64)
            yield f"SELECT {row} FROM {view.table(child)} AS x {view.among(rows, 'x')}"
            assert each.rule.remedy
            if child in self._inserting and all(
                self._relations[child].ranges[at].origin != "padded" for at in each.rule.remedy.columns
            ):
                if child in (*above, name):
                    raise NoSqlError(f"new rows of {name} refer to each other")
                stored = f"SELECT * FROM {view.table(child)} AS x WHERE FALSE"  # it gives the nulls their types
                new = " UNION ALL ".join([stored, *self._new_rows(child, doubtful, (*above, name))])
                yield f"SELECT {row} FROM ({new}) AS x"

    def _new_cells(self, reference: Reference) -> Iterator[tuple[int, str]]:
        view, parent, child = self._view, reference.parent, reference.child
        relation, names = self._relations[parent.relation], self._relations[child.relation].attributes
        for at, (name, term, allowed) in enumerate(
            zip(relation.attributes, parent.arguments, relation.ranges, strict=False)
        ):
            if allowed.origin == "padded":
                continue
            own = view.scan(parent.relation).columns[view.position(parent.relation, name)]
            if isinstance(term, Var) and term in child.arguments:
                place = view.position(child.relation, names[child.arguments.index(term)])
                read = view.cell(child.relation, names[child.arguments.index(term)], "x")
                is_alike = view.scan(child.relation).columns[place].family is own.family
                if is_alike and read.kind == view.cell(parent.relation, name, "x").kind:
                    yield at, f"x.c{place}"
                    continue
            elif cell := _the_one_value(allowed, own.family):
                yield at, cell
                continue
            raise NoSqlError(
                f"{view.asker.engine.title} cannot tell what a new row of {parent.relation} holds in {name}"
            )


def _the_one_value(allowed: Range, family: Family) -> str | None:
    if allowed.origin != "explicit" or allowed.columns or allowed.whole_domain or len(allowed.values) != 1:
        return None
    (value,) = allowed.values
    fits = {type(None): family, str: Family.TEXT, int: Family.INTEGER}.get(type(value)) is family
    return constant(value).sql if fits and constant(value).kind != "unknown" else None
