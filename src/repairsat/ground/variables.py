"""The variables that say what becomes of each fact, and the world that they describe."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from repairsat import limits
from repairsat.arrays import NO_LISTS, Ints, Mask, Ragged, concatenate, offsets_of, spread
from repairsat.data.integers import Integers, exact
from repairsat.frozen import frozen
from repairsat.ground.formulas.rows import require_rows
from repairsat.ground.model.edits import Edit
from repairsat.ground.model.instance import Facts, Instance, ones
from repairsat.ground.narrowing.scope import Freedom
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.updates.options import Options
from repairsat.sat.adders import bound_clauses
from repairsat.sat.circuit import TRUE, Circuit, all_true, read
from repairsat.sat.counters import at_most_one

_PROMISED = "\0with promises"


def with_promises(relation: str) -> str:
    """The name under which a world shows a relation's promised facts beside its real ones."""
    return relation + _PROMISED


@frozen
class CellVariables:
    """A row that stays has its own value or one of the options."""

    options: Options
    taken: Ints  # by option
    kept: Ints  # by fact; the fact's own literal if it has no options


@frozen
class RelationVariables:
    """An annotation is the original one plus `up` minus `down`, if these have digits. Otherwise a fact that is present
    has its original annotation, or `new_annotation` if it is new."""

    facts: Facts  # the stored ones, then the new ones with annotation 0
    stored: int
    present: Ints
    new_annotation: int
    up: Ragged
    down: Ragged
    cells: Mapping[int, CellVariables]
    promised: int = 0  # so many of the new facts, the last, are promises: see `narrowing.promises`

    @property
    def real(self) -> int:
        return len(self.facts) - self.promised

    @property
    def real_new(self) -> tuple[Facts, Ints]:
        """With their literals."""
        return self.facts.take(np.arange(self.stored, self.real)), self.present[self.stored : self.real]

    @property
    def promises(self) -> tuple[Facts, Ints]:
        """With their literals."""
        return self.facts.take(np.arange(self.real, len(self.facts))), self.present[self.real :]

    @property
    def graded(self) -> bool:
        return len(self.up) > 0

    @property
    def unchanged(self) -> Ints:
        """By fact, the literal that says it is present or absent as it was."""
        return np.concatenate([self.present[: self.stored], -self.present[self.stored :]])

    @property
    def whole_annotations(self) -> Integers:
        new = ones(len(self.facts) - self.stored, self.new_annotation)
        return np.concatenate([self.facts.annotations[: self.stored], new])

    @property
    def observed(self) -> Ints:
        cells = [
            literals
            for each in self.cells.values()
            for literals in (each.taken, each.kept[each.options.values.lengths > 0])
        ]
        return concatenate([self.present, self.up.values, self.down.values, *cells])

    def states(self) -> Ragged:
        """For each fact, the literals that together say what becomes of it. All are true if nothing does."""
        pieces = [Ragged.from_columns(self.unchanged)]
        pieces += [digits.with_values(-digits.values) for digits in (self.up, self.down)]
        pieces += [each.options.values.with_values(-each.taken) for each in self.cells.values()]
        owners = concatenate(piece.owners for piece in pieces)
        return Ragged.grouped(owners, concatenate(piece.values for piece in pieces), len(self.facts))

    def annotations(self, translate: Callable[[Ints], Ints] = np.asarray) -> Sums:
        """In units."""
        if not self.graded:
            return Sums.of_literals(translate(self.present), self.whole_annotations)
        owners, literals = (
            np.concatenate([self.up.owners, self.down.owners]),
            np.concatenate([self.up.values, self.down.values]),
        )
        steps = np.concatenate([_place_values(self.up), -_place_values(self.down)])
        return Sums.of_terms(self.facts.annotations, 1, owners, translate(literals), steps)

    def edit(self, model: Mask) -> Edit:
        if self.graded:
            annotations = self.annotations().numerators(model)
        else:
            annotations = np.where(read(model, self.present), self.whole_annotations, 0)
        before = Facts(
            tuple(column[: self.stored] for column in self.facts.cells), self.facts.annotations[: self.stored]
        )
        cells = list(before.cells)
        for at, own in self.cells.items():
            taken = read(model, own.taken)
            cells[at] = cells[at].copy()
            cells[at][own.options.values.owners[taken]] = own.options.values.values[taken]
        new = self.stored + np.flatnonzero(annotations[self.stored :])
        return Edit(
            before, Facts(tuple(cells), annotations[: self.stored]), Facts(self.facts.take(new).cells, annotations[new])
        )


