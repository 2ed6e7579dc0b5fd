"""Matching written names with those of the data."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import field
from typing import TypeAlias

from repairsat.errors import SpecError, UnknownRelationError, suggestion
from repairsat.frozen import frozen
from repairsat.logic.formula import Formula
from repairsat.names import matching_names, matching_relations

Column: TypeAlias = tuple[str, int]  # (relation, attribute)
# Fits a bound formula to how the data spells its values. It also gets the attributes, and whether it is first-order.
Fitter: TypeAlias = Callable[[Formula, Mapping[str, tuple[str, ...]], bool], Formula]


def match_name(name: str, known: Collection[str], missing: str) -> str:
    """The known name that is `name` exactly, else the only one that differs in case. `missing` starts the error."""
    if not (found := matching_names(name, known)):
        raise SpecError(f"{missing} {name[:200]!r}.{suggestion(name, known)}")
    return _only(name, found, known)


def match_relation(name: str, known: Collection[str]) -> str:
    if not (found := matching_relations(name, known)):
        raise UnknownRelationError(f"The data has no relation {name[:200]!r}.{suggestion(name, known)}", name)
    return _only(name, found, known)


def _only(name: str, found: list[str], known: Collection[str]) -> str:
    if len(found) > 1:
        remedy = "in its exact case" if matching_names(name, known) else "with its schema, in double quotes"
        raise SpecError(f"{name!r} could be {' or '.join(map(repr, found))}. Write it {remedy}.")
    return found[0]


@frozen
class Schema:
    """What formulas can name."""

    attributes: Mapping[str, tuple[str, ...]]
    text_columns: frozenset[Column] = frozenset()  # those that `types` declares as text
    roles: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # "annotation" or "cost", by stored column
    counted: frozenset[str] = frozenset()  # relations whose atoms end in the number of the copy
    fitter: Fitter | None = None

    def relation(self, name: str) -> str:
        return match_relation(name, self.attributes)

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
