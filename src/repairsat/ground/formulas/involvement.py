"""The facts of a fixed database that break a rule, and with which others. Pairs are counted, not listed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged, distinct_rows, find_rows, first_of_each, least_in_ranges, spread
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.pair_joins import PairJoin, pair_join
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.shapes import Shape, difference_of_facts, members, mirror, shapes
from repairsat.ground.model.edits import FixedWorld
from repairsat.logic.formula import (
    Atom,
    Const,
    Formula,
    conjunction,
    exists,
    free_variables,
    term_variables,
)
from repairsat.logic.normal import conjuncts, rename
from repairsat.sat.circuit import Circuit

# (slot, facts): a slot is the place of an atom among `Breaches.atoms`, and a fact its place in that atom's relation.
Members = tuple[int, Ints]


class Breaches(ABC):
    """All violations of one shape."""

    def __init__(self, world: FixedWorld, shape: Shape, atoms: tuple[Atom, ...], count: int) -> None:
        self.world, self.shape, self.atoms, self.count = world, shape, atoms, count

    @abstractmethod
    def degrees(self, slot: int) -> Ints:
        """For each fact, in how many violations it fills the slot."""

    @abstractmethod
    def partners(self, slot: int, wanted: Mask, most: int) -> Iterator[tuple[Ints, Members]]:
        """Wanted facts of the slot, each beside some that it is in a violation with: `most`, if it has them."""

    @abstractmethod
    def least(self, slot: int, other: int, keys: Ints, none: int) -> Ints:
        """For each fact of the slot, the least key of the facts that fill the `other` slot with it, or `none`."""

    @abstractmethod
    def links(self) -> Iterator[tuple[Members, Members]]:
        """Enough pairs to connect the facts of each violation."""

    def size(self, slot: int) -> int:
        return len(self.world.facts(self.atoms[slot].relation))

    def offending(self, slot: int) -> list[int]:
        return offending_columns(self.shape, self.atoms, slot)


def offending_columns(shape: Shape, atoms: tuple[Atom, ...], slot: int) -> list[int]:
    """The attributes that the rule looks at in the slot's fact. For a key, only those of the key."""
    uses = Counter(name for atom in atoms for name in term_variables(*atom.arguments))
    difference = difference_of_facts(shape)
    uses.update(name for part in shape.others if part is not difference for name in free_variables(part))
    terms = atoms[slot].arguments
    return [at for at, term in enumerate(terms) if isinstance(term, Const) or uses[term.name] > 1]


def breaches(world: FixedWorld, violation: Formula, name: str) -> list[Breaches]:
    return [found for shape in shapes(violation) if (found := breaches_of(world, shape, name)).count]


def breaches_of(world: FixedWorld, shape: Shape, name: str) -> Breaches:
    grounder = Grounder(world.instance, world, Circuit())
    grounder.circuit.purpose = f"Listing the violations of {name!r}"
    pairs = pair_join(grounder, shape, disjoint=True)
    return _listed(grounder, world, shape) if pairs is None else PairBreaches(grounder, world, shape, pairs)


def with_atoms(shape: Shape, atoms: tuple[Atom, ...]) -> Shape:
    variables = tuple(
        dict.fromkeys([*shape.variables, *(n for atom in atoms for n in term_variables(*atom.arguments))])
    )
    return Shape(exists(variables, conjunction(*atoms, *shape.others)), variables, atoms, shape.others)


class PairBreaches(Breaches):
    def __init__(self, grounder: Grounder, world: FixedWorld, shape: Shape, pairs: PairJoin) -> None:
        forward = [each.renamed(pairs.left.origin, pairs.right.origin) for each in pairs.partners()]
        self._sides = (forward, [each.mirrored() for each in forward])
        count = sum(int((each.ends - each.starts).sum(dtype=np.int64)) for each in forward)
        if count and (twins := mirror(shape)) is not None:  # each pair of two facts came in both orders
            with_itself = grounder.scoped(conjunction(*(rename(part, twins) for part in shape.others)))
            count = (count + len(grounder.extend(with_itself, pairs.right))) // 2
        super().__init__(world, shape, shape.atoms, count)

    def degrees(self, slot: int) -> Ints:
        degrees = np.zeros(self.size(slot), np.int64)
        for each in self._sides[slot]:
            np.add.at(degrees, each.left, (each.ends - each.starts).astype(np.int64))
        return degrees

    def partners(self, slot: int, wanted: Mask, most: int) -> Iterator[tuple[Ints, Members]]:
        for each in self._sides[slot]:
            at = np.flatnonzero(wanted[each.left])
            lengths = np.minimum(each.ends[at] - each.starts[at], most)
            yield np.repeat(each.left[at], lengths), (1 - slot, each.right[spread(each.starts[at], lengths)])

    def least(self, slot: int, other: int, keys: Ints, none: int) -> Ints:
        least = np.full(self.size(slot), none, np.int64)
        for each in self._sides[slot] if other != slot else ():
            np.minimum.at(least, each.left, least_in_ranges(keys[each.right], each.starts, each.ends, none))
        return least

    def links(self) -> Iterator[tuple[Members, Members]]:
        # Slices that overlap start together, so the first of a row's partners reaches all who share any of them.
        for slot, side in enumerate(self._sides):
            yield from (((slot, each.left), (1 - slot, each.right[each.starts])) for each in side)


