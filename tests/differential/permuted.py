"""The same case with its tables, rows and columns in another order, and results that must not notice."""

import re
from dataclasses import replace
from itertools import islice

import repairsat

MOST_LISTED = 8
_SHORTHAND_OR_SQL = re.compile(r"(key|fd|fk|not null|check|no overlap|at most|SELECT) ")


def permuted(case, rng):
    """Atoms come to name their columns, so that they mean what they did."""
    tables, relations, schema = {}, dict(case.spec["relations"]), {}
    for name, (columns, rows) in rng.sample(sorted(case.tables.items()), len(case.tables)):
        options, order = relations[name], rng.sample(range(len(columns)), len(columns))
        schema[name] = [each for each in columns if each not in (options.get("annotation"), options.get("cost"))]
        tables[name] = (
            [columns[at] for at in order],
            [tuple(row[at] for at in order) for row in rng.sample(rows, len(rows))],
        )
        relations[name] = options | ({"columns": tables[name][0]} if "columns" in options else {})

    def named(atom):
        if ":" in atom[2]:
            return atom[0]
        return f"{atom[1]}({', '.join(map(': '.join, zip(schema[atom[1]], atom[2].split(', '), strict=True)))})"

    def rewritten(value):
        if isinstance(value, dict):
            return {key: rewritten(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(rewritten, value))
        if not isinstance(value, str) or _SHORTHAND_OR_SQL.match(value):
            return value
        return re.sub(rf"\b({'|'.join(schema)})\(([^()]*)\)", named, value)

    formulas = {key: rewritten(case.spec[key]) for key in ("constraints", "queries") if key in case.spec}
    return replace(
        case, spec=case.spec | formulas | {"relations": relations}, tables=tables, queries=rewritten(case.queries)
    )


def results(problem, case, queries):
    """What does not depend on which of the tied repairs is found first."""
    found = {}
    try:
        if case.spec.get("minimality", "distance") == "distance":
            found["distance"] = problem.repair().distance
        for number, query in enumerate(queries):
            found[f"certain answers of query {number}"] = set(problem.certain_answers(query))
            found[f"possible answers of query {number}"] = set(problem.possible_answers(query))
    except repairsat.NoRepairError:
        return {"no repair": True}
    return found


def checked_and_listed(problem):
    """Cells come with their columns' names."""
    check, repairs = problem.check(), list(islice(problem.repairs(), MOST_LISTED))
    listed = {frozenset(_named(problem, each) for each in repair.changes) for repair in repairs}
    return check.consistent, check.measure, listed if len(repairs) < MOST_LISTED else "too many to list"


def _named(problem, change):
    columns = problem.columns(change.relation)
    rows = (frozenset(zip(columns, row, strict=True)) for row in (change.row, change.new_row) if row is not None)
    return change.relation, *rows, change.before, change.after
