"""From a weighted formula to the set of its best models, as a product of independent pieces."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Mask, Ragged, gather
from repairsat.frozen import frozen
from repairsat.sat.circuit import TRUE, Circuit, read
from repairsat.sat.wcnf import Wcnf
from repairsat.solve.optimise.part import Part, Solution, Tolerance, UnsatisfiableError
from repairsat.solve.optimise.search import Search
from repairsat.solve.parallel.workers import Strategy, solve_parts
from repairsat.solve.presolve.components import Components
from repairsat.solve.presolve.pipeline import Presolved, as_one_part, presolve
from repairsat.solve.presolve.residual import Step


@frozen
class Optima:
    """A best model takes one literal from each of `choices`, and a best model of each component.

    These have variables of their own: `translate` leads there from the formula's observed literals.
    """

    literal_of: Ints  # by variable of the formula
    choices: Ragged
    components: Components
    solutions: list[Solution]  # by part
    model: Mask  # one best model, or the best so far
    found: Mask  # the same over the formula's own variables
    proved: bool
    lower_bound: int  # on the cost; the least cost, if proved
    steps: list[Step]  # what was settled before the search, and why
    search: Search  # by which they were found, and questions about them are settled

    @property
    def by_scenarios(self) -> bool:
        """Whether questions may be settled by evaluating models, before any solver is asked."""
        return self.search != "proof" and shortcuts.enabled("scenarios")

    @property
    def variable_count(self) -> int:
        return len(self.model) - 1

    def translate(self, literals: Ints) -> Ints:
        return np.sign(literals) * gather(self.literal_of, np.abs(literals))

    def formula_model(self, model: Mask) -> Mask:
        """A best model over the formula's own variables."""
        return read(model, self.literal_of)

    def best_part(self, number: int) -> Part:
        """The part of that number, narrowed to its best models. It must have been proved."""
        best = self.solutions[number].best
        assert best is not None
        return best

    def new_circuit(self) -> Circuit:
        """For gates over translated literals."""
        return Circuit(self.variable_count, self.choices if self.by_scenarios else None)

    @cached_property
    def choice_of(self) -> Ints:
        return self._owner_by_variable(self.choices)

    @cached_property
    def component_of(self) -> Ints:
        return self._owner_by_variable(self.components.variables)

    def _owner_by_variable(self, lists: Ragged) -> Ints:
        owners = np.full(self.variable_count + 1, -1, np.int32)
        owners[np.abs(lists.values)] = lists.owners
        return owners


def find_optima(wcnf: Wcnf, strategy: Strategy) -> Optima | None:
    """None if the formula has no model."""
    try:
        with limits.phase("simplify"):
            presolved = as_one_part(wcnf) if strategy.search == "proof" else presolve(wcnf)
        with limits.phase("solve"):
            solutions = solve_parts(_tolerating(presolved, strategy.gap), strategy)
    except UnsatisfiableError:
        return None
    return _product(presolved, solutions, strategy.search)


def _tolerating(presolved: Presolved, gap: Fraction) -> list[Part]:
    """A part may miss its own bound by the gap, and takes a share by size of the gap on what is paid already."""
    parts, copies = presolved.components.parts, presolved.components.copies
    if not gap:
        return parts
    size = sum(count * part.size for count, part in zip(copies, parts, strict=True))
    return [replace(part, tolerance=Tolerance(gap, gap * presolved.paid * part.size / size)) for part in parts]


def _product(presolved: Presolved, solutions: list[Solution], search: Search) -> Optima:
    """The lower bound is added up from what each step and each search has shown. It owes nothing to the model, so the
    two can be held against each other."""
    components, renumbered, stands_for = presolved.components, presolved.renumbered, presolved.stands_for
    lower_bound = presolved.paid + sum(
        copies * solution.lower_bound for copies, solution in zip(components.copies, solutions, strict=True)
    )
    model = _first_model(presolved.choices, components, solutions, presolved.variable_count)
    found, proved = read(model, stands_for), all(solution.proved for solution in solutions)
    for cover in () if proved else reversed(presolved.covers):
        cover.fill(found)
    found, literal_of = read(found, renumbered), np.sign(renumbered) * gather(stands_for, np.abs(renumbered))
    return Optima(
        literal_of,
        presolved.choices,
        components,
        solutions,
        model,
        found,
        proved,
        lower_bound,
        presolved.steps,
        search,
    )


def _first_model(choices: Ragged, components: Components, solutions: list[Solution], variable_count: int) -> Mask:
    model = with_first_options(choices, variable_count)
    models = Ragged.joined([Ragged(each.model[2:], np.array([0, len(each.model) - 2])) for each in solutions])
    model[components.variables.values] = models.take(components.part_of).values
    return model


def with_first_options(choices: Ragged, variable_count: int) -> Mask:
    """The assignment that takes the first literal of each choice. Other variables are false."""
    model = np.zeros(variable_count + 1, bool)
    model[np.abs(choices.values)] = choices.values < 0
    model[np.abs(choices.heads)] = choices.heads > 0
    model[TRUE] = True
    return model
