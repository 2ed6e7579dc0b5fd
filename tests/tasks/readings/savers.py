"""Saving a table as each format's usual writer would. A table maps column names to lists of Python values."""

import csv
import datetime
import json
import sqlite3
from contextlib import closing
from decimal import Decimal

import duckdb
import openpyxl
import pandas
import polars
import pyarrow
import pyarrow.parquet

SQL_TYPES = {
    str: "TEXT",
    int: "INTEGER",
    Decimal: "DECIMAL(18, 5)",
    bool: "BOOLEAN",
    datetime.date: "DATE",
    datetime.time: "TIME",
}


def rows_of(table, spellings=None):
    """`spellings` maps a type to how the format holds its values."""
    spell = (spellings or {}).get
    return [[spell(type(cell), lambda same: same)(cell) for cell in row] for row in zip(*table.values(), strict=True)]


def delimited(suffix, delimiter, spellings):
    def save(folder, name, table):
        with (folder / f"{name}.{suffix}").open("w", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows([table, *rows_of(table, spellings)])

    return save


def in_pandas(table):
    """Whole numbers beside a null become floats, and dates timestamps."""
    rows = rows_of(table, {Decimal: float, datetime.date: pandas.Timestamp})
    return pandas.DataFrame(rows, columns=list(table))


def json_lines(folder, name, table):
    rows = rows_of(table, {Decimal: float})
    lines = (json.dumps(dict(zip(table, row, strict=True)), default=str) + "\n" for row in rows)
    (folder / f"{name}.jsonl").write_text("".join(lines))


def pandas_json(folder, name, table):
    """As before pandas 3, with dates as milliseconds since 1970."""
    as_milliseconds = {datetime.date: lambda day: (day - datetime.date(1970, 1, 1)).days * 86_400_000, Decimal: float}
    frame = pandas.DataFrame(rows_of(table, as_milliseconds), columns=list(table))
    frame.to_json(folder / f"{name}.jsonl", orient="records", lines=True)


def definition(name, table):
    types = (next((SQL_TYPES[type(cell)] for cell in cells if cell is not None), "TEXT") for cells in table.values())
    return f"CREATE TABLE {name} ({', '.join(f'{column} {kind}' for column, kind in zip(table, types, strict=True))})"


def fill(connection, statement, name, rows):
    connection.execute(statement)
    connection.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * len(rows[0]))})", rows)
    connection.commit()


def sqlite(folder, name, table):
    with closing(sqlite3.connect(folder / f"{name}.sqlite")) as connection:
        rows = rows_of(table, {Decimal: float, datetime.date: str, datetime.time: str})
        fill(connection, definition(name, table), name, rows)


def sqlite_import(folder, name, table):
    """What the shell's `.import` makes of a CSV file: every column is TEXT, and a null the empty text."""
    rows = [["" if cell is None else str(cell) for cell in row] for row in rows_of(table)]
    with closing(sqlite3.connect(folder / f"{name}.sqlite")) as connection:
        fill(connection, f"CREATE TABLE {name} ({', '.join(f'{column} TEXT' for column in table)})", name, rows)


def duck(folder, name, table):
    with duckdb.connect(folder / f"{name}.duckdb") as connection:
        connection.register("given", pyarrow.table(table))
        connection.execute(f"{definition(name, table)}; INSERT INTO {name} FROM given")


def excel(folder, name, table):
    book = openpyxl.Workbook()
    book.active.title = name
    for row in [list(table), *rows_of(table, {Decimal: float})]:
        book.active.append(row)
    book.save(folder / f"{name}.xlsx")


AMERICAN = {
    datetime.date: lambda day: f"{day.month}/{day.day}/{day.year}",
    datetime.time: lambda time: f"{(time.hour - 1) % 12 + 1}:{time:%M %p}",
    Decimal: lambda amount: f"{amount:,f}",
    bool: lambda flag: str(flag).upper(),
}
GERMAN = {
    datetime.date: lambda day: f"{day:%d.%m.%Y}",
    datetime.time: lambda time: f"{time.hour}:{time:%M}",
    Decimal: lambda amount: f"{amount:f}".replace(".", ","),
    bool: lambda flag: "WAHR" if flag else "FALSCH",
}
WAREHOUSE = {datetime.date: lambda day: f"{day:%Y%m%d}", datetime.time: lambda time: f"{time:%H:%M}", bool: int}

# Each writes a file into the folder, or returns a frame.
SAVERS = {
    "csv": delimited("csv", ",", {Decimal: float}),
    "american csv": delimited("csv", ",", AMERICAN),
    "german csv": delimited("csv", ";", GERMAN),
    "postgresql csv": delimited("csv", ",", {bool: lambda flag: "ft"[flag]}),
    "warehouse tsv": delimited("tsv", "\t", WAREHOUSE),
    "pandas csv": lambda folder, name, table: in_pandas(table).to_csv(folder / f"{name}.csv", index=False),
    "json lines": json_lines,
    "pandas json": pandas_json,
    "parquet": lambda folder, name, table: pyarrow.parquet.write_table(
        pyarrow.table(table), folder / f"{name}.parquet"
    ),
    "sqlite": sqlite,
    "sqlite import": sqlite_import,
    "duckdb": duck,
    "excel": excel,
    "pandas": lambda folder, name, table: in_pandas(table),
    "polars": lambda folder, name, table: polars.DataFrame(table),
}
