"""dbt's tests as rules, with no dbt at hand. against_dbt.py holds them against dbt itself."""

import json
import os
import shutil
import sqlite3
import tomllib
from pathlib import Path

import duckdb
import pytest

import repairsat
from tests.io.conftest import postgres  # noqa: F401

SHOP = Path(__file__).parent / "shop"


def entries(text):
    """Each rule's text, followed by " !" if it only warns."""
    listed = (
        {"formula": each} if isinstance(each, str) else each for each in tomllib.loads(text)["constraints"]["hard"]
    )
    return [each["formula"] + " !" * ("severity" in each) for each in listed]


def left_out(text):
    return [line.partition("# Not translated: ")[2] for line in text.splitlines() if "# Not translated" in line]


@pytest.fixture
def starter(tmp_path):
    def starter(schema, tables=None):
        (tmp_path / "schema.yml").write_text(schema)
        if tables:
            with duckdb.connect(tmp_path / "w.duckdb") as connection:
                connection.execute(tables)
        return repairsat.starter_spec(*[tmp_path / "w.duckdb"] * bool(tables), dbt=tmp_path / "schema.yml")

    return starter


def on_column(test):
    return f"models: [{{name: t, columns: [{{name: a, data_tests: [{test}]}}]}}]"


@pytest.mark.parametrize(
    ("test", "rules"),
    [
        ("unique", ["key t(a)"]),
        ("unique: {where: 'b > 1 -- why'}", ["key t(a) where b > 1"]),
        ("{test_name: not_null, config: {severity: WARN}}", ["not null t(a) !"]),
        ("not_null: {config: {error_if: '>100'}}", ["not null t(a) !"]),
        ("not_null: {config: {error_if: '> 0', warn_if: '>10'}}", ["not null t(a)"]),
        ("not_null: {severity: \"{{ env_var('S') }}\"}", ["not null t(a) !"]),
        ("not_null: {severity: warn}, not_null", ["not null t(a)"]),
        (
            "accepted_values: {values: [it's, 7, true, 2024-05-01]}",
            ["check t: a IN ('it''s', '7', TRUE, '2024-05-01')"],
        ),
        ("accepted_values: {arguments: {values: [\"'x'\", 'TRUE'], quote: false}}", ["check t: a IN ('x', TRUE)"]),
        ("relationships: {to: \"ref('pkg', 'p', version='2')\", field: id}", ["fk t(a) -> p_v2(id)"]),
        ("relationships: {to: \"{{ source('s', 'p') }}\", field: id}", ["fk t(a) -> p(id)"]),
        ("relationships: {to: mart.p, field: id}", ["fk t(a) -> mart.p(id)"]),
        (
            "dbt_utils.relationships_where: {to: ref('p'), field: id, from_condition: a > 0, to_condition: ok}",
            ["fk t(a) -> p(CASE WHEN ok THEN id END) where a > 0"],
        ),
        (
            "dbt_utils.unique_combination_of_columns: {combination_of_columns: [a, b]}",
            ["key t(a, b) nulls not distinct"],
        ),
        ("dbt_utils.expression_is_true: {expression: '>= b', where: c or d}", ["check t: a >= b where c OR d"]),
        ("dbt_utils.accepted_range: {min_value: 0, max_value: b + 1}", ["check t: a >= 0 AND a <= (b + 1)"]),
        ("dbt_utils.accepted_range: {max_value: \"{{ var('m', 9) }}\", inclusive: false}", ["check t: a < 9"]),
        ("dbt_utils.not_empty_string", ["check t: trim(a) <> ''"]),
        ("dbt_utils.not_accepted_values: {values: [x]}", ["check t: a NOT IN ('x')"]),
        (
            "dbt_utils.mutually_exclusive_ranges: {lower_bound_column: a, upper_bound_column: b, partition_by: 'c, d'}",
            ["check t: (a < b) IS TRUE", "no overlap t(c, d) nulls not distinct from a to b"],
        ),
    ],
)
def test_a_generic_test(starter, test, rules):
    assert entries(starter(on_column(test))) == rules


@pytest.mark.parametrize(
    ("test", "cause"),
    [
        ("is_even", "No rule matches it"),
        ("dbt_utils.equal_rowcount: {compare_model: ref('p')}", "a table as a whole"),
        ("unique: {config: {enabled: false}}", "switched off"),
        ("unique: {where: '{{ recent() }}'}", "Only dbt can work out {{ recent() }}"),
        ("unique: {where: 'a > ('}", "not understood"),
        ("accepted_values: {values: \"{{ var('v') }}\"}", "not a plain list"),
        ("relationships: {to: ref('p')}", "needs `field`"),
    ],
)
def test_what_is_not_translated_is_listed(starter, test, cause):
    text = starter(on_column(test))
    assert entries(text) == []
    assert [cause in each for each in left_out(text)] == [True]


