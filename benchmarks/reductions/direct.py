"""The source problems solved as they stand, without repairsat's code or its SAT solvers."""

from collections.abc import Iterable
from functools import cache

import clingo

from benchmarks.reductions.dimacs import Cnf, Graph


@cache
def is_three_colourable(graph: Graph) -> bool:
    program = """
        1 { colour(X, 1..3) } 1 :- vertex(X).
        :- edge(X, Y), colour(X, C), colour(Y, C)."""
    return _best_model(program, vertex=((x,) for x in graph.vertices), edge=graph.edges) is not None


@cache
def has_one_in_three_model(formula: Cnf) -> bool:
    program = """
        { true(X; Y; Z) } :- clause(X, Y, Z).
        :- clause(X, Y, Z), not 1 { true(X); true(Y); true(Z) } 1."""
    return _best_model(program, clause=formula.clauses) is not None


@cache
def most_true_variables(formula: Cnf) -> int | None:
    """None if the formula has no model."""
    program = f"""
        {{ true(1..{formula.variables}) }}.
        :- clause(C), not true(X) : literal(C, X), X > 0; true(-X) : literal(C, X), X < 0.
        #maximize {{ 1, X : true(X) }}.
        #show true/1."""
    literals = ((number, x) for number, clause in enumerate(formula.clauses) for x in clause)
    model = _best_model(program, clause=((number,) for number in range(len(formula.clauses))), literal=literals)
    return None if model is None else len(model)


@cache
def smallest_vertex_cover(graph: Graph) -> int:
    """By branching, with no solver: a vertex of the highest degree is in the cover, or all its neighbours are."""
    neighbours = dict.fromkeys(graph.vertices, 0)  # sets of vertices are bit masks
    for x, y in graph.edges:
        neighbours[x] |= 1 << y
        neighbours[y] |= 1 << x

    @cache
    def cover(left: int) -> int:
        degrees = [((mask & left).bit_count(), x) for x, mask in neighbours.items() if left >> x & 1 and mask & left]
        if not degrees:
            return 0
        (lowest, leaf), (highest, hub) = min(degrees), max(degrees)
        if lowest == 1:  # a leaf's neighbour covers all that the leaf would
            return 1 + cover(left & ~neighbours[leaf])
        return min(1 + cover(left & ~(1 << hub)), highest + cover(left & ~neighbours[hub]))

    return cover(sum(1 << x for x in neighbours))


def _best_model(program: str, **relations: Iterable[tuple[int, ...]]) -> list[clingo.Symbol] | None:
    facts = "".join(f"{name}({', '.join(map(str, row))})." for name, rows in relations.items() for row in rows)
    control = clingo.Control(["--warn=none"])
    control.add(facts + program)
    control.ground()
    models: list[list[clingo.Symbol]] = []
    control.solve(on_model=lambda model: models.append(list(model.symbols(shown=True))))
    return models[-1] if models else None
