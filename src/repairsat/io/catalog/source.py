"""What the readers of all databases offer, beyond the rows."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from repairsat.data.table import ReadOptions, Table
from repairsat.io.schema import Declared, ForeignKey
from repairsat.io.source import BaseSource, reading_of


class DatabaseSource(BaseSource):
    """A table of a database, which a script can change, or a view."""

    keeps_cells = True
    sql_name: str  # quoted, and with its schema if that is needed
    tables: Sequence[DatabaseSource] = ()  # all of its database, where a script may have to rebuild them

    @property
    def own_rows(self) -> str:
        """The table as FROM takes it."""
        return self.sql_name

    @property
    @abstractmethod
    def declared(self) -> Declared: ...

    @property
    @abstractmethod
    def references(self) -> list[ForeignKey]:
        """The foreign keys that point to this table, from anywhere in the database."""

    @abstractmethod
    def ask(self, query: str) -> list[Any]:
        """The rows of a query on the database, as it was when the tables were read."""

    @property
    def stored_columns(self) -> tuple[str, ...]:
        return self.declared.columns

    @property
    def generated_positions(self) -> list[int]:
        return [at for at, each in enumerate(self.declared.fields.values()) if each.generated is not None]

    def stores_strings(self, table: Table, column: int) -> bool:
        types, position = [field.type for field in self.declared.fields.values()], reading_of(table).positions[column]
        return position < len(types) and bool(re.fullmatch(r"(?i)(\w*char|text|clob)[\w ]*(\(\d+\))?", types[position]))

    def columns(self, options: ReadOptions) -> tuple[str, ...]:
        return self.named(self.stored_columns, options)
