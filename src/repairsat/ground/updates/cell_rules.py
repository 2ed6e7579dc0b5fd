"""Rules that judge one cell by itself: a pattern, a type, a list of values, a foreign key."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from repairsat.arrays import Ints, Mask, distinct
from repairsat.ground.formulas.involvement import breaches_of, offending_columns, with_atoms
from repairsat.ground.formulas.shapes import Shape
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Facts, Instance, ones
from repairsat.logic.formula import Call, Or, Term, own_terms, subformulas
from repairsat.logic.normal import conjuncts

_TRIAL = "\0trial"  # the name of a relation that holds the values on trial
_FORMAT_TESTS = ("regexp matches", "regexp full match", "to number", "to date", "to timestamp")


class CellRules:
    def __init__(self, instance: Instance, name: str, shapes: Iterable[Shape]) -> None:
        self.instance, self._arity = instance, instance.framework.relations[name].arity
        self._by_column: dict[int, list[Shape]] = {}
        for shape in shapes:
            for way in _ways(shape) if [atom.relation for atom in shape.atoms] == [name] else ():
                if len(columns := offending_columns(way, way.atoms, 0)) == 1:
                    trial = with_atoms(way, (replace(way.atoms[0], relation=_TRIAL),))
                    self._by_column.setdefault(columns[0], []).append(trial)

    def passes(self, at: int, codes: Ints) -> Mask:
        """Which of these values the column may hold."""
        if at not in self._by_column or not len(codes):
            return np.ones(len(codes), bool)
        values = distinct(codes).astype(np.int32)
        cells = tuple(values if other == at else np.zeros_like(values) for other in range(self._arity))
        world = FixedWorld(self.instance, {_TRIAL: Facts(cells, ones(len(values)))})
        breaks = [breaches_of(world, shape, "a rule on one cell").degrees(0) for shape in self._by_column[at]]
        return ~np.any(breaks, axis=0)[np.searchsorted(values, codes)]


def is_format(shape: Shape) -> bool:
    """Whether the rule tests a text against a pattern or a type."""

    def tests(term: Term) -> bool:
        return isinstance(term, Call) and (term.function in _FORMAT_TESTS or any(map(tests, term.operands)))

    return any(tests(term) for other in shape.others for part in subformulas(other) for term in own_terms(part))


def _ways(shape: Shape) -> Iterator[Shape]:
    """`check a > 0 and b > 0` is broken by a or by b, so it is a rule on each."""
    match shape.others:
        case (Or(parts),):
            yield from (replace(shape, others=tuple(conjuncts(part))) for part in parts)
        case _:
            yield shape
