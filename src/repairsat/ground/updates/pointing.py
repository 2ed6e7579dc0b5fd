"""The values that the rules' conflicts point to."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, distinct, first_of_each, marks, shared_keys
from repairsat.data.dictionary import NULL_CODE
from repairsat.data.values import Value
from repairsat.ground.formulas.involvement import Breaches
from repairsat.ground.formulas.shapes import Shape
from repairsat.ground.updates import conflicts
from repairsat.ground.updates.cell_rules import CellRules, is_format
from repairsat.ground.updates.conflicts import OUTVOTED
from repairsat.ground.updates.dependencies import Dependency
from repairsat.ground.updates.evidence import Tally
from repairsat.ground.updates.proposals import Proposals
from repairsat.ground.updates.rewriting import first_rewrites
from repairsat.logic.formula import Compare, Const, subformulas

MOST_VALUES = 4  # that one rule proposes for one cell
_SMALL_RANGE = 12
_MOST_ROUNDS = 4
_FEW_ROWS = 30


class _Groups:
    """Some facts, perhaps with a changed cell, each with the stored rows that share a dependency's left side."""

    def __init__(self, own: Proposals, rule: Dependency, facts: Ints, changed: tuple[int, Ints] | None = None) -> None:
        left = [changed[1] if changed and at == changed[0] else own.cells[at][facts] for at in rule.left]
        self.keys, stored, self._count = shared_keys(left, [own.cells[at] for at in rule.left], (len(facts), own.size))
        self._rows = np.flatnonzero(marks(self.keys, self._count)[stored])
        self._stored, self._own, self.facts = stored[self._rows], own, facts

    def rivals(self, at: int) -> tuple[Ints, Ints, Ints, Ints]:
        """Places among the facts, each with a common value of its group, that value's support, and its own value's."""
        cells = self._own.cells[at]
        tally = Tally(self._stored, cells[self._rows], self._count)
        common = tally.commonest(self.keys, MOST_VALUES + 1, self._own.instance.dictionary)
        common = common.keep_values(common.values != cells[self.facts[common.owners]])
        keys, held = self.keys[common.owners], cells[self.facts[common.owners]]
        own_support = np.where(held == NULL_CODE, 0, tally.support(keys, held))
        return common.owners, common.values, tally.support(keys, common.values), own_support

    def propose_right_side(self, rule: Dependency) -> Mask:
        """Returns the facts that another value ties or outvotes."""
        outvoted = np.zeros(len(self.facts), bool)
        for at in rule.right:
            places, values, support, own_support = self.rivals(at)
            strongest = np.zeros(len(self.facts), np.int64)
            np.maximum.at(strongest, places, np.maximum(support, own_support))
            serious = OUTVOTED * support >= strongest[places]
            self._own.add(at, self.facts[places[serious]], values[serious])
            outvoted[places[support >= own_support]] = True
        return outvoted

    def misfits(self, rule: Dependency, ties_too: bool) -> Ints:
        """For each fact, how many of its cells on the right are outvoted: all of them, in a group with no rows."""
        counts = np.zeros(len(self.facts), np.int64)
        for at in rule.right:
            places, _, support, own_support = self.rivals(at)
            counts += marks(places[support + ties_too > own_support], len(counts))
        return np.where(marks(self._stored, self._count)[self.keys], counts, len(rule.right))


def propose_for_dependency(own: Proposals, rule: Dependency, involved: Ints) -> None:
    """A row takes a common value of its group, or if it is outvoted there, moves to a group that suits it better."""
    outvoted = involved[_Groups(own, rule, involved).propose_right_side(rule)]
    own.accuse(outvoted)
    for at in own.open_among(rule.left) if len(outvoted) else ():
        facts, values = own.evidence.likely_values(at, outvoted)
        counts = np.bincount(own.cells[at], minlength=len(own.instance.dictionary))
        there, here = _Groups(own, rule, facts, (at, values)), _Groups(own, rule, facts)
        fits = there.misfits(rule, ties_too=False) < here.misfits(rule, ties_too=True)
        if _is_crowded_key(own, rule):  # moving there takes an update of its own, and must save more than that
            fits &= there.misfits(rule, ties_too=True) + 1 < here.misfits(rule, ties_too=True)
        fits &= OUTVOTED * counts[values] >= counts[own.cells[at][facts]]
        own.add_likeliest(at, facts[fits], values[fits], most=2)
        own.add_to_each(at, outvoted, own.instance.dictionary.encode(own.instance.framework.fresh))


