"""The script for PostgreSQL. All changes are one statement, so foreign keys are checked once, at its end."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

from repairsat.io.cells.column import text_of
from repairsat.io.formats.postgres import TEXT_SETTINGS, PostgresSource
from repairsat.io.schema import NUMBERS, quote_name, quote_text
from repairsat.io.script.dialect import CONTROL, Dialect, comment, failure, summary
from repairsat.io.script.steps import Target, plan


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

    def table(self, target: Target) -> str:
        return target.source.own_rows if isinstance(target.source, PostgresSource) else target.table

    def cast(self, cell: str, target: Target, column: str) -> str:
        return f"CAST({cell}::text AS {target.type_of(column)})"

    def same_row(self, target: Target, listed: Sequence[str]) -> str:
        """Rows are compared as text: that treats nulls as equal, suits every type, and can be hashed."""
        cells = dict(zip(target.columns, listed, strict=True))
        stored = [f"stored.{quote_name(name)}::text" for name in cells]
        given = [
            f"{self.cast(cell, target, name) if target.declared.fields[name].family in NUMBERS else cell}::text"
            for name, cell in cells.items()
        ]
        by_key = [
            f"stored.{quote_name(name)} = {self.cast(cells[name], target, name)}"
            for name in target.declared.primary_key
        ]
        return "\n  AND ".join([*by_key, f"ROW({', '.join(stored)})::text\n    = ROW({', '.join(given)})::text"])


def script(targets: Sequence[Target], references: Iterable[tuple[str, str]]) -> list[str]:
    steps = plan(targets, references)
    if not steps:
        return ["BEGIN;", "COMMIT;"]
    changes, counts, checks = [], [], []
    for at, step in enumerate(steps, 1):
        change = _Postgres().change(step, overriding=" OVERRIDING SYSTEM VALUE")
        changes.append(f"\n{comment(summary(step))}\nrepairsat_step{at} AS (\n{change}\nRETURNING 1)")
        counts.append(f"(SELECT count(*) FROM repairsat_step{at})")
        checks.append(
            f"IF repairsat_counts[{at}] <> {step.count} THEN RAISE USING MESSAGE = {_literal(failure(step))}; END IF;"
        )
    body = "\n".join(
        [
            "DECLARE repairsat_counts bigint[];\nBEGIN\nWITH",
            ",\n".join(changes),
            "\n-- Counting runs the steps, in this order.",
            f"SELECT ARRAY[{', '.join(counts)}] INTO repairsat_counts;",
            *checks,
            "END",
        ]
    )
    tag = next(tag for number in count() if (tag := f"$repair{number or ''}$") not in body)
    return ["BEGIN ISOLATION LEVEL REPEATABLE READ;", TEXT_SETTINGS, f"DO {tag}\n{body}\n{tag};", "COMMIT;"]