def _place_values(digits: Ragged) -> Integers:
    return 1 << exact(spread(np.zeros(len(digits), np.int64), digits.lengths))


def allocate(
    instance: Instance,
    name: str,
    freedom: Freedom,
    new_facts: Mapping[str, Facts],
    options: Mapping[int, Options],
    whole: bool,
    circuit: Circuit,
) -> RelationVariables:
    stored, promises = instance.facts(name), new_facts.get(with_promises(name))
    new = new_facts[name].followed_by(promises) if promises else new_facts[name]
    facts, up, down = stored.followed_by(new), NO_LISTS, NO_LISTS
    circuit.purpose = f"The relation {name}"
    if freedom.graded:
        present, up, down = _graded(facts, freedom, instance.max_annotation if freedom.may_raise else 0, circuit)
    else:
        old = circuit.new_variables(len(stored)) if freedom.may_drop else all_true(len(stored))
        present = np.concatenate([old, circuit.new_variables(len(new))])
    cells = {at: _cell_variables(own, present[: len(stored)], circuit) for at, own in options.items()}
    return RelationVariables(
        facts, len(stored), present, instance.one if whole else 1, up, down, cells, len(promises or ())
    )


def _graded(facts: Facts, freedom: Freedom, ceiling: int, circuit: Circuit) -> tuple[Ints, Ragged, Ragged]:
    before = facts.annotations.tolist()
    remedy = "Lower max_annotation or precision."
    new_ceiling = ceiling if freedom.new_ceiling is None else freedom.new_ceiling
    bits = max([ceiling, new_ceiling, *before]).bit_length()
    limits.require("annotation_bits", bits, f"{circuit.purpose} needs bits:", remedy)
    circuit.check_room(4 * len(before) * bits)
    up = _numbers_up_to([max(ceiling - each, 0) if each else new_ceiling for each in before], circuit)
    least = 0 if freedom.may_drop else 1
    down = _numbers_up_to([max(each - least, 0) if freedom.may_lower else 0 for each in before], circuit)
    two_way = (up.lengths > 0) & (down.lengths > 0)
    raised = circuit.new_variables(int(two_way.sum()))
    for digits, direction in ((up.keep_lists(two_way), raised), (down.keep_lists(two_way), -raised)):
        circuit.add_clauses(Ragged.from_columns(-digits.values, direction[digits.owners]))
    present = -circuit.all_of(up.with_values(-up.values))
    if freedom.may_drop:
        # `down` is at most the annotation, so it equals it as soon as it has all its ones.
        emptied = circuit.all_of(down.keep_values((facts.annotations[down.owners] & _place_values(down)) != 0))
    return np.where(facts.annotations == 0, present, -emptied if freedom.may_drop else TRUE).astype(np.int32), up, down


def _numbers_up_to(bounds: list[int], circuit: Circuit) -> Ragged:
    widths = np.array([bound.bit_length() for bound in bounds], np.int64)
    numbers = Ragged(circuit.new_variables(int(widths.sum())), offsets_of(widths))
    for bits, bound in zip(numbers.tolist(), bounds, strict=True):
        for clause in bound_clauses(bits, bound):
            circuit.add_clause(clause)
    return numbers


def _cell_variables(options: Options, present: Ints, circuit: Circuit) -> CellVariables:
    taken, kept = circuit.new_variables(len(options.values.values)), present.copy()
    changeable = options.values.lengths > 0
    kept[changeable] = circuit.new_variables(int(changeable.sum()))
    ways = options.values.with_values(taken).keep_lists(changeable).prepend(kept[changeable])
    at_most_one(circuit, ways)
    circuit.add_clauses(ways.prepend(-present[changeable]))
    circuit.add_clauses(Ragged.from_columns(-ways.values, present[changeable][ways.owners]))
    return CellVariables(options, taken, kept)


