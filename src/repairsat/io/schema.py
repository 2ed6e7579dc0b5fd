"""The constraints that a database declares."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ForeignKey:
    columns: tuple[str, ...]
    parent: str
    parent_columns: tuple[str, ...]


@dataclass
class Declared:
    """One table's constraints, in the terms of its stored columns."""

    dialect: str  # as sqlglot names it
    columns: tuple[str, ...]
    primary_key: tuple[str, ...] = ()
    unique: list[tuple[str, ...]] = field(default_factory=list)
    foreign_keys: list[ForeignKey] = field(default_factory=list)
    not_null: list[str] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)  # SQL that holds one or more CHECK (...) clauses
    generated: list[str] = field(default_factory=list)
    types: tuple[str, ...] = ()  # by column, as a cast names them
    others: list[str] = field(default_factory=list)  # what has no place above, such as a partial index, and why


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quote_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