@pytest.mark.parametrize(
    ("options", "rows", "holds"),
    [
        ("gaps: allowed", "(1, 3), (3, 5), (7, 8)", True),
        ("gaps: allowed", "(1, 3), (1, 3)", False),
        ("gaps: allowed", "(1, NULL), (0, 1)", False),
        ("gaps: required", "(1, 3), (3, 5)", False),
        ("gaps: required", "(1, 3), (4, 5)", True),
        ("gaps: not_allowed", "(1, 3), (3, 5)", True),
        ("gaps: not_allowed", "(1, 3), (4, 5)", False),
        ("zero_length_range_allowed: true", "(1, 3), (3, 3), (3, 3), (3, 5)", True),
        ("zero_length_range_allowed: true", "(1, 3), (2, 2)", False),
    ],
)
def test_exclusive_ranges(starter, tmp_path, options, rows, holds):
    test = f"dbt_utils.mutually_exclusive_ranges: {{lower_bound_column: a, upper_bound_column: b, {options}}}"
    (tmp_path / "spec.toml").write_text(starter(on_column(test), f"CREATE TABLE t AS FROM (VALUES {rows}) v(a, b)"))
    problem = repairsat.Problem(repairsat.load(tmp_path / "w.duckdb"), repairsat.Spec.load(tmp_path / "spec.toml"))
    assert problem.check().passed == holds


def test_constraints(starter):
    schema = """
    models:
      - name: t
        constraints:
          - {type: primary_key, columns: [a, b]}
          - {type: foreign_key, columns: [a, b], to: ref('p'), to_columns: [x, y]}
          - {type: custom, expression: masked}
        columns:
          - name: Unit Price
            constraints: [{type: check, expression: '"Unit Price" > 0'}, {type: unique}]
          - {name: c, constraints: [{type: foreign_key, expression: 'shop.q (id)'}]}
    """
    text = starter(schema)
    assert entries(text) == [
        'check t: "Unit Price" > 0',
        'key t("Unit Price")',
        "fk t(c) -> shop.q(id)",
        "key t(a, b)",
        "not null t(a, b)",
        "fk t(a, b) -> p(x, y)",
    ]
    assert left_out(text) == ["the constraint custom. No rule matches it."]


def test_a_model_and_a_source_of_one_name_are_told_apart(starter):
    schema = """
    sources: [{name: shop, schema: raw, tables: [{name: people, tests: [not_null: {column_name: id}]},
                                                 {name: orders, tests: [not_null: {column_name: id}]}]}]
    models:
      - {name: people, config: {schema: mart}, columns: [{name: id, tests: [unique]}]}
      - name: orders
        columns: [{name: id, tests: [relationships: {to: "ref('people')", field: id}]}]
    """
    tables = ("raw.people", "main_mart.people", "orders")
    text = starter(
        schema, "CREATE SCHEMA raw; CREATE SCHEMA main_mart;" + "".join(f"CREATE TABLE {t}(id INT);" for t in tables)
    )
    assert sorted(entries(text)) == [
        "fk orders(id) -> main_mart.people(id)",
        "key main_mart.people(id)",
        "not null raw.people(id)",
    ]
    assert left_out(text) == ["the test not_null on id. The data has no relation 'raw.orders'."]


def test_versions_inherit_the_columns_that_they_include(starter):
    schema = """
    models:
      - name: p
        columns: [{name: a, tests: [unique]}, {name: b, tests: [unique]}]
        versions:
          - {v: 9, config: {alias: old}, columns: [{include: all, exclude: [b]}]}
          - {v: 10, columns: [{include: [b]}, {name: c, tests: [relationships: {to: ref('p'), field: b}]}]}
    """
    assert entries(starter(schema)) == ["key old(a)", "key p_v10(b)", "fk p_v10(c) -> p_v10(b)"]


VIEWS = """
CREATE TABLE base (id INT, mail TEXT, gone INT);
INSERT INTO base VALUES (1, 'a', 0), (2, 'A', 0), (3, 'a', 1);
CREATE VIEW inner_view AS SELECT id AS n, lower(mail) AS a FROM base WHERE gone = 0;
CREATE VIEW t AS SELECT * FROM inner_view ORDER BY n;
"""


