"""When it is the rule that is probably wrong, and when a value is probably a placeholder."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, concatenate, distinct
from repairsat.data.values import show
from repairsat.errors import LimitError
from repairsat.ground.formulas.involvement import breaches_of
from repairsat.ground.formulas.shapes import Shape, is_key
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.updates.agreement import Agreement, groups_of, placeholders, rows_of_some_groups
from repairsat.ground.updates.conflicts import named_shapes, suspects
from repairsat.ground.updates.dependencies import Dependency, dependency, plain_dependencies
from repairsat.ground.updates.rewriting import spelled

_SAMPLED_ROWS = 20_000
_LARGE_CAMP = 3
_MOSTLY = 0.6
_BY_CHANCE = 0.2  # with more agreement than this between any two rows, wrong values repeat by themselves
_WEAK = 0.25
_FEWEST_ROWS = 10
_OFTEN = 0.1
_MOST_SUSPECTS = 1 / 3
_MOST_NAMED = 3


def doubts(instance: Instance, rules: Rules) -> Iterator[str]:
    """Warnings about the hard rules. They say what is probable, and change no result."""
    named = named_shapes(rules.hard)
    # Of a screened table nearly only the broken groups are loaded, which would make any rule look false.
    named = [
        (name, shape)
        for name, shape in named
        if not any(instance.database.excerpt(each.relation) for each in shape.atoms)
    ]
    plain = [(name, each) for name, shape in named if (each := dependency(shape)) and each.is_plain]
    with limits.no_deadline():
        for relation in dict.fromkeys(each.relation for _, each in plain):
            for merged in plain_dependencies((shape for _, shape in named), relation):
                groups = _Groups(instance, merged)
                yield from _on_placeholders(groups)
                for name, each in plain:
                    if (each.relation, each.left) == (relation, merged.left):
                        yield from islice(_on_dependency(groups, name, each.right), 1)
    for name, shape in named:
        if len(shape.atoms) == 2 and not is_key(shape) and name not in dict(plain):
            with suppress(LimitError):  # a warning is not worth a refusal
                yield from _on_other_rule(instance, shape, name)


class _Groups:
    """Some of a dependency's groups, with all their stored rows."""

    def __init__(self, instance: Instance, rule: Dependency) -> None:
        self.dictionary, self.rule = instance.dictionary, rule
        self.names = instance.framework.relations[rule.relation].attributes
        table = instance.database.table(rule.relation)
        rows = rows_of_some_groups(table.column(self.names[rule.left[0]]), _SAMPLED_ROWS)
        self.cells = {at: table.column(self.names[at])[rows] for at in (*rule.left, *rule.right)}
        groups = groups_of([self.cells[at] for at in rule.left], len(rows))
        self.found = {at: Agreement(groups, self.cells[at]) for at in rule.right}
        self.is_placeholder = placeholders(list(self.found.values()))

    def shown(self, columns: Sequence[int], row: int) -> str:
        values = (self.dictionary.decode(self.cells[at][[row]])[0] for at in columns)
        return " and ".join(f"{self.names[at]} = {show(value)}" for at, value in zip(columns, values, strict=True))

    def example(self, at: int, group: int) -> str:
        found = self.found[at]
        one, other = found.camps[group][:2]
        sides = [f"{found.sizes[camp]:,} with {self.shown([at], found.rows[camp])}" for camp in (one, other)]
        return f"the rows with {self.shown(self.rule.left, found.rows[one])} include {' and '.join(sides)}"


def _on_placeholders(groups: _Groups) -> Iterator[str]:
    for group in np.flatnonzero(groups.is_placeholder)[:_MOST_NAMED].tolist():
        at, found = max(groups.found.items(), key=lambda each: len(each[1].camps[group]))
        camps = found.camps[group]
        value = groups.shown(groups.rule.left, found.rows[camps[0]])
        yield (
            f"In {groups.rule.relation}, {value} looks like a placeholder: its rows have {len(camps):,} values of "
            f'{groups.names[at]}, and no majority. List it under `nulls`, or set update_cost = "likelihood".'
        )


def _on_dependency(groups: _Groups, name: str, right: Sequence[int]) -> Iterator[str]:
    for at in right:
        seconds = groups.found[at].second * ~groups.is_placeholder
        if seconds.any() and (cause := _cause(groups, at)):
            yield f"The rule {name!r} {cause}: {groups.example(at, int(seconds.argmax()))}."


def _cause(groups: _Groups, at: int) -> str | None:
    found = groups.found[at]
    minority = found.sizes[found.places > 0]
    is_rival = (found.second >= _LARGE_CAMP) & ((found.chance < _BY_CHANCE) | (3 * found.second >= 2 * found.largest))
    # Errors are scattered. Exceptions that agree with each other are more likely a second truth.
    in_camps = minority[minority > 1].sum() if found.chance < _BY_CHANCE else found.second[is_rival].sum()
    if is_rival.any() and in_camps >= _MOSTLY * found.outvoted and not _are_misspellings(groups, at):
        return "is probably false, or its errors were copied, since the rows that break it agree with each other"
    if found.support < _FEWEST_ROWS:
        return None
    if found.share < _WEAK:
        return "is probably false, since few of the rows that it compares agree"
    is_often = np.count_nonzero(found.second) >= _OFTEN * np.count_nonzero(found.group_sizes > 1)
    if is_often and found.outvoted_clearly <= (1 - _MOSTLY) * found.outvoted and not _are_misspellings(groups, at):
        return "may be false, since it is often broken where no value has a majority, so that a repair must guess"
    return None


def _are_misspellings(groups: _Groups, at: int) -> bool:
    from repairsat.ground.updates.likelihood.spelling import misspelled_share  # imports rapidfuzz

    return misspelled_share(groups.found[at], lambda codes: spelled(codes, groups.dictionary)) >= _MOSTLY


def _on_other_rule(instance: Instance, shape: Shape, name: str) -> Iterator[str]:
    """Only where cells are updated: deletions are also used to choose among rows, and there most may conflict."""
    relation = shape.atoms[0].relation
    if shape.atoms[1].relation == relation and instance.framework.relations[relation].update_costs:
        found = breaches_of(FixedWorld(instance), shape, name)
        rows: Ints = distinct(concatenate(suspects(found, slot) for slot in (0, 1)))
        if len(rows) > max(_FEWEST_ROWS, _MOST_SUSPECTS * found.size(0)):
            yield f"The rule {name!r} is probably false, since {len(rows):,} of {found.size(0):,} rows break it."
