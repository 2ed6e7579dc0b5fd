"""One best model, found with the freedom that comes from not needing those that tie with it."""

from dataclasses import replace

from repairsat import limits
from repairsat.errors import LimitError, TimeLimitError
from repairsat.ground.relaxation import RelaxedEncoder, without_new_facts
from repairsat.ground.scope import Scope
from repairsat.solve.optima import find_optima
from repairsat.tasks.workspace import Solved, Workspace


def one_optimum(work: Workspace) -> Solved:
    """Good for one repair and its distance, but it may leave out other repairs. Raises NoRepairError."""
    if work.optimum is not None:
        return work.optimum
    scope = work.scope()
    if work.framework.minimality == "order":
        encoding = work.encoding(scope)
        few_changes = replace(encoding.wcnf.costs, pareto=False, minimal_suffices=True)
        solved = work.solving(encoding, replace(encoding.wcnf, costs=few_changes))
    else:
        solved = (work.may_relax(scope) and _without_new_facts(work, scope)) or work.solved()
    work.optimum = solved if solved.optima.proved else None
    return solved


def _without_new_facts(work: Workspace, scope: Scope) -> Solved | None:
    """None unless the relaxation shows that new facts would bring nothing closer."""
    encoding = work.encoding(without_new_facts(scope))
    if (optima := work.solve(encoding.wcnf)) is None:
        return None
    distance = optima.lower_bound * encoding.unit
    try:
        limits.check_deadline()
        with limits.phase("ground"):
            relaxed = RelaxedEncoder(work.instance, work.rules, scope, work.candidates, distance).repairs()
        bound = find_optima(relaxed.wcnf, work.strategy)
        limits.check_deadline()
    except TimeLimitError:
        return Solved(work.instance, encoding, replace(optima, proved=False, lower_bound=0))
    except LimitError:
        return None
    return Solved(work.instance, encoding, optima) if bound and bound.lower_bound * relaxed.unit == distance else None
