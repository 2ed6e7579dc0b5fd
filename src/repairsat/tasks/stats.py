"""Figures on the work done."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from repairsat.sat.solver import Oracle
from repairsat.sat.wcnf import Wcnf


@dataclass(frozen=True)
class Probe:
    """One SAT call of the search: for "existence", for "bisection" at a `bound` on the weight, or for the "answer"."""

    purpose: str
    bound: int | None
    satisfiable: bool


@dataclass(frozen=True)
class Stats:
    """The size of the latest encoding before it was simplified, and the calls and seconds spent so far.

    `clauses` counts one for each row in a conflict under a key, an FD or a denial, or under a bound on a count.
    """

    variables: int
    clauses: int
    total_weight: int
    sat_calls: int
    probes: tuple[Probe, ...]
    seconds: Mapping[str, float]


def stats_of(wcnf: Wcnf | None, oracle: Oracle, seconds: Mapping[str, float]) -> Stats:
    variables = clauses = weight = 0
    if wcnf is not None:
        conflicts = len(wcnf.exclusions.literals) + sum(len(pairs.left) for pairs in wcnf.partners)
        conflicts += len(wcnf.inequalities.amounts)
        variables, clauses = wcnf.variable_count, len(wcnf.clauses) + conflicts
        weight = wcnf.costs.ceiling - wcnf.costs.base
    return Stats(variables, clauses, weight, oracle.calls, tuple(Probe(*each) for each in oracle.probes), dict(seconds))
