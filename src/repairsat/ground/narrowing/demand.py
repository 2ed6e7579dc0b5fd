"""The new facts that could help, found without forming the product of the ranges.

Take any candidate and remove the new facts outside the set built here. Removing facts can only hurt a formula through
an atom that is not negated, and only where that atom matters: beside it in an `or` nothing is sure to hold, and beside
it in an `and` all may. Every fact for such a place is in the set, which grows until it is closed. So all that was true
stays true: the result is a candidate, at least as close, and strictly closer if new facts have a price.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from math import prod

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, find_rows, first_copies
from repairsat.data.table import spec_table
from repairsat.errors import LimitError, TimeLimitError
from repairsat.frozen import frozen
from repairsat.ground.formulas.grounder import Grounder, World
from repairsat.ground.formulas.terms import term_codes
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Rules
from repairsat.logic.formula import (
    TRUE,
    And,
    Atom,
    Count,
    Exists,
    Forall,
    Formula,
    Not,
    Or,
    Truth,
    Var,
    conjunction,
    exists,
    free_variables,
    relations_of,
    term_variables,
)
from repairsat.logic.normal import as_original, is_zero_or_one, push_negations, rename_apart
from repairsat.logic.rewrite import map_children
from repairsat.sat.circuit import Circuit, all_true

Guards = tuple[Formula, ...]


def _remedy(instance: Instance, name: str) -> str:
    """Names the widest column. Padding is advised only where it would narrow one, so never if it is on already."""
    relation = instance.framework.relations[name]
    sizes = [len(instance.column_range(name, at)) for at in range(len(relation.attributes))]
    widest = f"{relation.attributes[sizes.index(max(sizes))]!r} has {max(sizes):,} values"
    unlinked = [own.origin == "derived" and own.columns == ((name, at),) for at, own in enumerate(relation.ranges)]
    padding = ", or set pad_with_null = true" if any(unlinked) else ""
    return f"Give {spec_table(name)} a narrower range ({widest}){padding}."


def _require_room(instance: Instance, name: str, size: int) -> None:
    if size > limits.current().new_facts:
        what = f"The facts that could be inserted into {name} number"
        limits.require("new_facts", size, what, _remedy(instance, name))


@frozen
class Supply:
    """The facts of a relation that may be demanded: those within the ranges, but for the barred ones."""

    relation: str
    ranges: Sequence[Ints]
    barred: Facts


@frozen
class _Place:
    """An atom that matters wherever the guards may hold."""

    rule: str
    atom: Atom
    guards: Guards


def all_combinations(
    instance: Instance, name: str, known: Sequence[Ints], length: int, ranges: Sequence[Ints]
) -> list[Ints]:
    """Each row of the known columns with each combination from the ranges, as further columns."""
    size = length * prod(map(len, ranges))
    _require_room(instance, name, size)
    columns = list(known)
    for values in ranges:
        columns = [*(np.repeat(column, len(values)) for column in columns), np.tile(values, length if size else 0)]
        length *= len(values)
    return [column[:size] for column in columns]


def with_new(known: Facts, cells: Sequence[Ints], length: int, stored: Facts) -> Facts:
    """The known new facts, and those rows that are neither among them nor stored."""
    both = known.followed_by(Facts(tuple(cells), np.zeros(length, np.int64)))
    is_first = first_copies(both.cells, len(both)) == np.arange(len(both))
    return both.take(np.flatnonzero(is_first & (find_rows(both.cells, stored.cells, (len(both), len(stored))) < 0)))


def close_under_demand(
    instance: Instance,
    rules: Rules,
    query: Formula,
    supplies: Mapping[str, Supply],
    new: dict[str, Facts],
    world_with: Callable[[Mapping[str, Facts], Circuit], World],
) -> None:
    """Add to `new` under each name that has a supply."""
    ranges = {name: supply.ranges for name, supply in supplies.items()}
    places = list(_Places(ranges.keys()).of(rules, query, by_value=instance.framework.measure == "value"))
    waiting = places
    while waiting:
        circuit = Circuit()
        grounder = Grounder(instance, _WithRanges(world_with(new, circuit), ranges), circuit)
        grown = set[str]()
        for place in waiting:
            name = place.atom.relation
            before, supply = len(new[name]), supplies[name]
            new[name] = with_new(new[name], *_facts_for(place, grounder, supply), supply.barred)
            _require_room(instance, supply.relation, len(new[name]))
            grown |= {name} if len(new[name]) > before else set()
        waiting = [place for place in places if grown & relations_of(*place.guards)]


def _facts_for(place: _Place, grounder: Grounder, supply: Supply) -> tuple[list[Ints], int]:
    name, terms, ranges = supply.relation, place.atom.arguments, supply.ranges
    guarded = set(free_variables(And(place.guards)))
    is_open = [isinstance(term, Var) and term.name not in guarded and terms.count(term) == 1 for term in terms]
    fixed = [at for at in range(len(terms)) if not is_open[at]]
    variables = term_variables(*(terms[at] for at in fixed))
    condition = conjunction(
        *place.guards, *(Atom(_WithRanges.name(place.atom.relation, at), (terms[at],)) for at in fixed)
    )
    grounder.circuit.purpose = f"Inserting into {name} for {place.rule!r}"
    try:
        rows = grounder.answers(exists(tuple(sorted(guarded.difference(variables))), condition), variables)
    except TimeLimitError:
        raise
    except LimitError as error:
        raise LimitError(f"{error} {_remedy(grounder.instance, name)}") from None
    others = [at for at in range(len(terms)) if is_open[at]]
    known = [term_codes(terms[at], rows, grounder.dictionary) for at in fixed]
    columns = all_combinations(grounder.instance, name, known, len(rows), [ranges[at] for at in others])
    cells = dict(zip(fixed + others, columns, strict=True))
    return [cells[at] for at in range(len(terms))], len(rows) * prod(len(ranges[at]) for at in others)


class _WithRanges:
    """A world in which each column's range is a relation too."""

    def __init__(self, world: World, ranges: Mapping[str, Sequence[Ints]]) -> None:
        self._world = world
        self._ranges = {self.name(name, at): values for name, own in ranges.items() for at, values in enumerate(own)}

    @staticmethod
    def name(relation: str, attribute: int) -> str:
        return f"{relation}\0{attribute}"

    def view(self, relation: str, positions: Sequence[int]) -> tuple[Sequence[Ints], Ints]:
        if (values := self._ranges.get(relation)) is None:
            return self._world.view(relation, positions)
        return [values for _ in positions], all_true(len(values))


