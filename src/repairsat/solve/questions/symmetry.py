"""Variables that are true in some best model just if another one is, so that only that one need be asked about.

Equal components have the same best models. And within a component, two variables that cost the same and occur alike in
the same conditions can swap their values: of 210 tickets for 200 seats, each can go if the first can.
"""

import numpy as np

from repairsat.arrays import Ints, Ragged, distinct_rows, first_of_each, marks, order_by
from repairsat.sat.inequalities import Inequalities
from repairsat.solve.optima import Optima
from repairsat.solve.optimise.part import Part

_FEW = 8  # questions about one part, which a solver answers sooner than they are compared


def first_alike(optima: Optima, literals: Ints) -> Ints:
    """Each literal of a component replaced by the first that is like it. Gates and choices stay as they are."""
    components, variables = optima.components, np.abs(literals)
    at = np.flatnonzero(variables <= optima.variable_count)
    at = at[optima.component_of[variables[at]] >= 0]
    members, owners = components.variables, optima.component_of[variables[at]]
    place_of = np.zeros(optima.variable_count + 1, np.int64)
    place_of[members.values] = np.arange(len(members.values))
    numbers, own = components.part_of[owners], place_of[variables[at]] - members.offsets[owners] + 2
    by_part = Ragged.grouped(numbers, np.arange(len(numbers)), len(components.parts))
    for number in np.flatnonzero(by_part.lengths >= _FEW).tolist():
        own[by_part[number]] = _first_swappable(components.parts[number])[own[by_part[number]]]
    first_copy = first_of_each(components.part_of, len(components.parts))[numbers]
    replaced = literals.copy()
    replaced[at] = np.sign(literals[at]) * members.values[members.offsets[first_copy] + own - 2]
    return replaced


def _first_swappable(part: Part) -> Ints:
    """By variable. Only observed variables take part, and no digit of a number."""
    costs, size = part.costs, part.variable_count + 1
    pairs, others = (part.clauses.keep_lists((part.clauses.lengths == 2) == is_pair) for is_pair in (True, False))
    rows = Inequalities.joined([part.inequalities, Inequalities.of_clauses(others)])
    # A literal's place is its row; the costs are one more. In "a or g" and "b or g", the place of a and of b is g.
    partners = pairs.values.reshape(-1, 2)[:, ::-1].ravel()
    literals = np.concatenate([rows.literals.values, costs.soft, pairs.values])
    places = np.concatenate([rows.literals.owners, np.full(len(costs.soft), len(rows)), len(rows) + size + partners])
    amounts = np.asarray(np.concatenate([rows.amounts, costs.weights, np.ones_like(partners)]))
    roles, _ = distinct_rows([places, literals > 0, np.unique(amounts, return_inverse=True)[1]], len(literals))
    literals, roles = literals[order_by(roles)], np.sort(roles)
    apart = np.flatnonzero(marks(np.abs(costs.numbers.values), size) | ~marks(part.observed, size))
    owners = np.concatenate([np.abs(literals), apart])
    return Ragged.grouped(owners, np.concatenate([roles, len(roles) + apart]), size).first_equal()
