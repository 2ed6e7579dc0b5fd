"""One case, screened and unscreened."""

from collections import Counter
from contextlib import contextmanager
from itertools import islice
from unittest import mock

import repairsat
from repairsat.io.engines import scan

_MOST_REPAIRS = 12


@contextmanager
def screening():
    """Of every table, however small. The sample is then small too, or it would hold all the rows."""
    with repairsat.Limits(memory=1).applied(), mock.patch.multiple(scan, SAMPLE_ROWS=8, BATCH_ROWS=16):
        yield


def rows_left_out(problem):
    database = problem._work.instance.database
    return sum(database.size(name) - len(database.table(name)) for name in database.relations if database.is_read(name))


def _outcome(task):
    try:
        return task()
    except (repairsat.NoRepairError, repairsat.SpecError, repairsat.DataError) as error:
        return type(error)


def _all_repairs(problem):
    found = [frozenset(Counter(each.changes).items()) for each in islice(problem.repairs(), _MOST_REPAIRS + 1)]
    return Counter(found) if len(found) <= _MOST_REPAIRS else "many"


def _repair(problem):
    """All but which of the tied repairs it is."""
    repair = problem.repair(classify=True)
    forced = Counter(change for change in repair.changes if change.forced)
    sizes = {name: each.before for name, each in repair.rows.items()}
    return forced, sizes, repair.status, repair.distance if problem._work.framework.by_distance else None


def _row(problem, id):
    found = problem.explain_row("orders", [id])
    return [(each.fact, each.changed_by, each.extra_distance) for each in (found, *found.same_key)]


def _answer(problem, query):
    answers = problem.possible_answers(query)
    return [problem.is_certain(query, row) for row in answers[:1]]


def tasks(case, *, thorough=True):
    named = {"repair": _repair, "check": repairsat.Problem.check}
    for query in case.queries[: 1 + thorough]:
        named[f"certain {query}"] = lambda problem, query=query: list(problem.certain_answers(query))
        named[f"possible {query}"] = lambda problem, query=query: list(problem.possible_answers(query))
    if thorough:
        named["repairs"], named["explain"] = _all_repairs, lambda problem: problem.explain().components
        named["row"] = lambda problem: _row(problem, case.order)
        named["answer"] = lambda problem: _answer(problem, case.queries[0])
    return named


def assert_same(case, data, out, *, whole=None, thorough=True, **settings):
    """Returns how many rows the screened repair left unloaded. `out` is where that repair is written.

    `whole` is the same data in a form that is not screened, if `data` always is.
    """
    spec = repairsat.Spec(**case.spec)
    whole = _outcome(lambda: repairsat.Problem(repairsat.load(whole or data), spec))
    with screening():
        screened = _outcome(lambda: repairsat.Problem(repairsat.load(data), spec, **settings))
        repair = screened if isinstance(screened, type) else _outcome(screened.repair)
    if isinstance(whole, type):
        assert repair is whole
        return 0
    left_out = rows_left_out(screened)
    for name, task in tasks(case, thorough=thorough).items():
        with screening():
            found = _outcome(lambda task=task: task(screened))
        wanted = _outcome(lambda task=task: task(whole))
        assert found == wanted, (name, found, wanted)
    if not isinstance(repair, type):
        with screening():
            repair.write(out)
        written = repairsat.load(out)
        assert (verdict := whole.verify(written)), verdict.reason
        for name, count in repair.rows.items():
            assert len(written.rows(name)) == count.after == len(repair.database.rows(name))
    return left_out