class _Places:
    """Walks formulas whose negations are pushed and whose quantifiers bind names of their own."""

    def __init__(self, growing: Set[str]) -> None:
        self._growing = growing

    def of(self, rules: Rules, query: Formula, by_value: bool) -> Iterator[_Place]:
        found = [(rule.name, self._stays_false(rename_apart(rule.violation), ())) for rule in rules.hard]
        keeps_soft = self._does_not_rise if by_value else self._stays_false
        found += [(rule.name, keeps_soft(rename_apart(rule.violation), ())) for rule in rules.soft]
        for each in (*rules.never_lose, *rules.soft_queries):
            keeps = self._does_not_fall if each.aware else self._stays_true
            found.append((each.name, keeps(rename_apart(each.formula), (as_original(each.formula),))))
        for each in (*rules.never_gain, *rules.soft_queries):
            formula, absent = rename_apart(each.formula), as_original(Not(each.formula))
            found.append(
                (each.name, self._does_not_rise(formula, ()) if each.aware else self._stays_false(formula, (absent,)))
            )
        query = rename_apart(query)
        found += [("the query", self._stays_true(query, ())), ("the query", self._stays_false(query, ()))]
        return (_Place(name, atom, guards) for name, places in found for atom, guards in places)

    def _mentions(self, formula: Formula) -> bool:
        return not self._growing.isdisjoint(relations_of(formula))

    def _hopeful(self, formula: Formula) -> Formula:
        """May be true wherever the formula is true with any new facts at all."""
        if isinstance(formula, Not) and isinstance(formula.body, Atom):
            return formula
        if isinstance(formula, Atom | Count | Not):
            return TRUE if self._mentions(formula) else formula
        return map_children(formula, self._hopeful)

    def _beside(self, parts: Sequence[Formula]) -> Iterator[tuple[Formula, list[Formula]]]:
        for at, part in enumerate(parts):
            if self._mentions(part):
                yield part, [*parts[:at], *parts[at + 1 :]]

    def _stays_false(self, formula: Formula, guards: Guards) -> Iterator[tuple[Atom, Guards]]:
        return self._stays_true(push_negations(formula, holds=False), guards)

    def _stays_true(self, formula: Formula, guards: Guards) -> Iterator[tuple[Atom, Guards]]:
        match formula:
            case Atom(relation) if relation in self._growing:
                yield formula, guards
            case And(parts):
                for part, others in self._beside(parts):
                    yield from self._stays_true(part, (*guards, *map(self._hopeful, others)))
            case Or(parts):
                for part, others in self._beside(parts):
                    yield from self._stays_true(part, (*guards, *map(Not, others)))
            case Exists(_, body):
                yield from self._stays_true(body, (*guards, Not(formula)))
            case Forall(_, body) | Truth(body):
                yield from self._stays_true(body, guards)
            case Count(operator, _, _, body) | Not(Count(operator, _, _, body)):
                needs_enough = (operator == ">=") == isinstance(formula, Count)
                if needs_enough or operator == "=":
                    yield from self._stays_true(body, guards)
                if not needs_enough or operator == "=":
                    yield from self._stays_false(body, guards)

    def _does_not_fall(self, formula: Formula, guards: Guards) -> Iterator[tuple[Atom, Guards]]:
        if isinstance(formula, Atom) or is_zero_or_one(formula):
            yield from self._stays_true(formula, guards)
        elif isinstance(formula, And | Or):
            for part, others in self._beside(formula.parts):
                factors = map(self._hopeful, others) if isinstance(formula, And) else ()
                yield from self._does_not_fall(part, (*guards, *factors))
        elif isinstance(formula, Exists | Forall):
            yield from self._does_not_fall(formula.body, guards)

    def _does_not_rise(self, formula: Formula, guards: Guards) -> Iterator[tuple[Atom, Guards]]:
        if is_zero_or_one(formula):
            yield from self._stays_false(formula, guards)
        elif isinstance(formula, And | Or):
            for part, others in self._beside(formula.parts):
                yield from self._does_not_rise(part, (*guards, *(others if isinstance(formula, And) else ())))
        elif isinstance(formula, Exists | Forall):
            yield from self._does_not_rise(formula.body, guards)
