"""DuckDB's dialect, and those spellings of SQLite and MySQL that do not clash with it, such as `name` and [name]."""

from typing import Any, ClassVar

from sqlglot.dialects.duckdb import DuckDB
from sqlglot.parsers.duckdb import DuckDBParser

from repairsat.logic.sql.calls import NAMES


class Tokenizer(DuckDB.Tokenizer):
    IDENTIFIERS: ClassVar[Any] = ['"', "`", ("[", "]")]


class Parser(DuckDBParser):
    """Leaves the calls that `calls` knows by name as they are written. sqlglot would reorder or drop arguments."""

    STRING_ALIASES: ClassVar[Any] = True
    FUNCTIONS: ClassVar[Any] = {name: build for name, build in DuckDBParser.FUNCTIONS.items() if name not in NAMES}
