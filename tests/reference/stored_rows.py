"""Repairs by deletion, found by trying every set of stored rows. Rules are Python functions on lists of rows.

This sees what the reference over facts cannot: copies of a row, each with its own cost.
"""

from collections import Counter
from itertools import combinations, product

# The rows of t are (k, v, r, cost), and those of p are (v,).
RULES = {
    "key t(k)": lambda t, p: all(a[0] is None or a[0] != b[0] for a, b in combinations(t, 2)),
    "fd t: k -> v": lambda t, p: all(a[0] is None or a[0] != b[0] or a[1] == b[1] for a, b in combinations(t, 2)),
    "fd t: v -> k": lambda t, p: all(
        None in (a[0], b[0]) or a[1] != b[1] or a[0] == b[0] for a, b in combinations(t, 2)
    ),
    "check t: v != 2": lambda t, p: all(row[1] != 2 for row in t),
    "fk t(v) -> p(v)": lambda t, p: all((row[1],) in p for row in t),
    "not (t(v: x) and t(v: y) and x + y = 2)": lambda t, p: all(a[1] + b[1] != 2 for a, b in product(t, t)),
    "not (t(k: x) and p(x))": lambda t, p: all((row[0],) not in p for row in t),
}


def bag(tables):
    """A database as something hashable, in which copies of a row cannot be told apart."""
    return frozenset(Counter((name, row[:3]) for name, rows in tables.items() for row in rows).items())


def repairs(tables, rules, minimality, rank=None):
    """Under copies = "count": each repair as its tables. `rank` gives the rank of a row of t."""
    stored = [(name, row) for name, rows in tables.items() for row in rows]
    everything = frozenset(range(len(stored)))

    def tables_of(kept):
        return {name: [stored[at][1] for at in sorted(kept) if stored[at][0] == name] for name in tables}

    def rank_of(at):
        return rank(stored[at][1]) if rank and stored[at][0] == "t" else 0

    def loss(kept):
        gone = everything - kept
        return sum(stored[at][1][3] if stored[at][0] == "t" else 1 for at in gone), sum(map(rank_of, gone))

    def improves(other, kept):
        return any(all(0 < rank_of(gone) < rank_of(back) for gone in kept - other) for back in other - kept)

    subsets = (frozenset(each) for size in range(len(stored) + 1) for each in combinations(everything, size))
    consistent = [kept for kept in subsets if all(RULES[rule](**tables_of(kept)) for rule in rules)]
    if minimality == "distance":
        least = min(map(loss, consistent))
        return [tables_of(kept) for kept in consistent if loss(kept) == least]
    return [tables_of(kept) for kept in consistent if not any(improves(other, kept) for other in consistent)]
