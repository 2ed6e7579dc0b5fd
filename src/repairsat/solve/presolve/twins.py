"""Exclusion groups that need no solver: literals with the same conflicts, and groups that stand alone."""

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import NO_LISTS, Mask, Ragged, marks, number_keys, order_by
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.presolve.residual import Residual


def _only_in_exclusions(residual: Residual) -> Mask:
    """By entry: whether it is a soft literal that nothing but exclusion groups mention, and those only in this sign."""
    literals = residual.exclusions.literals
    elsewhere = residual.either_sign(residual.clauses.values) | residual.in_arithmetic()
    elsewhere[-literals] = True
    alone: Mask = (residual.gain[literals] > 0) & ~elsewhere[literals]
    return alone


def merge_twins(residual: Residual) -> None:
    """Let one literal stand for those in just the same options.

    Where one twin is true, the other breaks nothing and saves its weight: so they are equal in every best model.
    """
    if not shortcuts.enabled("twins"):
        return
    entries = residual.exclusions
    alone = _only_in_exclusions(residual)
    # A twin would be in all the same options, so a literal that has an option to itself has none.
    single = entries.literals[np.bincount(entries.options)[entries.options] == 1]
    alone &= ~marks(single, residual.size)[entries.literals]
    numbers, count = number_keys(entries.literals[alone] % residual.size)
    literals = np.zeros(count, np.int32)
    literals[numbers] = entries.literals[alone]
    leaders = literals[Ragged.grouped(numbers, entries.options[alone], count).first_equal()]
    twins, leaders = literals[leaders != literals], leaders[leaders != literals]
    with residual.step("twins", "they have the same conflicts as another"):
        residual.merge(twins, leaders)
    residual.exclusions = entries.keep(~residual.either_sign(twins)[entries.literals])


def settle_lone_groups(residual: Residual) -> Ragged:
    """A group of single soft literals that occur nowhere else keeps exactly one: one of the highest standing.

    Returns the groups in which several remain to choose from.
    """
    if not shortcuts.enabled("closed_form"):
        return NO_LISTS
    entries = residual.exclusions
    literals, groups = entries.literals, entries.groups
    private = _only_in_exclusions(residual) & (residual.occurrences(literals)[literals] == 1)
    private &= np.bincount(entries.options)[entries.options] == 1
    lone = (entries.by_group.count(~private) == 0)[groups]
    residual.exclusions = entries.keep(~lone)
    literals, groups = literals[lone], groups[lone]
    gains = minimality_of(residual.wcnf.costs).standings(residual.gain[literals])
    heaviest = np.zeros(entries.group_count, gains.dtype)
    np.maximum.at(heaviest, groups, gains)
    best = gains == heaviest[groups]
    earliest = np.flatnonzero(best)[order_by(np.abs(literals[best]))]  # the first model keeps the first row
    choices = Ragged.grouped(groups[earliest], literals[earliest], entries.group_count)
    with residual.step("lone groups", "a group that meets no other condition keeps one of its heaviest"):
        residual.assign(np.concatenate([-literals[~best], choices.keep_lists(choices.lengths == 1).values]))
        ties = choices.keep_lists(choices.lengths > 1)
        residual.pay(int((residual.gain[ties.heads] * (ties.lengths - 1)).sum()))
    residual.gain[literals] = 0
    return ties
