"""A repair as users get it."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Literal

from repairsat import io
from repairsat.data.database import Database
from repairsat.data.values import Number, as_number
from repairsat.ground.model.edits import Edits
from repairsat.io.staging import PathLike
from repairsat.tasks.repair.reasons import broken_rules_by_row, reasons_for, references
from repairsat.tasks.repair.tables import repaired_database
from repairsat.tasks.showing.facts import Change, Conflict, changes_of
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.updates.confidence import with_confidences
from repairsat.tasks.workspace import Workspace


class Repair:
    """A database that meets the spec, as changes to the original. `Problem` makes these.

    With `status` "ok" it is proved to be a repair. With "timeout" it is the closest database found in time, and no
    repair has a `distance` below `lower_bound`.
    """

    status: Literal["ok", "timeout"]
    distance: Number
    lower_bound: Number

    def __init__(
        self,
        work: Workspace,
        edits: Edits,
        distance: Fraction,
        lower_bound: Fraction | None = None,
        forced: Mapping[str, list[bool | None]] | None = None,
    ) -> None:
        self._work, self._edits, self._forced = work, edits, forced or {}
        self.status = "ok" if lower_bound is None else "timeout"
        self.distance = as_number(distance)
        self.lower_bound = self.distance if lower_bound is None else as_number(lower_bound)

    def __repr__(self) -> str:
        return f"<Repair with {len(self.changes):,} changes at distance {self.distance}, status {self.status}>"

    @cached_property
    def changes(self) -> tuple[Change, ...]:
        """By relation: the stored facts in their order, then the new ones."""
        changes = changes_of(self._work.instance, self._edits, self._forced)
        return tuple(with_confidences(changes, self._work.framework, self._edits, self._work.candidates))

    @cached_property
    def database(self) -> Database:
        """The tables after the changes."""
        with self._work.finishing("write"):
            return repaired_database(self._work.instance, self._edits)

    def reasons(self, limit: int | None = None) -> list[tuple[Conflict, ...]]:
        """For each of the first `limit` changes, the rules that call for it, each with a few rows on the other side."""
        with self._work.finishing("explain"):
            return reasons_for(self._work, self._edits, limit)

    def sql(self) -> str:
        """One transaction that applies the changes to the source, or fails whole if a changed row is not as read."""
        database = self.database
        with self._work.finishing("write"):
            return io.repair_script(database, references(self._work.rules))

    def write(self, out: PathLike, *, force: bool = False) -> None:
        """Write the database, in the format that the name says or else in the input's."""
        database = self.database
        with self._work.finishing("write"):
            io.write_database(database, out, force=force, inputs=self._work.inputs)

    def write_removed(self, out: PathLike, *, force: bool = False) -> None:
        """Write the removed rows, with a further column of the rules that each broke."""
        database = self.database
        with self._work.finishing("write"):
            rules = broken_rules_by_row(self._work, self._edits, database)
            io.write_removed(self._work.instance.database, rules, out, force=force, inputs=self._work.inputs)

    def _repr_html_(self) -> str:
        proof = "" if self.status == "ok" else f", not proved optimal: the least is at least {self.lower_bound}"
        columns = ("relation", "row", "before", "after", "new_row", "forced")
        rows = ([getattr(change, name) for name in columns] for change in self.changes)
        return html_table(f"Repair at distance {self.distance}{proof}", columns, rows, len(self.changes))
