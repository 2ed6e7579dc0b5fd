"""From a weighted formula to the set of its best models, as a product of independent pieces."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import NO_LISTS, NONE, Ints, Mask, Ragged, marks
from repairsat.sat.circuit import FALSE, TRUE, Circuit, read
from repairsat.sat.conflicts import Exclusions, require_no_conflict
from repairsat.sat.wcnf import Budget, Costs, Wcnf
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.optimise.part import Solution
from repairsat.solve.parallel.workers import Strategy, solve_parts
from repairsat.solve.presolve.budget import fair_price, with_budget_priced
from repairsat.solve.presolve.components import Components, split
from repairsat.solve.presolve.crown import outvoted_literals
from repairsat.solve.presolve.followers import merge_followers
from repairsat.solve.presolve.residual import Residual, UnsatisfiableError
from repairsat.solve.presolve.twins import merge_twins, settle_lone_groups
from repairsat.solve.presolve.units import Cover, simplify

_LONGEST_CHAIN = 12  # of followers; the SAT solver takes the rest


@dataclass(frozen=True)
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

    @property
    def variable_count(self) -> int:
        return len(self.model) - 1

    def translate(self, literals: Ints) -> Ints:
        return np.sign(literals) * self.literal_of[np.abs(literals)]

    def formula_model(self, model: Mask) -> Mask:
        """A best model over the formula's own variables."""
        return read(model, self.literal_of)

    def new_circuit(self) -> Circuit:
        """For gates over translated literals."""
        return Circuit(self.variable_count, self.choices if shortcuts.enabled("scenarios") else None)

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
    if wcnf.budget is not None:
        return _within_budget(wcnf, wcnf.budget, strategy)
    try:
        with limits.phase("simplify"):
            wcnf, literal_of = _without_idle_variables(wcnf)
            residual, covers = _settle_in_bulk(wcnf)
            if shortcuts.enabled("twins"):
                merge_twins(residual)
            choices = settle_lone_groups(residual) if shortcuts.enabled("closed_form") else NO_LISTS
            components, variable_count = _split_the_rest(residual)
        with limits.phase("solve"):
            solutions = solve_parts(components.parts, strategy)
    except UnsatisfiableError:
        return None

    stands_for = residual.substitution()
    choices = _with_free_variables(residual, choices, components)
    model = _first_model(choices, components, solutions, variable_count)
    found, proved = read(model, stands_for), all(solution.proved for solution in solutions)
    gap = int(np.array([solution.gap for solution in solutions], dtype=object)[components.part_of].sum())
    lower_bound = wcnf.costs.total(found) - gap
    for cover in () if proved else reversed(covers):
        cover.fill(found)
    found, literal_of = read(found, literal_of), np.sign(literal_of) * stands_for[np.abs(literal_of)]
    return Optima(literal_of, choices, components, solutions, model, found, proved, lower_bound)


