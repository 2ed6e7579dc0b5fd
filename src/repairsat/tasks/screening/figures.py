"""What depends on the rows that are not loaded: the ranks of `prefer`, and the number of copies."""

from __future__ import annotations

from repairsat.arrays import Ints, find_rows
from repairsat.ground.formulas.shapes import shape_of
from repairsat.logic.formula import Atom, Var
from repairsat.logic.normal import quantify, truth_form
from repairsat.tasks.screening.sql.conditions import NoSqlError
from repairsat.tasks.screening.sql.verdicts import FALSE, all_of, any_of, unless
from repairsat.tasks.screening.view import View


class Ranking:
    """Ranks are dense in the whole table. Those of an excerpt would have the same order, but other sums."""

    def __init__(self, view: View, relation: str) -> None:
        query = view.instance.framework.rankings[relation]
        shape = shape_of(quantify((), truth_form(query.formula)))
        known, _ = view.solved(shape.atoms, "x", shape.others)
        self._view, self._relation, self._order = view, relation, query.order_by
        self._criteria = [known.values[query.outputs[key.output]] for key in query.order_by]
        is_known = all(each.kind not in ("unknown", "spelled", "null") for each in self._criteria)
        if not (is_known and view.always(relation, all_of(*(each.ordered for each in self._criteria)))):
            raise NoSqlError(f"{view.asker.engine.title} cannot order all the rows as repairsat does")

    def ranks(self, rows: Ints) -> Ints:
        """1 for the worst."""
        view, names = self._view, [f"k{at}" for at in range(len(self._order))]
        keys = ", ".join(f"{each.sql} AS {name}" for each, name in zip(self._criteria, names, strict=True))
        worst_first = ", ".join(
            f"{name} {'ASC' if key.descending else 'DESC'} NULLS {'LAST' if key.nulls_first else 'FIRST'}"
            for name, key in zip(names, self._order, strict=True)
        )
        table, same = view.table(self._relation), (f"own.{name} IS NOT DISTINCT FROM ranked.{name}" for name in names)
        distinct = f"SELECT DISTINCT {keys} FROM {table} AS x"
        ranked = f"SELECT *, ROW_NUMBER() OVER (ORDER BY {worst_first}) AS place FROM ({distinct}) AS found"
        own = f"SELECT x.r, {keys} FROM {table} AS x {view.among(rows, 'x')}"
        numbers, ranks = view.asker.integers(
            f"SELECT own.r, ranked.place FROM ({own}) AS own JOIN ({ranked}) AS ranked ON {all_of(*same)}"
        )
        return ranks[find_rows([rows], [numbers], (len(rows), len(numbers)))]


def copies(view: View, relation: str, loaded: Ints) -> int:
    """How many rows equal an earlier one. Copies under a key are all loaded, so the other keyed rows are skipped."""
    keyed = FALSE
    for key in view.instance.framework.relations[relation].keys:
        atom = Atom(relation, tuple(map(Var, key.cells)))
        keyed = any_of(keyed, view.solved([atom], "x", [truth_form(key.condition)])[1].true)
    cells, table = ", ".join(view.stored_cells(relation, "x")), view.table(relation)
    rows = f"SELECT {cells} FROM {table} AS x WHERE {unless(keyed)}"
    if keyed != FALSE:
        rows += f" UNION ALL SELECT {cells} FROM {table} AS x {view.among(loaded, 'x')} WHERE {keyed}"
    sizes = f"SELECT COUNT(*) AS size FROM ({rows}) AS x GROUP BY {cells}"
    return int(view.asker.integers(f"SELECT CAST(COALESCE(SUM(size - 1), 0) AS BIGINT) FROM ({sizes}) AS t")[0][0])
