import json
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np

import repairsat
from repairsat.data.table import ReadOptions, Table
from repairsat.io import load

FORMATS = ["out", "out.tsv/", "out.csv.gz/", "out.jsonl/", "out.parquet/", "out.sqlite", "out.duckdb", "out.xlsx"]
FORMATS += ["out.json/", "out.feather/", "out.zip", "out.csv.zst/"]
AWKWARD = [
    "it's",
    'say "hi"',
    "a;b,c|d\te",
    "=1+1",
    "\x1b[31mred",
    "two\nlines",
    "cr\r\nlf",
    " padded ",
    "'); DROP TABLE t; --",
]
AWKWARD += ["back\\slash", "$repair$", "naïve 漢 👩‍💻", "_x0041_", ":name", "%s"]


def read(folder, content, name="t.csv", **options):
    """The database of one file with this content."""
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    database = load(folder / name).with_options({"t": ReadOptions(**options)})
    database.table("t")
    return database


def edited(database, relation, rows):
    """Each row is a base row's index, a pair of that and {column: new value}, or a list of values for a new row."""
    base, old = database.table(relation), database.rows(relation)
    base_rows, values = [], []
    for row in rows:
        at, changes = (row, {}) if isinstance(row, int) else row if isinstance(row, tuple) else (-1, None)
        base_rows.append(at)
        values.append(row if at < 0 else [changes.get(*pair) for pair in zip(base.columns, old[at], strict=True)])
    cells = tuple(database.dictionary.encode([row[at] for row in values]) for at in range(len(base.columns)))
    return database.with_tables({relation: Table(base.columns, cells, base, np.array(base_rows, np.int64))})


def contents(database):
    return {name: (database.columns(name), database.rows(name)) for name in database.relations}


def bags(database):
    return {name: Counter(database.rows(name)) for name in database.relations}


def spec_file(folder, *hard, settings=""):
    path = folder / "spec.toml"
    path.write_text(f"{settings}\n[constraints]\nhard = {json.dumps(hard)}\n")
    return path


def sqlite_file(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    return path


def sqlite_rows(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchall()


def duckdb_run(path, script):
    import duckdb

    with duckdb.connect(path) as connection:
        return connection.execute(script).fetchall()


def saved(folder, files):
    """`files` maps paths under the folder to texts or bytes."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def problem_of(data, *hard, **settings):
    data = data if isinstance(data, list) else [data]
    return repairsat.Problem(load(*data), repairsat.Spec(hard=hard, **settings), jobs=1)


def verified(problem, out):
    """Write a repair, check that it verifies, and return it."""
    repair = problem.repair()
    repair.write(out)
    verdict = problem.verify(load(out))
    assert verdict.is_repair, verdict.reason
    return repair
