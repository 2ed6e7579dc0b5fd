"""What DuckDB answers, in repairsat's values."""

import datetime
from decimal import Decimal
from functools import cache

import duckdb

import repairsat
from tests.sql.generator import TABLES


def as_value(cell):
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, datetime.date):
        return str(cell).removesuffix(" 00:00:00")
    return Decimal(repr(cell)) if isinstance(cell, float) else cell


def as_rows(rows):
    return [tuple(map(as_value, row)) for row in rows]


@cache
def _connection():
    connection = duckdb.connect(config={"threads": 1})
    connection.execute("PRAGMA disable_optimizer")
    for name, columns in TABLES.items():
        connection.execute(f"CREATE TABLE {name} ({', '.join(map(' '.join, columns.items()))})")
    return connection


def _literal(cell):
    return "NULL" if cell is None else "'" + str(cell).replace("'", "''") + "'"


def fill(tables):
    statements = [f"DELETE FROM {name}" for name in tables]
    for name, rows in tables.items():
        if rows:
            listed = ", ".join(f"({', '.join(map(_literal, row))})" for row in rows)
            statements.append(f"INSERT INTO {name} VALUES {listed}")
    _connection().execute(";".join(statements))


def answers(sql):
    """The rows, repeats included, in the tables that were last filled."""
    return as_rows(_connection().execute(sql).fetchall())


def problem(tables, relations=None, **settings):
    """The same tables in repairsat."""
    stored = {name: {"columns": list(TABLES[name]), **(relations or {}).get(name, {})} for name in tables}
    return repairsat.Problem(repairsat.load(tables), repairsat.Spec(relations=stored, **settings))
