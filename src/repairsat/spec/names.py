"""Matching written names with those of the data."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from repairsat.errors import SpecError, suggestion
from repairsat.logic.formula import Formula

Column: TypeAlias = tuple[str, int]  # (relation, attribute)
# Fits a bound formula to the way in which the data spells its values. The flag says that it is first-order.
Fitter: TypeAlias = Callable[[Formula, bool], Formula]


def match_name(name: str, known: Collection[str], missing: str) -> str:
    """The known name that is `name` exactly, else the only one that differs in case. `missing` starts the error."""
    if name in known:
        return name
    folded = _folded(name)
    similar = [each for each in known if _folded(each) == folded]
    if len(similar) > 1:
        raise SpecError(f"{name!r} could be {' or '.join(map(repr, similar))}. Write it in its exact case.")
    if not similar:
        raise SpecError(f"{missing} {name[:200]!r}.{suggestion(name, known)}")
    return similar[0]


def _folded(name: str) -> str:
    # File names on macOS spell é as two characters.
    return unicodedata.normalize("NFC", name).casefold()


@dataclass(frozen=True)
class Schema:
    """What formulas can name."""

    attributes: Mapping[str, tuple[str, ...]]
    text_columns: frozenset[Column] = frozenset()  # those that `types` declares as text
    roles: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # "annotation" or "cost", by stored column
    counted: frozenset[str] = frozenset()  # relations whose atoms end in the number of the copy
    fitter: Fitter | None = None

    def relation(self, name: str) -> str:
        return match_name(name, self.attributes, "The data has no relation")

    def position(self, relation: str, column: str) -> int:
        attributes, roles = self.attributes[relation], self.roles.get(relation, {})
        stored = match_name(column, (*attributes, *roles), f"{relation} has no column")
        if stored in roles:
            raise SpecError(f"{stored!r} holds the {roles[stored]} of {relation}, so it is not an attribute.")
        return attributes.index(stored)

    def positions(self, relation: str, columns: Iterable[str]) -> list[int]:
        return [self.position(relation, column) for column in columns]

    def distinct_positions(self, relation: str, columns: Iterable[str]) -> list[int]:
        positions = self.positions(relation, columns)
        if len(set(positions)) < len(positions):
            twice = next(each for each in positions if positions.count(each) > 1)
            raise SpecError(f"The column {self.attributes[relation][twice]!r} of {relation} is named twice.")
        return positions
