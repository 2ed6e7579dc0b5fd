"""What a DuckDB file declares."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from repairsat.io.catalog.definitions import Definition, unquoted, without_direction
from repairsat.io.formats.duck import Duck
from repairsat.io.schema import (
    Check,
    Collation,
    Declared,
    Family,
    Field,
    ForeignKey,
    Numbering,
    Trigger,
    Unique,
    quote_name,
    quote_text,
)

_COLLATIONS = {"": Collation.EXACT, "BINARY": Collation.EXACT, "C": Collation.EXACT, "NOCASE": Collation.NO_CASE}
_FAMILIES = (
    (r"U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|BIGNUM", Family.INTEGER),
    (r"DECIMAL\(\d+,\d+\)", Family.DECIMAL),
    ("DOUBLE", Family.DOUBLE),
    ("FLOAT", Family.SINGLE),
    ("VARCHAR", Family.TEXT),
    ("DATE", Family.DATE),
    (r"TIMESTAMP(_S|_MS|_NS| WITH TIME ZONE)?", Family.TIMESTAMP),
    ("TIME", Family.TIME),
    ("BOOLEAN", Family.BOOLEAN),
    (r"ENUM\(.*\)", Family.ENUM),
    ("UUID|BLOB|BIT", Family.SPELLED),
    (".*", Family.OTHER),
)
_OWN = "WHERE database_name = current_database()"
Place = tuple[str, str]  # a schema, and a name in it


def relation_name(schema: str, table: str) -> str:
    return table if schema == "main" else f"{schema}.{table}"


class Catalog:
    """Each listing is read for all tables at once, because DuckDB goes through them all for any one."""

    def __init__(self, duck: Duck) -> None:
        def listing(kind: str, columns: str, order: str = "ALL") -> dict[Place, list[Any]]:
            rows = defaultdict(list)
            for schema, name, *rest in duck.run(
                f"SELECT schema_name, {columns} FROM duckdb_{kind}() {_OWN} ORDER BY {order}"
            ):
                rows[schema, name].append(rest)
            return rows

        ((self._database,),) = duck.run("SELECT current_database()")
        self._tables = listing("tables", "table_name, sql, comment")
        self.tables, self.views = list(self._tables), list(listing("views", "view_name"))
        self._columns = listing(
            "columns",
            "table_name, column_name, data_type, is_nullable, generation_expression, column_default, comment",
            "column_index",
        )
        self._constraints = listing(
            "constraints",
            "table_name, constraint_type, constraint_text, expression, constraint_column_names, referenced_table, "
            "referenced_column_names",
            "constraint_type <> 'PRIMARY KEY', constraint_index",
        )
        self._indexes = listing("indexes", "table_name, index_name, is_unique, sql")
        self._triggers = listing("triggers", "table_name, trigger_name, event_manipulation, sql")
        self._sequences = listing("sequences", "sequence_name, increment_by, sql")
        self.foreign_keys = [key for place in self.tables for key in self._foreign_keys(place)]

    def sql_name(self, place: Place) -> str:
        schema, table = place
        if schema == "main":
            return quote_name(table)
        # In shop.duckdb, "shop"."orders" could mean a schema or the file, and DuckDB refuses it.
        return ".".join(map(quote_name, [schema] * (schema.lower() == self._database.lower()) + [schema, table]))

    def remarks_on_columns(self, place: Place) -> dict[str, str]:
        return {row[0]: row[-1] for row in self._columns[place] if row[-1]}

    def view(self, place: Place) -> Declared:
        fields = {name: Field(name, kind, kind, _family(kind)) for name, kind, *_ in self._columns[place]}
        return Declared("duckdb", fields)

    def table(self, place: Place) -> Declared:
        ((definition, remark),), table = self._tables[place], self.sql_name(place)
        declared = Declared(
            "duckdb",
            {each.name: each for each in self._fields(place, Definition(definition).items())},
            foreign_keys=[key for key in self.foreign_keys if key.table == table],
            triggers=[Trigger(name, frozenset([verb]), sql) for name, verb, sql in self._triggers[place]],
            definition=definition,
            indexes=[sql for _, _, sql in self._indexes[place]],
            remarks=[f"COMMENT ON TABLE {table} IS {quote_text(remark)};"] if remark else [],
        )
        for name, text in self.remarks_on_columns(place).items():
            declared.remarks.append(f"COMMENT ON COLUMN {table}.{quote_name(name)} IS {quote_text(text)};")
        for kind, text, condition, names, *_ in self._constraints[place]:
            if kind == "PRIMARY KEY":
                declared.primary_key = tuple(names)
            if kind in ("PRIMARY KEY", "UNIQUE"):
                declared.uniques.append(_unique(text, table, list(map(quote_name, names)), declared.columns))
            elif kind == "CHECK":
                declared.checks.append(Check(text=text, table=table, condition=condition))
        for _, is_unique, sql in self._indexes[place]:
            if is_unique:
                parts = list(map(without_direction, Definition(sql).items()))
                declared.uniques.append(_unique(sql.rstrip(";"), table, parts, declared.columns))
        return declared

    def _fields(self, place: Place, items: Sequence[Definition]) -> Iterator[Field]:
        for (name, kind, nullable, generated, default, _), item in zip(self._columns[place], items, strict=False):
            # A collation may be a chain, such as nocase.noaccent.
            found = re.match(r'[\w."]+', str(item.rest_after("COLLATE") or ""))
            collation, family = found[0] if found else "", _family(kind)
            yield Field(
                name,
                kind,
                kind,
                family,
                not_null=not nullable,
                collation=_COLLATIONS.get(collation.strip('"').upper(), Collation.OTHER),
                collate=collation and f"COLLATE {collation}",
                labels=tuple(unquoted(str(each)) for each in Definition(kind).items()) if family is Family.ENUM else (),
                generated=generated,
                numbering=self._numbering(place[0], default or ""),
            )

    def _numbering(self, schema: str, default: str) -> Numbering | None:
        found = re.fullmatch(r"nextval\('(.*)'\)", default)
        if not found:
            return None
        *prefix, name = (unquoted(word).lower() for word in Definition(found[1]).words if word != ".")
        known = {(place[0].lower(), place[1].lower()): place for place in self._sequences}
        for each in (*prefix[-1:], schema.lower(), "main"):
            if place := known.get((each, name)):
                ((step, sql),) = self._sequences[place]
                # The statement would make the sequence as it is now, so its START is the next value.
                return Numbering(self.sql_name(place), step, int(re.findall(r"START (-?\d+)", sql)[-1]))
        return None

    def _foreign_keys(self, place: Place) -> Iterator[ForeignKey]:
        for kind, text, _, names, written, parent_names in self._constraints[place]:
            if kind == "FOREIGN KEY":
                # A foreign key stays within its schema. The names are kept as they were typed, in any case.
                parent = next(p for p in self.tables if p[0] == place[0] and p[1].lower() == written.lower())
                yield ForeignKey(
                    text=text,
                    table=self.sql_name(place),
                    child=relation_name(*place),
                    columns=self._stored_names(place, names),
                    parent=relation_name(*parent),
                    parent_table=self.sql_name(parent),
                    parent_columns=self._stored_names(parent, parent_names),
                )

    def _stored_names(self, place: Place, names: Sequence[str]) -> tuple[str, ...]:
        stored = {row[0].lower(): row[0] for row in self._columns[place]}
        return tuple(stored[name.lower()] for name in names)


def _family(kind: str) -> Family:
    return next(family for pattern, family in _FAMILIES if re.fullmatch(pattern, kind, re.DOTALL))


def _unique(text: str, table: str, parts: Sequence[str], columns: Sequence[str]) -> Unique:
    written = list(map(Definition, parts))
    reads = tuple(dict.fromkeys(name for part in written for name in part.columns_read(columns)))
    is_plain = all(len(part.words) == 1 for part in written)
    return Unique(text=text, table=table, parts=tuple(parts), reads=reads, is_plain=is_plain)
