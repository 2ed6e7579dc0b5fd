"""A peer's process. Its arguments are a workload's name, its folder, and highs or textbook. It prints JSON."""

import bisect
import json
import sys
from collections import defaultdict
from pathlib import Path

from benchmarks.everyday.models import Model, groups, model, neighbours, read


def textbook(data, folder):
    t = read(folder)
    weight = [row.get("trust", 1) for row in t]
    if data in ("outliers", "jitter", "salaries"):  # heaviest non-decreasing subsequence, by a Fenwick tree
        rank = {y: k for k, y in enumerate(sorted({row["y"] for row in t}), 1)}
        tree, kept = [0] * (len(rank) + 1), 0
        for i in sorted(range(len(t)), key=lambda i: (t[i]["x"], t[i]["y"])):
            best, k = 0, rank[t[i]["y"]]
            while k:
                best, k = max(best, tree[k]), k & k - 1
            best, k = best + weight[i], rank[t[i]["y"]]
            kept = max(kept, best)
            while k < len(tree):
                tree[k], k = max(tree[k], best), k + (k & -k)
    elif data in ("scd2", "bookings"):  # weighted interval scheduling
        kept = 0
        for members in groups(t, "room").values():
            members.sort(key=lambda i: t[i]["until"])
            ends, best = [t[i]["until"] for i in members], [0]
            for i in members:
                best.append(max(best[-1], weight[i] + best[bisect.bisect_right(ends, t[i]["since"])]))
            kept += best[-1]
    elif data == "seats":
        kept = sum(sum(sorted((weight[i] for i in each), reverse=True)[:200]) for each in groups(t, "event").values())
    elif data in ("matching", "two-keys", "capacity"):  # b-matching, by minimum-cost flow
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        sides = {
            "matching": {"a": 1, "b": 1},
            "two-keys": {"id": 1, "email": 1},
            "capacity": {"student": 5, "course": 30},
        }[data]
        (left, out), (right, into) = sides.items()
        flow, node = SimpleMinCostFlow(), defaultdict(lambda: len(node) + 2)
        for row, w in zip(t, weight, strict=False):
            flow.add_arc_with_capacity_and_unit_cost(node[left, row[left]], node[right, row[right]], 1, -w)
        for (side, _), k in node.items():
            flow.add_arc_with_capacity_and_unit_cost(*((0, k, out) if side == left else (k, 1, into)), 0)
        flow.add_arc_with_capacity_and_unit_cost(0, 1, len(t), 0)
        flow.set_node_supply(0, len(t))
        flow.set_node_supply(1, -len(t))
        assert flow.solve() == flow.OPTIMAL
        kept = -flow.optimal_cost()
    elif data == "stock":  # a removed quantity is added to another row of its product, so every total stays
        removed = sum(sum(sorted(t[i]["qty"] for i in each)[:-1]) for each in groups(t, "id").values())
        return {"distance": 2 * removed}
    else:
        sys.exit(f"There is no textbook algorithm for {data}.")
    return {"distance": sum(weight) - kept}


def ranges_in_subset_repairs(data, folder, aggregate):
    """For each group, two programs over the maximal independent sets of just the components that it meets."""
    t = read(folder)
    near = neighbours(data, t)
    column, ranges = "state" if data.startswith("fds") else "shop", {}
    for group, members in ({"": range(len(t))} if aggregate == "total" else groups(t, column)).items():
        amount = {i: t[i]["amount"] if aggregate == "sum" else 1 for i in members}
        sure = sum(amount[i] for i in members if not near[i])
        reached = [i for i in members if near[i]]
        place = {i: k for k, i in enumerate(reached)}
        for i in reached:
            for j in [j for j in near[i] if j not in place]:
                place[j] = len(reached)
                reached.append(j)
        m = Model()
        for i in reached:
            m.at_most(-1, [], [place[j] for j in (i, *near[i])])
            for j in near[i]:
                if i < j:
                    m.at_most(1, [place[i], place[j]])
        ends = []
        for sign in (-1, 1):
            m.weights = [sign * amount.get(i, 0) for i in reached]
            cost = m.solve() if reached else 0
            ends.append(sure + (cost if sign < 0 else sum(m.weights) - cost))
        if ends[0]:  # as in repairsat, a group is listed only if every repair has it
            ranges[group] = ends
    return {"ranges": ranges}


def solve(name, folder, method):
    data, *modifiers = name.split("+")
    if "order" in modifiers:
        return ranges_in_subset_repairs(data, folder, modifiers[-1])
    return textbook(data, folder) if method == "textbook" else {"distance": model(data, modifiers, folder).solve()}


def main():
    print(json.dumps(solve(sys.argv[1], Path(sys.argv[2]), sys.argv[3])))
