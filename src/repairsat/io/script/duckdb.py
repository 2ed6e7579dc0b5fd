"""The script for DuckDB, where any error aborts the transaction.

Within a transaction DuckDB takes a row as still referred to after its children are gone. The tables that would
stand in the way are therefore set aside in temporary tables, changed there, and made again at the end.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from graphlib import TopologicalSorter
from typing import Any

from repairsat.errors import DataError
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.cells.column import text_of
from repairsat.io.formats.duck import Duck, as_text, connected, field, from_text, is_number
from repairsat.io.schema import Field, ForeignKey, quote_name, quote_text
from repairsat.io.script.changes import Cells, Changes, Target
from repairsat.io.script.dialect import Dialect, spliced
from repairsat.io.script.plan import Plan, counts_of
from repairsat.io.script.steps import Step
from repairsat.io.script.wording import comment, miscounted, stale, summary

_MOST_DRAWS = 10**7


class _Duckdb(Dialect):
    def __init__(self, aside: Mapping[str, str] | None = None, duck: Duck | None = None) -> None:
        self.aside, self.duck = aside or {}, duck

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

    def cast(self, cell: str, kind: str) -> str:
        return from_text(f"CAST({cell} AS VARCHAR)", kind)

    @contextmanager
    def asking(self) -> Iterator[Dialect]:
        """DuckDB reads a file of rows far faster than it parses them."""
        with connected("The new rows cannot be checked") as duck:
            yield _Asking(duck=duck)

    def rebuilt(self, steps: Sequence[Step]) -> Sequence[DatabaseSource]:
        return _in_the_way(steps)

    def printed(self, cell: str, field: Field) -> str:
        return as_text(cell, field.type)

    def same_row(self, step: Step, listed: Sequence[str]) -> str:
        terms = []
        for cell, name in zip(listed, step.compared, strict=True):
            stored, kind = f"stored.{quote_name(name)}", step.target.declared.fields[name].type
            if is_number(kind):
                terms.append(f"{stored} IS NOT DISTINCT FROM {self.cast(cell, kind)}")
            else:  # as bytes, so that no collation applies
                terms.append(f"encode({as_text(stored, kind)}) IS NOT DISTINCT FROM encode(CAST({cell} AS VARCHAR))")
        return "\n  AND ".join(terms)


class _Asking(_Duckdb):
    def cast(self, cell: str, kind: str) -> str:
        """A cell that does not fit shows as a null. The error would name only a line of our own file."""
        return f"TRY({super().cast(cell, kind)})"


DIALECT = _Duckdb()


def script(plan: Plan) -> list[str]:
    return ["BEGIN;", "SET TimeZone = 'UTC';", *statements(plan), "COMMIT;"]


def statements(plan: Plan, duck: Duck | None = None) -> Iterator[str]:
    """With `duck`, they are for a copy of the file on that connection: they take their rows from its temporary files,
    and no trigger fires."""
    remade, changed = _in_the_way(plan.steps), {each.target.source: each for each in plan.changes}
    for source in (*remade, *(step.target.source for step in plan.steps if step.verb != "INSERT")):
        _require_row_numbers(source)
    aside = {source.sql_name: f"repairsat_aside{at}" for at, source in enumerate(remade, 1)}
    silenced = [source for source in dict.fromkeys([*remade, *(changed if duck else ())]) if source]
    triggers = [(source, trigger) for source in silenced for trigger in source.declared.triggers]
    growths = plan.growths()
    yield f"CREATE TEMP TABLE repairsat_before AS SELECT {counts_of(growths)};"
    yield from (f"DROP TRIGGER {quote_name(trigger.name)} ON {source.sql_name};" for source, trigger in triggers)
    for source in reversed(remade):
        yield f"CREATE TEMP TABLE {aside[source.sql_name]} AS FROM {source.sql_name}; DROP TABLE {source.sql_name};"
    for steps in plan.rounds:
        yield from _round(_Duckdb(aside, duck), steps)
    for source in remade:
        yield from _make_again(source, aside[source.sql_name], changed.get(source))
    yield from (trigger.definition for _, trigger in triggers)
    for at, each in enumerate(growths, 1):
        yield (
            f"SELECT error({quote_text(miscounted(each.relation))}) FROM repairsat_before "
            f"WHERE (SELECT count(*) FROM {each.table}) - count{at} <> {each.rows};"
        )
    yield "DROP TABLE repairsat_before;"
    yield from _advance_sequences(plan)


def _require_row_numbers(source: DatabaseSource | None) -> None:
    if source and "rowid" in map(str.lower, source.declared.columns):
        raise DataError(
            f"The column rowid of {source.name} hides the row numbers by which DuckDB finds the rows to "
            "change. Rename the column, or write another format, such as a folder of Parquet files."
        )


def _round(dialect: _Duckdb, steps: Sequence[Step]) -> Iterator[str]:
    found = {step: f"repairsat_found{at}" for at, step in enumerate(steps, 1) if step.verb != "INSERT"}
    for step, name in found.items():
        yield f"\n{comment(summary(step))}\nCREATE TEMP TABLE {name} AS {dialect.matches(step)};"
        yield f"SELECT error({quote_text(stale(step.target.relation))}) FROM {name} HAVING count(*) <> {step.count};"
    for step in steps:
        yield f"\n{comment(summary(step))}\n{dialect.change(step, f'FROM {found[step]}' if step in found else None)};"
    yield from (f"DROP TABLE {name};" for name in found.values())


def _advance_sequences(plan: Plan) -> Iterator[str]:
    """DuckDB 1.x has no setval, so values are drawn where that is quick."""
    for numbering, last in plan.sequences():
        assert numbering.next_value is not None
        name, draws = quote_text(numbering.sequence), (last - numbering.next_value) // numbering.step + 1
        if draws > _MOST_DRAWS:
            yield f"SELECT setval({name}, {'greatest' if numbering.step > 0 else 'least'}(nextval({name}), {last}));"
        elif draws > 0:
            yield f"SELECT max(nextval({name})) FROM range({draws});"


def _in_the_way(steps: Sequence[Step]) -> list[DatabaseSource]:
    """The tables to set aside, parents first."""
    verbs = {(step.target.source.name, step.verb) for step in steps if step.target.source}
    changing = {name for name, _ in verbs}
    shrinking = {name for name, verb in verbs if verb != "INSERT"}
    # A row that is deleted and inserted again may keep its children, and DuckDB does not wait to see that.
    moving = {name for name in changing if {(name, "DELETE"), (name, "INSERT")} <= verbs}
    moving |= {step.target.source.name for step in steps if step.target.source and _moves_rows(step)}
    source = steps[0].target.source if steps else None
    tables = {each.name: each for each in source.tables} if source else {}
    parents = {name: {key.parent for key in each.declared.foreign_keys} for name, each in tables.items()}
    chosen: list[str] = []
    for name in TopologicalSorter({name: others - {name} for name, others in parents.items()}).static_order():
        own = parents[name]
        if (name in shrinking and own & shrinking) or own & {*moving, *chosen} or name in own & changing:
            chosen.append(name)
    return [tables[name] for name in chosen]


def _moves_rows(step: Step) -> bool:
    """DuckDB updates an indexed or nested column by deleting the row and inserting it again."""
    declared = step.target.declared
    indexed = {name for unique in declared.uniques for name in unique.reads}
    indexed |= {name for key in declared.foreign_keys for name in key.columns}
    nested = {name for name, each in declared.fields.items() if each.type[-1] in "])" and not is_number(each.type)}
    return step.verb == "UPDATE" and bool(declared.indexes or (indexed | nested) & set(step.set_columns))


def _make_again(source: DatabaseSource, aside: str, changes: Changes | None) -> Iterator[str]:
    declared = source.declared
    generated = f" EXCLUDE ({', '.join(map(quote_name, declared.generated))})" if declared.generated else ""
    insert = f"INSERT INTO {source.sql_name} SELECT *{generated} FROM {aside}"
    yield f"\n{declared.definition}"
    # A row can refer only to rows that an earlier statement inserted, so a hierarchy goes in level by level.
    if own := [key for key in declared.foreign_keys if key.parent == source.name]:
        ready = " AND ".join(f"({_has_null(key)} OR {_has_parent_in(key.parent_table, key)})" for key in own)
        for _ in range(_levels(source, changes, own) - 1):
            yield f"CREATE TEMP TABLE repairsat_level AS SELECT rowid AS id FROM {aside} AS child WHERE {ready};"
            level = "WHERE rowid IN (FROM repairsat_level)"
            yield f"{insert} {level} ORDER BY rowid; DELETE FROM {aside} {level}; DROP TABLE repairsat_level;"
    yield f"{insert} ORDER BY rowid; DROP TABLE {aside};"
    yield from (*declared.indexes, *declared.remarks)


def _has_null(key: ForeignKey) -> str:
    return " OR ".join(f"child.{quote_name(name)} IS NULL" for name in key.columns)


def _has_parent_in(table: str, key: ForeignKey) -> str:
    return f"EXISTS (FROM {table} AS parent WHERE {DIALECT.is_parent(key)})"


def _levels(source: DatabaseSource, changes: Changes | None, keys: Sequence[ForeignKey]) -> int:
    """How deep the repaired table's hierarchy is.

    Each round of the query keeps the rows whose parent is still waiting. It ends when none are left, or when none
    have gone because the rest form a cycle.
    """
    columns = list(dict.fromkeys(name for key in keys for name in (*key.columns, *key.parent_columns)))
    names = ", ".join(map(quote_name, columns))
    must_wait = " OR ".join(_has_parent_in("repairsat_waiting", key) for key in keys)
    with DIALECT.asking() as asking:
        rows = f"SELECT {names} FROM {source.sql_name}"
        if changes:
            for operator, cells in (("EXCEPT", changes.leaving(columns)), ("UNION", changes.arriving(columns))):
                rows += f" {operator} ALL {asking.typed(changes.target, columns, cells)}" if cells else ""
        ((levels,),) = source.ask(
            f"""WITH RECURSIVE repairsat_waiting AS (
                SELECT {names}, 1 AS repairsat_level, count(*) OVER () AS repairsat_size FROM ({rows})
                UNION ALL
                SELECT {names}, repairsat_level + 1, count(*) OVER () FROM repairsat_waiting AS child
                WHERE {must_wait} QUALIFY count(*) OVER () < child.repairsat_size)
            SELECT coalesce(max(repairsat_level), 0) FROM repairsat_waiting"""
        )
    return int(levels)
