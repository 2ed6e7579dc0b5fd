"""Results as lines for people to read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import repairsat
from repairsat.cli.terminal import cell, clipped, count, table

_MOST_CELLS = 8
AMONG_CANDIDATES = "Updates choose among each cell's candidate values, and the result holds for those."


def fact(each: repairsat.Fact, problem: repairsat.Problem) -> str:
    """Offending cells stand in brackets. Of a wide row, only they and the key are shown, with their names."""
    cells = dict(zip(problem.columns(each.relation), (clipped(cell(value)) for value in each.row), strict=True))
    is_cut = len(cells) > _MOST_CELLS and bool(each.offending)
    if is_cut:
        names = dict.fromkeys((*problem.key_columns(each.relation), *each.offending))
        cells = {name: f"{name}: {cells[name]}" for name in names}
    shown = [f"[{text}]" if name in each.offending else text for name, text in cells.items()]
    return f"{each.relation}({', '.join(shown + ['…'] * is_cut)})"


def rules(checks: Sequence[repairsat.RuleCheck]) -> Iterator[str]:
    def figure(number: int | None) -> str:
        return "too many" if number is None else f"{number:,}"

    rows = [(figure(each.violations), figure(each.rows), each.kind, each.name) for each in checks]
    yield from table(("violations", "rows", "kind", "rule"), rows) if rows else ()


def check(result: repairsat.Check, problem: repairsat.Problem) -> Iterator[str]:
    hard = [rule for rule in result.rules if rule.hard]
    broken = sum(not rule.holds for rule in hard)
    yield f"Inconsistent: the data breaks {broken:,} of {count(len(hard), 'hard rule')}." if broken else "Consistent."
    if warned := sum(rule.kind == "warn" and not rule.holds for rule in result.rules):
        yield f"It breaks {count(warned, 'rule')} with the severity warn."
    if any(rule.kind == "soft" for rule in result.rules):
        side = "within" if result.measure <= result.epsilon else "above"
        yield f"The inconsistency measure is {cell(result.measure)}, {side} epsilon = {cell(result.epsilon)}."
    yield from ["", *rules(result.rules)] if result.rules else ()
    for rule in (rule for rule in result.rules if rule.examples):
        yield from ("", f"{rule.name}, for example:")
        for example in rule.examples:
            yield from (f"  {'  ' if at else '- '}{fact(each, problem)}" for at, each in enumerate(example.facts))
    for name, copies in result.copies.items():
        yield from ("", f"{name} has {count(copies, 'row')} equal to an earlier one.")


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
    if not value.exact:
        return f"within {span} (time ran out; as is: {cell(as_is)})"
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
    if steps := [(each.name, *(f"{n:,}" for n in (each.settled, each.merged, each.weight))) for each in figures.steps]:
        yield from table(("step", "variables settled", "merged", "weight paid"), steps)
        yield from (f"Left: {count(figures.choices, 'choice')} and {count(figures.components, 'component')}.", "")
    yield from table(("phase", "seconds"), ((name, f"{seconds:.3f}") for name, seconds in figures.seconds.items()))
    probes = [
        (each.purpose, "any" if each.bound is None else f"{each.bound:,}", "SAT" if each.satisfiable else "UNSAT")
        for each in figures.probes
    ]
    yield from ("", *table(("probe", "weight at most", "result"), probes)) if probes else ()
