"""Following the declared foreign keys into and out of the changed tables, whether or not the spec has them.

The database itself says which rows refer to which, since only it knows its collations and conversions.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from repairsat.errors import DataError
from repairsat.frozen import frozen
from repairsat.io.catalog.definitions import Definition
from repairsat.io.schema import NO_ACTION, ForeignKey, quote_name
from repairsat.io.script.changes import Cells, Changes, Target
from repairsat.io.script.dialect import Dialect
from repairsat.io.script.storing import comparable_row
from repairsat.io.script.wording import refusal, rows_text, rule_for

# A database searches the child table once for each parent that it changes. Beyond this many, an index is cheaper.
_MOST_SEARCHES = 50


@frozen
class Watch:
    """A foreign key whose parent loses keys. `children` rows refer to those, and the repair lists them all."""

    key: ForeignKey
    query: str  # counts those rows; only where `Dialect.asking` changes nothing can a script repeat it
    children: int
    needs_index: bool


def watches_for(dialect: Dialect, changes: Sequence[Changes]) -> list[Watch]:
    """Raises DataError if the database would change a row that the repair does not, or a reference would dangle."""
    by_name = {each.target.source.name: each for each in changes if each.target.source}
    watches = [watch for parent in by_name.values() for watch in _watches(dialect, parent, by_name)]
    for child in by_name.values():
        for key in child.target.declared.foreign_keys:
            _require_parents(dialect, key, child, by_name.get(key.parent))
    return watches


def _watches(dialect: Dialect, parent: Changes, by_name: Mapping[str, Changes]) -> Iterator[Watch]:
    target, searches = parent.target, len(parent.deleted) + len(parent.updated)
    for key in target.references:
        if len(key.columns) != len(key.parent_columns) or not set(key.parent_columns) <= set(target.columns):
            continue  # SQLite accepts such a declaration, and never finds a parent by it
        lost, handed_on = _keys_that_go(parent, key)
        if not lost and not handed_on:
            continue
        going, child = [*lost, *handed_on], by_name.get(key.child)
        query = _referring(dialect, key, key.table, target, going)
        try:
            children = _count(target, query)
        except DataError as error:
            if key.acts:
                raise refusal(f"{key.child} may refer to rows that go, and cannot be read. {error}") from None
            continue  # without an action, a row that is left behind makes the database reject the script
        kept = children + (_net_arrivals(dialect, key, child, target, going) if child else 0)
        if kept > 0:
            raise refusal(_harm(key, target, kept, bool(handed_on)))
        yield Watch(key, query, children, not key.indexed and searches > _MOST_SEARCHES)


def _net_arrivals(dialect: Dialect, key: ForeignKey, child: Changes, parent: Target, keys: Sequence[Cells]) -> int:
    """How many more of the child's rows refer to these keys after its changes than before."""
    # A row also comes under a partition's foreign key, or escapes it, by moving to another partition.
    bounded = Definition(key.where or "").columns_read(child.target.columns)
    columns = list(dict.fromkeys([*key.columns, *bounded]))

    def referring(cells: Sequence[Cells]) -> int:
        if not cells:
            return 0
        listed = f"({dialect.typed(child.target, columns, cells)})"
        listed = f"(SELECT * FROM {listed} AS moving WHERE {key.where})" if key.where else listed
        return _count(parent, _referring(dialect, key, listed, parent, keys))

    return referring(child.arriving(columns)) - referring(child.leaving(columns))


def _keys_that_go(parent: Changes, key: ForeignKey) -> tuple[list[Cells], list[Cells]]:
    """Those that no row has afterwards, and those that pass to another row in a way that sets off an action."""
    pick, taken = parent.target.picker(key.parent_columns), set(parent.arriving(key.parent_columns))
    actions = {pick(old): key.on_update for old, new in parent.updated if pick(old) != pick(new)}
    actions |= dict.fromkeys(map(pick, parent.deleted), key.on_delete)
    lost = [cells for cells in actions if cells not in taken and None not in cells]
    return lost, [cells for cells in actions if cells in taken and None not in cells and actions[cells] != NO_ACTION]


def _require_parents(dialect: Dialect, key: ForeignKey, child: Changes, parent: Changes | None) -> None:
    """Each new reference needs a parent. That none points to a parent that goes is checked from the parent's side."""
    if key.where or len(key.columns) != len(key.parent_columns):
        return  # we cannot tell which rows the key applies to, and the database will
    wanted = {comparable_row(cells): cells for cells in child.arriving(key.columns) if None not in cells}
    for cells in parent.arriving(key.parent_columns) if parent else ():
        wanted.pop(comparable_row(cells), None)
    if not wanted:
        return
    children = dialect.typed(child.target, key.columns, list(wanted.values()))
    try:
        found = _count(child.target, _joined(dialect, key, f"({children})"))
    except DataError:  # the parent cannot be read, so only the database can tell
        return
    if found < len(wanted):
        raise refusal(f"new rows of {key.child} would refer to no row of {key.parent}. Add the rule `{rule_for(key)}`.")


def _joined(dialect: Dialect, key: ForeignKey, children: str) -> str:
    parents = f"{dialect.join} {key.parent_table} AS parent ON {dialect.is_parent(key)}"
    return f"SELECT count(*) FROM {children} AS child {parents}"


def _referring(dialect: Dialect, key: ForeignKey, children: str, parent: Target, keys: Sequence[Cells]) -> str:
    columns = ", ".join(f"parent.{quote_name(name)}" for name in key.parent_columns)
    is_going = dialect.is_in(columns, dialect.typed(parent, key.parent_columns, keys))
    return f"{_joined(dialect, key, children)}\nWHERE {is_going}"


def _count(target: Target, query: str) -> int:
    assert target.source
    return int(target.source.ask(query)[0][0])


def _harm(key: ForeignKey, parent: Target, rows: int, is_handed_on: bool) -> str:
    actions = (("DELETE", key.on_delete), ("UPDATE", key.on_update))
    clause = " ".join(f"ON {verb} {action}" for verb, action in actions if action != NO_ACTION)
    children = f"{rows_text(rows)} of {key.child} that the repair keeps"
    effect = f"the database's {clause} would reach {children}" if clause else f"{children} would lose their parent"
    if is_handed_on:
        return (
            f"a key of {parent.relation} would have to pass to another row, and {effect}. Leave its unique columns out "
            f"of `update_columns`, and add the rule `{rule_for(key)}` if the spec lacks it."
        )
    return f"it takes keys out of {parent.relation}, and {effect}. Add the rule `{rule_for(key)}` to the spec."
