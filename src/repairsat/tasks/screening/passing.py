"""Which rows pass the screen, under one reading of the columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import numpy as np

from repairsat.arrays import NONE, Ints
from repairsat.ground.formulas.shapes import Shape, shapes
from repairsat.ground.model.rules import Rule, Rules
from repairsat.logic.formula import Compare, Const, Var, atoms
from repairsat.spec.framework import Framework
from repairsat.tasks.screening import denials
from repairsat.tasks.screening.denials import Suspects
from repairsat.tasks.screening.matches import needed_rows
from repairsat.tasks.screening.references import Reference
from repairsat.tasks.screening.remedies import Remedies, require_only_remedies
from repairsat.tasks.screening.sql.conditions import Known, NoSqlError
from repairsat.tasks.screening.sql.verdicts import all_of, unless
from repairsat.tasks.screening.view import View, blaming

_MOST_ROUNDS = 50  # each scans the tables once more


@dataclass
class RowSets:
    """By relation, ascending numbers of rows."""

    of: dict[str, Ints] = field(default_factory=dict)

    def add(self, relation: str, rows: Ints) -> bool:
        """Whether one of them is new."""
        before = self.of.get(relation, NONE)
        self.of[relation] = np.union1d(before, rows).astype(np.int64)
        return len(self.of[relation]) > len(before)


def require_local_repairs(framework: Framework) -> None:
    """Raises unless a row that breaks no rule, and whose parents stay, is in every repair."""
    with blaming("The spec"):
        require_only_remedies(framework)
        if framework.semiring != "boolean" or any(each.annotation for each in framework.relations.values()):
            raise NoSqlError("its rows have annotations")
        if framework.by_distance and not framework.by_least_sum:
            raise NoSqlError("its distance is no sum")
        if framework.soft_queries is not None:
            raise NoSqlError("it has soft queries")
        for name in (name for name, each in framework.relations.items() if each.allow and each.cost == 0):
            raise NoSqlError(f"the rows of {name} cost nothing")
    for kept in (*framework.never_lose, *framework.never_gain):
        with blaming(f"The query {kept.name!r}"):
            raise NoSqlError("its answers must be kept")


def _blaming(rule: Rule) -> AbstractContextManager[None]:
    return blaming(f"The rule {rule.name!r}")


class Plan:
    """The queries for some rules. Making it raises for a rule that has none."""

    def __init__(self, view: View, rules: Sequence[Rule]) -> None:
        self.view, self.references = view, list[Reference]()
        self.denials: list[tuple[Rule, Shape]] = []
        self.suspects: list[tuple[Rule, Suspects]] = []
        for rule in rules:
            with _blaming(rule):
                self.suspects += ((rule, each) for each in self._suspects(rule))

    def _suspects(self, rule: Rule) -> Iterator[Suspects]:
        for shape in (ways := shapes(rule.violation)):
            if reference := Reference.of(self.view, rule, shape):
                self.references.append(reference)
                yield reference.child.relation, reference.dangling(self.view)
            else:
                self.denials.append((rule, shape))
                yield from denials.suspects(self.view, shape, rule.name)
        for name, relation in self.view.instance.framework.relations.items() if not ways else ():
            for key in (key for key in relation.keys if key.rule == rule.name):
                yield from denials.repeated(self.view, name, key)

    def passed(self) -> Iterator[tuple[Rule, str, Ints]]:
        for rule, (relation, sql) in self.suspects:
            with _blaming(rule):
                rows = self.view.rows(sql)
            yield rule, relation, rows


class Passing:
    """Adds to `loaded`. `breaking` tells which of some rows truly break a rule on their relation alone."""

    def __init__(self, view: View, rules: Rules, loaded: RowSets, breaking: Callable[[Rule, str, Ints], Ints]) -> None:
        self.view, self.loaded, self.doubtful, self._breaking = view, loaded, RowSets(), breaking
        self.plan = Plan(view, (*rules.hard, *rules.soft))
        self._relations, self._remedies = view.instance.framework.relations, Remedies(view, self.plan.references)

    def find_doubtful_rows(self) -> None:
        falling = [each for each in self.plan.references if self._relations[each.parent.relation].allow]
        parents, denied = {each.parent.relation for each in falling}, {rule for rule, _ in self.plan.denials}
        for rule, relation, rows in self.plan.passed():
            self.loaded.add(relation, rows)
            # One country that is passed for nothing would take all its customers with it.
            is_alone = {atom.relation for atom in atoms(rule.violation)} == {relation}
            is_denial = rule in denied and all(each.rule is not rule for each in self.plan.references)
            is_worth_a_look = relation in parents and is_alone and is_denial and len(rows) > 0
            self.doubtful.add(relation, self._breaking(rule, relation, rows) if is_worth_a_look else rows)
        for name, cost in ((name, each.cost) for name, each in self._relations.items()):
            if isinstance(cost, str):
                with blaming(f"The cost of {name}"):
                    self.doubtful.add(name, self._free_rows(name, cost))
        _until_settled(self.doubtful, lambda: (*self._children(falling), *self._opponents_of_added_rows()))
        for name, rows in self.doubtful.of.items():
            self.loaded.add(name, rows)

    def _free_rows(self, name: str, column: str) -> Ints:
        """A repair may drop a row that costs nothing. Its copies are needed too, since their costs add up."""
        view = self.view
        known = Known({column: view.cell(name, column, "x")}, has_re2=False)
        is_free = unless(known.solved([Compare(">", Var(column), Const(0))])[1].true)
        rows = np.concatenate([NONE, *map(view.rows, view.filtered(name, is_free))])
        if not len(rows):
            return rows
        cells = zip(view.stored_cells(name, "x"), view.stored_cells(name, "free"), strict=True)
        same = all_of(*(f"{cell} IS NOT DISTINCT FROM {other}" for cell, other in cells))
        free = f"SELECT y.* FROM {view.table(name)} AS y {view.among(rows, 'y')}"
        return view.rows(f"SELECT x.r FROM {view.table(name)} AS x SEMI JOIN ({free}) AS free ON {same}")

    def _children(self, references: Sequence[Reference]) -> Iterator[tuple[Rule, str, Ints]]:
        for each in references:
            if len(rows := self.doubtful.of.get(each.parent.relation, NONE)):
                with _blaming(each.rule):
                    yield each.rule, each.child.relation, each.children_of(self.view, rows)

    def _opponents_of_added_rows(self) -> Iterator[tuple[Rule, str, Ints]]:
        view = self._remedies.view(self.doubtful.of)
        for rule, shape in self.plan.denials if view.tables else ():
            own = [sql for each, (_, sql) in self.plan.suspects if each is rule]
            relations = [atom.relation for atom in atoms(shape.formula)]
            if len(shape.atoms) != 1 and any(self._remedies.bear_on(name, sql) for name in relations for sql in own):
                with _blaming(rule):
                    yield from ((rule, name, view.rows(sql)) for name, sql in denials.suspects(view, shape, rule.name))

    def add_matches(self, shape: Shape, outputs: Collection[str] | None) -> None:
        for relation, rows in needed_rows(self._remedies.view(self.doubtful.of), shape, outputs, self.doubtful.of):
            self.loaded.add(relation, rows)

    def add_parents(self, references: Sequence[Reference]) -> None:
        """Without them, a loaded row would seem to dangle."""
        view = self._remedies.view(self.doubtful.of)

        def parents() -> Iterator[tuple[Rule, str, Ints]]:
            for each in (each for each in references if view.instance.database.excerpt(each.parent.relation)):
                with _blaming(each.rule):
                    for rows in each.parents_of(view, self.loaded.of[each.child.relation]):
                        yield each.rule, each.parent.relation, rows

        _until_settled(self.loaded, parents)


def _until_settled(sets: RowSets, more: Callable[[], Iterable[tuple[Rule, str, Ints]]]) -> None:
    for _ in range(_MOST_ROUNDS):
        if not (adding := [rule for rule, relation, rows in more() if sets.add(relation, rows)]):
            return
    with _blaming(adding[0]):
        raise NoSqlError(f"its rows refer to each other in chains of more than {_MOST_ROUNDS}")
