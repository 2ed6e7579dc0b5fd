"""Put a price on a budget, so that the search need not count against it.

For any price, a model's cost equals its cost, plus the price of what it spends and of what it leaves unspent, less the
price of the whole budget. At the price where the budget is just used up, small cores that ignore the budget prove
nearly all of the least cost (Lagrangian relaxation). Without it, each proof is a pigeonhole argument over the budget.
A bad price loses speed, never soundness.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from repairsat.arrays import Mask, Ragged
from repairsat.sat.adders import at_most, place_values, weighted_sum
from repairsat.sat.circuit import Circuit, read
from repairsat.sat.wcnf import Budget, Costs, Wcnf

_MOST_STEPS = 12


@dataclass(frozen=True)
class _Point:
    model: Mask
    cost: int
    spent: int

    def at(self, price: Fraction) -> Fraction:
        return self.cost + price * self.spent


def fair_price(wcnf: Wcnf, budget: Budget, solve: Callable[[Wcnf], Mask | None]) -> tuple[Fraction, Mask | None]:
    """The price at which a model that overspends ties with one that does not, and that second model if one is found."""
    observed = np.abs(np.concatenate([wcnf.observed, budget.literals, wcnf.costs.soft]))
    free = replace(wcnf, budget=None, observed=observed)

    def best_at(price: Fraction) -> _Point | None:
        if (model := solve(_priced(free, budget, price, Circuit(wcnf.variable_count), []))) is None:
            return None
        return _Point(model, wcnf.costs.total(model), int(budget.amounts[read(model, budget.literals)].sum()))

    price = Fraction(0)
    if (over := best_at(price)) is None or over.spent <= budget.limit:
        return price, over.model if over else None
    if (within := best_at(Fraction(int(wcnf.costs.weights.sum()) + 1))) is None or within.spent > budget.limit:
        return price, None
    for _ in range(_MOST_STEPS):
        price = max(Fraction(within.cost - over.cost, over.spent - within.spent), Fraction(0))
        if (found := best_at(price)) is None or found.at(price) >= over.at(price):
            break
        over, within = (found, within) if found.spent > budget.limit else (over, found)
    return price, within.model


def with_budget_priced(wcnf: Wcnf, budget: Budget, price: Fraction) -> Wcnf:
    """The same best models, at the price's denominator times their cost. Some model must keep the budget.

    To keep it is a soft literal that outweighs all others, which the search leaves until last.
    """
    circuit = Circuit(wcnf.variable_count)
    kept, unspent = circuit.new_variable(), place_values(circuit.new_variables(budget.limit.bit_length()).tolist())
    total = weighted_sum(circuit, [*place_values(weighted_sum(circuit, budget.terms)), *unspent])
    circuit.add_clause([-kept, at_most(circuit, total, budget.limit)])
    circuit.add_clause([-kept, -at_most(circuit, total, budget.limit - 1)])
    priced = _priced(replace(wcnf, budget=None), budget, price, circuit, unspent)
    costs, weight = priced.costs, int(priced.costs.weights.sum()) + 1
    weights = np.append(costs.weights, np.array([weight], np.int64 if weight < 2**60 else object))
    return replace(priced, costs=replace(costs, soft=np.append(costs.soft, np.int32(kept)), weights=weights))


def _priced(wcnf: Wcnf, budget: Budget, price: Fraction, circuit: Circuit, more: list[tuple[int, int]]) -> Wcnf:
    costs, (top, bottom) = wcnf.costs, price.as_integer_ratio()
    terms = [*budget.terms, *more]
    soft = np.concatenate([costs.soft, np.array([-literal for literal, _ in terms], np.int32)])
    weights = np.array(
        [*(bottom * each for each in costs.weights.tolist()), *(top * each for _, each in terms)], object
    )
    priced = Costs.of_literals(circuit, soft, weights.astype(np.int64) if weights.sum() < 2**62 else weights)
    priced = replace(priced, base=priced.base + bottom * costs.base - top * budget.limit)
    clauses = Ragged.joined([wcnf.clauses, circuit.to_clauses()])
    return replace(wcnf, variable_count=circuit.variable_count, clauses=clauses, costs=priced)
