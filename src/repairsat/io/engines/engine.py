"""What all engines share. A query is written once, in DuckDB's dialect, and spoken in each engine's own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Protocol

from repairsat.arrays import Ints

if TYPE_CHECKING:
    from repairsat.io.engines.scan import Scan


class Session(Protocol):
    """The engine, for the length of a few queries."""

    def listing(self, rows: Ints) -> str:
        """A query for these numbers, as the column r."""

    def integers(self, sql: str) -> list[Ints]:
        """By column."""


class Engine(ABC):
    """Two engines are equal if one query can join their tables."""

    dialect: str  # as sqlglot calls it
    title: str
    has_re2 = False  # its regular expressions are ours
    takes_tables = True  # a table in memory can be handed to it

    @abstractmethod
    def session(self) -> AbstractContextManager[Session]: ...

    def adapted(self, tree: Any) -> Any:
        """The query, with whatever the engine would run badly put another way."""
        return tree

    def integers(self, session: Session, sql: str, tables: Mapping[str, Scan | Ints]) -> list[Ints]:
        """The columns of a query that gives whole numbers and no null.

        Each of `tables` has the column r, a row's number. A scan also has its cells, as c0, c1 and so on.
        """
        from sqlglot import exp, parse_one

        from repairsat.io.engines.scan import Scan

        tree, own = self.adapted(parse_one(sql, "duckdb")), dict[str, str]()
        for table in tree.find_all(exp.Table):
            if table.name not in own:
                given = tables[table.name]
                own[table.name] = given.select(session) if isinstance(given, Scan) else session.listing(given)
            table.set("this", exp.Var(this=f"({own[table.name]})"))
        return session.integers(tree.sql(self.dialect, copy=False))
