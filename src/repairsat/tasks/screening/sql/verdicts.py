"""Conditions in SQL. A null counts as false, so a condition is negated by `IS NOT TRUE` and never by NOT."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

TRUE, FALSE = "TRUE", "FALSE"


def all_of(*conditions: str) -> str:
    return _joined("AND", conditions, neutral=TRUE, decisive=FALSE)


def any_of(*conditions: str) -> str:
    return _joined("OR", conditions, neutral=FALSE, decisive=TRUE)


def _joined(word: str, conditions: Iterable[str], neutral: str, decisive: str) -> str:
    parts = [each for each in dict.fromkeys(conditions) if each != neutral]
    if decisive in parts or not parts:
        return decisive if parts else neutral
    return parts[0] if len(parts) == 1 else f"({f' {word} '.join(parts)})"


def unless(condition: str) -> str:
    return {TRUE: FALSE, FALSE: TRUE}.get(condition) or f"(({condition}) IS NOT TRUE)"


class Verdict(NamedTuple):
    """The rows in which a formula is surely `true`, and those in which it is surely `false`."""

    true: str
    false: str

    @property
    def possible(self) -> str:
        return unless(self.false)

    @property
    def negated(self) -> Verdict:
        return Verdict(self.false, self.true)

    def where(self, sure: str) -> Verdict:
        return Verdict(all_of(sure, self.true), all_of(sure, self.false))


OPEN, HOLDS, FAILS = Verdict(FALSE, FALSE), Verdict(TRUE, FALSE), Verdict(FALSE, TRUE)


def decided(condition: str) -> Verdict:
    return Verdict(condition, unless(condition))


def every(verdicts: Iterable[Verdict]) -> Verdict:
    parts = list(verdicts)
    return Verdict(all_of(*(each.true for each in parts)), any_of(*(each.false for each in parts)))


def some(verdicts: Iterable[Verdict]) -> Verdict:
    return every(each.negated for each in verdicts).negated
