"""Choose among the best models by a second cost."""

import numpy as np

from repairsat.arrays import NONE, Ints, Mask, Ragged, distinct, marks
from repairsat.errors import TimeLimitError
from repairsat.sat.circuit import TRUE, read
from repairsat.sat.conflicts import Exclusions
from repairsat.sat.inequalities import LinearCircuit
from repairsat.sat.wcnf import Costs, Wcnf
from repairsat.solve.minimality.pareto import ANY_MINIMAL
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.optima import Optima, find_optima
from repairsat.solve.parallel.workers import Strategy


def break_ties(optima: Optima, soft: Ints, weights: Ints, strategy: Strategy) -> Mask:
    """A best model whose false `soft` literals weigh least, or if that is hard to find, in which no more can be true.

    At the deadline it is a best model all the same.
    """
    open_places = (np.abs(soft) != TRUE) & (weights != 0)
    soft, weights = soft[open_places], weights[open_places]
    if read(optima.model, soft).all():
        return optima.model
    circuit = LinearCircuit(optima.variable_count)
    choices = optima.choices.take(_reached(optima.choice_of, soft))
    circuit.add_clauses(choices)
    components = _reached(optima.component_of, soft)
    by_part = Ragged.grouped(optima.components.part_of[components], components, len(optima.solutions))
    for number in np.flatnonzero(by_part.lengths).tolist():
        _require_best(optima, number, by_part[number], circuit)
    exclusions = Exclusions(choices.values, np.arange(len(choices.values)), choices.owners)
    costs = Costs.of_literals(circuit, soft, weights, ANY_MINIMAL)
    try:
        best = find_optima(Wcnf.of(circuit, costs, NONE, exclusions), strategy)
    except TimeLimitError:
        return optima.model
    assert best is not None, "the first model is one"
    variables = np.concatenate([np.abs(choices.values), optima.components.variables.take(components).values])
    return np.where(marks(variables, len(optima.model)), best.found[: len(optima.model)], optima.model)


def _reached(owner_by_variable: Ints, literals: Ints) -> Ints:
    owners = distinct(owner_by_variable[np.abs(literals)])
    return owners[owners >= 0]


def _require_best(optima: Optima, number: int, components: Ints, circuit: LinearCircuit) -> None:
    """For all these copies of one part at once."""
    part, best, copies = optima.components.parts[number], optima.best_part(number), len(components)
    assert minimality_of(part.costs).keeps_least_sums, "otherwise its clauses admit models that are not best"
    helpers = circuit.new_variables(copies * (best.variable_count - part.variable_count))
    members = optima.components.variables.take(components).values
    names = np.hstack([np.tile([0, TRUE], (copies, 1)), members.reshape(copies, -1), helpers.reshape(copies, -1)])

    def in_each_copy(literals: Ints) -> Ints:
        return (np.sign(literals) * names[:, np.abs(literals)]).astype(np.int32).ravel()

    clauses, inequalities = best.clauses, best.inequalities
    repeated = clauses.take(np.tile(np.arange(len(clauses)), copies))
    circuit.add_clauses(repeated.with_values(in_each_copy(clauses.values)))
    rows = inequalities.take(np.tile(np.arange(len(inequalities)), copies))
    circuit.require_all(rows.renamed(in_each_copy(inequalities.literals.values)))
