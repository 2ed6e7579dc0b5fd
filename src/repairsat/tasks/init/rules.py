"""Rules for a starter spec, in the spelling of the formula language."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from repairsat.logic.tokens import RESERVED, WORD

_KEYWORDS = RESERVED | {"and", "or", "is", "_"}


@dataclass
class Section:
    """What a starter spec says about one relation."""

    relation: str
    rules: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # each with the reason


def name(text: str) -> str:
    return text if WORD.fullmatch(text) and text.lower() not in _KEYWORDS else '"' + text.replace('"', '""') + '"'


def _columns_of(relation: str, columns: Iterable[str]) -> str:
    return f"{name(relation)}({', '.join(map(name, columns))})"


def key(relation: str, columns: Iterable[str]) -> str:
    return f"key {_columns_of(relation, columns)}"


def not_null(relation: str, columns: Iterable[str]) -> str:
    return f"not null {_columns_of(relation, columns)}"


def foreign_key(relation: str, columns: Iterable[str], parent: str, parent_columns: Iterable[str]) -> str:
    return f"fk {_columns_of(relation, columns)} -> {_columns_of(parent, parent_columns)}"


def check(relation: str, condition: str) -> str:
    return f"check {name(relation)}: {condition}"
