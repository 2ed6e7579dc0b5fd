"""The script for PostgreSQL. A round of changes is one statement, so foreign keys are checked once, at its end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from repairsat.io.catalog.definitions import Definition
from repairsat.io.cells.column import text_of
from repairsat.io.formats.postgres import TEXT_SETTINGS
from repairsat.io.schema import NUMBERS, Field, ForeignKey, quote_name, quote_text
from repairsat.io.script.changes import Target
from repairsat.io.script.dialect import Dialect
from repairsat.io.script.plan import Plan
from repairsat.io.script.steps import Step
from repairsat.io.script.wording import comment, miscounted, stale, summary
from repairsat.text import CONTROL


def _literal(text: str) -> str:
    if "\\" not in text and not CONTROL.search(text):
        return quote_text(text)
    return "E" + quote_text(CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text.replace("\\", "\\\\")))


class _Postgres(Dialect):
    def literals(self, cells: Sequence[Any]) -> list[str]:
        texts = list(map(text_of, cells))
        whole = all(cell is None or type(cell) is int for cell in cells)
        return ["NULL" if text is None else text if whole else _literal(text) for text in texts]

    def identity(self, target: Target) -> Sequence[str]:
        return ["tableoid", "ctid"]

    def cast(self, cell: str, kind: str) -> str:
        return f"CAST({cell}::text AS {kind})"

    def printed(self, cell: str, field: Field) -> str:
        return f"{cell}::text"

    def same_row(self, step: Step, listed: Sequence[str]) -> str:
        """Rows are compared as text: that treats nulls as equal, suits every type, and can be hashed."""
        declared, cells = step.target.declared, dict(zip(step.compared, listed, strict=True))
        typed = {name: self.cast(cell, declared.fields[name].type) for name, cell in cells.items()}
        stored = [f"stored.{quote_name(name)}::text" for name in cells]
        given = [f"{(typed if declared.fields[name].family in NUMBERS else cells)[name]}::text" for name in cells]
        by_key = [f"stored.{quote_name(name)} = {typed[name]}" for name in declared.primary_key]
        whole = f"""ROW({", ".join(stored)})::text COLLATE "C"\n    = ROW({", ".join(given)})::text"""
        return "\n  AND ".join([*by_key, whole])


DIALECT = _Postgres()


def script(plan: Plan) -> list[str]:
    growths = plan.growths()
    counts = ", ".join(f"(SELECT count(*) FROM {each.table})" for each in growths)
    unindexed = plan.missing_indexes()
    lines = [
        "DECLARE repairsat_before bigint[]; repairsat_counts bigint[];",
        "BEGIN",
        f"repairsat_before := ARRAY[{counts}];",
        *(
            _require(f"({watch.query}) = {watch.children}", stale(watch.key.child))
            for watch in plan.watches
            if watch.key.acts  # otherwise a new child makes the database reject the script
        ),
        *(_create_index(name, key) for name, key in unindexed.items()),
        *(line for steps in plan.rounds for line in _round(steps)),
        "\nSET CONSTRAINTS ALL IMMEDIATE;",
        *(f"DROP INDEX IF EXISTS {Definition(key.table).words[-3]}.{name};" for name, key in unindexed.items()),
        f"repairsat_counts := ARRAY[{counts}];",
        *(
            _require(f"repairsat_counts[{at}] - repairsat_before[{at}] = {each.rows}", miscounted(each.relation))
            for at, each in enumerate(growths, 1)
        ),
        *_advance_sequences(plan),
        "END",
    ]
    body = "\n".join(lines)
    tag = next(tag for number in count() if (tag := f"$repair{number or ''}$") not in body)
    settings = f"{TEXT_SETTINGS} SET LOCAL jit = off;"
    return ["BEGIN ISOLATION LEVEL REPEATABLE READ;", settings, f"DO {tag}\n{body}\n{tag};", "COMMIT;"]


def _require(condition: str, message: str) -> str:
    return f"IF NOT {condition} THEN RAISE USING MESSAGE = {_literal(message)}; END IF;"


def _create_index(name: str, key: ForeignKey) -> str:
    create = f"CREATE INDEX {name} ON {key.table} ({', '.join(map(quote_name, key.columns))})"
    return (
        f"{comment(f'Without an index, {key.child} would be searched once for each row of {key.parent} that goes.')}\n"
        f"BEGIN {create}; EXCEPTION WHEN insufficient_privilege THEN NULL; END;"
    )


def _round(steps: Sequence[Step]) -> Iterator[str]:
    changes = (DIALECT.change(step, overriding=" OVERRIDING SYSTEM VALUE") for step in steps)
    yield "WITH"
    yield ",\n".join(
        f"\n{comment(summary(step))}\nrepairsat_step{at} AS (\n{change}\nRETURNING 1)"
        for at, (step, change) in enumerate(zip(steps, changes, strict=True), 1)
    )
    yield "\n-- Counting runs the steps, in this order."
    counts = ", ".join(f"(SELECT count(*) FROM repairsat_step{at + 1})" for at in range(len(steps)))
    yield f"SELECT ARRAY[{counts}] INTO repairsat_counts;"
    for at, step in enumerate(steps, 1):
        yield _require(f"repairsat_counts[{at}] = {step.count}", stale(step.target.relation))


def _advance_sequences(plan: Plan) -> Iterator[str]:
    """They come last, because a rollback does not undo them. A sequence that was never used has no last value."""
    for numbering, last in plan.sequences():
        name = _literal(numbering.sequence)
        is_past, further = (">=", "greatest") if numbering.step > 0 else ("<=", "least")
        yield (
            f"IF (pg_sequence_last_value({name}) {is_past} {last}) IS NOT TRUE THEN\n"
            f"  PERFORM setval({name}, {further}(nextval({name}), {last}));\nEND IF;"
        )
