"""Print the rows of a query over a folder's CSV files as JSON: run_sql.py FOLDER SQL"""

import json
import os
import sys
from pathlib import Path

import duckdb

if __name__ == "__main__":
    folder, sql = sys.argv[1:]
    os.chdir(folder)
    # Unlike a view, a WITH clause costs nothing if it is unused, and does not make DuckDB inspect its file twice.
    tables = ", ".join(f"{path.stem} AS (FROM '{path}')" for path in Path().glob("*.csv"))
    print(json.dumps(duckdb.execute(f"WITH {tables} FROM ({sql})").fetchall(), default=str))
