"""Cases of 30 to 300 rows. They are past exhaustive search, so the product is held against itself: less a
shortcut, by another search, and with its rows and columns permuted.
"""

import random
import tempfile
from pathlib import Path

from repairsat import shortcuts
from tests.differential.compare import SEARCHES, Difference
from tests.differential.opening import open_problem
from tests.differential.permuted import permuted, results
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


def links(rng, size):
    """Candidate links to be made one to one, or to stay within a cap on each side."""
    rows = [(rng.randrange(size // 3), rng.randrange(size // 3)) for _ in range(size)]
    hard = [
        rng.choice(["key link(a)", "forall x: exists<=2 y: link(x, y)"]),
        rng.choice(["key link(b)", "SELECT b FROM link GROUP BY b HAVING COUNT(DISTINCT a) > 3"]),
    ]
    return {"link": (["a", "b"], list(dict.fromkeys(rows)))}, hard, ["link(x, y)", "link(x, _)", "link(x, x)"]


def medium_case(seed):
    rng = random.Random(seed)
    shape = (addresses, taxes, orders, links)[seed % 4]
    kind = ("distance", "order", "soft")[seed // 4 % 3]
    # Without its shortcuts, the order takes a counterexample for each subset repair, and nothing can count.
    size = round(30 * 10 ** rng.random() ** 2)
    size = 30 if kind == "order" or shape is links else min(size, 80) if kind == "soft" else size
    tables, hard, queries = shape(rng, 18 if kind == "order" and shape is links else size)
    relations = {name: {} for name in tables}
    for name, (columns, rows) in tables.items():
        if cost := rng.choice([None, None, 2, "trust"]):
            relations[name]["cost"] = cost
        if cost == "trust":
            costs = rng.choice([[0, 1, 1, 1, 2, 5], [0, 1, 1, 1, 2, 5], [1, 2**53, 2**53 + 1, 10**20]])
            tables[name] = ([*columns, cost], [(*row, rng.choice(costs)) for row in rows])
    if shape is orders and rng.random() < 0.5:
        relations[rng.choice(["customers", "orders"])] |= {
            "allow": ["insert", "delete"],
            "pad_with_null": rng.random() < 0.5,
        }
    spec = {
        "minimality": "order" if kind == "order" else "distance",
        "relations": relations,
        "constraints": {"hard": hard},
    }
    if kind == "soft":
        count = rng.randint(1, len(hard))
        soft = [{"formula": rule, "weight": rng.choice([1, 1, 2, 3])} for rule in hard[:count]]
        spec |= {"constraints": {"hard": hard[count:], "soft": soft}, "epsilon": rng.randint(1, 8)}
        spec |= {
            "measure": rng.choice(["value", "value", "broken"]),
            "measure_aggregate": rng.choice(["sum", "sum", "max"]),
        }
    return Case(spec, tables, queries=rng.sample(queries, 2))


def _results(case, folder, search, off):
    with shortcuts.disabled(*off):
        problem = open_problem(case, folder, search=search)
        is_repair = problem.verify(problem.repair().database).is_repair
        return results(problem, case, case.queries) | {"its own repair is one": is_repair}


def failure(seed, switches=None):
    """The first result that depends on what it must not, or None. So many shortcuts, or all, go off one by one."""
    case, rng = medium_case(seed), random.Random(seed)
    runs = [
        (case, "auto", shortcuts.ALL),
        (permuted(case, rng), "auto", ()),
        *((case, search, ()) for search in SEARCHES),
    ]
    runs += [(case, "auto", (name,)) for name in rng.sample(shortcuts.ALL, switches or len(shortcuts.ALL))]
    with tempfile.TemporaryDirectory() as folder:
        wanted = None
        for each, search, off in runs:
            heading = f"medium seed {seed}, search {search}, shortcuts off: {', '.join(off) or 'none'}\n{each}"
            try:
                got = _results(each, Path(folder), search, off)
            except Exception as error:
                return f"{heading}\n{error!r}"
            wanted = wanted or got | {"its own repair is one": True}
            for what in wanted:
                if got.get(what) != wanted[what]:
                    return f"{heading}\n{Difference(what, got.get(what), wanted[what])}"
    return None
