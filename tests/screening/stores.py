"""Arrow tables, stored where each engine reads them."""

import duckdb
import psycopg
import pyarrow
from pyarrow import csv, parquet

_POSTGRES_TYPES = {
    "int32": "integer",
    "int64": "bigint",
    "double": "float8",
    "float": "float4",
    "bool": "boolean",
    "date32[day]": "date",
    "timestamp[us]": "timestamp",
    "timestamp[us, tz=UTC]": "timestamptz",
    "decimal128(10, 2)": "numeric(10, 2)",
    "decimal128(38, 18)": "numeric",
    "string": 'text COLLATE "und-x-icu"',
}


def in_parquet(tables, folder, *, parts=False, beside_csv=False):
    folder.mkdir()
    for name, table in tables.items():
        if name == "orders" and parts:
            parquet.write_to_dataset(table, folder / name, ["weight"], basename_template="part-{i}.parquet")
        elif name == "countries" and beside_csv:
            csv.write_csv(table, folder / f"{name}.csv")
        else:
            parquet.write_table(table, folder / f"{name}.parquet", row_group_size=20)
    return folder


def in_duckdb(tables, path):
    """With texts that ignore their case, and gaps in the numbers of the rows."""
    with duckdb.connect(path) as connection:
        for name, table in tables.items():
            connection.register("given", pyarrow.concat_tables([table.slice(0, 2), table]))
            cells = (
                f"{each.name} COLLATE NOCASE AS {each.name}" if each.type == "string" else each.name
                for each in table.schema
            )
            connection.execute(f"CREATE TABLE {name} AS SELECT {', '.join(cells)} FROM given")
            connection.execute(f"DELETE FROM {name} WHERE rowid < 2")
    return path


def in_postgres(tables, server, *, parts=False):
    statements = []
    for name, table in tables.items():
        columns = ", ".join(f"{each.name} {_POSTGRES_TYPES[str(each.type)]}" for each in table.schema)
        is_split = parts and name == "orders"
        statements.append(f"CREATE TABLE {name} ({columns})" + " PARTITION BY HASH (id)" * is_split)
        statements += [
            f"CREATE TABLE part{at} PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER {at})"
            for at in range(2 * is_split)
        ]
    url = server.create(";".join(statements))
    with psycopg.connect(url) as connection:
        for name, table in tables.items():
            with connection.cursor().copy(f"COPY {name} FROM STDIN") as copy:
                for row in table.to_pylist():
                    copy.write_row(list(row.values()))
    return url
