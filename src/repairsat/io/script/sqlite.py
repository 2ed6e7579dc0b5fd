"""The script for SQLite.

Its shell runs on after an error, and a transaction would then commit in part. So all changes are the body of one
temporary trigger: the statement that fires it happens whole or not at all, and foreign keys are checked at its end.
The rows are all found before any is changed, so that a cascade cannot hide one from a later step.
"""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Any

from repairsat.io.formats.sqlite import SqliteSource, parameter
from repairsat.io.schema import quote_name, quote_text
from repairsat.io.script.dialect import Dialect, comment, failure, spliced, summary
from repairsat.io.script.steps import Target, plan

_STEP = 62  # bits; a power of two up to this one is an integer literal


class _Sqlite(Dialect):
    def __init__(self, parser: sqlite3.Connection) -> None:
        self.parser = parser

    def literals(self, cells: Sequence[Any]) -> list[str]:
        return [self._literal(parameter(cell)) for cell in cells]

    def _literal(self, cell: Any) -> str:
        if isinstance(cell, str):
            return spliced(cell, "char")
        if isinstance(cell, bytes):
            return f"x'{cell.hex()}'"
        return self._real(cell) if isinstance(cell, float) else "NULL" if cell is None else str(cell)

    def _real(self, number: float) -> str:
        """SQLite misreads some decimals by a last bit. Those are given as an integer and powers of two."""
        if math.isinf(number):
            return "9e999" if number > 0 else "-9e999"
        if float(f"{number:.15g}") == number and self.parser.execute(f"SELECT {number!r}").fetchone()[0] == number:
            return repr(number)
        fraction, exponent = math.frexp(number)
        whole, rest = divmod(abs(exponent - 53), _STEP)
        powers = "".join(f" {'*' if exponent > 53 else '/'} {2**bits}" for bits in [_STEP] * whole + [rest])
        return f"/* {number!r} */ CAST({int(fraction * 2**53)} AS REAL){powers}"

    def identity(self, target: Target) -> Sequence[str]:
        return target.source.identity if isinstance(target.source, SqliteSource) else ["rowid"]

    def same_row(self, target: Target, listed: Sequence[str]) -> str:
        # The listed cell stands on the left so that its collation, which is exact, decides.
        terms = [f"{cell} IS stored.{quote_name(name)}" for cell, name in zip(listed, target.columns, strict=True)]
        return " AND ".join(f"({' AND '.join(terms[at : at + 50])})" for at in range(0, len(terms), 50))


def script(targets: Sequence[Target], references: Iterable[tuple[str, str]]) -> list[str]:
    steps = plan(targets, references)
    if not steps:
        return ["BEGIN;", "COMMIT;"]
    finds, checks, changes, drops = [], [], [], []
    with closing(sqlite3.connect(":memory:")) as parser:
        dialect = _Sqlite(parser)
        for at, step in enumerate(steps, 1):
            found, refuse = f"repairsat_step{at}", f"SELECT RAISE(ROLLBACK, {quote_text(failure(step))})"
            if step.verb != "INSERT":
                finds += ["", comment(summary(step)), f"CREATE TEMP TABLE {found} AS {dialect.matches(step)};"]
                checks.append(f"{refuse} WHERE (SELECT count(*) FROM {found}) <> {step.count};")
                drops.append(f"DROP TABLE IF EXISTS temp.{found};")
            changes += ["", comment(summary(step)), dialect.change(step, f"SELECT * FROM {found}") + ";"]
            if step.verb != "DELETE":  # a deleted row may have gone with its parent already
                changes.append(f"{refuse} WHERE changes() <> {step.count};")
    return [
        "BEGIN;",
        "PRAGMA defer_foreign_keys = ON;",
        *finds,
        "",
        "CREATE TEMP VIEW repairsat_repair AS SELECT 1 AS go;",
        "CREATE TEMP TRIGGER repairsat_changes INSTEAD OF INSERT ON repairsat_repair BEGIN",
        *checks,
        *changes,
        "",
        "END;",
        "INSERT OR ROLLBACK INTO repairsat_repair VALUES (1);",
        "DROP VIEW IF EXISTS temp.repairsat_repair;",
        *drops,
        "COMMIT;",
    ]
