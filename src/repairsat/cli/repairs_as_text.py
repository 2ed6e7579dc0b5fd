"""Repairs as lines for people to read: what each table loses, to which rule, and the changes or a few of them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import groupby

import repairsat
from repairsat.cli.as_text import AMONG_CANDIDATES, fact
from repairsat.cli.terminal import cell, clipped, count, table

_MOST_CHANGES = 30  # a longer list would push the summary off the screen
_MOST_COPIES = 3
_CLASSES = {True: "forced", False: "chosen", None: "undecided"}


def repair(result: repairsat.Repair, problem: repairsat.Problem) -> Iterator[str]:
    yield _headline(result)
    if not result.change_count and not result.surplus_copies:
        return
    if problem.has_updates and result.change_count:
        yield AMONG_CANDIDATES
    rows = [(name, f"{each.before:,}", f"{each.after:,}") for name, each in result.rows.items()]
    yield from ("", *table(("table", "rows before", "rows after"), rows))
    effects = [(f"{each.changes:,}", each.relation, each.rule) for each in result.by_rule]
    yield from ("", *table(("changes", "table", "rule"), effects)) if effects else ()
    if result.change_count <= _MOST_CHANGES:
        yield from changes(result.changes, problem)
    else:
        for each in result.by_rule:
            yield from ("", f"{each.rule}, for example:", *list(changes(each.examples, problem))[1:])
        yield from ("", "--report, --removed and --json list all changes.")
    yield from _surplus_copies(result.surplus_copies, problem)
    yield from ("", *result.advice) if result.advice else ()


def _headline(result: repairsat.Repair) -> str:
    size = f"{count(result.change_count, 'change')} at distance {cell(result.distance)}"
    if surplus := sum(each.count for each in result.surplus_copies):
        size += f", and {count(surplus, 'repeated row')} removed"
    if result.status == "within-gap":
        return f"Within the gap, not proved optimal: {size}. No repair is below {cell(result.lower_bound)}."
    if result.status != "ok":
        return f"Time ran out. Best so far, not proved optimal: {size}. No repair is below {cell(result.lower_bound)}."
    return f"Optimal repair: {size}." if result.change_count or surplus else "The data needs no change."


def _surplus_copies(surplus: Sequence[repairsat.SurplusCopies], problem: repairsat.Problem) -> Iterator[str]:
    yield from ("", "Equal rows break a key, so one of each stays:") if surplus else ()
    for each in surplus[:_MOST_COPIES]:
        yield f"  {fact(repairsat.Fact(each.relation, each.row), problem)}, less {count(each.count, 'repeat')}"
    if len(surplus) > _MOST_COPIES:
        yield f"  … and {len(surplus) - _MOST_COPIES:,} more"


def repairs(
    found: Sequence[repairsat.Repair], status: str, complete: bool, problem: repairsat.Problem
) -> Iterator[str]:
    more = " Time ran out before all were found." if status == "timeout" else " There are more; see --limit."
    yield f"{count(len(found), 'repair')}.{'' if complete else more}"
    if problem.has_updates:
        yield AMONG_CANDIDATES
    for number, each in enumerate(found, 1):
        yield from ("", f"Repair {number}: {count(each.change_count, 'change')} at distance {cell(each.distance)}.")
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
    return change.action


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else cell(value)
