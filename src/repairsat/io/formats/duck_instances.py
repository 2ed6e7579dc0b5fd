"""DuckDB's instances. Starting one takes longer than most small queries, so an idle one is used again."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb

from repairsat import limits
from repairsat.io.schema import quote_name, quote_text

# DuckDB passes its own limit by a fifth or so, and the loaded rows need room beside it.
_SHARE_OF_MEMORY, _LEAST_MEMORY = 0.6, 128 * 10**6
_ATTACHED = "SELECT database_name FROM duckdb_databases() WHERE path IS NOT NULL"

_idle: dict[tuple[int, int | None], duckdb.DuckDBPyConnection] = {}  # by process, since a fork lacks the threads


@contextmanager
def connection() -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
    """To an instance that nothing else uses meanwhile, with a temporary folder that it also spills to.

    Afterwards the files that it attached are closed, so that they are whole and nobody is locked out.
    """
    memory = limits.current().memory
    instance = _idle.pop((os.getpid(), memory), None) or _started(memory)
    with tempfile.TemporaryDirectory(prefix="repairsat-") as folder:
        try:
            with instance.cursor() as cursor:
                cursor.execute(f"SET temp_directory = {quote_text(f'{folder}/spill')}")
                yield cursor, folder
            for (name,) in instance.execute(_ATTACHED).fetchall():
                instance.execute(f"DETACH {quote_name(name)}")
            instance.execute("RESET preserve_insertion_order")
        except BaseException:
            instance.close()
            raise
        if os.path.exists(f"{folder}/spill"):  # an instance that has spilled cannot move to another folder
            instance.close()
        else:
            _idle[os.getpid(), memory] = instance


def _started(memory: int | None) -> duckdb.DuckDBPyConnection:
    config: dict[str, Any] = dict.fromkeys(
        ("autoinstall_known_extensions", "autoload_known_extensions", "enable_external_file_cache"), False
    )
    if memory:
        config["memory_limit"] = f"{max(int(memory * _SHARE_OF_MEMORY), _LEAST_MEMORY)}B"
    return duckdb.connect(config=config)
