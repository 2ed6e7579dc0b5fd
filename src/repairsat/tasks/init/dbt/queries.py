"""A project's SQL, respelled for a spec: in DuckDB's dialect, on the data's own names, and through its views.

No repair can change a view, only the tables that it reads. So a rule about a view is put to those tables, with the
view's query written out in its place.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import sqlglot
from sqlglot import exp
from sqlglot.dialects import DIALECT_MODULE_NAMES
from sqlglot.errors import ErrorLevel, SqlglotError
from sqlglot.optimizer.eliminate_ctes import eliminate_ctes
from sqlglot.optimizer.merge_subqueries import merge_subqueries
from sqlglot.optimizer.pushdown_projections import pushdown_projections
from sqlglot.optimizer.qualify import qualify
from sqlglot.optimizer.scope import traverse_scope

from repairsat.errors import SpecError
from repairsat.frozen import frozen
from repairsat.io.schema import quote_name
from repairsat.names import matching_names
from repairsat.tasks.init import rules
from repairsat.tasks.init.dbt.warehouse import Warehouse

_MOST_VIEWS = 50  # written out in one rule


@frozen
class Selection:
    """Some values of those rows of a relation that meet a condition. The texts are SQL."""

    relation: str
    values: tuple[str, ...]
    where: str | None = None

    @property
    def query(self) -> str:
        """Its columns are called v0, v1 and so on."""
        values = ", ".join(f"{value} AS v{at}" for at, value in enumerate(self.values))
        return f"SELECT {values} FROM {quote_name(self.relation)}" + (f" WHERE {self.where}" if self.where else "")


def expression(text: str, relation: str, warehouse: Warehouse) -> str:
    """A column, value or condition of a test. A column's name need not be SQL, as in `Order Date`."""
    if found := matching_names(text, warehouse.columns(relation)):
        return rules.name(found[0])
    with _reading():
        tree = _parsed(warehouse.rendered(text), warehouse.project.dialect)
        if isinstance(tree, exp.Alias):  # two words
            return quote_name(text)
        if any(warehouse.is_computed(name) for _, name in _tables(exp.select(tree), warehouse, rename=True)):
            raise SpecError("A condition of it reads a view.")
        return _spelled(tree)


def expressions(text: str, relation: str, warehouse: Warehouse) -> list[str]:
    """Of a list with commas."""
    with _reading():
        listed = _parsed(f"SELECT {warehouse.rendered(text)}", warehouse.project.dialect).expressions
        return [expression(_spelled(each), relation, warehouse) for each in listed]


def query(sql: str, warehouse: Warehouse, *, dialect: str = "duckdb", through_views: bool) -> tuple[str, list[str]]:
    """The query for a spec, and the relations that it then reads."""
    with _reading():
        tree = _resolved(sql, dialect, warehouse) if through_views else _parsed(sql, dialect)
        names = [name for _, name in _tables(tree, warehouse, rename=True)]
        return _spelled(tree), names


def on_tables(selection: Selection, warehouse: Warehouse) -> Selection:
    """The same values from the table below a view, if that only filters, renames and computes."""
    if not warehouse.is_computed(selection.relation):
        return selection
    with _reading():
        tree = _resolved(selection.query, "duckdb", warehouse)
        clauses = {clause for clause, content in tree.args.items() if content}
        is_flat = clauses <= {"expressions", "from_", "where"} and len(list(tree.find_all(exp.Query))) == 1
        if not is_flat or "from_" not in clauses or tree.find(exp.AggFunc, exp.Window, exp.Explode):
            raise SpecError(f"{selection.relation} is more than a selection from one table.")
        for column in tree.find_all(exp.Column):
            column.set("table", None)
        where = _spelled(tree.args["where"].this) if "where" in clauses else None
        return Selection(
            tree.args["from_"].this.name, tuple(_spelled(each.unalias()) for each in tree.expressions), where
        )


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (SqlglotError, RecursionError):
        raise SpecError("Its SQL is not understood.") from None


def _parsed(sql: str, dialect: str) -> exp.Expr:
    tree = sqlglot.parse_one(sql.strip().rstrip(";"), dialect if dialect in DIALECT_MODULE_NAMES else "duckdb")
    if any(division.args.get("typed") for division in tree.find_all(exp.Div)):
        raise SpecError("Its division may drop the remainder.")
    return tree.expression if isinstance(tree, exp.Create) else tree


def _spelled(tree: exp.Expr) -> str:
    for identifier in tree.find_all(exp.Identifier):  # the dialect quotes its own keywords by itself
        identifier.set("quoted", rules.name(identifier.name) != identifier.name)
    return tree.sql("duckdb", comments=False, unsupported_level=ErrorLevel.RAISE)


def _tables(tree: exp.Expr, warehouse: Warehouse, *, rename: bool = False) -> list[tuple[exp.Table, str]]:
    """The tables that are not queries of a WITH, each with its name in the data, which `rename` puts in place."""
    sources = (source for scope in traverse_scope(tree) for source in scope.sources.values())
    tables = list({id(each): each for each in sources if isinstance(each, exp.Table)}.values())
    if not all(isinstance(table.this, exp.Identifier) for table in tables):
        raise SpecError("It reads something that is no table.")
    found = [(table, warehouse.relation(".".join(part.name for part in table.parts))) for table in tables]
    for table, name in found if rename else ():
        alias = table.args.get("alias") or (name != table.name and exp.TableAlias(this=table.this.copy()))
        table.set("this", exp.to_identifier(name))
        table.set("alias", alias or None)
        table.set("db", None)
        table.set("catalog", None)
    return found


def _resolved(sql: str, dialect: str, warehouse: Warehouse) -> exp.Expr:
    """With its views written out, and without the columns of theirs that it does not read."""
    tree = _parsed(sql, dialect)
    if not any(warehouse.is_computed(name) for _, name in _tables(tree, warehouse)):
        return tree
    tree = qualify(_written_out(tree, warehouse, []), dialect="duckdb", quote_identifiers=False)
    return eliminate_ctes(merge_subqueries(pushdown_projections(tree)))


def _written_out(tree: exp.Expr, warehouse: Warehouse, opened: list[str]) -> exp.Expr:
    """Tables become queries too, which name their columns: `qualify` needs no schema then."""
    for table, name in _tables(tree, warehouse):
        if warehouse.is_computed(name):
            opened.append(name)
            if len(opened) > _MOST_VIEWS:
                raise SpecError("It reads too many views.")
            inner = _written_out(_definition(name, warehouse), warehouse, opened)
        elif columns := warehouse.columns(name):
            stored = exp.table_(name, quoted=True, alias="t")
            inner = exp.select(*(exp.column(each, "t") for each in columns)).from_(stored)
        else:
            raise SpecError(f"The data has no relation {name!r}.")
        alias = table.args.get("alias") or exp.TableAlias(this=exp.to_identifier(table.name.rpartition(".")[2]))
        table.replace(exp.Subquery(this=inner, alias=alias)).set("joins", table.args.get("joins"))
    return tree


def _definition(view: str, warehouse: Warehouse) -> exp.Expr:
    for sql, dialect in warehouse.definitions(view):
        with suppress(SqlglotError):
            tree = _parsed(sql, dialect)
            if not tree.args.get("limit") and not tree.find(exp.Distinct):
                tree.set("order", None)  # it decides nothing
            return tree
    raise SpecError(f"The query of {view} is not known.")
