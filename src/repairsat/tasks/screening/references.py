"""Foreign keys: which rows may lack a parent, whose parent may go, and which parents the loaded rows need."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from repairsat.arrays import Ints
from repairsat.frozen import frozen
from repairsat.ground.formulas.shapes import Shape, shape_of, side_of
from repairsat.ground.model.rules import Rule
from repairsat.logic.formula import NULL, Atom, Compare, Not, Var, atoms, free_variables
from repairsat.tasks.screening.sql.conditions import NoSqlError, comparable
from repairsat.tasks.screening.sql.verdicts import FALSE, TRUE, Verdict, all_of, any_of, unless
from repairsat.tasks.screening.view import NEW_ROW, View


@frozen
class Reference:
    """The child is x and the parent y. A pair that the engine cannot match is passed in both directions."""

    rule: Rule
    child: Atom
    parent: Atom
    pairs: Sequence[tuple[str, str]]  # the child's value, and the parent's that must equal it
    applies: str  # maybe
    is_sure: str  # of the child's values
    is_parent: Verdict  # only true if its values are sure
    is_odd_parent: str  # it may be the parent of a child whose values are not its own in the engine

    @staticmethod
    def of(view: View, rule: Rule, shape: Shape) -> Reference | None:
        """None if the shape is not that one row lacks another."""
        lacking = [part for part in shape.others if any(atoms(part))]
        if len(shape.atoms) != 1 or len(lacking) != 1 or not isinstance(lacking[0], Not):
            return None
        wanted, shared = shape_of(lacking[0].body), free_variables(lacking[0])
        if len(wanted.atoms) != 1 or not shared or any(True for part in wanted.others for _ in atoms(part)):
            return None
        side = side_of(Shape(wanted.formula, (*wanted.variables, *shared), wanted.atoms, wanted.others), *wanted.atoms)
        if len(side.parts) < len(wanted.others) or not side.variables.issuperset(shared):
            raise NoSqlError("its rows are matched by more than equal values")
        child, applies = view.solved(shape.atoms, "x", [part for part in shape.others if part is not lacking[0]])
        parent, fits = view.solved(wanted.atoms, "y", wanted.others)
        pairs = [
            pair
            for name in shared
            if name in child.values and (pair := comparable(child.values[name], parent.values[name]))
        ]
        if len(pairs) < len(shared):
            raise NoSqlError(f"{view.asker.engine.title} cannot match its columns as repairsat does")
        sure = all_of(*(target.sure for _, target in pairs))
        # In a formula, null may refer to null.
        nulls = (
            f"{target.sql} IS NULL"
            for name, (_, target) in zip(shared, pairs, strict=True)
            if not _is_filled(name, shape)
        )
        return Reference(
            rule,
            shape.atoms[0],
            wanted.atoms[0],
            [(value.sql, target.sql) for value, target in pairs],
            applies.possible,
            all_of(*(value.sure for value, _ in pairs)),
            Verdict(all_of(fits.true, sure), fits.false),
            all_of(fits.possible, any_of(unless(sure), *nulls)),
        )

    def _children(self, view: View, how: str, among: str = "") -> str:
        targets = ", ".join(f"{target} AS k{at}" for at, (_, target) in enumerate(self.pairs))
        parents = f"SELECT {targets} FROM {view.table(self.parent.relation)} AS y {among} WHERE {self.is_parent.true}"
        values = (
            value if self.is_sure == TRUE else f"CASE WHEN {self.is_sure} THEN {value} END" for value, _ in self.pairs
        )
        same = all_of(*(f"{value} = parent.k{at}" for at, value in enumerate(values)))
        table = view.table(self.child.relation)
        return f"SELECT x.r FROM {table} AS x {how} JOIN ({parents}) AS parent ON {same} WHERE {self.applies}"

    def dangling(self, view: View) -> str:
        return self._children(view, "ANTI")

    def children_of(self, view: View, parents: Ints) -> Ints:
        """Any other child is dangling, or has a parent that is not among these."""
        return view.rows(self._children(view, "SEMI", view.among(parents, "y")))

    def parents_of(self, view: View, children: Ints) -> Iterator[Ints]:
        among, table = view.among(np.append(children, NEW_ROW), "x"), view.table(self.parent.relation)
        is_matched = view.always(self.child.relation, self.is_sure, self.applies, among)
        if (odd := self.is_odd_parent if is_matched else self.is_parent.possible) != FALSE:
            yield view.rows(f"SELECT y.r FROM {table} AS y WHERE {odd}")
        values = ", ".join(f"{value} AS k{at}" for at, (value, _) in enumerate(self.pairs))
        wanted = f"SELECT {values} FROM {view.table(self.child.relation)} AS x {among} WHERE {self.applies}"
        same = all_of(*(f"{target} = child.k{at}" for at, (_, target) in enumerate(self.pairs)))
        yield view.rows(
            f"SELECT y.r FROM {table} AS y SEMI JOIN ({wanted}) AS child ON {same} WHERE {self.is_parent.possible}"
        )


def _is_filled(name: str, shape: Shape) -> bool:
    return Compare("!=", Var(name), NULL) in shape.others
