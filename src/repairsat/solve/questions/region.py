"""A small solver over just the pieces of the best models that some gates depend on."""

from collections.abc import Callable
from functools import partial

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, Ragged, concatenate, distinct, first_of_each, marks
from repairsat.sat.circuit import TRUE, Circuit
from repairsat.sat.counters import at_most_one
from repairsat.sat.solver import Oracle, Solver
from repairsat.solve.minimality.protocol import Judge
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.optima import Optima


class Region:
    """Each of `literals`, once `renamed`, implies what it stands for in `solver`."""

    def __init__(self, optima: Optima, circuit: Circuit, literals: Ints, oracle: Oracle) -> None:
        self._optima = optima
        definitions, leaves = circuit.definitions(literals)
        leaves = distinct(np.abs(leaves))
        self._choices, options = _reached_options(optima, leaves)
        components = distinct(optima.component_of[leaves])
        components = components[components >= 0]
        members = optima.components.variables.take(components)
        named = [definitions.values, options.values, members.values, literals, np.array([0, TRUE])]
        self._variables = distinct(np.abs(concatenate(named)))

        local = Circuit(len(self._variables) - 1)
        options = options.with_values(self.renamed(options.values))
        at_most_one(local, options)
        clauses = [definitions.with_values(self.renamed(definitions.values)), options]
        self._judges: list[Judge] = []
        members = members.with_values(self.renamed(members.values))
        for at, number in enumerate(optima.components.part_of[components].tolist()):
            part, best = optima.components.parts[number], optima.best_part(number).as_clauses()
            helpers = local.new_variables(best.variable_count - part.variable_count)
            names = np.concatenate([np.array([0, TRUE], np.int32), members[at], helpers])
            clauses.append(best.clauses.with_values(np.sign(best.clauses.values) * names[np.abs(best.clauses.values)]))
            if judge := minimality_of(part.costs).judge(part, partial(_renamed_by, names), oracle):
                self._judges.append(judge)
        self.solver = Solver(oracle, local.variable_count, Ragged.joined([*clauses, local.to_clauses()]).tolist())

    def renamed(self, literals: Ints) -> Ints:
        return np.sign(literals) * np.searchsorted(self._variables, np.abs(literals)).astype(np.int32)

    def find(self, solve: Callable[[], bool]) -> bool:
        """Repeat a call to `solver` until it fails or its model is best in every component."""
        while True:
            for judge in self._judges:
                judge.steer(self.solver)
            if not solve():
                return False
            limits.check_deadline()
            if all([judge.accepts(self.solver) for judge in self._judges]):  # noqa: C419 - each adds its own clause
                return True

    def whole_model(self) -> Mask:
        """The solver's last model, completed to a best model of everything."""
        model = self._optima.model.copy()
        options = self._optima.choices.take(self._choices).values
        model[np.abs(options)] = options < 0
        own = self._variables[self._variables < len(model)]
        model[own] = self.solver.model()[: len(own)]
        return model


def _reached_options(optima: Optima, leaves: Ints) -> tuple[Ints, Ragged]:
    """The choices that the leaves are in. Of the options that are no leaf, one stands for all."""
    choices = distinct(optima.choice_of[leaves])
    choices = choices[choices >= 0]
    options = optima.choices.take(choices)
    named = np.isin(np.abs(options.values), leaves)
    others = np.flatnonzero(~named)
    first = first_of_each(options.owners[others], len(options))
    return choices, options.keep_values(named | marks(others[first[first >= 0]], len(named)))


def _renamed_by(names: Ints, literal: int) -> int:
    return int(np.sign(literal) * names[abs(literal)])
