"""Measuring formulas, for the limits on their size."""

from repairsat.logic.formula import (
    Arithmetic,
    Call,
    Const,
    Count,
    Formula,
    Iff,
    Term,
    Var,
    children,
    own_terms,
)


def written_out_size(formula: Formula) -> int:
    """The number of subformulas once `<->` and `exists=` are written out, each of which states its parts twice."""
    doubles = isinstance(formula, Iff) or (isinstance(formula, Count) and formula.operator == "=")
    return 1 + sum(map(written_out_size, children(formula))) * (2 if doubles else 1)


def _below(node: Formula | Term) -> tuple[Formula | Term, ...]:
    if isinstance(node, Var | Const):
        return ()
    return node.operands if isinstance(node, Arithmetic | Call) else (*children(node), *own_terms(node))


def measure(formula: Formula) -> tuple[int, int]:
    """The size and depth of the tree. Shared parts can make it exponentially large, so each is visited once."""
    known: dict[int, tuple[int, int]] = {}
    waiting: list[Formula | Term] = [formula]
    while waiting:
        below = _below(waiting[-1])
        if unknown := [each for each in below if id(each) not in known]:
            waiting += unknown
        else:
            sizes, depths = zip((1, -1), *(known[id(each)] for each in below), strict=True)
            known[id(waiting.pop())] = (sum(sizes), max(depths) + 1)
    return known[id(formula)]
