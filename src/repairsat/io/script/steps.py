"""Changes as statements, in an order that keys and foreign keys allow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product
from typing import Literal

from repairsat.io.script.changes import Cells, Changes, Target

Verb = Literal["DELETE", "UPDATE", "INSERT"]
_Turn = tuple[str, Verb]  # a relation, and what is done to it
# For a reference from a child to a parent: (the child's verb, the parent's verb, whether the child goes first).
_PRECEDENCE: tuple[tuple[Verb, Verb, bool], ...] = (
    ("DELETE", "DELETE", True),
    ("UPDATE", "DELETE", True),
    ("DELETE", "UPDATE", True),
    ("UPDATE", "UPDATE", False),
    ("UPDATE", "INSERT", False),
    ("INSERT", "UPDATE", False),
    ("INSERT", "INSERT", False),
)
_REMOVING: tuple[Verb, ...] = ("DELETE", "UPDATE")


class _Need(IntEnum):
    """Why one statement goes before another. In a cycle, the weakest reason gives way."""

    TIDY = auto()
    CHECKED = auto()  # a declared foreign key; the scripts put off its check to their end where they can
    ACTING = auto()  # else ON DELETE or ON UPDATE would reach a row before it has moved to another parent
    UNIQUE = auto()  # one row takes the unique value that another gives up


@dataclass(eq=False)
class Step:
    """One statement. Each line stands for the copies `first` to `last`, in stored order, of the row `old`."""

    target: Target
    verb: Verb
    count: int  # of the rows that it must change
    compared: Sequence[str] = ()  # the columns by which it finds them
    set_columns: Sequence[str] = ()
    old: list[Cells] = field(default_factory=list)  # for `compared`
    new: list[Cells] = field(default_factory=list)  # for `set_columns`
    copies: list[tuple[int, int]] | None = None  # None if no row has a copy


def rounds_of(changes: Sequence[Changes], references: Iterable[tuple[str, str]]) -> list[list[Step]]:
    """A round finds all its rows before it changes any, so that no step hides a row from a later one."""
    turns: dict[_Turn, list[Step]] = {}
    for step in (step for each in changes for step in _steps(each)):
        turns.setdefault((step.target.relation, step.verb), []).append(step)
    needs: dict[tuple[_Turn, _Turn], _Need] = {}
    for first, second, need in sorted(_needs(changes, references), key=lambda link: link[2]):
        if first != second and first in turns and second in turns:
            needs[first, second] = need
    parking = [_update(each.target, list(each.parked.items()), each.target.columns) for each in changes if each.parked]
    return [steps for steps in (parking, [step for turn in _ordered(turns, needs) for step in turns[turn]]) if steps]


def _needs(changes: Sequence[Changes], references: Iterable[tuple[str, str]]) -> Iterator[tuple[_Turn, _Turn, _Need]]:
    relation_of = {each.target.source.name: each.target.relation for each in changes if each.target.source}
    links = [(child, parent, _Need.TIDY) for child, parent in sorted(references)]
    for each in changes:
        name = each.target.relation
        yield (name, "DELETE"), (name, "UPDATE"), _Need.UNIQUE if _takes_from_deleted(each) else _Need.TIDY
        yield from (((name, verb), (name, "INSERT"), _Need.UNIQUE) for verb in _REMOVING)
        for key in (key for key in each.target.declared.foreign_keys if key.parent in relation_of):
            links.append((name, relation_of[key.parent], _Need.CHECKED))
            for own, theirs in product(_REMOVING, repeat=2) if key.acts else ():
                need = _Need.ACTING if own == "UPDATE" else _Need.CHECKED
                yield (name, own), (relation_of[key.parent], theirs), need
    for (child, parent, need), (child_verb, parent_verb, child_first) in product(links, _PRECEDENCE):
        if child != parent:
            of_child, of_parent = (child, child_verb), (parent, parent_verb)
            yield (of_child, of_parent, need) if child_first else (of_parent, of_child, need)


def _takes_from_deleted(changes: Changes) -> bool:
    """Whether an updated row may take a unique value that a deleted row gives up."""
    for unique in changes.target.declared.uniques:
        pick = changes.target.picker(unique.reads)
        taken = {pick(new) for old, new in changes.updated if pick(old) != pick(new)}
        if taken and not (unique.is_plain and taken.isdisjoint(map(pick, changes.deleted))):
            return True
    return False


def _ordered(turns: Iterable[_Turn], needs: dict[tuple[_Turn, _Turn], _Need]) -> list[_Turn]:
    earlier: dict[_Turn, list[_Turn]] = {turn: [] for turn in turns}
    for first, second in needs:
        earlier[second].append(first)
    while True:
        try:
            return list(TopologicalSorter(earlier).static_order())
        except CycleError as error:
            first, second = min(pairwise(error.args[1]), key=needs.__getitem__)
            earlier[second].remove(first)


def _steps(changes: Changes) -> Iterator[Step]:
    target, parked = changes.target, changes.parked
    left = target.copies() if changes.deleted or changes.updated else Counter()
    if changes.deleted:
        step = Step(target, "DELETE", len(changes.deleted), target.columns)
        yield _with_lines(step, [(old, ()) for old in changes.deleted], left)
    if direct := [pair for pair in changes.updated if pair[0] not in parked]:
        yield _update(target, direct, target.columns, left)
    written = target.picker(target.writable)
    pairs = [(parked[old], new) for old, new in changes.updated if old in parked]
    if pairs := [(old, new) for old, new in pairs if written(old) != written(new)]:
        # Parking has checked these rows, and a trigger may have stamped them with the time since.
        yield _update(target, pairs, target.declared.primary_key or target.writable)
    if changes.inserted:
        new = list(map(target.picker(target.writable), changes.inserted))
        yield Step(target, "INSERT", len(new), set_columns=target.writable, new=new)


def _update(
    target: Target, pairs: Sequence[tuple[Cells, Cells]], compared: Sequence[str], left: Counter[Cells] | None = None
) -> Step:
    differing = [
        name
        for at, name in enumerate(target.columns)
        if name in target.writable and any(old[at] != new[at] for old, new in pairs)
    ]
    found_by, set_to = target.picker(compared), target.picker(differing)
    step = Step(target, "UPDATE", len(pairs), compared, differing)
    return _with_lines(step, [(found_by(old), set_to(new)) for old, new in pairs], left or Counter())


def _with_lines(step: Step, lines: list[tuple[Cells, Cells]], left: Counter[Cells]) -> Step:
    """`left` counts the copies of each row that no step has taken yet. They are taken from the last."""
    times = Counter(lines)
    step.old, step.new = [old for old, _ in times], [new for _, new in times]
    if left:
        step.copies = []
        for (old, _), count in times.items():
            step.copies.append((left[old] - count + 1, left[old]))
            left[old] -= count
    return step
