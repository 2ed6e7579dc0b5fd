"""Figures on the work done."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from repairsat.tasks.workspace import Workspace


@dataclass(frozen=True)
class Probe:
    """One SAT call of the search: for "existence", for "bisection" at a `bound` on the weight, or for the "answer"."""

    purpose: str
    bound: int | None
    satisfiable: bool


@dataclass(frozen=True)
class Step:
    """One kind of reasoning before the search: how many variables it `settled` or `merged`, and the `weight` paid."""

    name: str
    settled: int
    merged: int
    weight: int


@dataclass(frozen=True)
class Stats:
    """The size of the latest encoding before it was simplified, and the calls and seconds spent so far.

    `clauses` counts one for each row in a conflict under a key, an FD or a denial, or under a bound on a count.
    The `steps` left some `choices` of one literal from a list, and `components` for the search.
    """

    variables: int
    clauses: int
    total_weight: int
    sat_calls: int
    probes: tuple[Probe, ...]
    seconds: Mapping[str, float]
    steps: tuple[Step, ...] = ()
    choices: int = 0
    components: int = 0


def stats_of(work: Workspace) -> Stats:
    (wcnf, optima), oracle = work.search.latest or (None, None), work.strategy.oracle
    variables = clauses = weight = 0
    if wcnf is not None:
        conflicts = len(wcnf.exclusions.literals) + sum(len(pairs.left) for pairs in wcnf.partners)
        conflicts += len(wcnf.inequalities.amounts)
        variables, clauses = wcnf.variable_count, len(wcnf.clauses) + conflicts
        weight = wcnf.costs.ceiling - wcnf.costs.base
    probes = tuple(Probe(*each) for each in oracle.probes)
    stats = Stats(variables, clauses, weight, oracle.calls, probes, dict(work.seconds))
    if optima is None:
        return stats
    steps = (Step(each.name, len(each.true), len(each.merged), int(each.paid)) for each in optima.steps)
    steps = (each for each in steps if each.settled or each.merged or each.weight)
    return replace(stats, steps=tuple(steps), choices=len(optima.choices), components=len(optima.components.part_of))
