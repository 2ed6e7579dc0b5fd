"""What PostgreSQL declares. Printing a constraint locks its table, so each table is asked only when it is needed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from repairsat.frozen import frozen
from repairsat.io.catalog.definitions import Definition
from repairsat.io.schema import (
    NO_ACTION,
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
)

_FAMILIES = {
    **dict.fromkeys(("smallint", "integer", "bigint"), Family.INTEGER),
    "numeric": Family.DECIMAL,
    "double precision": Family.DOUBLE,
    "real": Family.SINGLE,
    **dict.fromkeys(("text", "character varying", "bpchar", "name", "citext"), Family.TEXT),
    "date": Family.DATE,
    **dict.fromkeys(("timestamp without time zone", "timestamp with time zone"), Family.TIMESTAMP),
    "time without time zone": Family.TIME,
    "boolean": Family.BOOLEAN,
    **dict.fromkeys(("uuid", "bytea", "inet", "cidr", "macaddr", "macaddr8", "bit varying", "oid"), Family.SPELLED),
}
_ACTIONS = {"a": NO_ACTION, "r": "RESTRICT", "c": "CASCADE", "n": "SET NULL", "d": "SET DEFAULT"}
_TRIGGER_BITS = {"INSERT": 4, "DELETE": 8, "UPDATE": 16}


def _relation_name(oid: str) -> str:
    """For a partition, that of its whole table."""
    return f"""(
        SELECT CASE WHEN pg_table_is_visible(r.oid) THEN r.relname::text ELSE s.nspname || '.' || r.relname END
        FROM pg_class r JOIN pg_namespace s ON s.oid = r.relnamespace
        WHERE r.oid = coalesce(pg_partition_root({oid}), {oid}))"""


def _own_rows(oid: str) -> str:
    """The tables that inherit from a table are relations of their own, but its partitions are not."""
    return f"""(
        SELECT CASE WHEN r.relkind = 'r' AND r.relhassubclass THEN 'ONLY ' ELSE '' END
               || format('%%I.%%I', s.nspname, r.relname)
        FROM pg_class r JOIN pg_namespace s ON s.oid = r.relnamespace WHERE r.oid = {oid})"""


def _column_names(oid: str, numbers: str) -> str:
    return f"""ARRAY(
        SELECT a.attname::text FROM unnest({numbers}) WITH ORDINALITY AS u(number, place)
        JOIN pg_attribute a ON a.attrelid = {oid} AND a.attnum = u.number ORDER BY u.place)"""


_TABLE_AND_PARTITIONS = "(SELECT %(oid)s::oid UNION SELECT relid FROM pg_partition_tree(%(oid)s::oid))"
_RELATIONS = f"""
    SELECT {_relation_name("c.oid")}, c.oid::bigint, n.nspname, c.relname, c.relkind::text, c.relhassubclass,
           a.names, coalesce(a.generated, '{{}}')
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace, LATERAL (
        SELECT array_agg(attname::text ORDER BY attnum) AS names,
               array_agg(attname::text) FILTER (WHERE attgenerated <> '') AS generated
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) a
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
      AND n.nspname !~ '^(pg_|information_schema$)' AND a.names IS NOT NULL
      AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
    ORDER BY 1"""
# A domain may stand on another, so `layers` follows each column's type down to its base.
_FIELDS = """
    WITH RECURSIVE layers(attnum, oid) AS (
        SELECT attnum, atttypid FROM pg_attribute WHERE attrelid = %(oid)s AND attnum > 0 AND NOT attisdropped
        UNION ALL
        SELECT l.attnum, t.typbasetype FROM layers l JOIN pg_type t USING (oid) WHERE t.typtype = 'd')
    SELECT a.attname AS name, format_type(base.oid, -1) AS type, format_type(a.atttypid, a.atttypmod) AS full_type,
           base.typname, a.attidentity = 'a' AS insert_only,
           a.attnotnull OR EXISTS (
               SELECT FROM layers l JOIN pg_type t USING (oid) WHERE l.attnum = a.attnum AND t.typnotnull) AS not_null,
           CASE WHEN a.attgenerated <> '' THEN pg_get_expr(d.adbin, d.adrelid) END AS generated,
           ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = base.oid ORDER BY enumsortorder) AS labels,
           CASE WHEN c.collname <> 'default' THEN format('COLLATE %%s.%%I', c.collnamespace::regnamespace, c.collname)
                ELSE '' END AS collate_clause,
           coalesce(c.collisdeterministic, true) AS deterministic,
           CASE WHEN c.collname <> 'default' THEN coalesce(nullif(c.collcollate, ''), c.collname)
                WHEN to_jsonb(db) ->> 'datlocprovider' = 'i' THEN 'icu' ELSE db.datcollate END AS locale,
           s.seqrelid::regclass::text AS sequence, s.seqincrement AS step,
           ARRAY(SELECT ARRAY[pg_get_expr(k.conbin, 0), k.convalidated::text]
                 FROM layers l JOIN pg_constraint k ON k.contypid = l.oid
                 WHERE l.attnum = a.attnum AND k.contype = 'c' ORDER BY k.conname) AS domain_checks
    FROM pg_attribute a JOIN layers USING (attnum) JOIN pg_type base ON base.oid = layers.oid AND base.typtype <> 'd'
    JOIN pg_database db ON db.datname = current_database()
    LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
    LEFT JOIN pg_collation c ON c.oid = a.attcollation
    LEFT JOIN LATERAL (
        SELECT q.* FROM pg_sequence q WHERE q.seqrelid IN (
            SELECT refobjid FROM pg_depend WHERE classid = 'pg_attrdef'::regclass AND objid = d.oid
            UNION ALL
            SELECT objid FROM pg_depend WHERE deptype = 'i' AND (refobjid, refobjsubid) = (a.attrelid, a.attnum))
        LIMIT 1) s ON true
    WHERE a.attrelid = %(oid)s ORDER BY a.attnum"""
_CHECKS = f"""
    SELECT pg_get_constraintdef(k.oid) AS text, {_own_rows("k.conrelid")} AS own_rows, k.convalidated AS enforced,
           pg_get_partition_constraintdef(k.conrelid) AS partition, pg_get_expr(k.conbin, k.conrelid) AS condition
    FROM pg_constraint k
    WHERE k.contype = 'c' AND k.conrelid IN {_TABLE_AND_PARTITIONS} AND (k.conrelid = %(oid)s OR k.coninhcount = 0)
    UNION ALL
    SELECT format('%%I NOT NULL', a.attname), {_own_rows("a.attrelid")}, true,
           pg_get_partition_constraintdef(a.attrelid), format('%%I IS NOT NULL', a.attname)
    FROM pg_attribute a JOIN pg_attribute whole ON whole.attrelid = %(oid)s AND whole.attname = a.attname
    WHERE a.attrelid IN {_TABLE_AND_PARTITIONS} AND a.attnotnull AND NOT whole.attnotnull
    ORDER BY 2, 1"""
_UNIQUES = f"""
    SELECT coalesce(pg_get_constraintdef(k.oid), pg_get_indexdef(i.indexrelid)) AS text,
           {_own_rows("i.indrelid")} AS own_rows, i.indisprimary AND i.indrelid = %(oid)s AS is_primary,
           pg_get_partition_constraintdef(i.indrelid) AS partition, pg_get_expr(i.indpred, i.indrelid) AS predicate,
           i.indisvalid AS enforced, i.indexprs IS NULL AS has_only_columns,
           ARRAY(SELECT pg_get_indexdef(i.indexrelid, place, true) || coalesce((
                     SELECT ' COLLATE ' || quote_ident(collname) FROM pg_collation
                     WHERE oid = i.indcollation[place - 1] AND NOT collisdeterministic), '')
                 FROM generate_series(1, i.indnkeyatts) place) AS parts,
           {_column_names("i.indrelid", "(i.indkey::int2[])[0:i.indnkeyatts - 1]")} AS columns,
           ARRAY(SELECT o.oprname::text FROM unnest(k.conexclop) WITH ORDINALITY AS u(oid, place)
                 JOIN pg_operator o USING (oid) ORDER BY u.place) AS operators
    FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
    LEFT JOIN pg_constraint k ON k.conindid = i.indexrelid AND k.contype IN ('p', 'u', 'x')
    WHERE (i.indisunique OR i.indisexclusion) AND i.indrelid IN {_TABLE_AND_PARTITIONS} AND NOT c.relispartition
    ORDER BY NOT i.indisprimary, 2, i.indkey::int2[], 1"""
_FOREIGN_KEYS = f"""
    SELECT {_relation_name("k.conrelid")} AS child, {_own_rows("k.conrelid")} AS own_rows,
           {_relation_name("k.confrelid")} AS parent, {_own_rows("k.confrelid")} AS parent_rows,
           {_column_names("k.conrelid", "k.conkey")} AS columns,
           {_column_names("k.confrelid", "k.confkey")} AS parent_columns,
           pg_get_constraintdef(k.oid) AS text, k.convalidated AS enforced, k.confmatchtype = 'f' AS match_full,
           k.confdeltype::text AS on_delete, k.confupdtype::text AS on_update,
           pg_get_partition_constraintdef(k.conrelid) AS partition,
           (SELECT relispartition FROM pg_class WHERE oid = k.confrelid) AS to_partition,
           EXISTS (SELECT FROM pg_index WHERE indrelid = k.conrelid AND indisvalid AND indpred IS NULL
                   AND (indkey::int2[])[0:cardinality(k.conkey) - 1] @> k.conkey) AS indexed
    FROM pg_constraint k WHERE k.contype = 'f' AND k.conparentid = 0 AND k.{{side}} IN {_TABLE_AND_PARTITIONS}
    ORDER BY 2, k.conkey, k.conname"""
# A rule rewrites a statement, which for the user of a script is much the same as a trigger.
_TRIGGERS = f"""
    SELECT tgname::text AS name, tgtype::int AS bits, tgconstraint <> 0 AS is_constraint FROM pg_trigger
    WHERE tgrelid IN {_TABLE_AND_PARTITIONS} AND NOT tgisinternal AND tgenabled IN ('O', 'A')
    UNION
    SELECT rulename::text, CASE ev_type WHEN '2' THEN 16 WHEN '3' THEN 4 ELSE 8 END, false FROM pg_rewrite
    WHERE ev_class = %(oid)s AND ev_type <> '1' AND ev_enabled IN ('O', 'A')
    ORDER BY 1"""


@frozen
class Relation:
    """A table or a view, as far as it is known without a lock on it."""

    name: str
    oid: int
    schema: str
    table: str
    kind: str  # as pg_class spells it
    has_heirs: bool
    columns: list[str]
    generated: list[str]


class Catalog:
    """`rows` runs a query with the parameter `oid`, and gives named tuples."""

    def __init__(self, rows: Callable[[str, int], list[Any]]) -> None:
        self._rows = rows

    def relations(self) -> list[Relation]:
        return [Relation(*row) for row in self._rows(_RELATIONS, 0)]

    def table(self, oid: int, own_rows: str) -> Declared:
        columns = self._rows(_FIELDS, oid)
        fields = {row.name: _field(row) for row in columns}
        declared = Declared("postgres", fields, foreign_keys=self._foreign_keys(oid, "conrelid"))
        declared.checks = [check for row in columns for check in _domain_checks(row, own_rows)]
        declared.checks += [
            Check(
                text=row.text, table=row.own_rows, where=row.partition, enforced=row.enforced, condition=row.condition
            )
            for row in self._rows(_CHECKS, oid)
        ]
        for row in self._rows(_UNIQUES, oid):
            declared.uniques.append(_unique(row, declared.columns))
            if row.is_primary:
                declared.primary_key = tuple(row.columns)
        for row in self._rows(_TRIGGERS, oid):
            verbs = frozenset(verb for verb, bit in _TRIGGER_BITS.items() if row.bits & bit)
            declared.triggers.append(Trigger(row.name, verbs))
            declared.others += [f"the constraint trigger {row.name}"] * row.is_constraint
        return declared

    def references(self, oid: int) -> list[ForeignKey]:
        return self._foreign_keys(oid, "confrelid")

    def _foreign_keys(self, oid: int, side: str) -> list[ForeignKey]:
        return [
            ForeignKey(
                text=row.text,
                table=row.own_rows,
                where=row.partition,
                enforced=row.enforced,
                child=row.child,
                columns=tuple(row.columns),
                parent=row.parent,
                parent_table=row.parent_rows,
                parent_columns=tuple(row.parent_columns),
                on_delete=_ACTIONS[row.on_delete],
                on_update=_ACTIONS[row.on_update],
                match_full=row.match_full,
                to_partition=row.to_partition,
                indexed=row.indexed,
            )
            for row in self._rows(_FOREIGN_KEYS.format(side=side), oid)
        ]


def _field(row: Any) -> Field:
    is_citext = row.typname == "citext"
    family = Family.ENUM if row.labels else _FAMILIES.get("citext" if is_citext else row.type, Family.OTHER)
    if family is not Family.TEXT:
        collation = Collation.EXACT
    elif is_citext or not row.deterministic:
        collation = Collation.NO_CASE if is_citext else Collation.OTHER
    else:
        is_by_code_point = row.locale.partition(".")[0] in ("C", "POSIX", "ucs_basic")
        collation = Collation.EXACT if is_by_code_point else Collation.LOCALE
    return Field(
        row.name,
        row.type,
        row.full_type,
        family,
        not_null=row.not_null,
        collation=collation,
        collate=row.collate_clause,
        ascii_case=row.locale in ("C", "POSIX"),
        labels=tuple(row.labels),
        generated=row.generated,
        insert_only=row.insert_only,
        numbering=Numbering(row.sequence, row.step) if row.sequence else None,
    )


def _domain_checks(row: Any, own_rows: str) -> Iterator[Check]:
    """A domain's CHECK calls the column VALUE."""
    for written, enforced in row.domain_checks:
        condition = Definition(written).replacing("VALUE", quote_name(row.name))
        yield Check(text=f"CHECK ({condition})", table=own_rows, enforced=enforced == "true", condition=condition)


def _unique(row: Any, columns: tuple[str, ...]) -> Unique:
    where = " AND ".join(f"({each})" for each in (row.partition, row.predicate) if each)
    is_plain = row.has_only_columns and not where and not row.operators
    return Unique(
        text=row.text,
        table=row.own_rows,
        where=where or None,
        enforced=row.enforced,
        parts=tuple(row.parts),
        reads=tuple(row.columns) if is_plain else Definition(" ".join([*row.parts, where])).columns_read(columns),
        is_plain=is_plain,
        operators=tuple(row.operators),
        nulls_distinct="NULLS NOT DISTINCT" not in row.text,
    )
