import json
from fractions import Fraction

import pytest

from repairsat.errors import LimitError, SpecError
from repairsat.limits import Limits
from repairsat.logic.formula import Not, atoms, free_variables
from repairsat.logic.parser import parse
from repairsat.logic.printer import show
from repairsat.spec.binding.binder import bind, bind_query
from repairsat.spec.framework import Range
from repairsat.spec.spec import Spec, read_options

SCHEMA = {"R": ["a", "b"], "S": ["c", "d"]}


def bound(schema=SCHEMA, **settings):
    return bind(Spec(**settings), schema)


@pytest.mark.parametrize(
    ("text", "columns", "formula"),
    [
        ("r(B: y, A: x)", ("y", "x"), "R(x, y)"),
        ("not R(_, _1) and S(d: 1)", ("_1",), "not (exists _2: R(_2, _1)) and (exists _3: S(_3, 1))"),
        ("(z, x) := R(x, y) and S(y, z)", ("z", "x"), "exists y: R(x, y) and S(y, z)"),
        ("() := R(x, y)", (), "exists x, y: R(x, y)"),
        ("x - y + z > 0", ("x", "y", "z"), "x - y + z > 0"),
        ("R(x, y) and y is null", ("x", "y"), "R(x, y) and y = null"),
    ],
)
def test_query(text, columns, formula):
    query = bind_query(text, bound())
    assert (query.columns, query.outputs, query.formula) == (columns, columns, parse(formula))


def test_a_constraint_is_closed_by_forall():
    [constraint] = bound(hard=["R(x, _) -> S(x, y)"]).hard
    assert constraint.formula == parse("forall x, y: (exists _1: R(x, _1)) -> S(x, y)")
    assert constraint.name == "R(x, _) -> S(x, y)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("custmers(x)", "The data has no relation 'custmers'. Did you mean 'customers'?"),
        ("customers(citty: x)", "customers has no column 'citty'. Did you mean 'city'?"),
        ("customers(x, y, z, n)", "takes 3 arguments, not 4. The annotation column 'n' is not one."),
        ("customers(n: x)", "'n' holds the annotation of customers"),
        ("customers(Id: x)", "'Id' could be 'id' or 'ID'"),
        ("customers(city: x, CITY: y)", "named twice"),
        ("(y) := exists y: customers(city: y)", "'y' is no free variable"),
        ("key customers(id)", "A query is a formula or SQL"),
    ],
)
def test_bad_query(text, message):
    framework = bound({"customers": ["id", "ID", "city", "n"]}, relations={"CUSTOMERS": {"annotation": "N"}})
    with pytest.raises(SpecError) as caught:
        bind_query(text, framework)
    assert message in str(caught.value)
    assert str(caught.value).endswith(text)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hard": ["true", "fd R: a -> z"]}, "hard[1]: R has no column 'z'"),
        ({"hard": ["fk R(a, b) -> S(c, c)"]}, "named twice"),
        ({"hard": ["check R: exists x: S(a, x)"]}, "A check compares the columns of one row"),
        ({"relations": {"T": {}}}, "relations.T: The data has no relation 'T'"),
        ({"relations": {"R": {}, "r": {}}}, "already has settings"),
        ({"relations": {"R": {"cost": "z"}}}, "relations.R.cost: R has no column 'z'"),
        ({"relations": {"R": {"types": {"z": "text"}}}}, "relations.R.types: R has no column 'z'"),
        ({"relations": {"R": {"range": {"a": "S.z"}}}}, "relations.R.range: S has no column 'z'"),
        ({"relations": {"R": {"update_cost": {"z": 1}}}}, "relations.R.update_cost: R has no column 'z'"),
        ({"never_lose": ["SELECT count(*) FROM R"], "semiring": "natural"}, "rows of annotated data"),
        ({"hard": ["SELECT a FROM R LIMIT 0"]}, "LIMIT at the end of a constraint"),
    ],
)
def test_bad_spec(settings, message):
    with pytest.raises(SpecError) as caught:
        bound(**settings)
    assert message in str(caught.value)


