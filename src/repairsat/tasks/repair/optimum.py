"""One best model, found with the freedom that comes from not needing those that tie with it."""

from dataclasses import replace

from repairsat import limits, shortcuts
from repairsat.errors import LimitError, TimeLimitError
from repairsat.ground.encoding import Encoder
from repairsat.ground.narrowing.relaxation import RelaxedEncoder, without_new_facts
from repairsat.ground.narrowing.scope import Purpose, Scope, is_priced, scope_for
from repairsat.ground.narrowing.totals import ToppedUp, adding_nothing, kept_totals, paying_twice
from repairsat.solve.minimality.registry import for_one_model
from repairsat.solve.optima import find_optima
from repairsat.tasks.workspace import Solved, Workspace


def one_optimum(work: Workspace) -> Solved:
    """Good for one repair and its distance, but it may leave out other repairs. Raises NoRepairError."""
    if work.optimum is not None:
        return work.optimum
    scope = work.scope()
    if not work.framework.by_distance:
        encoding = work.encoding(scope)
        solved = work.solving(encoding, for_one_model(encoding.wcnf))
    elif work.ranks:  # the shortcuts below know only the distance
        solved = work.solved()
    else:
        solved = _by_topping_up(work, scope) or _without_new_facts(work, scope) or work.solved()
    work.optimum = solved if solved.optima.proved else None
    return solved


def has_repair(work: Workspace) -> bool:
    return bool(work.optimum or _by_topping_up(work, work.scope())) or work.has_repair()


def _by_topping_up(work: Workspace, scope: Scope) -> Solved | None:
    """None unless totals are kept, and the rows that stay can take them up."""
    instance = work.instance
    totals = (
        kept_totals(instance, work.rules, scope) if shortcuts.enabled("totals") and shortcuts.enabled("bounds") else {}
    )
    # With a price on every change there are no ties to break later, which could take a group's last row.
    if not totals or not all(is_priced(instance, work.rules, name, own.graded) for name, own in scope.freedoms):
        return None
    with limits.phase("ground"):
        rules = paying_twice(work.rules, totals)
        plain = Encoder(instance, rules, adding_nothing(scope_for(instance, rules, Purpose()), totals), {}).repairs()
    if (optima := work.solve(plain.wcnf)) is None:
        return None
    encoding = ToppedUp(plain.wcnf, plain.unit, plain.relations, plain.stand_ins, totals)
    with limits.no_deadline():
        edits = encoding.edits(optima.found)
        return None if work.first_fault(edits) else Solved(encoding, optima)


def _without_new_facts(work: Workspace, scope: Scope) -> Solved | None:
    """None unless the relaxation shows that new facts would bring nothing closer."""
    if not work.may_relax(scope):
        return None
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
        return Solved(encoding, replace(optima, proved=False, lower_bound=0))
    except LimitError:
        return None
    return Solved(encoding, optima) if bound and bound.lower_bound * relaxed.unit == distance else None
