"""Small weighted formulas, written out or drawn at random, and their best models by brute force."""

from itertools import combinations

import numpy as np

from repairsat.arrays import Ragged
from repairsat.data.integers import integers
from repairsat.sat.conflicts import Exclusions, Lineup, Partners
from repairsat.sat.inequalities import Inequalities
from repairsat.sat.solver import Oracle
from repairsat.sat.wcnf import Costs, Wcnf
from repairsat.solve.optima import find_optima
from repairsat.solve.parallel.workers import Strategy
from repairsat.solve.questions.enumeration import best_models


def formula(weights, clauses=(), rows=(), groups=(), pairs=(), lineup=None, count=None):
    """`weights` maps soft literals to weights. A row is ({literal: amount}, limit), and a group is a list of options.
    A lineup is a list of (literal, start, end), and brings its own pairs."""
    pairs = [*pairs, *((a, b) for (a, _, end), (b, start, _) in combinations(lineup or (), 2) if end > start)]
    named = [weights, *clauses, *(row for row, _ in rows), *(option for group in groups for option in group), *pairs]
    count = count or max(abs(literal) for each in named for literal in each)
    options = [(option, at) for at, group in enumerate(groups) for option in group]
    entries = [(literal, number, at) for number, (option, at) in enumerate(options) for literal in option]
    left, right = np.array(pairs, np.int32).reshape(-1, 2).T
    places = np.arange(len(pairs), dtype=np.int32)
    return Wcnf(
        count,
        Ragged.of(clauses),
        Costs(np.array(list(weights), np.int32), integers(list(weights.values()))),
        np.arange(2, count + 1),
        Exclusions(*np.array(entries, np.int32).reshape(-1, 3).T),
        (Partners(left, places, places + 1, right),) if pairs else (),
        inequalities(rows),
        (Lineup(*np.array(lineup, np.int32).T),) if lineup else (),
    )


def inequalities(rows):
    amounts, limits = [amount for row, _ in rows for amount in row.values()], [limit for _, limit in rows]
    return Inequalities.weighing(Ragged.of([list(row) for row, _ in rows]), integers(amounts), integers(limits))


def random_formula(random):
    """Mostly packings, since their linear programmes have fractional optima, with a little of everything else."""
    variables = range(2, random.randint(6, 13))
    negative, big = random.choice([0, 0, 0.2, 0.5]), random.choice([1, 1, 1, 10**9, 10**20])

    def literals(count):
        return [
            -each if random.random() < negative else each
            for each in random.sample(variables, min(count, len(variables)))
        ]

    def some(most):
        return range(random.choice([0, random.randint(0, most)]))

    def row():
        amounts = {
            each: random.choice([1, largest])
            for largest in [random.choice([1, 1, 3, 10**18])]
            for each in literals(random.randint(3, 7))
        }
        return amounts, random.randint(1, max(1, sum(amounts.values()) - 1))

    spread = random.choice([1, 3, 50])
    soft = literals(len(variables) - random.choice([0, 0, 2]))
    weights = {each: random.randint(1, 2) * (big - 1) + random.randint(1, spread) for each in soft}
    starts = [random.randrange(8) for _ in range(8)]
    starts, longest = random.choice([(sorted(starts), 4), (starts, 0), (starts, 2)])
    lineup = [(each, start, start + random.randint(0, longest)) for each, start in zip(soft, starts, strict=False)]
    return formula(
        weights,
        [[-each for each in literals(random.choice([2, 2, 3]))] for _ in some(25)] + [literals(3) for _ in some(2)],
        [row() for _ in some(4)],
        [
            [members[:2], *([each] for each in members[2:])]
            for members in (literals(random.randint(3, 5)) for _ in some(3))
        ],
        [literals(2) for _ in some(2)],
        random.choice([None, lineup]),
        variables[-1],
    )


def by_brute_force(wcnf):
    """The least cost and the set of best models, each as its true variables; None if there is no model."""
    numbers = np.arange(2 ** (wcnf.variable_count - 1))

    def truth(literal):
        return (numbers >> (abs(int(literal)) - 2) & 1).astype(bool) == (literal > 0)

    def total(literals, amounts):
        return sum(truth(each).astype(object) * amount for each, amount in zip(literals, amounts.tolist(), strict=True))

    fits, rows, entries = np.ones(len(numbers), bool), wcnf.inequalities, wcnf.exclusions
    for clause in wcnf.clauses.tolist():
        fits &= np.any([truth(each) for each in clause], axis=0)
    for at in range(len(rows)):
        fits &= total(rows.literals[at], rows.between(at, at + 1).amounts) <= int(rows.limits[at])
    for one, other in combinations(range(len(entries.literals)), 2):
        if entries.groups[one] == entries.groups[other] and entries.options[one] != entries.options[other]:
            fits &= ~(truth(entries.literals[one]) & truth(entries.literals[other]))
    for pairs in wcnf.partners:
        for one, other in zip(pairs.left, pairs.right, strict=True):
            fits &= ~(truth(one) & truth(other))
    if not fits.any():
        return None
    costs = total(-wcnf.costs.soft, wcnf.costs.weights)
    least = costs[fits].min()
    best = numbers[fits & (costs == least)].tolist()
    return least, {frozenset(at + 2 for at in range(wcnf.variable_count) if each >> at & 1) for each in best}


def optima_of(wcnf, search="auto", **options):
    return find_optima(wcnf, Strategy(search, Oracle(), **options))


def by_the_solver(wcnf, search="auto"):
    if (optima := optima_of(wcnf, search)) is None:
        return None
    assert optima.proved
    assert wcnf.costs.total(optima.found) == optima.lower_bound
    models = [optima.formula_model(model)[: wcnf.variable_count + 1] for model in best_models(optima, Oracle())]
    found = {frozenset((np.flatnonzero(model[2:]) + 2).tolist()) for model in models}
    assert len(found) == len(models)
    return optima.lower_bound, found
