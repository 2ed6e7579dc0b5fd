"""What the page shows, as plain data. Cells are texts, since JavaScript would round long numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import repairsat
from repairsat.text import without_exponent

Json: TypeAlias = dict[str, Any]

MOST_ENTRIES = 100_000
_LONGEST_CELL = 300


def content(problem: repairsat.Problem, result: repairsat.Check | repairsat.Repair | repairsat.Answers) -> Json:
    check, page = result if isinstance(result, repairsat.Check) else problem.check(), _Page(problem)
    if isinstance(result, repairsat.Repair):
        title, heading, summary = "Repair", "Changes", page.add_changes(result)
    else:
        title, heading, summary = "Check", "Examples of violations", page.add_examples(check)
    answers = None
    if isinstance(result, repairsat.Answers):
        title, summary, answers = "Answers", _answer_summary(result), page.answers(result)
    if problem.has_updates and not isinstance(result, repairsat.Check):
        page.notes.append("Updates choose among each cell's candidate values, and the result holds for those.")
    if page.clipped:
        page.notes.append(f"Cells are cut after {_LONGEST_CELL} characters.")
    broken = sum(not rule.holds for rule in check.rules)
    return {
        "title": title,
        "heading": heading,
        "summary": [*summary, (f"{broken:,} of {len(check.rules):,}", "rules broken in the data")],
        "notes": [*page.notes, *problem.warnings],
        "rules": [{"name": rule.name, "violations": rule.violations, "rows": rule.rows} for rule in check.rules],
        "tables": _loss_tables(result) if isinstance(result, repairsat.Repair) else [],
        "advice": result.advice if isinstance(result, repairsat.Repair) else [],
        "names": list(page.names),
        "texts": list(page.texts),
        "columns": {at: problem.columns(name) for name, at in page.names.items() if name in page.relations},
        "keys": {at: problem.key_columns(name) for name, at in page.names.items() if name in page.relations},
        "facts": list(page.facts),
        "marks": list(page.marks),
        "entries": page.entries,
        "answers": answers,
    }


def _loss_tables(repair: repairsat.Repair) -> list[list[list[str]]]:
    """Each as its header and then its rows."""
    sizes = [[name, f"{each.before:,}", f"{each.after:,}"] for name, each in repair.rows.items()]
    effects = [[each.rule, each.relation, f"{each.changes:,}", f"{each.rows_lost:,}"] for each in repair.by_rule]
    surplus = Counter[str]()
    for copies in repair.surplus_copies:
        surplus[copies.relation] += copies.count
    effects += [["(equal rows under a key)", name, "0", f"{lost:,}"] for name, lost in surplus.items()]
    by_rule = [["Rule", "Table", "Changes", "Rows lost"], *effects]
    return [[["Table", "Rows before", "Rows after"], *sizes], *([by_rule] if effects else [])]


class _Page:
    """Names, cells, rows and sets of marked columns repeat, so each is stored once and named by its number."""

    def __init__(self, problem: repairsat.Problem) -> None:
        self.problem, self.relations, self.clipped = problem, set[str](), False
        self.names: dict[str, int] = {}
        self.texts: dict[str | None, int] = {}
        self.facts: dict[tuple[int, ...], int] = {}
        self.marks: dict[tuple[str, ...], int] = {}
        self._cells: dict[object, int] = {}
        self.entries: list[list[Any]] = []  # fact, action, class, the fact that it becomes, reasons
        self.notes: list[str] = []

    def add_changes(self, repair: repairsat.Repair) -> list[tuple[str, str]]:
        shown = zip(repair.changes, repair.reasons(MOST_ENTRIES), strict=False)
        for change, reasons in sorted(shown, key=lambda pair: pair[0].confidence or 0):
            becomes = None if change.new_row is None else self._fact(change.relation, change.new_row)
            kind = "" if change.forced is None else "forced" if change.forced else "chosen"
            conflicts = [self._conflict(each.rule, each.facts, each.offending) for each in reasons]
            action = change.action + ("" if change.confidence is None else f" {change.confidence:.0%}")
            self.entries.append([self._fact(change.relation, change.row), action, kind, becomes, conflicts])
        self._note_cut(len(repair.changes), "changes")
        self.notes += ["Each change shows up to three conflicting rows for each rule."] * bool(repair.changes)
        quality = (
            "distance, proved least"
            if repair.status == "ok"
            else f"distance, not proved least (≥ {repair.lower_bound})"
        )
        kinds = Counter(change.forced for change in repair.changes)
        classes = [(f"{kinds[True]:,}", "forced: in every repair"), (f"{kinds[False]:,}", "chosen: a tie was broken")]
        summary = [(f"{len(repair.changes):,}", "changes"), (without_exponent(repair.distance), quality)]
        return summary + (classes if kinds[True] or kinds[False] else [])

    def add_examples(self, check: repairsat.Check) -> list[tuple[str, str]]:
        for example in (example for rule in check.rules for example in rule.examples):
            lead, *others = example.facts
            conflict = self._conflict(example.rule, others, lead.offending)
            self.entries.append([self._fact(lead.relation, lead.row), "violation", "", None, [conflict]])
        self.notes += ["Each broken rule shows up to three of its violations."] * bool(self.entries)
        total = sum(rule.violations or 0 for rule in check.rules)
        summary = [("Yes" if check.consistent else "No", "consistent"), (f"{total:,}", "violations")]
        if any(rule.kind == "soft" for rule in check.rules):
            epsilon = without_exponent(check.epsilon)
            summary.append((without_exponent(check.measure), f"measure, with epsilon {epsilon}"))
        return summary

    def answers(self, answers: repairsat.Answers) -> Json:
        self._note_cut(len(answers), "answers")
        return {"columns": answers.columns, "rows": [list(map(self._cell, row)) for row in answers[:MOST_ENTRIES]]}

    def _note_cut(self, count: int, what: str) -> None:
        if count > MOST_ENTRIES:
            self.notes.append(f"This page holds the first {MOST_ENTRIES:,} of {count:,} {what}. --json lists them all.")

    def _conflict(self, rule: str, facts: Iterable[repairsat.Fact], own: tuple[str, ...]) -> list[Any]:
        partners = [(self._fact(each.relation, each.row), _number(self.marks, each.offending)) for each in facts]
        return [_number(self.names, rule), partners, _number(self.marks, own)]

    def _fact(self, relation: str, row: Sequence[object]) -> int:
        self.relations.add(relation)
        return _number(self.facts, (_number(self.names, relation), *map(self._cell, row)))

    def _cell(self, value: object) -> int:
        if value not in self._cells:
            text = None if value is None else without_exponent(value)
            if text and len(text) > _LONGEST_CELL:
                text, self.clipped = text[:_LONGEST_CELL] + "…", True
            self._cells[value] = _number(self.texts, text)
        return self._cells[value]


def _number(known: dict[Any, int], item: object) -> int:
    return known.setdefault(item, len(known))


def _answer_summary(answers: repairsat.Answers) -> list[tuple[str, str]]:
    summary = [(f"{len(answers):,}", "answers") if answers.columns else ("Yes" if answers else "No", "holds")]
    if answers.undecided:
        summary = [(f"{len(answers):,}", "answers proved in time"), (f"{len(answers.undecided):,}", "undecided")]
    if answers.distance is not None:
        summary.append((without_exponent(answers.distance), "distance of a repair"))
    return summary
