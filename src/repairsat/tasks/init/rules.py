"""Rules for a starter spec, in the spelling of the formula language."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from repairsat.errors import RepairsatError
from repairsat.frozen import frozen
from repairsat.io.schema import quote_name
from repairsat.logic.tokens import RESERVED, WORD

_KEYWORDS = RESERVED | {"and", "or", "is", "_"}


@frozen
class Rule:
    """One hard constraint. If it is not active, it is written as a comment."""

    formula: str
    options: Mapping[str, str] = field(default_factory=dict)  # of its entry, such as `name` or `remedy`
    comment: str = ""
    active: bool = True

    @property
    def entry(self) -> str | dict[str, str]:
        return {"formula": self.formula, **self.options} if self.options else self.formula


@dataclass
class Section:
    """What a starter spec says about one relation. Each source of rules gives a list of these."""

    relation: str
    rules: list[Rule] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # for [relations.NAME]
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # what was not translated, each with the reason
    columns: Sequence[str] = ()  # for the heading

    def add(self, formula: str, *, comment: str = "", active: bool = True, **options: str | None) -> None:
        given = {key: value for key, value in options.items() if value is not None}
        self.rules.append(Rule(formula, given, comment, active))

    def absorb(self, other: "Section") -> None:
        """Where both say the same, this section holds, except that an active rule replaces one that is not.

        Equal rules with different names both stay, so that `check` reports on each of dbt's tests.
        """
        rules = {(rule.formula, rule.options.get("name")): rule for rule in self.rules}
        for rule in other.rules:
            said = rule.formula, rule.options.get("name")
            if said not in rules or (rule.active and not rules[said].active):
                rules[said] = rule
        self.rules = list(rules.values())
        for key, value in other.settings.items():
            own = self.settings.setdefault(key, value)
            if isinstance(own, dict):  # by column, as `types` is
                self.settings[key] = value | own
        self.notes += other.notes
        self.left_out += other.left_out


def name(text: str) -> str:
    return text if WORD.fullmatch(text) and text.lower() not in _KEYWORDS else quote_name(text)


def relation_name(text: str) -> str:
    """A schema needs no quotes around its dot."""
    return text if all(name(part) == part for part in text.split(".")) else name(text)


def _columns_of(relation: str, columns: Iterable[str]) -> str:
    return f"{relation_name(relation)}({', '.join(map(name, columns))})"


def key(relation: str, columns: Iterable[str]) -> str:
    return f"key {_columns_of(relation, columns)}"


def dependency(relation: str, left: Iterable[str], right: Iterable[str]) -> str:
    return f"fd {relation_name(relation)}: {', '.join(map(name, left))} -> {', '.join(map(name, right))}"


def not_null(relation: str, columns: Iterable[str]) -> str:
    return f"not null {_columns_of(relation, columns)}"


def foreign_key(relation: str, columns: Iterable[str], parent: str, parent_columns: Iterable[str]) -> str:
    return f"fk {_columns_of(relation, columns)} -> {_columns_of(parent, parent_columns)}"


def check(relation: str, condition: str) -> str:
    return f"check {relation_name(relation)}: {condition}"


def cause_of(error: RepairsatError) -> str:
    """Without its place, and without the list of known names: the rule was bound to only some."""
    return re.sub(r"^(\S*hard\S*: )?(SQL line \d+, column \d+: )?| Known: .*", "", str(error).splitlines()[0])
