"""Seeded instances of the source problems: planted, random, and negative by construction."""

from collections.abc import Callable
from itertools import combinations
from random import Random

from benchmarks.reductions.dimacs import Cnf, Graph

# Where random instances turn from mostly yes to mostly no.
COLOURING_THRESHOLD = 4.69  # average degree
ONE_IN_THREE_THRESHOLD = 0.626  # clauses a variable
THREE_SAT_THRESHOLD = 4.26  # clauses a variable

Pair = tuple[Cnf, Cnf]


def random_graph(random: Random, vertices: int, degree: float = COLOURING_THRESHOLD) -> Graph:
    return _graph(random, vertices, degree, lambda x, y: True)


def planted_graph(random: Random, vertices: int, degree: float = 4) -> Graph:
    colours = random.sample(range(vertices), vertices)
    return _graph(random, vertices, degree, lambda x, y: (colours[x - 1] - colours[y - 1]) % 3 != 0)


def graph_with_odd_wheel(random: Random, vertices: int) -> Graph:
    """A hub joined to a cycle of five needs four colours, though it holds no clique of four."""
    hub, *rim = random.sample(range(1, vertices + 1), 6)
    wheel = [(hub, x) for x in rim] + list(zip(rim, rim[1:] + rim[:1], strict=True))
    edges = {*planted_graph(random, vertices).edges, *((min(edge), max(edge)) for edge in wheel)}
    return Graph(tuple(sorted(edges)))


def random_triples(random: Random, variables: int) -> Cnf:
    return _triples(random, variables, lambda clause: True)


def planted_triples(random: Random, variables: int) -> Cnf:
    true = set(random.sample(range(1, variables + 1), variables // 3))
    return _triples(random, variables, lambda clause: len(true.intersection(clause)) == 1)


def triples_with_odd_count(random: Random, variables: int) -> Cnf:
    """All four triples of four variables: a true variable serves three of them, and three does not divide four."""
    four = sorted(random.sample(range(1, variables + 1), 4))
    return Cnf(variables, tuple(sorted({*planted_triples(random, variables).clauses, *combinations(four, 3)})))


def random_pair(random: Random, variables: int) -> Pair:
    return _satisfiable(random, variables), _satisfiable(random, variables)


def equal_pair(random: Random, variables: int) -> Pair:
    formula = _satisfiable(random, variables)
    return formula, _renamed(random, formula)


def unequal_pair(random: Random, variables: int) -> Pair:
    """One formula twice, with a last variable that must be true in one copy and false in the other."""
    clauses = _satisfiable(random, variables - 1).clauses
    more, fewer = (Cnf(variables, (*clauses, (last,) * 3)) for last in (variables, -variables))
    return more, _renamed(random, fewer)


def _graph(random: Random, vertices: int, degree: float, allowed: Callable[[int, int], bool]) -> Graph:
    wanted = min(round(vertices * degree / 2), vertices**2 // 3)  # three colours allow no more
    edges: set[tuple[int, int]] = set()
    while len(edges) < wanted:
        x, y = sorted(random.sample(range(1, vertices + 1), 2))
        if allowed(x, y):
            edges.add((x, y))
    return Graph(tuple(sorted(edges)))


def _triples(random: Random, variables: int, allowed: Callable[[tuple[int, ...]], bool]) -> Cnf:
    clauses: set[tuple[int, ...]] = set()
    while len(clauses) < round(variables * ONE_IN_THREE_THRESHOLD):
        clause = tuple(sorted(random.sample(range(1, variables + 1), 3)))
        if allowed(clause):
            clauses.add(clause)
    return Cnf(variables, tuple(sorted(clauses)))


def _satisfiable(random: Random, variables: int) -> Cnf:
    """3-SAT with a planted model in which variable 1 is true, since the reduction needs one true variable."""
    model = {1, *(random.choice((x, -x)) for x in range(2, variables + 1))}
    clauses: list[tuple[int, ...]] = []
    while len(clauses) < round(variables * THREE_SAT_THRESHOLD):
        clause = tuple(random.choice((x, -x)) for x in random.sample(range(1, variables + 1), 3))
        if model.intersection(clause):
            clauses.append(clause)
    return Cnf(variables, tuple(clauses))


def _renamed(random: Random, formula: Cnf) -> Cnf:
    names = random.sample(range(1, formula.variables + 1), formula.variables)
    clauses = (tuple(names[x - 1] if x > 0 else -names[-x - 1] for x in clause) for clause in formula.clauses)
    return Cnf(formula.variables, tuple(clauses))
