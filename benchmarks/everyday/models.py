"""Integer programmes of the workloads, written for each from its tables and solved by HiGHS."""

import csv
import tomllib
from collections import Counter, defaultdict
from itertools import combinations

FDS = [("zip", "city"), ("city", "state"), ("area", "state")]


def read(folder, name="t"):
    with open(folder / f"{name}.csv", newline="") as file:
        return [{k: int(v) if v.lstrip("-").isdigit() else v for k, v in row.items()} for row in csv.DictReader(file)]


def groups(rows, key, among=None):
    found = defaultdict(list)
    for i in range(len(rows)) if among is None else among:
        found[rows[i][key]].append(i)
    return found


class Model:
    """0/1 variables; the cost is the weight of the false ones. A row is sum(plus) - sum(minus) <= bound."""

    def __init__(self):
        self.weights, self.rows = [], []

    def new(self, weight=0):
        self.weights.append(weight)
        return len(self.weights) - 1

    def facts(self, rows):
        return [self.new(row.get("trust", 1)) for row in rows]

    def at_most(self, bound, plus, minus=()):
        if len(plus) > bound:
            self.rows.append((bound, list(plus), list(minus)))

    def key(self, rows, column, x, bound=1):
        for members in groups(rows, column).values():
            self.at_most(bound, [x[i] for i in members])

    def fd(self, rows, left, right, x):
        for members in groups(rows, left).values():
            options = groups(rows, right, members).values()
            if len(options) > 1:
                chosen = [x[each[0]] if len(each) == 1 else self.new() for each in options]
                self.at_most(1, chosen)
                for y, each in zip(chosen, options, strict=False):
                    for i in each if len(each) > 1 else ():
                        self.at_most(0, [x[i]], [y])

    def fk(self, children, column, x, parents, y, insert=False):
        """Returns the variables of the parents that may be inserted."""
        holders, new = groups(parents, "id"), []
        for value, members in groups(children, column).items():
            support = [y[j] for j in holders.get(value, ())]
            if insert:
                new.append(self.new(-1))
                support.append(new[-1])
                self.at_most(1, support)
            for i in members if value != "" else ():
                self.at_most(0, [x[i]], support)
        return new

    def solve(self):
        import highspy
        import numpy as np

        h, n = highspy.Highs(), len(self.weights)
        for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
            h.setOptionValue(option, value)
        every = np.arange(n, dtype=np.int32)
        h.addVars(n, np.zeros(n), np.ones(n))
        h.changeColsCost(n, every, -np.array(self.weights, float))
        total = sum(w for w in self.weights if w > 0)
        h.changeObjectiveOffset(total)
        starts, index, value = [], [], []
        for _, plus, minus in self.rows:
            starts.append(len(index))
            terms = Counter(plus)
            terms.subtract(minus)
            index += terms
            value += terms.values()
        upper = np.array([row[0] for row in self.rows], float)
        h.addRows(
            len(upper),
            np.full(len(upper), -np.inf),
            upper,
            len(index),
            np.array(starts, np.int32),
            np.array(index, np.int32),
            np.array(value, float),
        )
        h.changeColsIntegrality(n, every, np.ones(n, np.uint8))
        h.run()
        assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return round(h.getInfo().objective_function_value)


def model(data, modifiers, folder):
    t, m = read(folder), Model()
    x = m.facts(t)
    keys = {
        "key": ["id"],
        "two-keys": ["id", "email"],
        "matching": ["a", "b"],
        "hierarchy": ["id"],
        "shop": ["id", "email"],
    }
    if "soft" in modifiers:  # a violation is an ordered pair of rows
        broken = []
        for edges in conflicts(data, t):
            for i, j in edges:
                broken.append(m.new())
                m.at_most(1, [x[i], x[j]], broken[-1:])
        m.at_most(tomllib.loads((folder / "spec.toml").read_text())["epsilon"] // 2, broken)
        return m
    for column in ["id"] if "one-key" in modifiers else keys.get(data, ()):
        m.key(t, column, x)
    if data.startswith("fds"):
        for left, right in FDS:
            m.fd(t, left, right, x)
    elif data in ("scd2", "bookings"):  # one clique for each day on which something starts
        for members in groups(t, "room").values():
            active = []
            for i in sorted(members, key=lambda i: t[i]["since"]):
                active = [j for j in active if t[j]["until"] > t[i]["since"]] + [i]
                m.at_most(1, active)
    elif data == "three-atoms":
        c, p = read(folder, "c"), read(folder, "p")
        y, z = m.facts(c), m.facts(p)
        for i, row in enumerate(t):
            if c[row["customer"]]["region"] != p[row["product"]]["region"]:
                m.at_most(2, [x[i], y[row["customer"]], z[row["product"]]])
    elif data == "same-as":
        return same_as(t, "insert" in modifiers)
    elif data == "capacity":
        m.key(t, "course", x, 30)
        m.key(t, "student", x, 5)
    elif data == "seats":
        m.key(t, "event", x, 200)
    elif data == "hierarchy":
        m.fk(t, "boss", x, t, x)
    elif data == "shop":
        orders, items = read(folder, "orders"), read(folder, "items")
        y, z = m.facts(orders), m.facts(items)
        m.key(orders, "id", y)
        new = m.fk(orders, "customer", y, t, x, "insert" in modifiers)
        m.fk(items, "parent", z, orders, y, "insert" in modifiers)
        if new and not {"pad", "one-key"} & set(
            modifiers
        ):  # a new customer needs an email of the data that nobody holds
            m.at_most(len(groups(t, "email")), x + new)
    else:
        assert data in keys or data.startswith("fds"), f"there is no model of {data}"
    if "keep" in modifiers:
        for members in groups(t, "state" if "state" in t[0] else next(iter(t[0]))).values():
            m.at_most(-1, [], [x[i] for i in members])
    return m


def same_as(t, insert):
    """Correlation clustering. No optimal cluster holds two records that are more than two links apart."""
    m, near = Model(), defaultdict(set)
    for row in t:
        near[row["a"]].add(row["b"])
    x = {(a, b): m.new(2) for a in near for b in near[a] if a < b}
    for middle in near if insert else ():
        for pair in combinations(sorted(near[middle]), 2):
            if pair not in x:
                x[pair] = m.new(-2)
    linked = defaultdict(list)
    for (a, b), variable in x.items():
        linked[a].append((b, variable))
        linked[b].append((a, variable))
    for around in linked.values():
        for (a, u), (b, v) in combinations(sorted(around), 2):
            m.at_most(1, [u, v], [x[a, b]] if (a, b) in x else [])
    return m


def conflicts(data, t):
    """For each rule, the pairs of rows that break it."""
    rules = (
        FDS
        if data.startswith("fds")
        else [(k, None) for k in {"key": ["id"], "two-keys": ["id", "email"], "matching": ["a", "b"]}[data]]
    )
    for left, right in rules:
        pairs = (pair for members in groups(t, left).values() for pair in combinations(members, 2))
        yield [(i, j) for i, j in pairs if right is None or t[i][right] != t[j][right]]


def neighbours(data, t):
    near = defaultdict(set)
    for edges in conflicts(data, t):
        for i, j in edges:
            near[i].add(j)
            near[j].add(i)
    return near
