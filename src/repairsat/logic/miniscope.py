"""Move each `exists` of a formula in truth form as far inwards as it goes, so that joins project early.

`exists y: a and b(y)` is `a and exists y: b(y)`. A variable that nothing uses stays quantified, since it still says
that the domain is not empty.
"""

from collections import Counter

from repairsat.logic.formula import Exists, Formula, Let, Or, conjunction, exists, term_variables
from repairsat.logic.normal import conjuncts
from repairsat.logic.rewrite import map_children
from repairsat.logic.safety import FreeVariables, leading_atoms, supplied

# Each step nests one level deeper, so a very long join stays flat.
_MOST_STEPS = 24


def miniscope(formula: Formula, free: FreeVariables) -> Formula:
    if isinstance(formula, Let):
        return formula
    formula = map_children(formula, lambda part: miniscope(part, free))
    if not isinstance(formula, Exists):
        return formula
    parts = list(conjuncts(formula.body))
    uses = Counter(name for part in parts for name in free(part))
    private = [tuple(name for name in formula.variables if uses[name] == 1 and name in free(part)) for part in parts]
    parts = [_into(names, part, free) for names, part in zip(private, parts, strict=True)]
    waiting = [name for name in formula.variables if uses[name] > 1]
    for _ in range(_MOST_STEPS if len(parts) < 8 * _MOST_STEPS else 0):
        if not waiting:
            break
        names, inside = _next_block(waiting, parts, free)
        if len(inside) == len(parts):
            break
        block = Exists(names, conjunction(*(parts[at] for at in sorted(inside))))
        parts = [
            block if at == min(inside) else part for at, part in enumerate(parts) if at not in inside - {min(inside)}
        ]
        waiting = [name for name in waiting if name not in names]
    return exists((*waiting, *(name for name in formula.variables if not uses[name])), conjunction(*parts))


def _into(names: tuple[str, ...], part: Formula, free: FreeVariables) -> Formula:
    if names and isinstance(part, Or):
        return Or(tuple(miniscope(Exists(names, branch), free) for branch in part.parts))
    if names and isinstance(part, Exists):
        return Exists(names + part.variables, part.body)
    return exists(names, part)


def _next_block(waiting: list[str], parts: list[Formula], free: FreeVariables) -> tuple[tuple[str, ...], set[int]]:
    """Variables to quantify together, and the parts that use them.

    All that only the same sources supply go at once, so that a row is compared with others in one place.
    """
    offered = [
        supplied(part) | {n for a in leading_atoms(part) for n in term_variables(*a.arguments)} for part in parts
    ]
    sources = {name: frozenset(at for at, names in enumerate(offered) if name in names) for name in waiting}

    def block(chosen: frozenset[int]) -> tuple[tuple[str, ...], set[int]]:
        names = tuple(name for name in waiting if sources[name] <= chosen and bool(sources[name]) == bool(chosen))
        return names, {at for at, part in enumerate(parts) if not free(part).isdisjoint(names)}

    def breadth(chosen: frozenset[int]) -> tuple[int, int]:
        names, inside = block(chosen)
        return len(chosen), len(frozenset[str]().union(*(free(parts[at]) for at in inside)).difference(names))

    return block(min(dict.fromkeys(sources.values()), key=breadth))
