"""References that dangle in a repaired copy of a SQLite file. SQLite stores them without complaint."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator

from repairsat.io.schema import ForeignKey
from repairsat.io.script.wording import rows_text, rule_for


def new_orphans(original: sqlite3.Connection, copy: sqlite3.Connection, keys: Iterable[ForeignKey]) -> Iterator[str]:
    """A warning for each key under which rows dangle in the copy that did not in the original."""
    for key in keys:
        orphans = _orphans(copy, key)
        if count := orphans and (orphans - _orphans(original, key)).total():
            yield (
                f"The copy breaks a foreign key that it declares: it leaves {rows_text(count)} of {key.child} with no "
                f"parent in {key.parent}. Add the rule `{rule_for(key)}` to the spec."
            )


def _orphans(connection: sqlite3.Connection, key: ForeignKey) -> Counter[int | None]:
    """By rowid, which is None in a table that has none."""
    listed = 'SELECT id, "from" FROM pragma_foreign_key_list(?) WHERE "table" = ? COLLATE NOCASE ORDER BY id, seq'
    columns: dict[int, list[str]] = {}
    for number, column in connection.execute(listed, (key.child, key.parent)):
        columns.setdefault(number, []).append(column.lower())
    numbers = [number for number, names in columns.items() if names == [name.lower() for name in key.columns]]
    try:
        faults = connection.execute("SELECT * FROM pragma_foreign_key_check(?)", (key.child,)).fetchall()
    except sqlite3.OperationalError as error:
        if "foreign key mismatch" not in str(error):
            raise
        return Counter()  # a parent's columns are not unique, so SQLite cannot enforce this table's keys
    return Counter(rowid for _, rowid, _, number in faults if number in numbers)
