"""Under a time limit, a repair from easier problems stands in if the search finds none, or only a worse one."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from repairsat import limits, shortcuts
from repairsat.errors import LimitError, TimeLimitError
from repairsat.ground.encoding import Encoding
from repairsat.ground.model.faults import faults_of
from repairsat.ground.preferences.rank_sum import with_ranks_priced
from repairsat.ground.updates.options import Candidates
from repairsat.solve.optimise.search import giving_up_on_large_parts
from repairsat.tasks.search.easier import Core, around, by_deletions, core_of, loosened, roughly_solved
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.workspace import Workspace

SECONDS_OF_GRACE = 1
_AMPLE_SECONDS = 60  # with more, the search will most likely finish, so it goes first
_MOST_OF_THE_TIME, _SOME_OF_THE_TIME = 0.9, 0.4  # shares of what is left


def with_a_reserve(work: Workspace, search: Callable[[], Solved]) -> Solved:
    """Under a deadline: what `search` gives if that is proved, and else the closest repair of all that were found."""
    if work.strategy.search != "auto" or not shortcuts.enabled("reserve"):
        return search()
    may_add = work.search.scope().may_add
    is_tied = _has_ways_back(work)  # these tie all rows into one part, whose first models are poor
    goes_first = is_tied and _seconds_left() < _AMPLE_SECONDS
    reserves = _reserves(work) if goes_first else []
    try:
        if reserves:
            limits.check_deadline()
        seconds = _MOST_OF_THE_TIME * _seconds_left() if is_tied and not goes_first else None
        with limits.timed(seconds), giving_up_on_large_parts(bool(reserves)):
            solved = search()
    except LimitError as error:
        if not goes_first and (is_tied or may_add):
            seconds = _seconds_left() + SECONDS_OF_GRACE
            with limits.no_deadline(), limits.timed(seconds):
                reserves = _reserves(work)
        if not reserves:
            raise
        warning = f"The search for a closer repair could not start. {error}"
        if not isinstance(error, TimeLimitError) and warning not in work.warnings:
            work.warnings.append(warning)
        return _closest(work, reserves)
    if solved.optima.proved or not is_tied:
        return solved
    closest = _closest(work, [solved, *(reserves if goes_first or limits.out_of_time() else _reserves(work))])
    if closest is solved:
        return solved
    with limits.no_deadline():  # with values beyond the candidates, a reserve may even be below the bound
        bound = min(solved.optima.lower_bound * solved.encoding.unit, work.search.distance(closest))
    return replace(closest, optima=replace(closest.optima, lower_bound=bound // closest.encoding.unit))


def _has_ways_back(work: Workspace) -> bool:
    """Whether a row that breaks a rule may stay after all: with an update, or within a budget of violations."""
    return work.framework.has_updates or bool(work.rules.soft and work.framework.epsilon)


def _seconds_left() -> float:
    return (limits.deadline() or 0) - time.time()


def _reserves(work: Workspace) -> list[Solved]:
    """As many as the time and the limits allow."""
    found: list[Solved] = []
    with suppress(LimitError):
        for solved in filter(None, _easier_optima(work)):
            with limits.no_deadline():
                edits = solved.encoding.edits(solved.optima.found)
                if not any(faults_of(work.evaluation(edits), edits)):
                    found.append(solved)
    return found


def _easier_optima(work: Workspace) -> Iterator[Solved | None]:
    """They may delete what `allow` does not permit."""
    instance, rules, scope = work.instance, work.rules, work.search.scope()
    mends_unasked = any(each.mends_unasked for each in work.framework.relations.values())
    prices = work.search.candidate_search.first() if mends_unasked else {}
    if (deleting := _solved(work, by_deletions(instance, rules, scope, prices), _SOME_OF_THE_TIME)) is None:
        return
    yield deleting
    if not _has_ways_back(work):
        return

    def solved_around(fixed: Core, candidates: Candidates) -> Solved | None:
        limits.check_deadline()
        return _solved(work, around(fixed, instance, rules, scope, candidates), _MOST_OF_THE_TIME)

    core, has_updates = core_of(deleting.encoding, deleting.optima.found), work.framework.has_updates
    candidates = work.search.candidate_search.first() if has_updates else {}
    solved = solved_around(core, candidates)
    if solved is None and has_updates:  # some row can neither go nor take a candidate
        outside = {name: np.flatnonzero(~stays) for name, stays in core.items()}
        solved = solved_around(core, work.search.candidate_search.saving(outside))
    yield solved
    if (fewer := loosened(core, scope, candidates)) is not None:
        yield solved_around(fewer, candidates)


def _solved(work: Workspace, encoding: Encoding, share_of_the_time: float) -> Solved | None:
    """Never as proved, since the bounds of an easier problem do not hold for the real one."""
    ranks = work.search.ranks
    wcnf = with_ranks_priced(encoding.wcnf, encoding.relations, ranks)[0] if ranks else encoding.wcnf
    with limits.timed(share_of_the_time * _seconds_left()):
        optima = roughly_solved(wcnf, work.strategy)
    return None if optima is None else Solved(encoding, replace(optima, proved=False, lower_bound=0))


def _closest(work: Workspace, found: list[Solved]) -> Solved:
    with limits.no_deadline():
        return min(found, key=work.search.distance)
