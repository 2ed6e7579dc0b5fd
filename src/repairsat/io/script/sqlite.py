"""The script for SQLite.

Its shell runs on after an error, and a transaction would then commit in part. So all changes are the body of one
temporary trigger: the statement that fires it happens whole or not at all, and foreign keys are checked at its end.

SQLite's planner has no statistics on a list of rows, and may compare each with every stored row. So the lists go into
indexed tables, and CROSS JOIN fixes the order of each join.
"""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from repairsat.io.formats.sqlite import SqliteSource, parameter
from repairsat.io.schema import Collation, ForeignKey, quote_name, quote_text
from repairsat.io.script.changes import Cells, Target
from repairsat.io.script.dialect import Dialect, broken_checks, legend, lines, spliced
from repairsat.io.script.plan import Plan, counts_of
from repairsat.io.script.steps import Step
from repairsat.io.script.wording import comment, miscounted, stale, summary

_MOST_BITS = 62  # a power of two up to this one is an integer literal


class _Sqlite(Dialect):
    join = "CROSS JOIN"

    def literals(self, cells: Sequence[Any]) -> list[str]:
        with closing(sqlite3.connect(":memory:")) as parser:
            return [self._literal(parameter(cell), parser) for cell in cells]

    def _literal(self, cell: Any, parser: sqlite3.Connection) -> str:
        if isinstance(cell, str):
            return spliced(cell, "char")
        if isinstance(cell, bytes):
            return f"x'{cell.hex()}'"
        return self._real(cell, parser) if isinstance(cell, float) else "NULL" if cell is None else str(cell)

    def _real(self, number: float, parser: sqlite3.Connection) -> str:
        """SQLite misreads some decimals by a last bit. Those are given as an integer and powers of two."""
        if math.isinf(number):
            return "9e999" if number > 0 else "-9e999"
        if float(f"{number:.15g}") == number and parser.execute(f"SELECT {number!r}").fetchone()[0] == number:
            return repr(number)
        fraction, exponent = math.frexp(number)
        whole, rest = divmod(abs(exponent - 53), _MOST_BITS)
        powers = "".join(f" {'*' if exponent > 53 else '/'} {2**bits}" for bits in [_MOST_BITS] * whole + [rest])
        return f"/* {number!r} */ CAST({int(fraction * 2**53)} AS REAL){powers}"

    def identity(self, target: Target) -> Sequence[str]:
        return target.source.identity if isinstance(target.source, SqliteSource) else ["rowid"]

    def same_row(self, step: Step, listed: Sequence[str]) -> str:
        # The listed cell stands on the left so that its collation, which is exact, decides.
        terms = [f"{cell} IS stored.{quote_name(name)}" for cell, name in zip(listed, step.compared, strict=True)]
        # Brackets around each fifty keep a wide table within SQLite's limit on the depth of an expression.
        return " AND ".join(f"({' AND '.join(terms[at : at + 50])})" for at in range(0, len(terms), 50))

    def is_parent(self, key: ForeignKey) -> str:
        """A foreign key goes by the parent's affinity and collation. A + drops the child's affinity."""
        pairs = zip(map(quote_name, key.parent_columns), map(quote_name, key.columns), strict=True)
        return " AND ".join(f"parent.{theirs} = +child.{own}" for theirs, own in pairs)

    def is_in(self, columns: str, query: str) -> str:
        """As a bare condition it might drive the join, and the whole list would be walked for each child."""
        return f"+({super().is_in(columns, query)})"

    def try_rows(self, target: Target, rows: Sequence[Cells]) -> list[Cells]:
        """No cast does what a column's affinity does, so the rows go into a table in memory."""
        columns = [
            f"{quote_name(field.name)} {'' if field.type.upper() == 'ANY' else field.type} "
            + field.collate * (field.collation is not Collation.OTHER)
            + f" AS ({field.generated}\n)" * (field.generated is not None)
            for field in map(target.declared.fields.__getitem__, target.columns)
        ]
        names, written = list(map(quote_name, target.writable)), target.picker(target.writable)
        insert = f"INSERT INTO {target.table} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"
        with closing(sqlite3.connect(":memory:")) as scratch:
            try:
                scratch.execute(f"CREATE TABLE {target.table} ({', '.join(columns)})")
                scratch.executemany(insert, (tuple(map(parameter, written(row))) for row in rows))
                return scratch.execute(
                    f"SELECT {', '.join(['*', *broken_checks(target)])} FROM {target.table}"
                ).fetchall()
            except sqlite3.OperationalError:  # the table uses a function that only its application has
                return list(rows)


