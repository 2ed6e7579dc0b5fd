"""Trying the proposed rules on the data. One that finds other rows at fault than the database does is withdrawn."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cache

from repairsat.data.database import Database
from repairsat.errors import RepairsatError
from repairsat.io.schema import Check, Family, ForeignKey, Unique, quote_name
from repairsat.io.script import dialect_of
from repairsat.spec.spec import Spec
from repairsat.tasks.init.declared.constraints import ONLY_EXACT, Proposal
from repairsat.tasks.init.rules import cause_of
from repairsat.tasks.problem import Problem

_Texts = Mapping[str, Collection[str]]  # by relation, the columns whose `types` entry is "text"


def settle(database: Database, proposals: Sequence[Proposal]) -> dict[str, list[str]]:
    """Leaves each proposal with a first rule that agrees, or none. Returns the columns that must be read as text.

    How a column is read depends on all the rules that use it, so they are tried together until none is withdrawn.
    """
    judge, texts = _Judge(database), dict[str, list[str]]()
    tried = [each for each in proposals if each.constraint]
    _withdraw_unreadable(database, tried)
    while faults := judge.faults([each for each in tried if each.rules], texts):
        before = texts
        for proposal, fault in faults.items():
            # A text that looks like a date is respelled when it is read, which `length(s) = 19` would notice.
            spelled = _with_texts_of(proposal, texts)
            if _with_texts_of(proposal, before) != before and not judge.faults([proposal], spelled):
                texts = spelled
            else:
                _withdraw(proposal, fault)
    return texts


def _withdraw_unreadable(database: Database, proposals: Sequence[Proposal]) -> None:
    """Each table is asked for once, because a locked one keeps us waiting each time."""

    @cache
    def fault_of(relation: str) -> str:
        try:
            database.table(relation)
        except RepairsatError as error:
            return f"It could not be tried on the data. {error}"
        return ""

    for proposal in (each for each in proposals if each.rules):
        relations = [proposal.source.name, *(relation for relation, _ in proposal.reads)]
        if fault := next(filter(None, map(fault_of, relations)), ""):
            proposal.rules, proposal.shortfall = [], fault


def _withdraw(proposal: Proposal, fault: str) -> None:
    del proposal.rules[0]
    if not proposal.rules:
        proposal.shortfall = fault
    elif isinstance(proposal.constraint, Unique):
        proposal.shortfall = f"{fault} {ONLY_EXACT}"


def _with_texts_of(proposal: Proposal, texts: _Texts) -> dict[str, list[str]]:
    wider = {name: list(columns) for name, columns in texts.items()}
    for relation, field in proposal.reads:
        if field.family in (Family.TEXT, Family.UNTYPED) and field.name not in wider.setdefault(relation, []):
            wider[relation].append(field.name)
    return wider


class _Judge:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._expected = cache(_rows_at_fault)

    def faults(self, proposals: Sequence[Proposal], texts: _Texts) -> dict[Proposal, str]:
        """Why each of those disagrees that does."""
        if not proposals:
            return {}
        relations = {name: {"types": dict.fromkeys(columns, "text")} for name, columns in texts.items()}
        try:
            spec = Spec(hard=[each.rules[0].formula for each in proposals], copies="count", relations=relations)
            results = Problem(self._database, spec).check().rules
            expected = list(map(self._expected, proposals))
        except RepairsatError as error:
            half = len(proposals) // 2
            faults = self.faults(proposals[:half], texts) | self.faults(proposals[half:], texts) if half else {}
            return faults or {proposals[-1]: cause_of(error)}
        return {
            proposal: f"As `{result.name}` it finds {_faults(result.violations)} in the data, where the database finds "
            f"{_faults(wanted)}."
            for proposal, result, wanted in zip(proposals, results, expected, strict=True)
            if result.violations != wanted
        }


def _faults(count: int | None) -> str:
    return "many faults" if count is None else "1 fault" if count == 1 else f"{count or 'no'} faults"


def _rows_at_fault(proposal: Proposal) -> int:
    """By the database's own judgement, where it does not vouch for the rows."""
    constraint = proposal.constraint
    if constraint is None or constraint.enforced:
        return 0
    if isinstance(constraint, Check):
        query = f"SELECT count(*) FROM {constraint.table} WHERE NOT ({constraint.condition}\n)"
    elif isinstance(constraint, ForeignKey):
        cells = " AND ".join(f"child.{quote_name(name)} IS NOT NULL" for name in constraint.columns)
        has_parent = dialect_of(proposal.source).is_parent(constraint)
        query = (
            f"SELECT count(*) FROM {constraint.table} AS child "
            f"WHERE {cells} AND NOT EXISTS (SELECT 1 FROM {constraint.parent_table} AS parent WHERE {has_parent})"
        )
    else:
        return 0
    return int(proposal.source.ask(query)[0][0])
