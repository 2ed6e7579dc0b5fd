"""What the names in an expression refer to."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from typing import TypeVar

from sqlglot import exp

from repairsat.errors import suggestion
from repairsat.logic.formula import Const, Var
from repairsat.logic.sql.rows import Field, Rows
from repairsat.logic.sql.supported import Refusal

T = TypeVar("T")


def matching(name: str, candidates: Iterable[T], name_of: Callable[[T], str] = str) -> list[T]:
    """Those with exactly this name, or else with this name in another case."""
    known = list(candidates)
    exact = [each for each in known if name_of(each) == name]
    return exact or [each for each in known if folded(name_of(each)) == folded(name)]


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def only(node: exp.Expr, kind: str, found: Sequence[T]) -> T:
    if len(found) > 1:
        raise Refusal(node, f"The {kind} name {node.name!r} is ambiguous.")
    return found[0]


def listed_as(name: str, fields: Iterable[Field]) -> list[Field]:
    return matching(name, (each for each in fields if each.listed), lambda each: each.name)


@dataclass(frozen=True)
class Statement:
    schema: Mapping[str, Sequence[str]]
    bags: bool
    translate_subquery: Callable[[exp.Expr, Scope], Rows]  # expressions and queries contain each other


@dataclass(frozen=True)
class Keys:
    """All that an expression may read once rows are merged: the `terms`, some of which `nodes` compute."""

    nodes: Sequence[tuple[exp.Expr, Var | Const]]
    terms: frozenset[Var | Const]
    rule: str
    members: Scope | None = None  # the rows of a group, where they may be counted


@dataclass(frozen=True)
class Scope:
    """The fields of `rows` are in sight, and a computed value is defined in them."""

    statement: Statement
    rows: Rows
    parent: Scope | None = None
    views: Mapping[str, Rows] = field(default_factory=dict)  # from WITH, by folded name
    aliases: Mapping[str, list[exp.Alias]] = field(default_factory=dict)  # from SELECT, by folded name
    keys: Keys | None = None
    alias_values: dict[int, Var | Const | None] = field(default_factory=dict)  # by id; None while it is computed

    def inner(self, rows: Rows, select_list: Iterable[exp.Expr] = ()) -> Scope:
        aliases: dict[str, list[exp.Alias]] = {}
        for node in select_list:
            if isinstance(node, exp.Alias):
                aliases.setdefault(folded(node.alias), []).append(node)
        return Scope(self.statement, rows, self, self.views, aliases)

    def fields_of(self, table: exp.Expr) -> list[Field]:
        names = matching(table.name, dict.fromkeys(each.table for each in self.rows.fields if each.table))
        name = only(table, "table", names) if names else None
        return [each for each in self.rows.fields if name and each.table == name]

    def resolve(self, column: exp.Column) -> Field | exp.Alias:
        """A column of this query or of one around it, or else an alias from this query's SELECT list."""
        named = [] if column.table else self.aliases.get(folded(column.name), [])
        aliases = [alias for alias in named if self.alias_values.get(id(alias), alias) is not None]
        for scope in self._outwards():
            if found := scope._fields_named(column):
                if aliases and scope is not self:
                    raise Refusal(column, f"{column.name!r} is both an alias here and a column of an outer query.")
                return only(column, "column", found)
        if aliases:
            return only(column, "column", aliases)
        if column.table:
            raise self.unknown_table(column.args["table"])
        known = [each.name for scope in self._outwards() for each in scope.rows.fields]
        hint = " Texts go in single quotes." if column.this.args.get("quoted") else ""
        raise Refusal(column, f"There is no column {column.name!r}.{suggestion(column.name, known)}{hint}")

    def unknown_table(self, table: exp.Expr) -> Refusal:
        known = [each.table for scope in self._outwards() for each in scope.rows.fields if each.table]
        return Refusal(table, f"There is no table {table.name!r} in FROM.{suggestion(table.name, known)}")

    def read(self, node: exp.Expr, found: Field) -> Var | Const:
        """The field's term, unless grouping has merged its values."""
        owner = next(scope for scope in self._outwards() if any(each is found for each in scope.rows.fields))
        if owner.keys and isinstance(found.term, Var) and found.term not in owner.keys.terms:
            raise Refusal(node, f"The column {found.name!r} {owner.keys.rule}")
        return found.term

    def computed_key(self, node: exp.Expr) -> Var | Const | None:
        """The term of the key that is written like this node."""
        for key, term in self.keys.nodes if self.keys else ():
            if key is node or all(self._alike(*pair) for pair in zip_longest(_outline(node), _outline(key))):
                return term
        return None

    def _alike(self, left: exp.Expr | None, right: exp.Expr | None) -> bool:
        if left is None or right is None or type(left) is not type(right) or _shape(left) != _shape(right):
            return False
        if isinstance(left, exp.Column) and isinstance(right, exp.Column):
            if (left.table, left.name) == (right.table, right.name):
                return True
            return not left.is_star and not right.is_star and self.resolve(left) is self.resolve(right)
        return not isinstance(left, exp.Query) or left == right

    def _fields_named(self, column: exp.Column) -> list[Field]:
        if not column.table:
            return listed_as(column.name, self.rows.fields)
        fields = self.fields_of(column.args["table"])
        found = matching(column.name, fields, lambda each: each.name)
        if fields and not found:
            hint = suggestion(column.name, (each.name for each in fields))
            raise Refusal(column.this, f"{column.table!r} has no column {column.name!r}.{hint}")
        return found

    def _outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent


def _outline(node: exp.Expr) -> Iterator[exp.Expr]:
    """The nodes in prefix order, down to columns and subqueries, without brackets."""
    walk = node.dfs(prune=lambda each: isinstance(each, exp.Column | exp.Query))
    return (each for each in walk if not isinstance(each, exp.Paren))


def _shape(node: exp.Expr) -> list[tuple[str, object]]:
    """With its type, this fixes a node but for its children."""
    if isinstance(node, exp.Column):
        return []
    return [
        (name, len(content) if isinstance(content, list) else isinstance(content, exp.Expr) or content)
        for name, content in node.args.items()
        if content
    ]
