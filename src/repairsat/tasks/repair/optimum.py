"""One best model, found with the freedom that comes from not needing those that tie with it."""

from repairsat import limits
from repairsat.errors import LimitError, NoRepairError, TimeLimitError
from repairsat.ground.narrowing.scope import Purpose
from repairsat.solve.minimality.registry import for_one_model
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.workspace import Workspace


def one_optimum(work: Workspace) -> Solved:
    """Good for one repair and its distance, but it may leave out other repairs. Raises NoRepairError."""

    def search() -> Solved:
        return _by_shortcuts(work) or one_among_all(work, Purpose())

    def search_in_time() -> Solved:
        from repairsat.tasks.repair.reserve import with_a_reserve

        return with_a_reserve(work, search)

    return work.search.one_optimum(search if limits.deadline() is None else search_in_time)


def _by_shortcuts(work: Workspace) -> Solved | None:
    if work.strategy.search == "proof" or not (scope := work.search.scope()).may_grow:
        return None
    from repairsat.tasks.repair.insertions import by_easier_problems

    return by_easier_problems(work, scope)


def one_among_all(work: Workspace, purpose: Purpose) -> Solved:
    """One best model over the variables of `work.search.solved(purpose)`, so that it can be held against the others."""
    if work.framework.by_distance:
        return work.search.solved(purpose)
    encoding = work.search.encoding(work.search.scope(purpose))
    return work.search.solving(encoding, for_one_model(encoding.wcnf))


def has_repair(work: Workspace) -> bool:
    if work.search.knows_a_repair:
        return True
    if work.strategy.search != "proof" and (scope := work.search.scope()).may_grow:
        from repairsat.tasks.repair.insertions import by_topping_up

        if by_topping_up(work, scope):
            return True
    try:
        return work.search.has_repair()
    except TimeLimitError:
        raise
    except LimitError:  # too many new facts to list, which need not mean too many to promise
        try:
            one_optimum(work)
        except NoRepairError:
            return False
        return True
