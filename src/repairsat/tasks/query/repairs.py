"""All the repairs at once, as a query sees them."""

from __future__ import annotations

from typing import Literal

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask
from repairsat.data.integers import Integers
from repairsat.ground.aggregates.lets import Lets
from repairsat.ground.aggregates.worlds import Worlds
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.model.instance import Instance
from repairsat.ground.numbers.row_counts import StoredRows
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.variables import OpenWorld
from repairsat.sat.circuit import Circuit, all_true
from repairsat.solve.questions.apart import least_values_apart
from repairsat.solve.questions.attainable import attainable
from repairsat.solve.questions.extremes import Terms
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.workspace import Workspace


class Repairs(Worlds):
    has_search = True

    def __init__(self, work: Workspace, solved: Solved) -> None:
        self.work, self.solved, self.world = work, solved, work.search.world(solved)
        self.circuit = self.world.circuit
        self.grounder = query_grounder(self.world, self, repaired=True)

    def decide(self, literals: Ints, certain: bool) -> tuple[Mask, Mask]:
        """The literals that are true in every repair (or else in some), and those that the deadline left open."""
        optima, strategy = self.solved.optima, self.work.strategy
        calls = strategy.oracle.calls
        found, undecided = attainable(optima, self.circuit, -literals if certain else literals, strategy.oracle)
        if strategy.search == "proof" and len(literals) == 1 and strategy.oracle.calls > calls and not undecided[0]:
            strategy.oracle.probes.append(("answer", optima.lower_bound, bool(found[0])))
        return ~found & ~undecided if certain else found, undecided

    def may_hold(self, literals: Ints) -> Mask:
        found, undecided = self.decide(literals, certain=False)
        return found | undecided

    def occur(self, literals: Ints) -> Mask:
        found, undecided = self.decide(literals, certain=False)
        if undecided.any():
            limits.check_deadline()
        return found

    def least(self, terms: Sums, given: Ints, combine: Literal["sum", "max"] = "sum") -> tuple[Integers, Mask]:
        # A condition that is a disjunction is handed over as its members, which may lie in independent parts.
        rows, is_any = np.arange(len(terms)), (given < 0) & self.circuit.is_gate(given)
        members = self.circuit.inputs.take(-given[is_any])
        owners = np.concatenate([rows[~is_any], rows[is_any][members.owners]])
        conditions = np.concatenate([given[~is_any], -members.values])
        all_terms = Terms(
            np.concatenate([rows, terms.owners, owners]),
            np.concatenate([all_true(len(rows)), terms.literals, conditions]),
            np.concatenate([terms.constant, terms.coefficients, np.zeros(len(owners), np.int64)]),
            np.arange(len(rows) + len(terms.owners) + len(owners)) >= len(rows) + len(terms.owners),
        )
        return least_values_apart(self.solved.optima, self.circuit, all_terms, len(rows), combine, self.work.strategy)


def query_grounder(world: OpenWorld, worlds: Worlds | None = None, *, repaired: bool) -> Grounder:
    """Unlike that of the rules, it knows how many stored rows each fact stands for."""
    world.circuit.purpose = "The query"
    grounder = Grounder(world.instance, StoredRows(world, repaired), world.circuit)
    grounder.lets = Lets(grounder, worlds)
    return grounder


def grounder_as_is(instance: Instance, worlds: Worlds | None = None) -> Grounder:
    return query_grounder(OpenWorld(instance, {}, Circuit()), worlds, repaired=False)
