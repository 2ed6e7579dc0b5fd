"""Results as lines for people to read."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import groupby

import repairsat
from repairsat.cli.terminal import cell, clipped, count, table

_MOST_CHANGES = 1000
_CLASSES = {True: "forced", False: "chosen", None: "undecided"}
AMONG_CANDIDATES = "Updates choose among each cell's candidate values, and the result holds for those."


def fact(each: repairsat.Fact, problem: repairsat.Problem) -> str:
    """Offending cells stand in brackets. In a wide row, they stand alone."""
    columns = problem.columns(each.relation)
    cells = [(name, clipped(cell(value))) for name, value in zip(columns, each.row, strict=True)]
    if len(cells) > 8 and each.offending:
        shown = [f"[{name}: {text}]" for name, text in cells if name in each.offending]
        return f"{each.relation}({', '.join([*([] if columns[0] in each.offending else [cells[0][1]]), *shown, '…'])})"
    return f"{each.relation}({', '.join(f'[{text}]' if name in each.offending else text for name, text in cells)})"


def rules(checks: Sequence[repairsat.RuleCheck]) -> Iterator[str]:
    def figure(number: int | None) -> str:
        return "too many" if number is None else f"{number:,}"

    rows = [(figure(each.violations), figure(each.rows), "hard" if each.hard else "soft", each.name) for each in checks]
    yield from table(("violations", "rows", "kind", "rule"), rows) if rows else ()


def check(result: repairsat.Check, problem: repairsat.Problem) -> Iterator[str]:
    hard = [rule for rule in result.rules if rule.hard]
    broken = sum(not rule.holds for rule in hard)
    yield f"Inconsistent: the data breaks {broken:,} of {count(len(hard), 'hard rule')}." if broken else "Consistent."
    if len(hard) < len(result.rules):
        side = "within" if result.measure <= result.epsilon else "above"
        yield f"The inconsistency measure is {cell(result.measure)}, {side} epsilon = {cell(result.epsilon)}."
    yield from ["", *rules(result.rules)] if result.rules else ()
    for rule in (rule for rule in result.rules if rule.examples):
        yield from ("", f"{rule.name}, for example:")
        for example in rule.examples:
            yield from (f"  {'  ' if at else '- '}{fact(each, problem)}" for at, each in enumerate(example.facts))
    for name, copies in result.copies.items():
        yield from ("", f"{name} has {count(copies, 'row')} equal to an earlier one. Equal rows are one fact.")


def repair(result: repairsat.Repair, problem: repairsat.Problem) -> Iterator[str]:
    size = f"{count(len(result.changes), 'change')} at distance {cell(result.distance)}"
    if result.status == "ok":
        yield f"Optimal repair: {size}." if result.changes else "The data needs no change."
    else:
        yield f"Time ran out. Best so far, not proved optimal: {size}. No repair is below {cell(result.lower_bound)}."
    if problem.has_updates and result.changes:
        yield AMONG_CANDIDATES
    yield from changes(result.changes, problem)


def repairs(
    found: Sequence[repairsat.Repair], status: str, complete: bool, problem: repairsat.Problem
) -> Iterator[str]:
    more = " Time ran out before all were found." if status == "timeout" else " There are more; see --limit."
    yield f"{count(len(found), 'repair')}.{'' if complete else more}"
    if problem.has_updates:
        yield AMONG_CANDIDATES
    for number, each in enumerate(found, 1):
        yield from ("", f"Repair {number}: {count(len(each.changes), 'change')} at distance {cell(each.distance)}.")
        yield from changes(each.changes, problem)


def changes(all_changes: Sequence[repairsat.Change], problem: repairsat.Problem) -> Iterator[str]:
    classified = any(change.forced is not None for change in all_changes)
    for name, own in groupby(_least_confident_first(all_changes)[:_MOST_CHANGES], lambda change: change.relation):
        columns = problem.columns(name)
        rows = [
            [_action(change, columns), *[_CLASSES[change.forced]] * classified, *(clipped(cell(v)) for v in change.row)]
            for change in own
        ]
        yield from ("", *table([name, *[""] * classified, *columns], rows))
    if len(all_changes) > _MOST_CHANGES:
        yield from ("", f"… and {count(len(all_changes) - _MOST_CHANGES, 'more change')}. --json lists them all.")


def _least_confident_first(all_changes: Sequence[repairsat.Change]) -> list[repairsat.Change]:
    """Within each relation, since those are the updates to review."""
    by_relation = groupby(all_changes, lambda change: change.relation)
    return [change for _, own in by_relation for change in sorted(own, key=lambda change: change.confidence or 0)]


def _action(change: repairsat.Change, columns: Sequence[str]) -> str:
    if change.new_row is not None:
        cells = zip(columns, change.row, change.new_row, strict=True)
        shares = {name: f" ({share:.0%})" for name, share in (change.confidences or {}).items()}
        return ", ".join(
            f"{name}: {_quoted(old)} → {_quoted(new)}{shares.get(name, '')}" for name, old, new in cells if old != new
        )
    if {change.before, change.after} == {0, 1}:
        return "insert" if change.after else "delete"
    return f"{cell(change.before)} → {cell(change.after)}"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else cell(value)


def answers(result: repairsat.Answers, mode: str, is_single: bool, problem: repairsat.Problem) -> Iterator[str]:
    if is_single and not any(isinstance(value, repairsat.Range) for row in result for value in row):
        yield (
            "Time ran out: undecided."
            if result.undecided
            else f"{'Yes' if result else 'No'}: it is{'' if result else ' not'} {mode}."
        )
    else:
        yield f"{count(len(result), f'{mode} answer')}{' proved before the time ran out' if result.undecided else ''}."
        rows = (
            [_answer_cell(*pair) for pair in zip(row, plain, strict=True)]
            for row, plain in zip(result, result.as_is, strict=True)
        )
        yield from ("", *table(result.columns, rows)) if result else ()
        if result.undecided:
            yield from ("", f"Undecided: {len(result.undecided):,}.", "")
            yield from table(result.columns, (list(map(cell, row)) for row in result.undecided))
    if problem.has_updates:
        yield AMONG_CANDIDATES


def _answer_cell(value: object, as_is: object) -> str:
    if not isinstance(value, repairsat.Range):
        return cell(value)
    span = cell(value.min) if value.min == value.max else f"{cell(value.min)} … {cell(value.max)}"
    return span if value.min == value.max == as_is else f"{span} (as is: {cell(as_is)})"


def values(result: repairsat.Answers) -> Iterator[str]:
    if not result.columns:
        yield f"True, with the value {cell(result.values[0])}." if result else "False."
        return
    yield f"{count(len(result), 'answer')} in the data as it is."
    rows = (list(map(cell, (*row, value))) for row, value in zip(result, result.values, strict=True))
    yield from ("", *table((*result.columns, "value"), rows)) if result else ()


def stats(figures: repairsat.Stats) -> Iterator[str]:
    sizes = [
        count(figures.variables, "variable"),
        count(figures.clauses, "clause"),
        count(figures.sat_calls, "SAT call"),
    ]
    yield from ("", f"{', '.join(sizes)}, total weight {figures.total_weight:,}.", "")
    yield from table(("phase", "seconds"), ((name, f"{seconds:.3f}") for name, seconds in figures.seconds.items()))
    probes = [
        (each.purpose, "any" if each.bound is None else f"{each.bound:,}", "SAT" if each.satisfiable else "UNSAT")
        for each in figures.probes
    ]
    yield from ("", *table(("probe", "weight at most", "result"), probes)) if probes else ()
