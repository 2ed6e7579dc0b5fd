"""Explanations as lines for people to read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import repairsat
from repairsat.cli.as_text import fact, rules
from repairsat.cli.repairs_as_text import changes
from repairsat.cli.terminal import cell, count


def whole(result: repairsat.Explanation, problem: repairsat.Problem) -> Iterator[str]:
    if result.clash is not None:
        yield from _clash(result.clash, problem)
        return
    yield "There is a repair." if result.rules else "There is a repair, and the data breaks no rule."
    yield from ("", *rules(result.rules)) if result.rules else ()
    if result.components:
        shown = "" if len(result.components) == result.component_count else " The largest:"
        yield from ("", f"Violations connect the rows into {count(result.component_count, 'component')}.{shown}")
    for each in result.components:
        yield f"  {count(each.rows, 'row')}, such as {fact(each.example, problem)}"
        yield from (f"    {name}" for name in each.rules)


def _clash(clash: repairsat.Clash, problem: repairsat.Problem) -> Iterator[str]:
    yield "There is no repair. With the changes that the spec allows, these cannot all be kept:"
    yield from (f"  constraint  {name}" for name in clash.constraints)
    yield from (f"  query       {name}" for name in clash.queries)
    yield from (f"  row         {fact(each, problem)}" for each in clash.facts)
    yield from (f"  answer      ({', '.join(map(cell, row))}) of {name}" for name, row in clash.answers)
    if problem.has_updates:
        yield "Updates choose among each cell's candidate values. A wider `range` may settle this."


def row(result: repairsat.RowExplanation, problem: repairsat.Problem) -> Iterator[str]:
    yield from _one_row(result, problem)
    for other in result.same_key:
        yield from ("", *_one_row(other, problem))


def _one_row(result: repairsat.RowExplanation, problem: repairsat.Problem) -> Iterator[str]:
    offending = dict.fromkeys(column for each in result.conflicts for column in each.offending)
    yield fact(replace(result.fact, offending=tuple(offending)), problem)
    for conflict in result.conflicts:
        yield f"  breaks {conflict.rule}{', with' if conflict.facts else ''}"
        yield from (f"    {fact(each, problem)}" for each in conflict.facts)
    if not result.conflicts:
        yield "  breaks no rule"
    if result.changed_by == "none":
        yield "No repair changes it."
    elif result.changed_by == "some":
        yield "Some repairs change it and some do not, so keeping it costs nothing more."
    elif result.outranked:
        yield "Every repair changes it, because `prefer` ranks other rows above it."
    elif result.extra_distance is None:
        yield "Every repair changes it, and it cannot be kept at any cost."
    else:
        yield f"Every repair changes it. The best database that keeps it costs {cell(result.extra_distance)} more."


def answer(result: repairsat.AnswerExplanation, problem: repairsat.Problem) -> Iterator[str]:
    subject = f"({', '.join(map(cell, result.row))})" if result.row else "The query"
    if result.certain:
        yield f"{subject} is certain.{' Every repair gives it from some of these rows:' if result.facts else ''}"
        yield from (f"  {fact(each, problem)}" for each in result.facts)
        return
    yield f"{subject} is {'possible but not certain' if result.possible else 'in no repair'}."
    if result.changes:
        yield "One repair loses it by these changes:"
        yield from changes(result.changes, problem)
    else:
        yield "The data as it is does not give it, and nor does some repair."
