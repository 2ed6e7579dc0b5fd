"""A repair as users get it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from heapq import nsmallest
from typing import Literal

from repairsat import io
from repairsat.arrays import Ints
from repairsat.data.database import Database
from repairsat.data.values import Number, as_number
from repairsat.errors import LossError
from repairsat.ground.model.edits import Edits
from repairsat.ground.updates.options import Candidates
from repairsat.io.staging import PathLike
from repairsat.tasks.repair.advice import advice_on, is_heavy
from repairsat.tasks.repair.loss import (
    NO_RULE,
    LossLimit,
    RowCount,
    RuleEffect,
    SurplusCopies,
    TableLoss,
    share_of_rows,
)
from repairsat.tasks.repair.reasons import broken_rules_by_row, changes_by_rule, reasons_for, references
from repairsat.tasks.repair.tables import repaired_database
from repairsat.tasks.showing.facts import Change, Conflict, changes_of
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.updates.confidence import with_confidences
from repairsat.tasks.workspace import Workspace

_MOST_EXAMPLES = 3


class Repair:
    """A database that meets the spec, as changes to the original. `Problem` makes these.

    With `status` "ok" it is proved to be a repair. With "within-gap" it is proved as close to the least distance as
    was asked, and with "timeout" it is the closest database found in time. No repair is below `lower_bound`.
    """

    status: Literal["ok", "within-gap", "timeout"]
    distance: Number
    lower_bound: Number

    def __init__(
        self,
        work: Workspace,
        edits: Edits,
        distance: Fraction,
        lower_bound: Fraction | None = None,
        forced: Mapping[str, list[bool | None]] | None = None,
        candidates: Candidates | None = None,
    ) -> None:
        self._work, self._edits, self._forced, self._candidates = work, edits, forced or {}, candidates or {}
        is_close = work.search.gap and lower_bound is not None and distance <= (1 + work.search.gap) * lower_bound
        self.status = "ok" if lower_bound is None else "within-gap" if is_close else "timeout"
        self.distance = as_number(distance)
        self.lower_bound = self.distance if lower_bound is None else as_number(lower_bound)

    def __repr__(self) -> str:
        return f"<Repair with {self.change_count:,} changes at distance {self.distance}, status {self.status}>"

    @cached_property
    def changes(self) -> tuple[Change, ...]:
        """By relation: the stored facts in their order, then the new ones."""
        changes = changes_of(self._work.instance, self._edits, self._forced)
        return tuple(with_confidences(changes, self._work.framework, self._edits, self._candidates))

    @property
    def change_count(self) -> int:
        """The length of `changes`, known without decoding them."""
        return sum(edit.size for edit in self._edits.values())

    @cached_property
    def rows(self) -> Mapping[str, RowCount]:
        """The number of stored rows before and after, for each relation that has been read."""
        database, losses = self._work.instance.database, self._losses
        read = {name: database.size(name) for name in self._work.framework.relations if database.is_read(name)}
        return {name: losses[name].rows if name in losses else RowCount(size, size) for name, size in read.items()}

    @cached_property
    def surplus_copies(self) -> tuple[SurplusCopies, ...]:
        """The copies of rows that go under a key. They are not among `changes`."""
        return tuple(each for loss in self._losses.values() for each in loss.surplus_copies())

    @cached_property
    def by_rule(self) -> tuple[RuleEffect, ...]:
        """For each rule and relation, how many changes it calls for, with a few of them."""
        with self._work.finishing("explain"):
            return tuple(effect for name, edit in self._edits.items() if edit.size for effect in self._effects(name))

    @cached_property
    def advice(self) -> tuple[str, ...]:
        """For each rule that costs a table more than a tenth of its rows, a sentence with the gentler remedies."""
        losses = self._losses
        if not any(is_heavy(int(loss.lost.sum()), loss) for loss in losses.values()):
            return ()
        heavy = [each for each in self.by_rule if is_heavy(each.rows_lost, losses[each.relation])]
        with self._work.finishing("explain"):
            return tuple(advice_on(self._work, each, losses[each.relation]) for each in heavy if each.rule != NO_RULE)

    @cached_property
    def database(self) -> Database:
        """The tables after the changes."""
        from repairsat.tasks.repair.generated import as_the_database_computes  # it loads the writers of scripts

        with self._work.finishing("write"):
            return as_the_database_computes(self._work, repaired_database(self._work.instance, self._edits))

    def reasons(self, limit: int | None = None) -> list[tuple[Conflict, ...]]:
        """For each of the first `limit` changes, the rules that call for it, each with a few rows on the other side."""
        with self._work.finishing("explain"):
            return reasons_for(self._work, self._edits, limit)

    def sql(self) -> str:
        """One transaction that applies the changes to the source, or fails whole if a changed row is not as read."""
        database = self.database
        with self._work.finishing("write"):
            return io.repair_script(database, references(self._work.rules), self._work.warnings.append)

    def write(self, out: PathLike, *, force: bool = False) -> None:
        """Write the database, in the format that the name says or else in the input's."""
        database = self.database
        with self._work.finishing("write"):
            self._work.warnings += io.write_database(database, out, force=force, inputs=self._work.inputs)

    def write_removed(self, out: PathLike, *, force: bool = False) -> None:
        """Write the removed rows, with a further column of the rules that each broke."""
        database = self.database
        with self._work.finishing("write"):
            rules = broken_rules_by_row(self._work, self._edits, database)
            io.write_removed(self._work.instance.database, rules, out, force=force, inputs=self._work.inputs)

    @cached_property
    def _losses(self) -> dict[str, TableLoss]:
        """Of the relations that may differ."""
        relations = self._work.framework.relations.values()
        names = [each.name for each in relations if each.keys or each.name in self._edits]
        with self._work.finishing("explain"):
            return {name: TableLoss(self._work.instance, name, self._edits) for name in names}

    def _effects(self, name: str) -> Iterator[RuleEffect]:
        stored = self._edits[name].changed
        for rule, places in changes_by_rule(self._work, self._edits, name).items():
            lost = self._losses[name].lost[stored[places[places < len(stored)]]]
            yield RuleEffect(
                NO_RULE if rule is None else rule, name, len(places), int(lost.sum()), self._examples(name, places)
            )

    def _examples(self, name: str, places: Ints) -> tuple[Change, ...]:
        """The first of these changes of a relation, or the least confident."""
        if self._work.framework.relations[name].by_likelihood:
            own = [change for change in self.changes if change.relation == name]
            return tuple(nsmallest(_MOST_EXAMPLES, (own[at] for at in places), lambda each: each.confidence or 0))
        edit, first = self._edits[name], places[:_MOST_EXAMPLES]
        stored = len(edit.changed)
        few = edit.only(edit.changed[first[first < stored]], first[first >= stored] - stored)
        forced = {name: [self._forced[name][at] for at in first]} if name in self._forced else None
        return tuple(changes_of(self._work.instance, {name: few}, forced))

    def _repr_html_(self) -> str:
        proof = "" if self.status == "ok" else f", not proved optimal: the least is at least {self.lower_bound}"
        columns = ("relation", "row", "before", "after", "new_row", "forced")
        rows = ([getattr(change, name) for name in columns] for change in self.changes)
        return html_table(f"Repair at distance {self.distance}{proof}", columns, rows, len(self.changes))


def edits_of(repair: Repair) -> Edits:
    return repair._edits


def require_loss_within(repair: Repair, limit: LossLimit) -> None:
    lines = []
    for loss in filter(limit.is_passed_by, repair._losses.values()):
        lines.append(f"The repair loses {share_of_rows(int(loss.lost.sum()), loss)}, and at most {limit.shown} may go:")
        effects = (each for each in repair.by_rule if each.relation == loss.name and each.rows_lost)
        lines += [f"  {each.rows_lost:,} for {each.rule}" for each in effects]
        if surplus := sum(each.count for each in loss.surplus_copies()):
            lines.append(f"  {surplus:,} as copies under a key")
    if lines:
        raise LossError("\n".join([*lines, *repair.advice]), repair)
