"""The bodies of aggregates: each is named, and ground once for all the aggregates that read it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field, replace
from functools import cached_property

from repairsat.arrays import Ints, distinct_rows
from repairsat.frozen import frozen
from repairsat.ground.aggregates.bags import Bag
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.numbers.row_counts import counted_rows
from repairsat.ground.numbers.sums import Sums
from repairsat.logic.formula import Aggregate, Atom, Formula, Var, term_variables
from repairsat.logic.normal import canonical, rename, rename_apart, truth_form
from repairsat.logic.rewrite import map_children
from repairsat.logic.safety import supplied
from repairsat.sat.circuit import Circuit

_Table = tuple[list[Ints], Ints, Sums]  # columns, and each row's literal and count


@frozen(eq=False)
class Groups:
    """An aggregate's rows, and the `keys` of each of their groups. The bag has one more group, which is empty."""

    keys: Sequence[Ints]
    cells: Sequence[Ints]  # the body's free variables, for each row
    bag: Bag
    circuit: Circuit
    outcomes: dict[Formula, Rows] = field(default_factory=dict)  # of each aggregate that was taken of them

    @cached_property
    def has_row(self) -> Ints:
        return self.bag.any(self.circuit)


class Bodies:
    def __init__(self, grounder: Grounder) -> None:
        self._grounder = grounder
        self._names: dict[Formula, str] = {}
        self._named: dict[str, tuple[Formula, tuple[str, ...]]] = {}
        self._tables: dict[Formula, _Table] = {}
        self._groups: dict[tuple[Formula, tuple[int, ...]], Groups] = {}

    def shortened(self, formula: Formula) -> Formula:
        """With an atom in place of each aggregate's body. Every use of an aggregate repeats its body, so formulas
        with nested ones are large, and planning walks them often."""
        if isinstance(formula, Aggregate) and isinstance(formula.body, Atom) and formula.body.relation in self._named:
            return formula
        formula = map_children(formula, self.shortened)
        if not isinstance(formula, Aggregate):
            return formula
        shape, variables = canonical(formula.body)
        name = self._names.setdefault(shape, f"rows#{len(self._names)}\0")  # no relation has this name
        self._named.setdefault(name, (formula.body, variables))
        return replace(formula, body=Atom(name, tuple(map(Var, variables))))

    def groups(self, body: Formula, keys: Sequence[str], rows: Rows) -> Groups:
        """Of a shortened body. One that needs values from outside is ground for those in the rows."""
        assert isinstance(body, Atom)
        names, shape = term_variables(*body.arguments), canonical(body)[0]
        if shape not in self._tables or not set(names).issuperset(keys):
            formula, variables = self._named[body.relation]
            own = {old: term_variables(new)[0] for old, new in zip(variables, body.arguments, strict=True)}
            formula = rename(rename_apart(formula), own)
            if not supplied(truth_form(formula)) >= {*names, *keys}:
                given = rows.distinct_on(name for name in keys if name in rows.columns)[0]
                cells, literals, counts = self._ground(formula, [*names, *keys], given)
                return self._grouped(cells[len(names) :], (cells[: len(names)], literals, counts))
            self._tables[shape] = self._ground(formula, names, Rows.start())
        table, places = self._tables[shape], tuple(map(names.index, keys))
        if (shape, places) not in self._groups:
            self._groups[shape, places] = self._grouped([table[0][at] for at in places], table)
        return self._groups[shape, places]

    def _ground(self, body: Formula, names: Sequence[str], given: Rows) -> _Table:
        rows, literals, counts = counted_rows(self._grounder, body, names, given)
        return [rows.columns[name] for name in names], literals, counts

    def _grouped(self, keys: Sequence[Ints], table: _Table) -> Groups:
        cells, literals, counts = table
        numbers, first = distinct_rows(keys, len(literals))
        bag = Bag(numbers, len(first) + 1, (), literals, counts)
        return Groups([each[first] for each in keys], cells, bag, self._grounder.circuit)
