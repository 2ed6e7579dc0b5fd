"""What a repair does to the stored rows: how many each table has before and after, and which rules cost them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.values import Row
from repairsat.errors import SpecError
from repairsat.frozen import frozen
from repairsat.ground.model.copies import rows_written
from repairsat.ground.model.edits import Edit, Edits
from repairsat.ground.model.instance import Instance
from repairsat.tasks.showing.facts import Change, relation_rows

NO_RULE = "(no rule)"


@dataclass(frozen=True)
class RowCount:
    """The stored rows of a table, copies included, `before` and `after` a repair."""

    before: int
    after: int


@dataclass(frozen=True)
class SurplusCopies:
    """A row that stays, of which `count` further copies go because they break a key. They add nothing to a distance."""

    relation: str
    row: Row
    count: int


@dataclass(frozen=True)
class RuleEffect:
    """The changes to one relation that one rule calls for. A change that several rules call for counts under each.

    Changes that only the spec's queries or the likelihood call for stand under "(no rule)". `rows_lost` counts stored
    rows.
    """

    rule: str
    relation: str
    changes: int
    rows_lost: int
    examples: tuple[Change, ...]


class TableLoss:
    """By stored fact, how many of its rows are `lost`."""

    def __init__(self, instance: Instance, name: str, edits: Edits) -> None:
        self.instance, self.name = instance, name
        facts, before = instance.facts(name), instance.database.size(name)
        self.edit = edits.get(name) or Edit.none(facts)
        written, inserted = self._rows_written()
        self.lost: Ints = np.maximum(facts.row_counts - written, 0).astype(np.int64)
        self.rows = RowCount(before, before + int((written - facts.row_counts).sum()) + inserted)

    def _rows_written(self) -> tuple[Ints, int]:
        instance, edit, relation = self.instance, self.edit, self.instance.framework.relations[self.name]
        after = edit.after.annotations
        if instance.framework.semiring == "boolean":
            return rows_written(instance, relation, edit), len(edit.new)
        if relation.annotation is not None:  # a changed fact is written as one row
            return np.where(after == edit.before.annotations, instance.facts(self.name).row_counts, after != 0), len(
                edit.new
            )
        after, new = (-(-each.astype(object) // instance.one) for each in (after, edit.new.annotations))
        return after, int(new.sum())

    def surplus_copies(self) -> Iterator[SurplusCopies]:
        if self.instance.framework.relations[self.name].keys:
            at = np.flatnonzero((self.lost > 0) & (self.edit.after.annotations != 0))
            for row, count in zip(
                relation_rows(self.instance, self.name, self.edit.after, at), self.lost[at].tolist(), strict=True
            ):
                yield SurplusCopies(self.name, row, count)


@frozen
class LossLimit:
    """The rows that one table may lose: a number of them, or a share."""

    shown: str
    amount: Fraction
    is_share: bool

    @staticmethod
    def of(given: object) -> LossLimit:
        text = str(given).strip() if isinstance(given, str | int) else ""
        if found := re.fullmatch(r"(\d{1,3}(?:\.\d{1,20})?|\.\d{1,20}) ?%", text, re.ASCII):
            return LossLimit(text, Fraction(found[1]) / 100, is_share=True)
        if re.fullmatch(r"\d{1,30}|\d{1,3}(?:[_,]\d{3}){1,9}", text, re.ASCII):
            return LossLimit(text, Fraction(re.sub("[_,]", "", text)), is_share=False)
        raise SpecError(f"The greatest loss must be a share such as 5% or a whole number of rows, not {given!r}.")

    def is_passed_by(self, loss: TableLoss) -> bool:
        return int(loss.lost.sum()) > self.amount * (loss.rows.before if self.is_share else 1)


def share_of_rows(lost: int, loss: TableLoss) -> str:
    """Such as "56,295 of the 336,776 rows of flights (16.7%)"."""
    return f"{lost:,} of the {loss.rows.before:,} rows of {loss.name} ({lost / loss.rows.before:.1%})"
