"""The FROM clause: tables, derived tables and joins."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sqlglot import exp

from repairsat import limits
from repairsat.errors import UnknownRelationError, suggestion
from repairsat.logic.formula import Call
from repairsat.logic.sql.algebra.rows import Field, Rows, instance, make_nullable, outer_join, stored
from repairsat.logic.sql.algebra.verdicts import compare
from repairsat.logic.sql.expressions import condition
from repairsat.logic.sql.scope import Scope, listed_as, only
from repairsat.logic.sql.syntax.supported import Refusal, sql_name, unsupported
from repairsat.names import folded, matching_relations

_JOIN_WORDS = ("method", "side", "kind", "on", "using")


def joined(first: exp.Expr, more: Sequence[exp.Expr], scope: Scope) -> Rows:
    """A comma binds less tightly than JOIN. What follows one may refer to what precedes it."""
    joins = [*_attached_joins(first), *more]
    limits.require("formula_nesting", len(joins), "Each join nests in the next, and the number of joins in FROM is")
    product = Rows(scope.rows.supply)
    beside = scope.inner(product)
    item, rows = first, _single_table(first, beside)
    postponed: list[exp.Expr] = []
    for at, join in enumerate(joins):
        if not any(join.args.get(word) for word in _JOIN_WORDS):
            _multiply(product, rows, item)
            item, rows = join.this, _table(join.this, beside)
        elif _looks_ahead(join, joins[at + 1 :], beside):
            rows = _join(rows, join, None, beside)
            postponed.append(join.args["on"])
        else:
            rows = _join(rows, join, join.args.get("on"), beside)
    _multiply(product, rows, item)
    for test in postponed:
        product.keep(condition(test, beside).true)
    return product


def unique_names(names: Iterable[str]) -> list[str]:
    """A repeated name gets a number, as in `id`, `id_1`."""
    given = list(names)
    repeats = dict.fromkeys(given, -1)
    for place, name in enumerate(given):
        repeats[name] += 1
        if repeats[name]:
            while f"{name}_{repeats[name]}" in repeats:
                repeats[name] += 1
            given[place] = f"{name}_{repeats[name]}"
    return given


def labelled(rows: Rows, alias: exp.Expr | None, table: str | None = None) -> Rows:
    """The rows as one table, under the names that the alias gives."""
    fields = [each for each in rows.fields if each.listed]
    given = [column.name for column in alias.args.get("columns") or ()] if alias else []
    if alias and len(given) > len(fields):
        raise Refusal(alias, f"{alias.name!r} has {len(fields)} columns, but {len(given)} are named.")
    names = unique_names([*given, *(each.name for each in fields[len(given) :])])
    table = (alias.name if alias else None) or table
    rows.fields = [Field(name, each.term, table) for name, each in zip(names, fields, strict=True)]
    return rows


def _looks_ahead(join: exp.Expr, later: Sequence[exp.Expr], scope: Scope) -> bool:
    """Whether ON names a table that is joined only later, as SQLite allows. It then filters as WHERE does, which is
    the same as long as no outer join pads its rows."""
    if not join.args.get("on") or join.text("side") or any(each.text("side") in ("RIGHT", "FULL") for each in later):
        return False
    names = {folded(each.this.alias_or_name) for each in later}
    tables = (column.args["table"] for column in join.args["on"].find_all(exp.Column) if column.table)
    return any(folded(table.name) in names and not scope.has_table(table) for table in tables)


def _attached_joins(node: exp.Expr) -> list[exp.Expr]:
    """sqlglot hangs the joins inside brackets on their first table."""
    return [] if isinstance(node, exp.Select) else node.args.get("joins") or []


def _table(node: exp.Expr, scope: Scope) -> Rows:
    return joined(node, (), scope) if _attached_joins(node) else _single_table(node, scope)


def _single_table(node: exp.Expr, scope: Scope) -> Rows:
    alias = node.args.get("alias")
    if isinstance(node, exp.Table) and not isinstance(node.this, exp.Values):
        return labelled(_named_table(node, alias.name if alias else node.name, scope), alias, node.name)
    if isinstance(node, exp.Subquery) and any(map(node.args.get, ("order", "limit", "offset"))):
        raise unsupported(
            node, "ORDER BY or LIMIT after a bracketed query in FROM", remedy="Move it into the brackets."
        )
    if isinstance(node, exp.Table | exp.Lateral | exp.Subquery):
        rows = _table(node.this, scope)
        return labelled(rows, alias) if alias else rows
    return labelled(scope.statement.translate_subquery(node, scope), alias)


def _named_table(node: exp.Table, alias: str, scope: Scope) -> Rows:
    if not all(isinstance(part, exp.Identifier) for part in node.parts) or not isinstance(node.this, exp.Identifier):
        raise unsupported(node, f"{sql_name(node.this or node)} as a table")
    schema, name = scope.statement.schema, ".".join(part.name for part in node.parts)
    if view := scope.views.get(folded(name)):
        return instance(view)
    if relations := matching_relations(name, schema):
        relation = only(node, "table", relations)
        return stored(scope.rows.supply, relation, schema[relation], alias, relation in scope.statement.numbered)
    message = f"There is no table {name!r}.{suggestion(node.name, [*scope.views, *schema])}"
    raise Refusal(node, message) from UnknownRelationError(message, name)


def _check_names_differ(left: Rows, right: Rows, node: exp.Expr) -> None:
    new = {each.table for each in right.fields if each.table}
    if twice := next((each.table for each in left.fields if each.table in new), None):
        raise Refusal(node, f"{twice!r} occurs twice in FROM. Give each its own alias.")


def _multiply(product: Rows, rows: Rows, node: exp.Expr) -> None:
    _check_names_differ(product, rows, node)
    product.absorb(rows)
    product.fields += rows.fields


def _join(left: Rows, join: exp.Expr, test: exp.Expr | None, scope: Scope) -> Rows:
    method, side, kind = (join.text(word) for word in ("method", "side", "kind"))
    if method not in ("", "NATURAL") or kind not in (("", "OUTER") if side else ("", "INNER", "CROSS")):
        name = " ".join(word for word in (method, side, kind, "JOIN") if word)
        raise unsupported(join, name, name.split()[0], "Use EXISTS or NOT EXISTS." if kind in ("SEMI", "ANTI") else "")
    if side and not (method or test or join.args.get("using")):
        raise Refusal(join, "This JOIN needs ON or USING.", "JOIN")
    pads_left, pads_right = side in ("RIGHT", "FULL"), side in ("LEFT", "FULL")
    right = _table(join.this, scope if pads_left else scope.inner(left))
    _check_names_differ(left, right, join.this)
    for rows, padded in ((left, pads_left), (right, pads_right)):
        if padded:
            make_nullable(rows)

    fields = left.fields + right.fields
    shared = _shared_columns(left, right, join)
    on = Rows(left.supply, fields=fields)
    if test:
        on.keep(condition(test, scope.inner(on)).true)
    for mine, theirs in shared:
        on.keep(compare("=", mine.term, theirs.term).true)

    if not side:
        result = left
        result.absorb(right)
        result.absorb(on)
    else:
        result = outer_join(right, left, on, False) if side == "RIGHT" else outer_join(left, right, on, side == "FULL")
    result.fields = _with_shared_once(fields, shared, side, result)
    return result


def _shared_columns(left: Rows, right: Rows, join: exp.Expr) -> list[tuple[Field, Field]]:
    """The pairs that USING or NATURAL equates."""
    names = [(node.name, node) for node in join.args.get("using") or ()]
    if join.text("method"):
        names = [(each.name, join) for each in left.fields if each.listed and listed_as(each.name, right.fields)]
        if not names:
            raise Refusal(join, "The tables of this NATURAL JOIN share no column.", "NATURAL")
    pairs = {}
    for name, node in names:
        found = [listed_as(name, rows.fields) for rows in (left, right)]
        for side, rows, fields in zip(("left", "right"), (left, right), found, strict=True):
            if len(fields) != 1 or (isinstance(node, exp.Column) and node.table):
                hint = "" if fields else suggestion(name, (each.name for each in rows.fields))
                raise Refusal(node, f"The {side} side of the join must have one column {name!r}.{hint}")
        pairs[found[0][0].name] = (found[0][0], found[1][0])
    return list(pairs.values())


def _with_shared_once(fields: list[Field], shared: list[tuple[Field, Field]], side: str, result: Rows) -> list[Field]:
    """A shared column stands where the left one did, with the value from a side that is not padded."""
    stand_ins: dict[int, list[Field]] = {}
    for mine, theirs in shared:
        term = theirs.term if side == "RIGHT" else mine.term
        if side == "FULL":
            term = result.named(Call("coalesce", (mine.term, theirs.term)), mine.name)
        stand_ins[id(mine)] = [Field(mine.name, term), replace(mine, listed=False)]
        stand_ins[id(theirs)] = [replace(theirs, listed=False)]
    return [each for field in fields for each in stand_ins.get(id(field), [field])]
