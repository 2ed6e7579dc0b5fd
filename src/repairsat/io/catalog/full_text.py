"""Keeping SQLite's full-text indexes in step with the tables of a repaired copy, in which no other trigger fires."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection

from repairsat.io.catalog.definitions import Definition, unquoted
from repairsat.io.schema import Declared, Trigger, quote_name


class FullTextIndexes:
    """An index that names its content table is built anew from it. Any other is known only to its triggers."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._contents: dict[str, str] = {}  # the content table of each index, or "", in lower case
        for name, sql in connection.execute(
            "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND NOT rootpage"
        ):
            definition = Definition(sql, sqlite=True)
            if any(str(module).lower().startswith("fts") for module in definition.after("USING")):
                options = [item.words for item in definition.items()]
                contents = [words[2] for words in options if len(words) == 3 and words[0].lower() == "content"]
                self._contents[name.lower()] = unquoted(contents[0]).lower() if contents else ""

    def triggers_to_fire(self, table: Declared, has_updates: bool) -> list[Trigger]:
        """Those that write to such other indexes and nowhere else."""
        fed = {name for name, content in self._contents.items() if not content}
        feeding = [each for each in table.triggers if (written := _tables_written(each)) and written <= fed]
        # The copy updates a row by deleting and inserting it, so one half alone would drop or double its entry.
        is_whole = {"DELETE", "INSERT"} <= {verb for each in feeding for verb in each.verbs}
        return feeding if is_whole or not has_updates else []

    def rebuild(self, changed: Collection[str]) -> None:
        views = self._connection.execute("SELECT name FROM sqlite_master WHERE type = 'view'") if changed else ()
        outdated = {name.lower() for name in (*changed, *(name for (name,) in views))}
        for name, content in self._contents.items():
            if content in outdated:
                self._connection.execute(f"INSERT INTO {quote_name(name)} ({quote_name(name)}) VALUES ('rebuild')")


def _tables_written(trigger: Trigger) -> set[str]:
    body = Definition(trigger.definition, sqlite=True).rest_after("BEGIN")
    words = [word.lower() for word in body.words] if body else []
    return {
        unquoted(words[at + 1])
        for at, word in enumerate(words[:-1])
        if word in ("into", "update") or (word == "from" and words[at - 1] == "delete")
    }
