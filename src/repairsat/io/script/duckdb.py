"""The script for DuckDB, where any error aborts the transaction.

Within a transaction DuckDB takes a row as still referred to after its children are gone. The tables that would
stand in the way are therefore set aside in temporary tables, changed there, and made again at the end.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from repairsat.data.dictionary import NULL_CODE
from repairsat.errors import DataError
from repairsat.io.cells.column import text_of
from repairsat.io.formats.duck import Duck, as_text, field, from_text, is_number
from repairsat.io.schema import ForeignKey, quote_name, quote_text
from repairsat.io.script.dialect import Dialect, comment, failure, spliced, summary
from repairsat.io.script.steps import Cells, Step, Target, plan, row_hashes


class _Duckdb(Dialect):
    def __init__(self, aside: dict[str, str], duck: Duck | None) -> None:
        self.aside, self.duck = aside, duck

    def literals(self, cells: Sequence[Any]) -> list[str]:
        return ["NULL" if text is None else spliced(text, "chr") for text in map(text_of, cells)]

    def values(self, rows: Sequence[Cells]) -> str:
        names = ", ".join(f"column{at + 1}" for at in range(len(rows[0])))
        if not self.duck:
            return f"{super().values(rows)}({names})"
        texts = self.duck.texts([list(map(field, cells)) for cells in zip(*rows, strict=True)])
        return f"{texts} AS listed(position, {names})"

    def identity(self, target: Target) -> Sequence[str]:
        return ["rowid"]

    def table(self, target: Target) -> str:
        return self.aside.get(target.table, target.table)

    def cast(self, cell: str, target: Target, column: str) -> str:
        return from_text(f"CAST({cell} AS VARCHAR)", target.type_of(column))

    def same_row(self, target: Target, listed: Sequence[str]) -> str:
        terms = []
        for cell, name in zip(listed, target.columns, strict=True):
            stored, kind = f"stored.{quote_name(name)}", target.type_of(name)
            if is_number(kind):
                terms.append(f"{stored} IS NOT DISTINCT FROM {self.cast(cell, target, name)}")
            else:  # as bytes, so that no collation applies
                terms.append(f"encode({as_text(stored, kind)}) IS NOT DISTINCT FROM encode(CAST({cell} AS VARCHAR))")
        return "\n  AND ".join(terms)


def script(targets: Sequence[Target], references: Iterable[tuple[str, str]]) -> list[str]:
    return ["BEGIN;", "SET TimeZone = 'UTC';", *statements(targets, references), "COMMIT;"]


def statements(
    targets: Sequence[Target], references: Iterable[tuple[str, str]], duck: Duck | None = None
) -> Iterator[str]:
    """With `duck`, they are for that connection, and take their rows from its temporary files."""
    steps = plan(targets, references)
    remade = _in_the_way(targets, steps)
    for target in (*remade, *(step.target for step in steps if step.verb != "INSERT")):
        if "rowid" in map(str.lower, target.declared.columns):
            raise DataError(
                f"The column rowid of {target.relation} hides the row numbers by which DuckDB finds the rows to "
                "change. Rename the column, or write another format, such as a folder of Parquet files."
            )
    aside = {target.table: f"repairsat_aside{at}" for at, target in enumerate(remade, 1)}
    dialect = _Duckdb(aside, duck)
    for target in reversed(remade):
        yield f"CREATE TEMP TABLE {aside[target.table]} AS FROM {target.table}; DROP TABLE {target.table};"
    for step in steps:
        if step.verb == "INSERT":
            yield f"\n{comment(summary(step))}\n{dialect.change(step)};"
            continue
        yield f"\n{comment(summary(step))}\nCREATE TEMP TABLE repairsat_matched AS {dialect.matches(step)};"
        yield f"SELECT error({quote_text(failure(step))}) FROM repairsat_matched HAVING count(*) <> {step.count};"
        yield f"{dialect.change(step, 'FROM repairsat_matched')}; DROP TABLE repairsat_matched;"
    for target in remade:
        yield from _make_again(target, aside[target.table])


def _in_the_way(targets: Sequence[Target], steps: Sequence[Step]) -> list[Target]:
    """Parents first."""
    by_name = {target.source.name.lower(): target for target in targets if target.source}
    parents = {name: {key.parent.lower() for key in each.declared.foreign_keys} for name, each in by_name.items()}
    shrinking = {step.target.source.name.lower() for step in steps if step.verb != "INSERT" and step.target.source}
    moving = {step.target.source.name.lower() for step in steps if _moves_rows(step) and step.target.source}
    changing = {step.target.source.name.lower() for step in steps if step.target.source}
    chosen: list[str] = []
    for name in TopologicalSorter({name: others - {name} for name, others in parents.items()}).static_order():
        own = parents.get(name, set())
        if (name in shrinking and own & shrinking) or own & {*moving, *chosen} or name in own & changing:
            chosen.append(name)
    return [by_name[name] for name in chosen]


def _moves_rows(step: Step) -> bool:
    """DuckDB updates an indexed or nested column by deleting the row and inserting it again."""
    declared = step.target.declared
    indexed = set[str]().union(
        *(each.reads for each in declared.uniques), *(key.columns for key in declared.foreign_keys)
    )
    return step.verb == "UPDATE" and (
        bool(declared.indexes)
        or any(
            name in indexed
            or (step.target.type_of(name).endswith(("]", ")")) and not is_number(step.target.type_of(name)))
            for name in step.set_columns
        )
    )


def _make_again(target: Target, aside: str) -> Iterator[str]:
    source, declared = target.source, target.declared
    assert source
    generated = f" EXCLUDE ({', '.join(map(quote_name, declared.generated))})" if declared.generated else ""
    insert = f"INSERT INTO {target.table} SELECT *{generated} FROM {aside}"
    yield f"\n{declared.definition}"
    # A row can refer only to rows that an earlier statement inserted, so a hierarchy goes in level by level.
    if own := [key for key in declared.foreign_keys if key.parent.lower() == source.name.lower()]:
        ready = " AND ".join(_has_parent(target, key) for key in own)
        for _ in range(_levels(target, own) - 1):
            yield f"CREATE TEMP TABLE repairsat_level AS SELECT rowid AS id FROM {aside} AS child WHERE {ready};"
            level = "WHERE rowid IN (FROM repairsat_level)"
            yield f"{insert} {level} ORDER BY rowid; DELETE FROM {aside} {level}; DROP TABLE repairsat_level;"
    yield f"{insert} ORDER BY rowid; DROP TABLE {aside};"
    yield from (*declared.indexes, *declared.remarks)


def _has_parent(target: Target, key: ForeignKey) -> str:
    pairs = [
        (f"child.{quote_name(a)}", f"parent.{quote_name(b)}")
        for a, b in zip(key.columns, key.parent_columns, strict=True)
    ]
    exists = f"EXISTS (FROM {target.table} AS parent WHERE {' AND '.join(f'{a} = {b}' for a, b in pairs)})"
    return f"({' OR '.join([*(f'{a} IS NULL' for a, _ in pairs), exists])})"


def _levels(target: Target, keys: Sequence[ForeignKey]) -> int:
    assert target.edits
    cells = {name.lower(): codes for name, codes in zip(target.columns, target.edits.table.cells, strict=True)}
    links = []
    for key in keys:
        own, theirs = ([cells[name.lower()] for name in names] for names in (key.columns, key.parent_columns))
        links.append((np.any(np.equal(own, NULL_CODE), axis=0), row_hashes(own), row_hashes(theirs)))
    placed, levels = np.zeros(len(target.edits.table), bool), 0
    while True:
        ready = np.all([free | np.isin(wanted, held[placed]) for free, wanted, held in links], axis=0)
        if (ready == placed).all():
            return levels
        placed, levels = ready, levels + 1
