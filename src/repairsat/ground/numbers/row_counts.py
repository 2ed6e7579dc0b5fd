"""How many rows SQL counts: in a set database a fact's copies, and in a bag its annotation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import NONE, Ints
from repairsat.data.integers import Integers, times
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.copies import rows_after_updates, rows_kept
from repairsat.ground.model.instance import ones
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.numbers.values import Evaluator, Numbers
from repairsat.ground.variables import OpenWorld
from repairsat.logic.formula import Atom, Const, Formula, Not, Or, Var, conjunction, free_variables, term_variables
from repairsat.logic.normal import conjuncts, factors, is_zero_or_one, new_name, rename_apart, truth_form


def counted_rows(
    grounder: Grounder, formula: Formula, variables: Sequence[str], given: Rows | None = None
) -> tuple[Rows, Ints, Sums]:
    """Assignments to the variables that extend a given row, each with its literal and its number of rows.

    An assignment may come more than once. Unless the grounder's world is of `StoredRows`, a fact is one row.
    """
    given, circuit = Rows.start() if given is None else given, grounder.circuit
    stored = grounder.world if isinstance(grounder.world, StoredRows) else None
    evaluator = Evaluator(grounder, Numbers(cache(stored.row_counts) if stored else lambda _: None, grounder))
    if not shortcuts.enabled("derivations"):
        rows = grounder.answers(formula, {*variables, *given.columns}, given)
        return rows, rows.literals(circuit), evaluator.value(formula, rows)

    # A sum of products is the sum, over all ways to pick a fact for each factor, of one product. So join the atoms
    # without merging rows. A fact's number then stands for all its cells that nothing else reads.
    parts = list(factors(rename_apart(formula)))
    atoms = [part for part in parts if isinstance(part, Atom) and stored and stored.is_whole(part.relation)]
    others = [part for part in parts if part not in atoms]
    uses = Counter([*variables, *(name for part in others for name in free_variables(part))])
    uses.update(term.name for atom in atoms for term in atom.arguments if isinstance(term, Var))
    narrowed = [
        stored.narrowed(atom, {name for name in term_variables(*atom.arguments) if uses[name] > 1})
        for atom in atoms
        if stored
    ]
    rows = grounder.extend(grounder.plan(conjunction(*(atom for atom, _ in narrowed), *others)), given)
    if not len(rows):
        return Rows.none(variables), NONE, Sums(NONE)
    if any(isinstance(part, Atom) for part in others):  # facts that updates make equal came once for each row
        rows = rows.projected(rows.columns, circuit)
    amounts: Integers = ones(len(rows))
    for atom, copies in narrowed:
        amounts = times(amounts, copies[rows.columns[term_variables(atom.arguments[-1])[0]]])
    literals = rows.literals(circuit)
    counts = Sums.of_literals(literals, amounts)
    for part in others:
        if not is_zero_or_one(part) and not _is_choice(part) and (stored or not isinstance(part, Atom)):
            counts = counts.times(evaluator.value(part, rows), circuit)
    return rows, literals, counts


def _is_choice(formula: Formula) -> bool:
    """Whether it has the form of a CASE, with a condition in one branch and its negation in the other."""
    if not (isinstance(formula, Or) and len(formula.parts) == 2 and all(map(is_zero_or_one, formula.parts))):
        return False
    one, other = (conjunction(*conjuncts(branch)[:-1]) for branch in formula.parts)
    return truth_form(Not(one)) == truth_form(other)


class StoredRows:
    """A world that knows how many rows each fact stands for.

    It has further relations: some columns of a relation, and then the number of the fact.
    """

    def __init__(self, world: OpenWorld, repaired: bool) -> None:
        self._world, self._repaired, self._framework = world, repaired, world.instance.framework
        self._narrowed: dict[str, tuple[Sequence[Ints], Ints]] = {}

    def view(self, relation: str, positions: Sequence[int]) -> tuple[Sequence[Ints], Ints]:
        if relation not in self._narrowed:
            return self._world.view(relation, positions)
        columns, literals = self._narrowed[relation]
        return [columns[at] for at in positions], literals

    def is_whole(self, name: str) -> bool:
        """Whether each fact that is present counts for a fixed number of rows."""
        own = self._world.relations.get(name)
        return not own or not (own.graded or (own.cells and self._framework.relations[name].keys))

    def narrowed(self, atom: Atom, read: set[str]) -> tuple[Atom, Integers]:
        """An atom over the columns that matter and the number, and by number the rows that a fact counts for."""
        positions = [at for at, term in enumerate(atom.arguments) if isinstance(term, Const) or term.name in read]
        own, name, copies = self._world.relations.get(atom.relation), new_name("fact"), self._copies(atom.relation)
        if own and own.cells:
            versions = self._world.versions(atom.relation, positions)
            columns, literals, copies = versions.cells, versions.literals, copies[versions.facts]
        else:
            columns, literals = self._world.view(atom.relation, positions)
        self._narrowed[name] = [*columns, np.arange(len(literals), dtype=np.int32)], literals
        return Atom(name, (*(atom.arguments[at] for at in positions), Var(name))), copies

    def row_counts(self, name: str) -> Sums | None:
        own, relation = self._world.relations.get(name), self._framework.relations[name]
        if self._framework.semiring == "natural":
            return self._world.annotations(name)
        if not own or not own.cells:
            return Sums.of_literals(self._world.present(name), self._copies(name))
        world, versions = self._world, self._world.versions(name, range(relation.arity))
        stored = self._stored_rows(name)[versions.facts]
        return rows_after_updates(world.instance, relation, versions.cells, stored, versions.literals, world.circuit)

    def _copies(self, name: str) -> Integers:
        """Of the stored facts and then the new ones."""
        own, facts = self._world.relations.get(name), self._world.instance.facts(name)
        count = len(own.facts if own else facts)
        if self._framework.semiring == "natural":
            return own.whole_annotations if own else facts.annotations
        if self._framework.semiring == "real":
            return ones(count)
        relation, stored = self._framework.relations[name], self._stored_rows(name)
        return rows_kept(self._world.instance, relation, facts.cells, stored) if self._repaired else stored

    def _stored_rows(self, name: str) -> Integers:
        own, facts = self._world.relations.get(name), self._world.instance.facts(name)
        return np.concatenate([facts.row_counts, ones(len(own.facts) - len(facts) if own else 0)])
