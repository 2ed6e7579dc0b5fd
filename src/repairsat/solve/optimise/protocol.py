"""What an optimiser is, and how those start and end that work on a SAT solver."""

from typing import Protocol

from repairsat.arrays import Ragged
from repairsat.sat.clausal import clausal_size
from repairsat.sat.solver import Oracle, Solver, Steps
from repairsat.solve.optimise.part import Bounds, Part, UnsatisfiableError

_EFFORT_PER_LITERAL = 1  # to load it; one that must first be written out counts four times


class Optimiser(Protocol):
    def __call__(self, part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Part | None]:
        """Work on the bounds, which other optimisers may move between two steps.

        The first step does nothing but yield the effort that it will take to start. The result is a part with just the
        cheapest models, once the bounds have met, or None if there is no more to add. Raises UnsatisfiableError.
        """


def start_solver(part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Solver]:
    """The first steps of an optimiser: a solver that holds the part and a first model."""
    yield _EFFORT_PER_LITERAL * (part.size + 4 * clausal_size(part.inequalities))
    solver = part.solver(oracle)
    if not (yield from solver.solving()):
        raise UnsatisfiableError
    bounds.offer(solver.model())
    return solver


def narrowed(part: Part, solver: Solver) -> Part:
    """The part with all that was added to its solver."""
    given = part.as_clauses().clauses
    added = Ragged.of(solver.clauses[1 + len(given) :])
    return Part(solver.variable_count, Ragged.joined([given, added]), part.costs, part.observed)
