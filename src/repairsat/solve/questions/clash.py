"""A minimal set of assumptions that a formula cannot meet."""

from repairsat import limits
from repairsat.arrays import Ints, distinct
from repairsat.sat.solver import Oracle, Solver
from repairsat.sat.wcnf import Wcnf


def minimal_core(wcnf: Wcnf, assumptions: Ints, oracle: Oracle) -> list[int]:
    """The formula must have no model with all the assumptions."""
    plain = wcnf.as_clauses()
    solver = Solver(oracle, plain.variable_count, plain.clauses.tolist())
    satisfiable = solver.solve(distinct(assumptions).tolist())
    assert not satisfiable
    needed, untried = list[int](), sorted(solver.core)
    while untried:
        limits.check_deadline()
        limits.progress(f"{len(untried):,} rows left to try")
        literal = untried.pop()
        if solver.solve([*needed, *untried]):
            needed.append(literal)
        else:
            untried = sorted(set(untried).intersection(solver.core))
    return needed
