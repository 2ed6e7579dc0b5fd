"""What a database declares about a table. All SQL here is in that database's own dialect."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from repairsat.frozen import frozen

NO_ACTION = "NO ACTION"


class Family(Enum):
    """Types whose values compare and compute alike."""

    INTEGER = auto()
    DECIMAL = auto()
    DOUBLE = auto()
    SINGLE = auto()  # a float of four bytes
    TEXT = auto()
    DATE = auto()
    TIMESTAMP = auto()
    TIME = auto()
    BOOLEAN = auto()
    ENUM = auto()
    SPELLED = auto()  # such as a UUID or a blob: two values are equal just if they are printed alike
    UNTYPED = auto()  # a column of SQLite that converts nothing
    OTHER = auto()


NUMBERS = (Family.INTEGER, Family.DECIMAL, Family.DOUBLE, Family.SINGLE)


class Collation(Enum):
    """How texts compare."""

    EXACT = auto()  # by code point, as repairsat does
    LOCALE = auto()  # equal only letter for letter, but in a language's order
    NO_CASE = auto()
    NO_TRAILING_SPACES = auto()
    OTHER = auto()


@frozen
class Numbering:
    """The sequence that gives a column its default values."""

    sequence: str  # as nextval takes it
    step: int
    next_value: int | None = None  # if the catalog tells it


@frozen
class Field:
    """One stored column."""

    name: str
    type: str  # for a cast that never rounds or cuts: with no size, and the base type of a domain
    full_type: str  # as it was declared
    family: Family
    not_null: bool = False
    collation: Collation = Collation.EXACT
    collate: str = ""  # the COLLATE clause, if it has one
    ascii_case: bool = False  # upper and lower change only the letters a to z
    labels: tuple[str, ...] = ()  # of an enum, in its order
    generated: str | None = None  # the expression
    insert_only: bool = False  # UPDATE cannot set it
    numbering: Numbering | None = None


@frozen(kw_only=True)
class Constraint:
    text: str  # to show it by
    table: str  # as FROM takes it; it may be a partition
    where: str | None = None  # the rows that it holds for, if it belongs to a partition or a partial index
    enforced: bool = True  # the database vouches that the stored rows meet it


@frozen(kw_only=True)
class Check(Constraint):
    condition: str


@frozen(kw_only=True)
class Unique(Constraint):
    """No two rows are related in all `parts`: by equality, or by the `operators` of an exclusion constraint."""

    parts: tuple[str, ...]  # expressions
    reads: tuple[str, ...]  # the columns in the parts and in `where`
    is_plain: bool  # it is an ordinary key on the columns `reads`, for all rows
    operators: tuple[str, ...] = ()
    nulls_distinct: bool = True


@frozen(kw_only=True)
class ForeignKey(Constraint):
    child: str  # the relation
    columns: tuple[str, ...]
    parent: str
    parent_table: str
    parent_columns: tuple[str, ...]
    on_delete: str = NO_ACTION
    on_update: str = NO_ACTION
    match_full: bool = False  # either all its cells are null, or none
    to_partition: bool = False  # `parent_table` is only a part of the parent
    indexed: bool = True  # an index finds a parent's children

    @property
    def acts(self) -> bool:
        """Whether the database changes the children, or objects, even if another row takes over the parent's key."""
        return (self.on_delete, self.on_update) != (NO_ACTION, NO_ACTION)


@frozen
class Trigger:
    name: str
    verbs: frozenset[str]  # of DELETE, UPDATE and INSERT
    definition: str = ""


@dataclass
class Declared:
    dialect: str  # as sqlglot names it
    fields: Mapping[str, Field]
    primary_key: tuple[str, ...] = ()
    uniques: list[Unique] = field(default_factory=list)  # the primary key first
    foreign_keys: list[ForeignKey] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    triggers: list[Trigger] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # constraints that have no place above
    definition: str = ""  # the CREATE TABLE statement, where the database keeps it
    indexes: list[str] = field(default_factory=list)  # these and `remarks` are statements for a table that is rebuilt
    remarks: list[str] = field(default_factory=list)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.fields)

    @property
    def generated(self) -> list[str]:
        return [name for name, each in self.fields.items() if each.generated is not None]


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quote_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