DIALECT = _Sqlite()


def script(plan: Plan) -> list[str]:
    growths, numbers = plan.growths(), {step: at for at, step in enumerate(plan.steps, 1)}
    unindexed = plan.missing_indexes()
    temporary = [
        "repairsat_before",
        *(f"repairsat_{kind}{at}" for at in numbers.values() for kind in ("listed", "found")),
    ]
    return [
        "BEGIN;",
        "PRAGMA defer_foreign_keys = ON;",
        *(line for step in plan.steps for line in _tables_of(step, numbers[step])),
        "",
        f"CREATE TEMP TABLE repairsat_before AS SELECT {counts_of(growths)};",
        *(
            f"CREATE INDEX {name} ON {key.table} ({', '.join(map(quote_name, key.columns))});"
            for name, key in unindexed.items()
        ),
        "CREATE TEMP VIEW repairsat_repair AS SELECT 1 AS go;",
        "CREATE TEMP TRIGGER repairsat_changes INSTEAD OF INSERT ON repairsat_repair BEGIN",
        *(_require(f"({watch.query}) = {watch.children}", stale(watch.key.child)) for watch in plan.watches),
        *(line for steps in plan.rounds for line in _round({numbers[step]: step for step in steps})),
        "",
        *(
            _require(
                f"(SELECT count(*) FROM {each.table}) - (SELECT count{at} FROM repairsat_before) = {each.rows}",
                miscounted(each.relation),
            )
            for at, each in enumerate(growths, 1)
        ),
        "END;",
        "INSERT OR ROLLBACK INTO repairsat_repair VALUES (1);",
        "DROP VIEW IF EXISTS temp.repairsat_repair;",
        *(f"DROP INDEX IF EXISTS {name};" for name in unindexed),
        *(f"DROP TABLE IF EXISTS temp.{name};" for name in temporary),
        "COMMIT;",
    ]


def _require(condition: str, message: str) -> str:
    return f"SELECT RAISE(ROLLBACK, {quote_text(message)}) WHERE NOT {condition};"


def _joined(step: Step, number: int) -> str:
    return f"{step.target.table} AS stored CROSS JOIN repairsat_listed{number} AS listed"


def _tables_of(step: Step, number: int) -> Iterator[str]:
    """The rows that the step lists, and an empty table for those that it finds."""
    listed, width = f"repairsat_listed{number}", len(legend(step))
    # Selecting a stored column hands on its affinity, without which the index would not serve the comparison.
    cells = [*(f"stored.{quote_name(name)}" for name in step.compared), *["NULL"] * (width - len(step.compared))]
    columns = ", ".join(f"{cell} AS column{at}" for at, cell in enumerate(cells, 1))
    yield f"\n{comment(summary(step))}"
    yield f"CREATE TEMP TABLE {listed} AS SELECT {columns} FROM {step.target.table} AS stored WHERE 0;"
    yield f"{comment(', '.join(legend(step)))}\nINSERT INTO {listed} {DIALECT.values_clause(lines(step))};"
    if step.verb != "INSERT":
        compared = ", ".join(f"column{at + 1}" for at in range(len(step.compared)))
        found = [f"id{at + 1}" for at in range(len(DIALECT.identity(step.target)))]
        found += [f"new{at + 1}" for at in range(len(step.set_columns))]
        yield f"CREATE INDEX temp.{listed}_index ON {listed} ({compared});"
        yield f"CREATE TEMP TABLE repairsat_found{number} ({', '.join(found)});"


def _round(steps: dict[int, Step]) -> Iterator[str]:
    for number, step in steps.items():
        if step.verb != "INSERT":
            found = f"repairsat_found{number}"
            yield f"INSERT INTO {found} {DIALECT.matches(step, _joined(step, number))};"
            yield _require(f"(SELECT count(*) FROM {found}) = {step.count}", stale(step.target.relation))
    for number, step in steps.items():
        rows = f"SELECT * FROM repairsat_{'listed' if step.verb == 'INSERT' else 'found'}{number}"
        yield f"\n{comment(summary(step))}\n{DIALECT.change(step, rows)};"
        if step.verb != "DELETE":  # a deleted row may have gone with its parent already
            yield _require(f"changes() = {step.count}", stale(step.target.relation))
