"""What a text can state besides a plain formula. Names are as written; no schema has seen them yet."""

from dataclasses import dataclass
from typing import TypeAlias

from repairsat.logic.formula import Formula


@dataclass(frozen=True)
class Key:
    relation: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class FunctionalDependency:
    relation: str
    left: tuple[str, ...]
    right: tuple[str, ...]


@dataclass(frozen=True)
class ForeignKey:
    relation: str
    columns: tuple[str, ...]
    target: str
    target_columns: tuple[str, ...]


@dataclass(frozen=True)
class NotNull:
    relation: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Check:
    """The condition's variables are columns. `x is null` is a `Truth`, because it is never unknown."""

    relation: str
    condition: Formula


@dataclass(frozen=True)
class Cell:
    row: int  # 0 for t1, 1 for t2
    column: str


@dataclass(frozen=True)
class Predicate:
    """A side that is a string is a constant, spelled as a cell of a text file would be."""

    operator: str
    left: Cell | str
    right: Cell | str


@dataclass(frozen=True)
class Denial:
    """No row, or no two different rows, may meet all of the predicates."""

    relation: str
    rows: int
    predicates: tuple[Predicate, ...]


@dataclass(frozen=True)
class Headed:
    """`(y, x) := body`."""

    head: tuple[str, ...]
    body: Formula


@dataclass(frozen=True)
class Sql:
    """Translating it needs the schema, so it stays text until then."""

    text: str


Shorthand: TypeAlias = Key | FunctionalDependency | ForeignKey | NotNull | Check | Denial
Statement: TypeAlias = Formula | Shorthand | Headed | Sql
