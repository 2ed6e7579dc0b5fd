"""One best model where facts may come or annotations rise, from problems with fewer variables than the real one."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

from repairsat import limits, shortcuts
from repairsat.errors import LimitError, TimeLimitError
from repairsat.ground.model.faults import faults_of
from repairsat.ground.narrowing.relaxation import RelaxedEncoder, growing
from repairsat.ground.narrowing.scope import Scope, is_priced
from repairsat.ground.narrowing.totals import paying_twice
from repairsat.sat.circuit import constants
from repairsat.solve.minimality.pareto import ANY_MINIMAL
from repairsat.solve.minimality.registry import for_one_model
from repairsat.solve.optima import find_optima
from repairsat.tasks.repair.preferred import preferred_model
from repairsat.tasks.repair.reserve import SECONDS_OF_GRACE
from repairsat.tasks.search.promises import Promises
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.workspace import Workspace


def by_easier_problems(work: Workspace, scope: Scope) -> Solved | None:
    """None if none of them serves."""
    # These two know only the distance, and not `prefer`.
    solved = None if work.search.ranks else by_topping_up(work, scope) or _without_new_facts(work, scope)
    return solved or _by_promises(work, scope)


def by_topping_up(work: Workspace, scope: Scope) -> Solved | None:
    """None unless totals are kept, and the rows that stay can take them up."""
    # With a price on every change there are no ties to break later, which could take a group's last row.
    if not all(is_priced(work.instance, work.rules, name, own.graded) for name, own in scope.freedoms):
        return None
    with limits.phase("ground"):
        encoding = paying_twice(work.instance, work.rules, scope, work.search.candidates)
    if encoding is None or (optima := work.search.solve(encoding.wcnf)) is None:
        return None
    with limits.no_deadline():
        edits = encoding.edits(optima.found)
        return None if any(faults_of(work.evaluation(edits), edits)) else Solved(encoding, optima)


def _by_promises(work: Workspace, scope: Scope) -> Solved | None:
    """None unless new facts can be promised."""
    promises, bound = Promises.of(work.instance, work.rules, scope, work.search.candidates, work.strategy), Fraction(0)
    try:
        while promises:
            encoding = promises.encoding()
            easier = work.search.solving(encoding, for_one_model(encoding.wcnf))
            bound = max(bound, easier.optima.lower_bound * encoding.unit)
            model = preferred_model(work, easier) if easier.optima.proved else easier.optima.found
            with _last_effort():
                completion = promises.completed(encoding, model)
            if not any(completion.broken.values()):
                # No other model has been completed, so every literal is now a constant.
                optima = replace(easier.optima, found=completion.model, literal_of=constants(completion.model))
                return Solved(completion.encoding, optima)
            limits.check_deadline()
            promises.replace_broken(encoding, model, completion)
    except TimeLimitError:
        with _last_effort():
            encoding = work.search.encoding(scope.without_new_facts())
            found = work.search.solve(
                replace(encoding.wcnf, costs=replace(encoding.wcnf.costs, minimality=ANY_MINIMAL))
            )
        if found is None:
            raise
        return Solved(encoding, replace(found, proved=False, lower_bound=bound // encoding.unit))
    return None


@contextmanager
def _last_effort() -> Iterator[None]:
    """For the work that turns what was found in time into a database. It may run a little past the deadline."""
    end = limits.deadline()
    with limits.no_deadline(), limits.timed(None if end is None else max(end - time.time(), 0) + SECONDS_OF_GRACE):
        yield


def _without_new_facts(work: Workspace, scope: Scope) -> Solved | None:
    """None unless the relaxation shows that new facts would bring nothing closer."""
    if not (shortcuts.enabled("relaxation") and growing(work.instance, work.rules, scope)):
        return None
    encoding = work.search.encoding(scope.without_new_facts())
    if (optima := work.search.solve(encoding.wcnf)) is None:
        return None
    distance = optima.lower_bound * encoding.unit
    try:
        limits.check_deadline()
        with limits.phase("ground"):
            relaxed = RelaxedEncoder(work.instance, work.rules, scope, work.search.candidates, distance).repairs()
        bound = find_optima(relaxed.wcnf, work.strategy)
        limits.check_deadline()
    except TimeLimitError:
        return Solved(encoding, replace(optima, proved=False, lower_bound=0))
    except LimitError:
        return None
    return Solved(encoding, optima) if bound and bound.lower_bound * relaxed.unit == distance else None
