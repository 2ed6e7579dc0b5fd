"""All that a script does, decided before a line of it is written."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from repairsat.frozen import frozen
from repairsat.io.cells.column import value_of
from repairsat.io.schema import ForeignKey, Numbering, Trigger
from repairsat.io.script.changes import Changes, Target
from repairsat.io.script.dialect import Dialect
from repairsat.io.script.references import Watch, watches_for
from repairsat.io.script.steps import Step, rounds_of
from repairsat.io.script.storing import require_storable
from repairsat.io.script.swaps import make_room


@frozen
class Growth:
    """By how many rows a table must have grown at the end."""

    relation: str
    table: str  # as FROM takes it
    rows: int


def counts_of(growths: Sequence[Growth]) -> str:
    """For a SELECT: the tables' sizes as count1, count2 and so on."""
    return ", ".join(f"(SELECT count(*) FROM {each.table}) AS count{at}" for at, each in enumerate(growths, 1))


@frozen
class Plan:
    changes: Sequence[Changes]
    rounds: Sequence[Sequence[Step]]
    watches: Sequence[Watch]

    @staticmethod
    def of(dialect: Dialect, targets: Iterable[Target], references: Iterable[tuple[str, str]]) -> Plan:
        """Raises DataError if the database would end up with anything but the repair."""
        changes = [Changes.of(target) for target in targets]
        with dialect.asking() as asking:
            for each in changes:
                if each.target.source:
                    require_storable(asking, each)
                    make_room(asking, each)
            watches = watches_for(asking, changes)
        return Plan(changes, rounds_of(changes, references), watches)

    @property
    def steps(self) -> list[Step]:
        return [step for steps in self.rounds for step in steps]

    def growths(self) -> list[Growth]:
        """Of the changed tables, and of those that a cascade could reach."""
        growths = [
            Growth(each.target.relation, each.target.own_rows, len(each.inserted) - len(each.deleted))
            for each in self.changes
        ]
        changed = {each.target.source.name for each in self.changes if each.target.source}
        reached = [watch.key for watch in self.watches if watch.key.acts and watch.key.child not in changed]
        return growths + list(dict.fromkeys(Growth(key.child, key.table, 0) for key in reached))

    def missing_indexes(self) -> dict[str, ForeignKey]:
        """The keys whose children the script indexes while it runs, by the index's name."""
        return {f"repairsat_index{at}": watch.key for at, watch in enumerate(self.watches, 1) if watch.needs_index}

    def triggers(self) -> dict[Target, list[Trigger]]:
        """Those that the steps set off."""
        verbs = {(step.target, step.verb) for step in self.steps}
        fired = {
            target: [each for each in target.declared.triggers if any((target, verb) in verbs for verb in each.verbs)]
            for target in (changes.target for changes in self.changes)
        }
        return {target: triggers for target, triggers in fired.items() if triggers}

    def sequences(self) -> Iterator[tuple[Numbering, int]]:
        """Each sequence whose column gets new values, with the one of them that it would reach last."""
        for each in self.changes:
            for name, field in each.target.declared.fields.items():
                if field.numbering:
                    values = (value_of(cell) for (cell,) in each.arriving([name]))
                    if numbers := [int(value) for value in values if not isinstance(value, str | None)]:
                        yield field.numbering, max(numbers) if field.numbering.step > 0 else min(numbers)
