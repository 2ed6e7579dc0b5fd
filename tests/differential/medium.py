"""Cases of 30 to 300 rows. They are past exhaustive search, so the product is held against itself, less a shortcut."""

import random
import tempfile
from pathlib import Path

from repairsat import shortcuts
from tests.differential.compare import SEARCHES, Difference, open_problem
from tests.reference.case import Case

TYPO_RATE = 0.06


def addresses(rng, size):
    """Overlapping functional dependencies, where most rows of a group agree."""
    zips = max(4, size // rng.choice([3, 6, 12]))

    def cell(right, spread):
        return rng.randrange(spread) if rng.random() < TYPO_RATE else right

    codes = [rng.randrange(zips) for _ in range(size)]
    rows = [
        (cell(at, size), code, f"city {cell(code // 2, zips // 2 + 2)}", f"state {cell(code // 4, zips // 4 + 2)}")
        for at, code in enumerate(codes)
    ]
    rules = ["key people(id)", "fd people: city -> state", "people(_, z, _, s) and people(_, z, _, t) -> s = t"]
    hard = ["fd people: zip -> city", *rng.sample(rules, rng.randint(0, 3))]
    queries = [
        "people(zip: z, city: c)",
        "people(id: i)",
        "(c) := people(_, z, c, _) and people(_, y, c, _) and z < y",
        "exists>=3 i: people(id: i, state: 'state 0') and i < 20",
    ]
    return {"people": (["id", "zip", "city", "state"], rows)}, hard, queries


def taxes(rng, size):
    """An order denial: within a state, who earns more pays no lower rate."""
    states = max(2, size // rng.choice([8, 20]))
    salaries = [rng.randrange(10, 60) for _ in range(size)]
    rows = [
        (at, rng.randrange(states), salary, rng.randrange(1, 7) if rng.random() < TYPO_RATE * 2 else salary // 10)
        for at, salary in enumerate(salaries)
    ]
    hard = ["not (tax(_, s, x, p) and tax(_, s, y, q) and x > y and p < q)"]
    hard += rng.sample(["fd tax: state, salary -> rate", "check tax: rate < 6"], rng.randint(0, 2))
    queries = [
        "tax(id: i)",
        "tax(state: s, rate: r)",
        "(s) := tax(_, s, x, r) and r * 10 > x",
        "tax(state: 0, rate: 1)",
    ]
    return {"tax": (["id", "state", "salary", "rate"], rows)}, hard, queries


def orders(rng, size):
    """Keys and a chain of foreign keys, with repeated and dangling identifiers."""

    def table(count, parents, kinds):
        return [
            (rng.randrange(count) if rng.random() < TYPO_RATE * 2 else at, rng.randrange(parents), rng.randrange(kinds))
            for at in range(count)
        ]

    tables = {
        "customers": (["id", "city", "tier"], table(size // 5, 4, 2)),
        "orders": (["id", "customer", "day"], table(size * 3 // 10, size // 5 + 1, 5)),
        "items": (["id", "parent", "product"], table(size // 2, size * 3 // 10 + 1, 6)),
    }
    hard = [
        "key customers(id)",
        "key orders(id)",
        "fk orders(customer) -> customers(id)",
        "fk items(parent) -> orders(id)",
    ]
    queries = [
        "(i, c) := orders(i, k, _) and customers(k, c, _)",
        "(p, c) := items(_, o, p) and orders(o, k, _) and customers(k, c, _)",
        "customers(k, _, _) and not orders(_, k, 0)",
        "exists k: orders(_, k, 1) and customers(k, 1, 1)",
    ]
    return tables, hard + ["key items(id)"] * rng.randint(0, 1), queries


def medium_case(seed):
    rng = random.Random(seed)
    shape = (addresses, taxes, orders)[seed % 3]
    minimality = "order" if seed // 3 % 3 == 1 else "distance"
    # Without its shortcuts, the order takes a counterexample for each subset repair.
    tables, hard, queries = shape(rng, 30 if minimality == "order" else round(30 * 10 ** rng.random() ** 2))
    relations = {name: {} for name in tables}
    for name, (columns, rows) in tables.items():
        if cost := rng.choice([None, None, 2, "trust"]):
            relations[name]["cost"] = cost
        if cost == "trust":
            tables[name] = ([*columns, cost], [(*row, rng.choice([0, 1, 1, 1, 2, 5])) for row in rows])
    if shape is orders and rng.random() < 0.4:
        relations["customers"] |= {"allow": ["insert", "delete"], "pad_with_null": rng.random() < 0.5}
    spec = {"minimality": minimality, "relations": relations, "constraints": {"hard": hard}}
    return Case(spec, tables, queries=rng.sample(queries, 2))


def _results(case, folder, search, off):
    """All that does not depend on which of the tied repairs is found."""
    with shortcuts.disabled(*off):
        problem = open_problem(case, folder, search=search)
        repair = problem.repair()
        results = {"its own repair is one": problem.verify(repair.database).is_repair}
        if case.spec["minimality"] == "distance":
            results["distance"] = repair.distance
        for query in case.queries:
            results[f"certain {query}"] = set(problem.certain_answers(query))
            results[f"possible {query}"] = set(problem.possible_answers(query))
    return results


def failure(seed):
    """A description of the first result that depends on a shortcut or on the search mode, or None."""
    case = medium_case(seed)
    runs = [("auto", ()), *((search, ()) for search in SEARCHES[1:]), *(("auto", (name,)) for name in shortcuts.ALL)]
    with tempfile.TemporaryDirectory() as folder:
        wanted = None
        for search, off in [("auto", shortcuts.ALL), *runs]:
            heading = f"medium seed {seed}, search {search}, shortcuts off: {', '.join(off) or 'none'}\n{case}"
            try:
                got = _results(case, Path(folder), search, off)
            except Exception as error:
                return f"{heading}\n{error!r}"
            wanted = wanted or got | {"its own repair is one": True}
            for what in wanted:
                if got[what] != wanted[what]:
                    return f"{heading}\n{Difference(what, got[what], wanted[what])}"
    return None