@pytest.mark.parametrize("store", ["duckdb", "sqlite", "postgres"])
def test_a_rule_on_a_view_is_put_to_its_table(request, tmp_path, store):
    data = tmp_path / f"w.{store}"
    if store == "sqlite":
        sqlite3.connect(data).executescript(VIEWS).connection.close()
    elif store == "duckdb":
        duckdb.connect(data).execute(VIEWS).close()
    else:
        data = request.getfixturevalue("postgres").create(VIEWS)
    (tmp_path / "schema.yml").write_text(on_column("unique"))
    [rule] = entries(repairsat.starter_spec(data, dbt=tmp_path / "schema.yml"))
    assert rule.replace("(gone = 0)", "gone = 0") == "key base(LOWER(mail)) where gone = 0"


@pytest.mark.parametrize(
    ("view", "kind", "kept"),
    [
        ("SELECT x.id AS a FROM base AS x JOIN base AS y ON lower(x.mail) = y.mail", "hard", 2),
        ("SELECT hash(gone) AS a FROM base", "warn", 3),
    ],
)
def test_other_views_are_written_out_or_else_only_checked(starter, tmp_path, view, kind, kept):
    (tmp_path / "spec.toml").write_text(starter(on_column("unique"), f"{VIEWS} CREATE OR REPLACE VIEW t AS {view}"))
    problem = repairsat.Problem(repairsat.load(tmp_path / "w.duckdb"), repairsat.Spec.load(tmp_path / "spec.toml"))
    assert [(rule.kind, rule.holds) for rule in problem.check().rules] == [(kind, False)]
    assert len(list(problem.repair().database.rows("base"))) == kept


def test_a_project_folder_with_no_manifest():
    text = repairsat.starter_spec(dbt=SHOP)
    assert {
        "key main_raw.raw_customers(id)",
        "fk payments(order_id) -> fct_orders(id)",
        "check fct_orders: total > 0 AND total < 1000",
        "SELECT * FROM fct_orders WHERE status = 'new' AND total > 10 !",
    } <= set(entries(text))
    assert "the test unique on id. It is switched off." in left_out(text)


def node(kind, name, **keys):
    return {"resource_type": kind, "name": name, "schema": "main", "config": {}, **keys}


MANIFEST = {
    "metadata": {"adapter_type": "postgres"},
    "sources": {},
    "nodes": {
        "model.p.t": node("model", "t", alias="orders"),
        "test.p.a": node(
            "test",
            "unique_t_a",
            attached_node="model.p.t",
            test_metadata={"name": "unique", "kwargs": {"column_name": "a"}},
            config={"where": "b ~ '^x'", "severity": "ERROR"},
        ),
        "test.p.b": node("test", "late", compiled_code='select * from "db"."main"."orders" o where o.a > 9;'),
        "test.p.c": node("test", "halves", raw_code="select * from {{ ref('t') }} where a / 2 = 0"),
    },
}


def test_a_manifest_names_its_rules_and_says_when_it_is_out_of_date(tmp_path):
    project = shutil.copytree(SHOP, tmp_path / "shop")
    (manifest := project / "target" / "manifest.json").parent.mkdir()
    manifest.write_text(json.dumps(MANIFEST))
    text = repairsat.starter_spec(dbt=manifest)
    assert tomllib.loads(text)["constraints"]["hard"] == [
        {"formula": "key orders(a) where REGEXP_MATCHES(b, '^x')", "name": "unique_t_a"},
        {"formula": "SELECT * FROM orders AS o WHERE o.a > 9", "name": "late"},
    ]
    assert left_out(text) == ["the test halves. Its division may drop the remainder."]
    assert repairsat.starter_spec(dbt=project) == text
    os.utime(manifest, (0, 0))
    assert "is newer than the manifest" in repairsat.starter_spec(dbt=project)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("schema.yml", "models:\n\t- name: a\n", "Line 2 has a tab"),
        ("schema.yml", "version:\u00a02\nmodels: []\n", "Line 1 has a tab or a no-break space"),
        ("schema.yml", "models: [a]", "each have a `name`"),
        ("schema.yml", "", "not a dbt schema file"),
        ("manifest.json", "{", "not valid JSON"),
        ("manifest.json", '{"results": []}', "not a dbt manifest"),
        ("", None, "no dbt_project.yml"),
    ],
)
def test_a_bad_file(command, tmp_path, name, content, cause):
    if name:
        (tmp_path / name).write_text(content)
    run = command("init", "--dbt", tmp_path / name)
    assert run.status == 2 and cause in run.err


def test_a_schema_file_as_windows_saves_it(tmp_path):
    (tmp_path / "schema.yml").write_text(f"version: 2\r\n{on_column('unique')}\r\n", encoding="utf-16")
    assert entries(repairsat.starter_spec(dbt=tmp_path / "schema.yml")) == ["key t(a)"]
