"""The least values of many groups, each over its own copy of the choices that it depends on.

One doubtful nation links all its customers into one cluster, which is too large to try out. But each customer's sum is
minimised alone, and depends on a few choices only. Giving each group copies of those changes no group's values.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import NO_LISTS, NONE, Ints, Mask, distinct
from repairsat.sat.circuit import TRUE, Circuit
from repairsat.solve.optima import Optima, with_first_options
from repairsat.solve.parallel.workers import Strategy
from repairsat.solve.presolve.components import Components
from repairsat.solve.questions.extremes import Combine, Terms, least_values

_DEEPEST = 12  # joins nest a few gates deep, and comparisons of sums hundreds
_MOST_COPIES_PER_TERM = 50


def least_values_apart(
    optima: Optima, circuit: Circuit, terms: Terms, count: int, combine: Combine, strategy: Strategy
) -> tuple[Ints, Mask]:
    """As `least_values`."""
    if optima.search == "auto" and shortcuts.enabled("apart") and circuit.is_gate(terms.literals).any():
        if (nodes := _below(circuit, terms, count)) is None:
            optima = replace(optima, search="core")  # a linear programme learns nothing from adders
        elif count > 1 and (copied := _copied(optima, circuit, terms, nodes, count)):
            optima, circuit, terms = copied
    return least_values(optima, circuit, terms, count, combine, strategy)


def _nodes(literals: Ints, groups: Ints, count: int) -> Ints:
    """A number for each pair of a variable and a group. Inputs come before their gates."""
    return np.abs(literals).astype(np.int64) * count + groups


def _below(circuit: Circuit, terms: Terms, count: int) -> Ints | None:
    """The nodes of all the variables that each group's terms depend on. None if they are too many."""
    varying = np.abs(terms.literals) != TRUE
    levels = [distinct(_nodes(terms.literals[varying], terms.groups[varying], count))]
    while len(levels[-1]):
        if len(levels) > _DEEPEST or sum(map(len, levels)) > _MOST_COPIES_PER_TERM * len(varying):
            return None
        inputs = circuit.inputs.take(levels[-1] // count)
        levels.append(distinct(_nodes(inputs.values, levels[-1][inputs.owners] % count, count)))
    return distinct(np.concatenate(levels))


def _copied(
    optima: Optima, circuit: Circuit, terms: Terms, nodes: Ints, count: int
) -> tuple[Optima, Circuit, Terms] | None:
    """None if a component is among the inputs."""
    leaves = nodes[nodes // count <= optima.variable_count]
    if (optima.choice_of[leaves // count] < 0).any():
        return None
    pairs = distinct(_nodes(optima.choice_of[leaves // count], leaves % count, count))
    options = optima.choices.take(pairs // count)
    option_groups = pairs[options.owners] % count
    inputs = distinct(_nodes(options.values, option_groups, count))
    nodes = np.concatenate([inputs, nodes[len(leaves) :]])
    copies = np.arange(2, len(nodes) + 2, dtype=np.int32)

    def copy_of(literals: Ints, groups: Ints) -> Ints:
        return np.sign(literals) * copies[np.searchsorted(nodes, _nodes(literals, groups, count))]

    choices, new = options.with_values(copy_of(options.values, option_groups)), Circuit(len(inputs) + 1)
    starts = np.searchsorted(nodes // count, [first for first, _ in circuit.layers])
    for start, end in pairwise(distinct(np.append(starts, len(nodes))).tolist()):
        gates = circuit.inputs.take(nodes[start:end] // count)
        copies[start:end] = new.all_of(gates.with_values(copy_of(gates.values, nodes[start:end][gates.owners] % count)))
    literals, varying = terms.literals.copy(), np.abs(terms.literals) != TRUE
    literals[varying] = copy_of(literals[varying], terms.groups[varying])

    model = with_first_options(choices, len(inputs) + 1)
    own = replace(optima, choices=choices, components=Components(NO_LISTS, NONE, []), solutions=[], model=model)
    return own, new, replace(terms, literals=literals)
