"""Queries for the rows that may take part in breaking a rule which no further row could mend."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from repairsat.frozen import frozen
from repairsat.ground.formulas.overlaps import before_of
from repairsat.ground.formulas.shapes import Shape, shape_of, side_of
from repairsat.logic.formula import (
    NULL,
    Assign,
    Atom,
    Compare,
    Count,
    Formula,
    Term,
    Var,
    free_variables,
    term_variables,
)
from repairsat.logic.normal import conjuncts, disjuncts, truth_form
from repairsat.spec.framework import KeyedRows
from repairsat.tasks.screening.matches import Join
from repairsat.tasks.screening.sql.conditions import Known, NoSqlError, comparable
from repairsat.tasks.screening.sql.values import Value
from repairsat.tasks.screening.sql.verdicts import TRUE, all_of, any_of, unless
from repairsat.tasks.screening.view import View

Suspects = tuple[str, str]  # a relation, and a query for some of its rows


def suspects(view: View, shape: Shape, rule: str) -> list[Suspects]:
    match shape.atoms, shape.others:
        case (), (Count(">=", least, variables, body) as count,):
            return _crowded(view, shape_of(body), variables, free_variables(count), least)
        case (), _:
            raise NoSqlError("it is no denial, foreign key or bound on a number of rows")
        case (atom,), _:
            return _alone(view, shape, atom.relation)
        case (one, other), _ if one.relation == other.relation and (pair := _Pair.of(view, shape)):
            keys = view.instance.framework.relations[one.relation].keys  # copies break those, though they do not differ
            query = pair.groups.having("COUNT(*) > 1") if any(key.rule == rule for key in keys) else pair.query()
            return [*_alone(view, shape, one.relation), (one.relation, query)]
    join = Join.of(view, shape)
    return [(atom.relation, join.rows(at)) for at, atom in enumerate(shape.atoms)]


def repeated(view: View, relation: str, key: KeyedRows) -> list[Suspects]:
    """For a key on all the columns, which only copies can break."""
    known, applies = view.solved([Atom(relation, tuple(map(Var, key.cells)))], "x", [truth_form(key.condition)])
    keys = [known.values[name] for name in key.cells]
    return [(relation, _Groups(view, relation, applies.possible, keys).having("COUNT(*) > 1"))]


def _alone(view: View, shape: Shape, relation: str) -> list[Suspects]:
    _, verdict = view.solved(shape.atoms, "x", shape.others)
    return [(relation, sql) for sql in view.filtered(relation, verdict.possible)]


def _crowded(view: View, member: Shape, counted: Sequence[str], group: Sequence[str], least: int) -> list[Suspects]:
    """No group has more members than rows, as long as each row gives the counted variables one value."""
    given = {name for atom in member.atoms for name in term_variables(*atom.arguments)}
    given.update(part.variable.name for part in member.others if isinstance(part, Assign))
    if len(member.atoms) != 1 or not given.issuperset(counted):
        raise NoSqlError("it counts something else than the rows of one table")
    (known, applies), relation = view.solved(member.atoms, "x", member.others), member.atoms[0].relation
    groups = _Groups(view, relation, applies.possible, [known.values[name] for name in group])
    return [(relation, groups.having(f"COUNT(*) >= {least}"))]


class _Groups:
    """A key that the engine cannot compute for every row is left out. That only makes the groups larger."""

    def __init__(self, view: View, relation: str, applies: str, keys: Sequence[Value]) -> None:
        usable = (
            key for key in keys if key.kind not in ("unknown", "null") and view.always(relation, key.sure, applies)
        )
        self.keys = {f"k{at}": key.sql for at, key in enumerate(usable)}
        self.table, self.applies = view.table(relation), applies

    def selected(self, *further: str) -> str:
        columns = ("x.r", *(f"{sql} AS {name}" for name, sql in self.keys.items()), *further)
        return f"(SELECT {', '.join(columns)} FROM {self.table} AS x WHERE {self.applies})"

    def having(self, condition: str, *further: str) -> str:
        """The condition is on a group, and may read the `further` columns."""
        keys, by = ", ".join(self.keys) or "COUNT(*) AS size", f"GROUP BY {', '.join(self.keys)}" * bool(self.keys)
        same = all_of(*(f"member.{name} IS NOT DISTINCT FROM chosen.{name}" for name in self.keys))
        chosen = f"SELECT {keys} FROM {self.selected(*further)} AS member {by} HAVING {condition}"
        return f"SELECT member.r FROM {self.selected()} AS member SEMI JOIN ({chosen}) AS chosen ON {same}"


@frozen
class _Order:
    """`low < high`, where one is of each row of the pair. `slot` is the row that has the low one."""

    low: Value
    high: Value
    slot: int
    closed: bool
    open_ended: bool


@frozen
class _Pair:
    """Two different rows of one group. Of what the rule says about both, the most telling part that is known is used.

    Both rows are called x, so the same term on either has the same identity.
    """

    groups: _Groups
    sides: tuple[Known, Known]
    crossing: Sequence[Formula]

    @staticmethod
    def of(view: View, shape: Shape) -> _Pair | None:
        """None if the rows are joined by other means than agreeing."""
        sides = [side_of(shape, atom) for atom in shape.atoms]
        (one, first), (other, second) = (view.solved([side.atom], "x", side.parts) for side in sides)
        shared = sorted(sides[0].variables & sides[1].variables)
        if any(one.values[name].identity != other.values[name].identity for name in shared):
            return None
        applies, keys = any_of(first.possible, second.possible), [one.values[name] for name in shared]
        crossing = [part for part in shape.others if all(part not in side.parts for side in sides)]
        return _Pair(_Groups(view, shape.atoms[0].relation, applies, keys), (one, other), crossing)

    def query(self) -> str:
        orders = [order for part in self.crossing if (order := self._order(part))]
        for one in orders:
            for other in (each for each in orders if each.slot != one.slot):
                if (one.low.identity, one.high.identity) == (other.low.identity, other.high.identity) or (
                    one.low.identity == one.high.identity and other.low.identity == other.high.identity
                ):
                    return self._out_of_order(one, other)
        for part in self.crossing:
            varying = [next(self._varying(conjuncts(way)), None) for way in disjuncts(part)]
            if None not in varying:
                return self._with_variety([each for each in varying if each])
        return self.groups.having("COUNT(*) > 1")

    def _on_one_row(self, term: Term) -> Iterator[tuple[int, Value]]:
        for slot, known in enumerate(self.sides):
            if known.values.keys() >= set(term_variables(term)) and (value := known.term(term)).kind != "unknown":
                yield slot, value

    def _across(self, left: Term, right: Term) -> tuple[int, Value, Value] | None:
        """The slot of the left term and the two values, if each term is on one of the rows."""
        pairs = ((a, b) for a in self._on_one_row(left) for b in self._on_one_row(right))
        return next(((slot, one, other) for (slot, one), (twin, other) in pairs if slot != twin), None)

    def _order(self, part: Formula) -> _Order | None:
        if not (before := before_of(part)) or not (found := self._across(before.start, before.end)):
            return None
        alike = comparable(*found[1:])
        if not alike or any(each.kind in ("spelled", "null") for each in alike):
            return None
        return _Order(alike[0], alike[1], found[0], before.closed, before.open_ended)

    def _varying(self, parts: Sequence[Formula]) -> Iterator[tuple[Value, bool]]:
        """The values in which the two rows must differ, each with whether one of the two may be null."""
        for part in parts:
            if isinstance(part, Compare) and part.operator in ("!=", "<", ">"):
                found = self._across(part.left, part.right)
                if found and found[1].identity == found[2].identity:
                    filled = all(Compare("!=", each, NULL) in parts for each in (part.left, part.right))
                    yield found[1], part.operator == "!=" and not filled

    def _with_variety(self, varying: Sequence[tuple[Value, bool]]) -> str:
        columns = [f"{value.sql} AS v{at}" for at, (value, _) in enumerate(varying)]
        tests = [f"MIN(v{at}) <> MAX(v{at})" for at in range(len(varying))]
        tests += [f"COUNT(v{at}) NOT IN (0, COUNT(*))" for at, (_, by_null) in enumerate(varying) if by_null]
        if (sure := all_of(*(value.sure for value, _ in varying))) != TRUE:
            columns.append(f"CASE WHEN {unless(sure)} THEN 1 END AS odd")
            tests.append("(COUNT(odd) > 0 AND COUNT(*) > 1)")
        return self.groups.having(any_of(*tests), *columns)

    def _out_of_order(self, sorting: _Order, test: _Order) -> str:
        """Sort each group so that of two rows in a violation, the later one has its low below the earlier one's high.

        Periods overlap if each starts before the other ends, so any order will do, and that of the starts passes the
        fewest others. If a lower salary has a higher rate, sort by the salary, and ties so that this test fits them.
        """
        is_period = sorting.low.identity == test.low.identity
        closed = test.closed or (is_period and sorting.closed)
        open_ended = test.open_ended or sorting.open_ended
        if open_ended and not is_period:
            return self.groups.having("COUNT(*) > 1")
        sure = all_of(sorting.low.ordered, test.low.ordered, test.high.ordered)
        columns = (f"{sorting.low.sql} AS place", f"{test.low.sql} AS low", f"{test.high.sql} AS high")
        rows = self.groups.selected(*columns, f"CASE WHEN {unless(sure)} THEN 1 END AS odd")
        group = f"PARTITION BY {', '.join(self.groups.keys)}" * bool(self.groups.keys)
        ties = ("DESC", "ASC") if sorting.closed else ("ASC", "DESC")
        earlier, later = (
            f"OVER ({group} ORDER BY place {way}, low {tie}, r {way} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)"
            for way, tie in zip(("ASC", "DESC"), ties, strict=True)
        )
        below = "<=" if closed else "<"
        tests = [f"low {below} MAX(high) {earlier}", f"MIN(low) {later} {below} high"]
        if open_ended:
            tests += [f"COUNT(high) {earlier} < COUNT(*) {earlier}", f"(high IS NULL AND COUNT(*) {later} > 0)"]
        if sure != TRUE:
            tests.append(f"COUNT(odd) OVER ({group}) > 0")
        ordered = "WHERE odd = 1 OR (place IS NOT NULL AND low IS NOT NULL)"  # null is before nothing
        return f"SELECT r FROM (SELECT r, {any_of(*tests)} AS passes FROM {rows} AS member {ordered}) AS t WHERE passes"
