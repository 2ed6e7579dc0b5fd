"""What the formulas that were fitted to one database have asked of its columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from repairsat.data.database import Database
from repairsat.io.cells.conversions import Conversion
from repairsat.tasks.readings.doubts import Doubt
from repairsat.tasks.readings.operands import Column
from repairsat.tasks.readings.profile import Profile


@dataclass
class Needs:
    database: Database
    is_rule: bool  # or else the formulas are queries, which change no row
    doubts: dict[tuple[Column, str, str], Doubt] = field(default_factory=dict)
    conversions: defaultdict[Column, set[Conversion]] = field(default_factory=lambda: defaultdict(set))
    # Where a join takes a conversion: by column, those that it must match, each with its own conversion if it has one.
    partners: defaultdict[Column, dict[Column, Conversion | None]] = field(default_factory=lambda: defaultdict(dict))
    identifying: set[Column] = field(default_factory=set)  # as the columns of a key are
    read_as_text: set[Column] = field(default_factory=set)  # by a function such as LIKE
    read_as_numbers: set[Column] = field(default_factory=set)  # by a function that no date would suit
    # A constant of another type was replaced by the cells that spell it, as true by 'Y'.
    looked_up: set[Column] = field(default_factory=set)
    mismatches: list[str] = field(default_factory=list)
    profiles: dict[Column, Profile] = field(default_factory=dict)

    def profile(self, column: Column) -> Profile:
        if column not in self.profiles:
            self.profiles[column] = Profile(self.database, column)
        return self.profiles[column]

    def holds_dates(self, column: Column) -> bool:
        return self.profile(column).type == "date"

    def note(self, doubts: Iterable[Doubt]) -> None:
        for doubt in doubts:
            if doubt.rows.any():
                self.doubts.setdefault((doubt.profile.column, doubt.cause, doubt.advice), doubt)

    def warnings(self) -> list[str]:
        return [*self.mismatches, *(doubt.message() for doubt in self.doubts.values() if doubt.warns)]