def links(framework):
    ranges = {each for relation in framework.relations.values() for each in relation.ranges}
    return {("".join(SCHEMA[name][at] for name, at in each.columns), *each.values) for each in ranges}


@pytest.mark.parametrize(
    ("constraint", "linked"),
    [
        ("R(x, _) -> S(_, x)", {("ad",), ("b",), ("c",)}),
        ("(exists x: R(x, _)) and exists x: S(x, _)", {("a",), ("b",), ("c",), ("d",)}),
        ("R(x, _) and (exists x: S(x, _)) -> S(_, x)", {("ad",), ("b",), ("c",)}),
        ("R(x, 1) and S(z, 1) -> not (x = y and z = y and 'k' = y)", {("ac", "k"), ("b", 1), ("d", 1)}),
        ("R(x, y) and S(z, w) -> x != z and y < w and x = w + 1 and x != 5", {("a",), ("b",), ("c",), ("d",)}),
        ("R(x, null) -> S(x, 7) and R(2, _)", {("ac", 2), ("b", None), ("d", 7)}),
        ("fk R(a, b) -> S(d, c)", {("ad",), ("bc",)}),
        ("fd R: a -> b", {("a",), ("b",), ("c",), ("d",)}),
        ("not null R(a)", {("a",), ("b",), ("c",), ("d",)}),
        ("check R: a = b or a = 3", {("ab", 3), ("c",), ("d",)}),
        ("SELECT * FROM R JOIN S ON a = d WHERE b IS NULL OR c = 4", {("ad",), ("b",), ("c", 4)}),
    ],
)
def test_linked_columns(constraint, linked):
    assert links(bound(hard=[constraint])) == linked


def test_variables_of_different_entries_are_not_linked():
    assert links(bound(never_lose=["R(x, x)"], soft_queries=["S(x, _)"])) == {("ab",), ("c",), ("d",)}


def test_explicit_and_padded_ranges():
    given = {"p": [1, "x", 1.0], "q": "any", "r": "null", "s": "v1.0.a.b"}
    schema = {"T": ["p", "q", "r", "s", "linked", "alone"], "v1.0": ["a.b"]}
    framework = bound(
        schema, hard=['fk T(linked) -> "v1.0"("a.b")'], relations={"T": {"range": given, "pad_with_null": True}}
    )
    assert framework.relations["T"].ranges == (
        Range("explicit", (1, "x")),
        Range("explicit", whole_domain=True),
        Range("explicit", (None,)),
        Range("explicit", columns=(("v1.0", 0),)),
        Range("derived", columns=(("T", 4), ("v1.0", 0))),
        Range("padded", (None,)),
    )


def test_constants_are_those_written():
    framework = bound(hard=["exists<=9 x: R(x, null) and x * 2 > 'a'", "key S(c)", "check R: a = null and b < 7"])
    assert framework.constants == (2, "a", 7)
    assert [bool(relation.keys) for relation in framework.relations.values()] == [False, True]


def test_update_costs():
    relations = {
        "R": {"update_cost": {"B": 2.5}},
        "S": {"update_columns": ["d"], "cost": 7},
        "U": {"allow": ["delete"]},
    }
    r, s, u = bound(SCHEMA | {"U": ["e", "f"]}, allow=["update", "delete"], relations=relations).relations.values()
    assert (r.cost, r.update_costs) == (2, {0: 1, 1: Fraction(5, 2)})
    assert (s.cost, s.update_costs) == (7, {1: 1})
    assert (u.cost, u.update_costs) == (1, {})


def test_annotation_and_cost_columns_are_no_attributes():
    framework = bound({"R": ["n", "a", "w"]}, semiring="natural", relations={"r": {"annotation": "N", "cost": "W"}})
    relation = framework.relations["R"]
    assert (relation.attributes, relation.annotation, relation.cost) == (("a",), "n", "w")


def test_awareness():
    queries = ["R(x, y)", {"formula": "R(x, y)", "aware": False}, "SELECT a FROM R"]
    assert [each.aware for each in bound(semiring="natural", never_lose=queries).never_lose] == [True, False, False]


