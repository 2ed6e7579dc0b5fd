"""The least weighted sum of binary numbers, in steps that grow with their digits and not with their size.

Ask for a model in which every term has its own least value, at first 0. If a and b cannot both be 0, they become the
one term a + b, and bisection finds its least value, say 5. Then ask again. Each failure leaves fewer terms, or one more
that is known at its least, and the first success is a cheapest model.
"""

from math import gcd

from repairsat.frozen import frozen
from repairsat.sat.adders import Bits, at_most, place_values, weighted_sum
from repairsat.sat.circuit import TRUE
from repairsat.sat.solver import Oracle, Solver, Steps
from repairsat.solve.optimise.part import Bounds, Part
from repairsat.solve.optimise.protocol import narrowed, start_solver


@frozen
class _Term:
    bits: Bits
    weight: int
    least: int = 0


def by_digits(part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Part | None]:
    if not len((costs := part.costs).numbers):
        return None
    solver = yield from start_solver(part, bounds, oracle)
    terms: dict[int, _Term] = {}

    def assume_least(term: _Term) -> None:
        selector = solver.new_variable()
        solver.add_clause([-selector, at_most(solver, term.bits, term.least)])
        terms[selector] = term

    for literal, weight in zip(costs.soft.tolist(), costs.weights.tolist(), strict=True):
        assume_least(_Term([-literal], weight))
    for bits, weight in zip(costs.numbers.tolist(), costs.number_weights, strict=True):
        assume_least(_Term(bits, weight))
    while not (yield from solver.solving(list(terms))):
        merged = _add_up(solver, [terms.pop(selector) for selector in _smaller(solver, solver.core)])
        assume_least(_at_least_value(solver, bounds, merged))
        bounds.raise_to(sum(term.weight * term.least for term in terms.values()))
    bounds.offer(solver.model())
    for selector in terms:
        solver.add_clause([selector])
    return narrowed(part, solver)


def _smaller(solver: Solver, core: list[int]) -> list[int]:
    """A needless term in a core makes every later proof about its sum harder."""
    for selector in list(core) if 1 < len(core) <= 64 else []:
        rest = [each for each in core if each != selector]
        if len(rest) < len(core) and solver.solve_within(200, rest) is False:
            core = solver.core
    return core


def _add_up(solver: Solver, terms: list[_Term]) -> _Term:
    weight = gcd(*(term.weight for term in terms))
    places = [place for term in terms for place in place_values(term.bits, term.weight // weight)]
    least = sum(term.least * term.weight // weight for term in terms) + 1
    return _Term(weighted_sum(solver, places), weight, least)


def _at_least_value(solver: Solver, bounds: Bounds, term: _Term) -> _Term:
    """Bisect by deciding one bit after another, from the top."""
    solver.add_clause([-at_most(solver, term.bits, term.least - 1)])
    solver.solve()
    decided: list[int] = []
    for bit in reversed(term.bits):
        bounds.report()
        if abs(bit) != TRUE and solver.holds(bit):
            if solver.solve([*decided, -bit]):
                bounds.offer(solver.model())
            else:
                solver.add_clause([bit, *(-each for each in decided)])
        decided.append(bit if solver.holds(bit) else -bit)
    return _Term(term.bits, term.weight, sum(value for bit, value in place_values(term.bits) if solver.holds(bit)))
