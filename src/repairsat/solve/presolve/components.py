"""Split a formula into parts that share no variable. Its best models are the products of theirs."""

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import (
    Ints,
    Ragged,
    connected_components,
    distinct_rows,
    marks,
    number_keys,
    offsets_of,
    order_by,
    spread,
)
from repairsat.frozen import frozen
from repairsat.sat.circuit import TRUE
from repairsat.sat.clausal import write_out
from repairsat.sat.inequalities import NO_INEQUALITIES, Inequalities, LinearCircuit
from repairsat.sat.wcnf import LEAST_SUM, Costs, Wcnf
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.optimise.part import Part
from repairsat.solve.presolve.residual import Residual


@frozen
class Components:
    """Component i is parts[part_of[i]], whose variables 2, 3, … are variables[i]. Equal components share a part."""

    variables: Ragged
    part_of: Ints
    parts: list[Part]

    @property
    def copies(self) -> list[int]:
        """By part, how many components it stands for."""
        return np.bincount(self.part_of, minlength=len(self.parts)).tolist()


def linked_variables(lists: Ragged) -> tuple[Ints, Ints]:
    """Edges that connect the variables of each list, constants apart."""
    lists = lists.keep_values(np.abs(lists.values) != TRUE)
    variables = np.abs(lists.values)
    return variables, variables[lists.offsets[lists.owners]]


def split_the_rest(residual: Residual) -> tuple[Components, int]:
    """Also the count of variables, which grows by the gates for the exclusion groups."""
    minimality, circuit = minimality_of(residual.wcnf.costs), LinearCircuit(residual.variable_count)
    options = residual.exclusions.selectors(circuit)
    cliques = Inequalities.counting(options, np.ones(len(options)))
    as_clauses = (options.lengths == 2) | (not shortcuts.enabled("inequalities"))
    write_out(circuit, cliques.keep(as_clauses))
    cliques = cliques.keep(~as_clauses)
    inexact = minimality.require_best(residual, circuit)
    clauses, inequalities = circuit.to_constraints(-cliques.literals.values, ())
    rest = Wcnf(
        circuit.variable_count,
        Ragged.joined([residual.clauses, clauses]),
        _open_costs(residual),
        np.flatnonzero(residual.observed[: residual.variable_count + 1]),
        inequalities=Inequalities.joined([residual.inequalities, cliques, inequalities]),
    )
    return split(rest, inexact), circuit.variable_count


def _open_costs(residual: Residual) -> Costs:
    costs = residual.wcnf.costs
    soft = residual.literals((residual.gain > 0) & (residual.value == 0))
    bits = costs.numbers.values
    numbers = costs.numbers.with_values(np.sign(bits) * residual.substitution()[np.abs(bits)])
    varying = numbers.count(np.abs(numbers.values) != TRUE) > 0
    weights = np.array(costs.number_weights, object)
    with residual.step("numbers", "all their digits are settled"):
        settled = Costs(numbers=numbers.keep_lists(~varying), number_weights=tuple(weights[~varying]))
        residual.pay(settled.total(np.array([False, True])))
    return Costs(soft, residual.gain[soft], numbers.keep_lists(varying), tuple(weights[varying]), 0, costs.minimality)


def split(wcnf: Wcnf, costly_variables: Ints | None = None) -> Components:
    """The formula has only clauses and inequalities, each with a variable.

    Components without any of `costly_variables` get no costs.
    """
    costs, size = wcnf.costs, wcnf.variable_count + 1
    ones, others = linked_variables(Ragged.joined([wcnf.clauses, costs.numbers, wcnf.inequalities.literals]))
    used = np.flatnonzero(marks(np.concatenate([ones, np.abs(costs.soft)]), size)).astype(np.int32)
    roots = connected_components(ones, others, size) if shortcuts.enabled("components") else np.zeros(size, np.int32)
    numbers, count = number_keys(roots[used])
    variables = Ragged.grouped(numbers, used, count)
    component_of = np.zeros(size, np.int32)
    component_of[used] = numbers
    local = np.ones(size, np.int32)
    local[variables.values] = spread(np.full(count, 2), variables.lengths)

    def by_component(lists: Ragged) -> tuple[Ragged, Ints, Ints]:
        """The lists in local variables and sorted by component, where each component's start, and their order."""
        named = np.abs(lists.values)
        owners = component_of[np.maximum.reduceat(named, lists.offsets[:-1])] if len(lists) else named
        order = order_by(owners)
        renamed = lists.with_values(np.sign(lists.values) * local[named])
        return renamed.take(order), offsets_of(np.bincount(owners, minlength=count)), order

    clauses, clause_starts, _ = by_component(wcnf.clauses)
    bits, number_starts, number_order = by_component(costs.numbers)
    terms, row_starts, row_order = by_component(wcnf.inequalities.literals)
    rows = wcnf.inequalities.take(row_order).renamed(terms.values)
    signed_weights = np.zeros(size, costs.weights.dtype)
    signed_weights[np.abs(costs.soft)] = np.sign(costs.soft) * costs.weights
    if costly_variables is not None:
        costly = marks(costly_variables, size)[used]
        signed_weights[used[~marks(numbers[costly], count)[numbers]]] = 0
    signed_weights, observed = signed_weights[variables.values], marks(wcnf.observed, size)[variables.values]

    part_of = first = np.arange(count)
    if count > 1 and shortcuts.enabled("equal_components"):
        # Components are equal if they agree in clauses, costs and inequalities. One with a number equals no other.
        terminated = clauses.prepend(np.zeros(len(clauses), np.int32))
        roles = 2 * np.unique(signed_weights, return_inverse=True)[1] + observed
        shapes = [
            Ragged(terminated.values, terminated.offsets[clause_starts]).first_equal(),
            variables.with_values(roles).first_equal(),
            np.where(np.diff(number_starts) > 0, first + 1, 0),
            *_shapes(rows, row_starts),
        ]
        part_of, first = distinct_rows(shapes, count)

    def part(component: int) -> Part:
        start, end = variables.offsets[component : component + 2]
        weights = signed_weights[start:end]
        soft = np.flatnonzero(weights)
        first_number, last_number = number_starts[component : component + 2]
        own_costs = Costs(
            np.where(weights[soft] > 0, soft + 2, -soft - 2),
            np.abs(weights[soft]),
            bits.between(first_number, last_number),
            tuple(costs.number_weights[at] for at in number_order[first_number:last_number]),
            minimality=costs.minimality if len(soft) or last_number > first_number else LEAST_SUM,
        )
        own_clauses = clauses.between(*clause_starts[component : component + 2])
        first_row, last_row = row_starts[component : component + 2]
        own_rows = rows.between(first_row, last_row) if last_row > first_row else NO_INEQUALITIES
        return Part(int(end - start) + 1, own_clauses, own_costs, np.flatnonzero(observed[start:end]) + 2, own_rows)

    return Components(variables, part_of, [part(component) for component in first.tolist()])


def _shapes(rows: Inequalities, starts: Ints) -> list[Ints]:
    """Numbers for the runs of inequalities between these starts, which agree only for equal runs."""
    literals = rows.literals.prepend(np.zeros(len(rows), np.int32))
    numbers = np.unique(rows.literals.with_values(rows.amounts).prepend(rows.limits).values, return_inverse=True)[1]
    return [Ragged(values, literals.offsets[starts]).first_equal() for values in (literals.values, numbers)]