def test_sql_constraint_forbids_its_answers():
    [constraint] = bound(hard=["SELECT a FROM R WHERE b < 0"]).hard
    assert constraint.from_sql
    assert isinstance(constraint.formula, Not)
    assert free_variables(constraint.formula) == ()


@pytest.mark.parametrize(
    ("text", "is_respelled"),
    [
        ("R(_, @)", True),
        ("R(@, _)", False),
        ("R(x, y) and y < @", True),
        ("@ = x and R(x, y)", False),
        ("R(x, _) and exists x: R(_, x) and x = @", True),
        ("SELECT a FROM R WHERE b >= @", True),
        ("SELECT a FROM R WHERE a >= @", False),
        ("SELECT a FROM R WHERE left(b, 16) = @", False),
    ],
)
def test_dates_are_spelled_as_the_column_spells_them(text, is_respelled):
    text = text.replace("@", "'2024-05-01 09:30'")
    framework = bound(never_lose=[text], relations={"R": {"types": {"A": "text"}}})
    wanted = "2024-05-01 09:30:00" if is_respelled else "2024-05-01 09:30"
    assert wanted in framework.constants
    assert f"'{wanted}'" in show(bind_query(text, framework).formula)


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"soft": ["key R(a)"]}, "no epsilon"),
        ({"soft": ["key R(a)"], "epsilon": 0}, None),
        ({"soft_queries": ["R(x, y)"]}, "No soft query sees S,"),
        ({"soft_queries": ["R(x, y)"], "relations": {"S": {"allow": []}}}, None),
        ({"soft_queries": ["R(x, y) or S(x, y)"], "relations": {"R": {"cost": 2}}}, "relations.R.cost: This is unused"),
        ({"relations": {"R": {"cost": 2, "allow": []}}}, "relations.R.cost: This is unused"),
        ({"relations": {"R": {"update_cost": 2}}}, "does not list 'update'"),
        ({"relations": {"R": {"annotation": "b"}}}, "set semiring"),
        ({"hard": ["check R: a != null"]}, "`is not null`"),
        ({"hard": ["check R: a is not null"]}, None),
        ({"hard": ["R(_, y) -> y = Paris"]}, "A text is 'Paris'"),
    ],
)
def test_warnings(settings, warning):
    assert [warning in each for each in bound(**settings).warnings] == ([True] if warning else [])


def test_wide_tables_are_ordinary():
    columns = [f"column {at}" for at in range(500)]
    hard = ['key W("column 0")', 'not W("column 9": 1)', f"not W({', '.join(f'x{at}' for at in range(500))})"]
    framework = bound({"W": columns}, hard=hard)
    assert [len(atom.arguments) for each in framework.hard for atom in atoms(each.formula)] == [500] * 4


def test_growth_past_the_limits_is_refused():
    with pytest.raises(LimitError, match="formula_nodes"):
        bound(hard=["check R: " + "a = 1 <-> " * 60 + "b = 1"])
    with Limits(formula_nodes=3).applied(), pytest.raises(LimitError, match="formula_nodes"):
        bound(hard=["R(a: 1) or R(a: 2)"])
    with Limits(formula_nesting=10**6).applied(), pytest.raises(LimitError, match="stack"):
        bound(hard=["not " * 5000 + "R(x, y)"])


def test_every_conformance_case_binds(shared, tmp_path):
    cases = [json.loads(line) for file in (shared / "cases").glob("*.jsonl") for line in file.read_text().splitlines()]
    assert cases
    for case in cases:
        (tmp_path / "spec.toml").write_text(case["files"].pop("spec.toml"))
        spec = Spec.load(tmp_path / "spec.toml")
        schema = {name.removesuffix(".csv"): text.split("\n")[0].split(",") for name, text in case["files"].items()}
        framework = bind(
            spec, schema | {name: each.columns for name, each in read_options(spec).items() if each.columns}
        )
        assert all(free_variables(each.formula) == () for each in framework.hard + framework.soft)
        for query in case["queries"]:
            width = len(bind_query(query["query"], framework).columns)
            assert all(len(row) == width for row, _ in query["values"])