def _within_budget(wcnf: Wcnf, budget: Budget, strategy: Strategy) -> Optima | None:
    price, thrifty = fair_price(
        wcnf, budget, lambda priced: best.found if (best := find_optima(priced, strategy)) else None
    )
    if thrifty is None:
        return find_optima(wcnf.with_budget_written_out(), strategy)
    optima = find_optima(with_budget_priced(wcnf, budget, price), strategy)
    assert optima is not None, "the thrifty model is one"
    overspent = budget.amounts[read(optima.found, budget.literals)].sum() > budget.limit
    if not optima.proved and (overspent or wcnf.costs.total(thrifty) < wcnf.costs.total(optima.found)):
        optima = replace(optima, found=thrifty)
    return replace(optima, lower_bound=max(0, -(-optima.lower_bound // price.denominator)))


def _without_idle_variables(wcnf: Wcnf) -> tuple[Wcnf, Ints]:
    """Renumber what is in use, and make each soft literal true that nothing else mentions. Most facts are such."""
    costs, entries = wcnf.costs, wcnf.exclusions
    mentioned = [wcnf.clauses.values, entries.literals, costs.numbers.values, np.array([0, TRUE])]
    kept = np.zeros(wcnf.variable_count + 1, bool)
    for literals in mentioned + [side for pairs in wcnf.ranges for side in (pairs.left, pairs.right)]:
        kept[np.abs(literals)] = True
    idle = ~kept[np.abs(costs.soft)] & shortcuts.enabled("simplify")
    kept[wcnf.observed] = True
    kept[np.abs(costs.soft)] = ~idle
    literal_of = np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, np.int32(FALSE))
    literal_of[np.abs(costs.soft[idle])] = np.sign(costs.soft[idle])

    def renamed(literals: Ints) -> Ints:
        return np.sign(literals) * literal_of[np.abs(literals)]

    numbers = costs.numbers.with_values(renamed(costs.numbers.values))
    compact = Wcnf(
        int(kept.sum()) - 1,
        wcnf.clauses.with_values(renamed(wcnf.clauses.values)),
        replace(costs, soft=renamed(costs.soft[~idle]), weights=costs.weights[~idle], numbers=numbers),
        literal_of[wcnf.observed[kept[wcnf.observed]]],
        Exclusions(renamed(entries.literals), entries.options, entries.groups),
        tuple(replace(pairs, left=renamed(pairs.left), right=renamed(pairs.right)) for pairs in wcnf.ranges),
    )
    return compact, literal_of


def _settle_in_bulk(wcnf: Wcnf) -> tuple[Residual, list[Cover]]:
    residual, covers, by_weight = Residual(wcnf), [], minimality_of(wcnf.costs).keeps_least_sums
    residual.reduce()
    while True:
        covers += simplify(residual) if shortcuts.enabled("simplify") else []
        losers = outvoted_literals(residual) if shortcuts.enabled("crown") and by_weight else NONE
        if not len(losers):
            break
        residual.assign(-losers)
        residual.reduce()
    residual = residual.write_out_ranges()
    for _ in range(_LONGEST_CHAIN if shortcuts.enabled("followers") else 0):
        if not merge_followers(residual):
            break
        covers += simplify(residual) if shortcuts.enabled("simplify") else []
    return residual, covers


def _split_the_rest(residual: Residual) -> tuple[Components, int]:
    costs = residual.wcnf.costs
    circuit = Circuit(residual.wcnf.variable_count)
    require_no_conflict(circuit, residual.exclusions, ())
    inexact = minimality_of(costs).require_best(residual, circuit)
    soft = residual.literals((residual.gain > 0) & (residual.value == 0))
    bits = costs.numbers.with_values(
        np.sign(costs.numbers.values) * residual.substitution()[np.abs(costs.numbers.values)]
    )
    varying = bits.count(np.abs(bits.values) != TRUE) > 0
    number_weights = tuple(weight for weight, varies in zip(costs.number_weights, varying, strict=True) if varies)
    rest = Wcnf(
        circuit.variable_count,
        Ragged.joined([residual.clauses, circuit.to_clauses()]),
        Costs(soft, residual.gain[soft], bits.keep_lists(varying), number_weights, 0, costs.minimality),
        np.flatnonzero(residual.observed[: residual.size // 2 + 1]),
    )
    return split(rest, inexact), circuit.variable_count


def _with_free_variables(residual: Residual, choices: Ragged, components: Components) -> Ragged:
    """An observed variable that nothing mentions is a choice between its two literals."""
    size = residual.size // 2 + 1
    taken = np.concatenate([np.abs(choices.values), components.variables.values])
    free = residual.observed[:size] & (residual.value[:size] == 0) & ~marks(taken[taken < size], size)
    variables = np.flatnonzero(free)
    return Ragged.joined([choices, Ragged.from_columns(-variables, variables)])


def _first_model(choices: Ragged, components: Components, solutions: list[Solution], variable_count: int) -> Mask:
    model = np.zeros(variable_count + 1, bool)
    model[np.abs(choices.values)] = choices.values < 0
    model[np.abs(choices.heads)] = choices.heads > 0
    models = Ragged.joined([Ragged(each.model[2:], np.array([0, len(each.model) - 2])) for each in solutions])
    model[components.variables.values] = models.take(components.part_of).values
    model[TRUE] = True
    return model