def _is_crowded_key(own: Proposals, rule: Dependency) -> bool:
    """Under a key, a row that moves must become the row that it finds there. Any row would do, at much the same cost,
    so with many such rows the moves only tie them all into one problem."""
    return len(rule.left) + len(rule.right) == len(own.cells) and int(own.suspects().sum()) > _FEW_ROWS


def close(own: Proposals, rules: Sequence[Dependency]) -> None:
    """A row that may move to another group may take that group's values too."""
    rules = [rule for rule in rules if not _is_crowded_key(own, rule)]
    for _ in range(_MOST_ROUNDS):
        before = len(own)
        for rule in rules:
            for at in own.open_among(rule.left):
                limits.check_deadline()
                moves = own.values(at)
                _Groups(own, rule, moves.owners, (at, moves.values)).propose_right_side(rule)
        if len(own) == before:
            return


def propose_for_other_rule(own: Proposals, found: Breaches, slot: int) -> None:
    """The cells that the rule looks at may take its constants, their partners' values, and what is likely there."""
    suspects, dictionary = conflicts.suspects(found, slot), own.instance.dictionary
    own.accuse(suspects)
    for at in own.open_among(found.offending(slot)):
        rest = _propose_rewrites(own, found.shape, at, suspects) if is_format(found.shape) else suspects
        constants = [*_constants_beside(found, slot, at), *own.instance.framework.fresh]
        own.add_to_each(at, rest, dictionary.encode(constants))
        _propose_partners_values(own, found, slot, at, rest)
        propose_likely(own, at, rest)


def _propose_rewrites(own: Proposals, shape: Shape, at: int, suspects: Ints) -> Ints:
    """For "12 oz" under a rule that wants a number, 12 and no other. Returns the facts that have no rewrite."""
    passes, cells = partial(CellRules(own.instance, own.name, [shape]).passes, at), own.cells[at]
    facts = suspects[~passes(cells[suspects])]
    broken = distinct(cells[facts])
    meant = first_rewrites(broken, cells, own.instance.dictionary, passes)[np.searchsorted(broken, cells[facts])]
    own.add(at, facts[meant != NULL_CODE], meant[meant != NULL_CODE])
    own.add_to_each(at, facts[meant == NULL_CODE], np.array([NULL_CODE]))
    return np.setdiff1d(suspects, facts[meant != NULL_CODE])


def _propose_partners_values(own: Proposals, found: Breaches, slot: int, at: int, suspects: Ints) -> None:
    """The least and the greatest. Under an order rule, one of these two is level with or past every partner."""
    for other in (other for other, atom in enumerate(found.atoms) if atom.relation == own.name):
        ranks = own.instance.dictionary.ranks(own.cells[at])
        count = int(ranks.max()) + 1
        for keys in (ranks, count - 1 - ranks):
            least = found.least(slot, other, keys, count)
            facts = suspects[least[suspects] < count]
            own.add(at, facts, own.cells[at][first_of_each(keys, count)[least[facts]]])


def propose_likely(own: Proposals, at: int, suspects: Ints) -> None:
    """All of a small range. From a large one, not what only the suspects hold, which is likely the fault."""
    pool = own.instance.column_range(own.name, at)
    if len(pool := pool[pool != NULL_CODE]) <= _SMALL_RANGE:
        own.add_to_each(at, suspects, pool)
        return
    facts, values = own.evidence.likely_values(at, suspects)
    column = own.cells[at]
    tainted = np.setdiff1d(column[suspects], column[~marks(suspects, own.size)])
    sound = ~np.isin(values, tainted)
    own.add_likeliest(at, facts[sound], values[sound], MOST_VALUES)


def _constants_beside(found: Breaches, slot: int, at: int) -> Sequence[Value]:
    cell = found.atoms[slot].arguments[at]
    comparisons = (part for other in found.shape.others for part in subformulas(other) if isinstance(part, Compare))
    sides = [side for each in comparisons if cell in (each.left, each.right) for side in (each.left, each.right)]
    return [side.value for side in sides if isinstance(side, Const) and side.value is not None][:_SMALL_RANGE]
