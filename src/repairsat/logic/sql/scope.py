"""What the names in an expression refer to."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import field
from itertools import zip_longest
from typing import TypeVar

from sqlglot import exp

from repairsat.errors import suggestion
from repairsat.frozen import frozen
from repairsat.logic.formula import Const, Term, Var
from repairsat.logic.sql.algebra.rows import Field, Rows
from repairsat.logic.sql.algebra.summaries import Bag
from repairsat.logic.sql.syntax.supported import Refusal
from repairsat.names import folded

T = TypeVar("T")

_LAYOUT_OR_DATE = re.compile("%[.0-9]*[A-Za-z]|^[0-9]{4}-[0-9]{2}-[0-9]{2}|^now$")


def matching(name: str, candidates: Iterable[T], name_of: Callable[[T], str] = str) -> list[T]:
    """Those with exactly this name, or else with this name in another case."""
    known = list(candidates)
    exact = [each for each in known if name_of(each) == name]
    return exact or [each for each in known if folded(name_of(each)) == folded(name)]


def only(node: exp.Expr, kind: str, found: Sequence[T]) -> T:
    if len(found) > 1:
        raise Refusal(node, f"The {kind} name {node.name!r} is ambiguous.")
    return found[0]


def listed_as(name: str, fields: Iterable[Field]) -> list[Field]:
    return matching(name, (each for each in fields if each.listed), lambda each: each.name)


@frozen
class Statement:
    """What holds for a whole text. `numbered` relations have one more cell, which tells equal rows apart."""

    schema: Mapping[str, Sequence[str]]
    translate_subquery: Callable[[exp.Expr, Scope], Rows]  # expressions and queries contain each other
    in_spec: bool = True
    numbered: Set[str] = frozenset()
    warnings: list[str] = field(default_factory=list)


@frozen
class Keys:
    """What an expression reads directly once rows are grouped: the `terms`, some of which `nodes` compute.

    `members` are the rows of the groups, and `grouping` are the terms that make a group.
    """

    nodes: Sequence[tuple[exp.Expr, Var | Const]]
    terms: Mapping[Var | Const, Var | Const]  # from a member's term to the group's
    members: Scope
    grouping: Sequence[Var | Const]


@frozen
class Scope:
    """The fields of `rows` are in sight, and a computed value is defined in them."""

    statement: Statement
    rows: Rows
    parent: Scope | None = None
    views: Mapping[str, Rows] = field(default_factory=dict)  # from WITH, by folded name
    aliases: Mapping[str, list[exp.Alias]] = field(default_factory=dict)  # from SELECT, by folded name
    keys: Keys | None = None
    alias_values: dict[int, Var | Const | None] = field(default_factory=dict)  # by id; None while it is computed
    summaries: dict[int, Term] = field(default_factory=dict)  # of the SELECT's aggregates and windows, by id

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

    def has_table(self, table: exp.Expr) -> bool:
        return any(scope.fields_of(table) for scope in self._outwards())

    def resolve(self, column: exp.Column) -> Field | exp.Alias:
        """A column of this query or of one around it, or else an alias from this query's SELECT list."""
        named = [] if column.table else self.aliases.get(folded(column.name), [])
        aliases = [alias for alias in named if self.alias_values.get(id(alias), alias) is not None]
        for scope in self._outwards():
            if found := scope._fields_named(column):
                if aliases and scope is not self:
                    raise Refusal(column, f"{column.name!r} is both an alias here and a column of an outer query.")
                if aliases and self.keys and found[0].term not in self.keys.terms and follows_select(column):
                    break  # HAVING total > 5 reads `SUM(total) AS total`
                return only(column, "column", found)
        if aliases:
            return only(column, "column", aliases)
        if column.table:
            raise self.unknown_table(column.args["table"])
        if _may_be_text(column) and not self.statement.in_spec:
            self.statement.warnings.append(f'There is no column "{column.name}", so it is read as a text.')
            return Field(column.name, Const(column.name))
        known = [each.name for scope in self._outwards() for each in scope.rows.fields]
        hint = " Texts go in single quotes." if column.this.args.get("quoted") else ""
        raise Refusal(column, f"There is no column {column.name!r}.{suggestion(column.name, known)}{hint}")

    def unknown_table(self, table: exp.Expr) -> Refusal:
        known = [each.table for scope in self._outwards() for each in scope.rows.fields if each.table]
        return Refusal(table, f"There is no table {table.name!r} in FROM.{suggestion(table.name, known)}")

    def owner(self, found: Field) -> Scope | None:
        return next((scope for scope in self._outwards() if any(each is found for each in scope.rows.fields)), None)

    def read(self, found: Field) -> Var | Const:
        """The field's term. If grouping has merged its values, each group must have only one."""
        keys = owner.keys if (owner := self.owner(found)) else None
        if not keys or isinstance(found.term, Const):
            return found.term
        if found.term in keys.terms:
            return keys.terms[found.term]
        return Bag(keys.members.rows, keys.grouping, [found.term]).aggregate("only", found.term, labels=(found.name,))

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


def follows_select(column: exp.Column) -> bool:
    """Whether the column stands in a clause after the SELECT list, and in no window."""
    clause = column.find_ancestor(exp.Having, exp.Ordered, exp.Qualify, exp.Select)
    return clause is not None and not isinstance(clause, exp.Select) and clause.find_ancestor(exp.Window) is None


def _may_be_text(column: exp.Column) -> bool:
    """SQLite and MySQL take "Paris" for a text. So do we, where a misspelt column would be the less likely thing."""
    operand: exp.Expr = column
    while isinstance(parent := operand.parent, exp.Paren | exp.Collate):
        operand = parent
    if column.this.meta.get("quote") != '"' or parent is None:
        return False
    is_first = operand.index == 0 if isinstance(parent, exp.Anonymous) else operand.arg_key == "this"
    if isinstance(parent, exp.Predicate):
        return not is_first or isinstance(parent.args.get("expression"), exp.Column)
    if isinstance(parent, exp.If) and isinstance(parent.parent, exp.Case) and parent.parent.this:
        return True  # CASE city WHEN "Paris" compares too
    if isinstance(parent, exp.Func):
        return not is_first or bool(_LAYOUT_OR_DATE.search(column.name))
    return isinstance(parent, exp.DPipe)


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