class _ListedBreaches(Breaches):
    """Line i puts facts[slot][i] into the violation numbers[i]. A violation of a count has many lines."""

    def __init__(
        self, world: FixedWorld, shape: Shape, atoms: tuple[Atom, ...], count: int, numbers: Ints, facts: list[Ints]
    ) -> None:
        super().__init__(world, shape, atoms, count)
        self.numbers, self.facts = numbers, facts

    def degrees(self, slot: int) -> Ints:
        _, once = distinct_rows([self.facts[slot], self.numbers], len(self.numbers))
        return np.bincount(self.facts[slot][once], minlength=self.size(slot))

    def partners(self, slot: int, wanted: Mask, most: int) -> Iterator[tuple[Ints, Members]]:
        at = np.flatnonzero(wanted[self.facts[slot]])
        own = Ragged.grouped(self.facts[slot][at], at, len(wanted)).heads_of(most).values
        by_violation = Ragged.grouped(self.numbers, np.arange(len(self.numbers)), self.count)
        lines = by_violation.heads_of(most + 1).take(self.numbers[own])
        owners = self.facts[slot][own[lines.owners]]
        for other, facts in enumerate(self.facts):
            apart = (facts[lines.values] != owners) | (other != slot)
            yield owners[apart], (other, facts[lines.values[apart]])

    def least(self, slot: int, other: int, keys: Ints, none: int) -> Ints:
        by_violation, least = np.full(self.count, none, np.int64), np.full(self.size(slot), none, np.int64)
        if other != slot or len(self.numbers) > self.count:  # only the facts of a count share a slot
            np.minimum.at(by_violation, self.numbers, keys[self.facts[other]])
            np.minimum.at(least, self.facts[slot], by_violation[self.numbers])
        return least

    def links(self) -> Iterator[tuple[Members, Members]]:
        first = first_of_each(self.numbers, self.count)[self.numbers]
        return (((0, self.facts[0][first]), members) for members in enumerate(self.facts))


def _listed(grounder: Grounder, world: FixedWorld, shape: Shape) -> Breaches:
    rows = grounder.extend(grounder.scoped(conjunction(*shape.atoms, *shape.others)), Rows.start())
    rows = grounder.over_domain(shape.variables, rows).distinct_on(shape.variables)[0]
    atoms, count = shape.atoms, len(rows)
    # A rule such as `HAVING SUM(x) > 5` over a whole table has no facts to show but those that it adds up.
    for counted in islice(chain(members(shape, never_empty=True), () if atoms else members(shape)), 1):
        rows = grounder.extend(counted, rows)
        atoms += tuple(part for part in conjuncts(counted) if isinstance(part, Atom))
    facts, numbers = [_facts_in(rows, atom, grounder) for atom in atoms], rows.origin
    if len(atoms) > 1 and atoms == shape.atoms:  # the same facts in another order are the same violation
        kinds = sorted({atom.relation for atom in atoms})
        names = np.sort([own * len(kinds) + kinds.index(a.relation) for a, own in zip(atoms, facts, strict=True)], 0)
        numbers, first = distinct_rows(list(names), len(rows))
        count = len(first)
    return _ListedBreaches(world, shape, atoms, count, numbers, facts)


def _facts_in(rows: Rows, atom: Atom, grounder: Grounder) -> Ints:
    """The rows give the atom's variables values that it holds of."""
    facts = grounder.facts_of(atom, grounder.free(atom))
    wanted, among = ([table.columns[name] for name in facts.columns] for table in (rows, facts))
    return facts.origin[find_rows(wanted, among, (len(rows), len(facts)))].astype(np.int64)
