"""From a weighted formula to constants, choices and components: all that can be done without a search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import NO_LISTS, NONE, Ints, Ragged, gather, marks
from repairsat.frozen import frozen
from repairsat.sat.circuit import FALSE, TRUE
from repairsat.sat.wcnf import Wcnf
from repairsat.solve.optimise.part import Part
from repairsat.solve.presolve.components import Components, split_the_rest
from repairsat.solve.presolve.crown import drop_outvoted
from repairsat.solve.presolve.domination import fill_tied_caps, settle_by_weight
from repairsat.solve.presolve.followers import merge_followers
from repairsat.solve.presolve.guards import drop_needless_guards
from repairsat.solve.presolve.lineups import add_cliques, drop_off_the_heaviest_chains
from repairsat.solve.presolve.residual import Residual, Step
from repairsat.solve.presolve.twins import merge_twins, settle_lone_groups
from repairsat.solve.presolve.units import Cover, simplify

_LONGEST_CHAIN = 12  # of followers; the search takes the rest
_WORTH_REPEATING = 0.9  # a step is tried again if it left at most this share of the conditions


@frozen
class Presolved:
    """What is left has variables of its own. The formula's lead there in two moves: `renumbered`, then `stands_for`."""

    renumbered: Ints  # by variable of the formula: a literal without the idle variables
    stands_for: Ints  # by renumbered variable: a constant, the literal that took its place, or itself
    variable_count: int
    choices: Ragged
    components: Components
    covers: list[Cover]
    steps: list[Step]  # over the formula's variables
    paid: int  # by every best model, on top of what its components cost


def presolve(wcnf: Wcnf) -> Presolved:
    compact, renumbered, idle = _without_idle_variables(wcnf)
    residual = Residual(compact)
    covers = _settle(residual)
    add_cliques(residual)
    residual.write_out_partners()
    covers += _fold_followers(residual)
    fill_tied_caps(residual)
    merge_twins(residual)
    choices = settle_lone_groups(residual)
    components, variable_count = split_the_rest(residual)
    choices = _with_free_variables(residual, choices, components)
    steps = [idle, *_over_the_formula(residual.steps, renumbered)]
    paid = wcnf.costs.base + sum(step.paid for step in steps)
    return Presolved(renumbered, residual.substitution(), variable_count, choices, components, covers, steps, paid)


def as_one_part(wcnf: Wcnf) -> Presolved:
    """With nothing settled and nothing split, as `--search proof` wants it."""
    plain = wcnf.as_clauses()
    count = max(plain.variable_count, 2)  # a component has a variable
    same = np.arange(count + 1, dtype=np.int32)
    whole = Part(count, plain.clauses, replace(plain.costs, base=0), np.unique(plain.observed))
    components = Components(Ragged(same[2:], np.array([0, count - 1])), np.zeros(1, np.int32), [whole])
    return Presolved(same, same, count, NO_LISTS, components, [], [], wcnf.costs.base)


def _settle(residual: Residual) -> list[Cover]:
    """What a step settles may leave other literals harmless, and open the way for the same step again."""
    covers = simplify(residual)
    if drop_needless_guards(residual):
        covers += simplify(residual)
    for step in (drop_outvoted, settle_by_weight):
        while (before := residual.length) and step(residual):
            covers += simplify(residual)
            if residual.length > _WORTH_REPEATING * before:
                break
    if drop_off_the_heaviest_chains(residual):
        covers += simplify(residual)
    return covers


def _fold_followers(residual: Residual) -> list[Cover]:
    covers = []
    for _ in range(_LONGEST_CHAIN):
        if not merge_followers(residual):
            break
        covers += simplify(residual)
    return covers


def _without_idle_variables(wcnf: Wcnf) -> tuple[Wcnf, Ints, Step]:
    """Renumber what is in use, and make each soft literal true that nothing else mentions. Most facts are such."""
    costs, kept = wcnf.costs, np.zeros(wcnf.variable_count + 1, bool)
    kept[[0, TRUE]] = True
    for literals in wcnf.mentioned:
        kept[np.abs(literals)] = True
    weighted = np.abs(costs.soft)
    is_idle = ~gather(kept, weighted) & shortcuts.enabled("simplify")
    idle, idle_variables, busy = costs.soft.compress(is_idle), weighted.compress(is_idle), np.flatnonzero(~is_idle)
    kept[wcnf.observed] = kept[weighted[busy]] = True
    kept[idle_variables] = False
    in_use = np.flatnonzero(kept)
    literal_of = np.full(len(kept), FALSE, np.int32)
    literal_of[in_use], literal_of[idle_variables] = np.arange(len(in_use)), np.sign(idle)
    compact = replace(
        wcnf,
        costs=replace(costs, soft=costs.soft[busy], weights=costs.weights[busy]),
        observed=wcnf.observed.compress(gather(kept, wcnf.observed)),
    )
    step = Step("idle", "no condition mentions them", idle, NONE, NONE, 0)
    return compact.renamed(literal_of, len(in_use) - 1), literal_of, step


def _over_the_formula(steps: list[Step], renumbered: Ints) -> list[Step]:
    """Helper variables that the presolve itself brought in are left out."""
    variable_of = np.concatenate([[0, TRUE], np.flatnonzero(renumbered > TRUE)]).astype(np.int32)

    def named(literals: Ints) -> Ints:
        return np.sign(literals) * variable_of[np.abs(literals)]

    def translated(step: Step) -> Step:
        true, merged = step.true[np.abs(step.true) < len(variable_of)], np.abs(step.merged) < len(variable_of)
        leaders = step.leaders[merged]
        leaders = named(np.where(np.abs(leaders) < len(variable_of), leaders, 0))
        return replace(step, true=named(true), merged=named(step.merged[merged]), leaders=leaders)

    return [translated(step) for step in steps]


def _with_free_variables(residual: Residual, choices: Ragged, components: Components) -> Ragged:
    """An observed variable that nothing mentions is a choice between its two literals."""
    size = residual.variable_count + 1
    taken = np.concatenate([np.abs(choices.values), components.variables.values])
    free = residual.observed[:size] & (residual.value[:size] == 0) & ~marks(taken[taken < size], size)
    variables = np.flatnonzero(free)
    return Ragged.joined([choices, Ragged.from_columns(-variables, variables)])