@frozen
class Versions:
    """Each way that some cells of a fact can come out."""

    facts: Ints
    cells: Sequence[Ints]
    literals: Ints


class OpenWorld:
    """All candidates at once. `translate` renames the literals, for a circuit over the best models."""

    def __init__(
        self,
        instance: Instance,
        relations: Mapping[str, RelationVariables],
        circuit: Circuit,
        translate: Callable[[Ints], Ints] = np.asarray,
    ) -> None:
        self.instance, self.relations, self.circuit, self.translate = instance, relations, circuit, translate
        self._present: dict[str, Ints] = {}
        self._versions: dict[tuple[str, tuple[int, ...]], Versions] = {}
        self._annotations: dict[str, Sums] = {}

    def present(self, relation: str) -> Ints:
        if relation not in self._present:
            own = self.relations.get(relation)
            self._present[relation] = (
                self.translate(own.present) if own else all_true(len(self.instance.facts(relation)))
            )
        return self._present[relation]

    def view(self, relation: str, positions: Sequence[int]) -> tuple[Sequence[Ints], Ints]:
        name = relation.removesuffix(_PROMISED)
        own = self.relations.get(name)
        if own and any(at in own.cells for at in positions):
            versions = self.versions(name, positions)
            return versions.cells, versions.literals
        facts = own.facts if own else self.instance.facts(name)
        seen = own.real if own and name == relation else len(facts)
        return [facts.cells[at][:seen] for at in positions], self.present(name)[:seen]

    def versions(
        self, relation: str, positions: Sequence[int], among: Callable[[list[Ints]], Mask] | None = None
    ) -> Versions:
        """Rejoin a split relation on these columns only: a row that stays has some value in each of the others.

        `among` says which beginnings of rows to go on with.
        """
        if among is None and (relation, tuple(positions)) in self._versions:
            return self._versions[relation, tuple(positions)]
        own = self.relations[relation]
        facts, cells, conditions = np.arange(len(own.facts)), list[Ints](), list[Ints]()
        for at in positions:
            values, literals = self._ways(own, at)
            require_rows(
                int(values.lengths[facts].sum()),
                f"Rejoining {relation} makes rows:",
                "Narrow the update columns or their ranges.",
            )
            ways = values.with_values(np.arange(len(values.values))).take(facts)
            rows, places = ways.owners, ways.values
            cells = [*(column[rows] for column in cells), values.values[places]]
            kept = (literals[places] != -TRUE) & (among(cells) if among else True)
            facts, cells = facts[rows[kept]], [column[kept] for column in cells]
            conditions = [*(each[rows[kept]] for each in conditions), literals[places[kept]]]
        conditions.append(self.present(relation)[facts])
        versions = Versions(facts, cells, self.circuit.both(*conditions))
        if among is None:
            self._versions[relation, tuple(positions)] = versions
        return versions

    def _ways(self, own: RelationVariables, at: int) -> tuple[Ragged, Ints]:
        """For each fact the values of one cell, its own first, and their literals given that the fact is present."""
        column = own.facts.cells[at]
        if at not in own.cells:
            return Ragged.from_columns(column), all_true(len(column))
        cell, new = own.cells[at], len(column) - own.stored
        options = Ragged(cell.options.values.values, np.pad(cell.options.values.offsets, (0, new), "edge"))
        kept = np.where(options.lengths > 0, np.pad(cell.kept, (0, new), constant_values=TRUE), TRUE)
        return options.prepend(column), self.translate(options.with_values(cell.taken).prepend(kept).values)

    def annotations(self, relation: str) -> Sums | None:
        own = self.relations.get(relation)
        if own and own.cells:
            return None
        if relation not in self._annotations:
            units = own.annotations(self.translate) if own else Sums(self.instance.facts(relation).annotations)
            self._annotations[relation] = units.with_denominator(self.instance.one)
        return self._annotations[relation]
