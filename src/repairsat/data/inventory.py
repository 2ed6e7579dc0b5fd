"""What a database may ask of the loader about tables that it does not list."""

from __future__ import annotations

from collections.abc import Collection
from typing import Protocol

from repairsat.data.table import Source


class Inventory(Protocol):
    def by_file(self, file: str, relation: str) -> Source | None:
        """What `file = "..."` means for a relation."""

    def by_name(self, name: str) -> Source | None:
        """The table that answers to a name under which none is listed, as t.xlsx with its one sheet does to `t`."""

    def counterpart(self, original: Source) -> Source | None:
        """In a repair that was written out, the table in the same sheet or part files as the original."""

    def require_absent(self, name: str) -> None:
        """Refuse to take a relation as empty if a database or workbook that did not open may hold it."""

    def lone_file(self) -> Source | None:
        """The only table that was loaded, if it has no name but that of its file."""

    def is_incidental(self, source: Source | None) -> bool:
        """Whether it lies in a folder in a form that is as often a backup, an export or notes as it is the data."""

    def overlap(self, one: Source | None, other: Source | None) -> bool:
        """Whether they read the same rows, as a pattern does with each of its files."""

    def hint(self, name: str) -> str:
        """Sentences to append to the message that there is no such relation."""

    def warnings(self, used: Collection[Source | None]) -> list[str]:
        """On the files that were skipped, though they looked like data."""
