from pathlib import Path

import pytest

from repairsat.errors import LimitError, SpecError
from repairsat.limits import Limits
from repairsat.logic.formula import (
    NULL,
    And,
    Arithmetic,
    Assign,
    Atom,
    Compare,
    Const,
    Or,
    Var,
    aggregates,
    subformulas,
)
from repairsat.logic.printer import show
from repairsat.logic.query import SortKey
from repairsat.logic.size import measure
from repairsat.logic.sql import relations_counted, translate
from tests.sql.generator import SCHEMA

_LINES = (Path(__file__).parent / "fixtures/refusals.sql").read_text(encoding="utf-8").splitlines()[2:]
WIDE = {"w": [f"c{at}" for at in range(500)]}


def nested(form, times, innermost):
    for _ in range(times):
        innermost = form.format(innermost)
    return innermost


@pytest.mark.parametrize(("sql", "expected"), list(zip(_LINES[::2], _LINES[1::2], strict=True)), ids=_LINES[::2])
def test_a_refusal_names_its_cause_and_place(sql, expected):
    with pytest.raises(SpecError) as caught:
        translate(sql, SCHEMA)
    assert expected.partition("^ ")[2] in str(caught.value)
    assert f"line 1, column {expected.index('^') + 1}:" in str(caught.value)


def test_a_refusal_shows_its_line_with_a_caret():
    with pytest.raises(SpecError) as caught:
        translate("SELECT k,\n  MEDIAN(a)\nFROM r GROUP BY k", SCHEMA)
    assert str(caught.value).splitlines() == [
        "SQL line 2, column 3: MEDIAN is not supported.",
        "  MEDIAN(a)",
        "  ^",
    ]


def test_a_self_join_is_two_atoms_and_plain_comparisons():
    ak, av, bk, bv = map(Var, ("a.k", "a.v", "b.k", "b.v"))
    query = translate("SELECT * FROM t a JOIN t b ON a.k = b.k AND a.v <> b.v", {"t": ["k", "v"]})
    atoms = (Atom("t", (ak, av)), Atom("t", (bk, bv)))
    tests = [("=", ak, bk), ("!=", ak, NULL), ("!=", av, bv), ("!=", av, NULL), ("!=", bv, NULL)]
    assert query.formula == And((*atoms, *(Compare(*test) for test in tests)))
    assert query.columns == ("k", "v", "k_1", "v_1")


def test_a_list_of_constants_is_one_disjunction_of_equalities():
    query = translate(f"SELECT k FROM r WHERE a IN ({', '.join(map(str, range(3000)))})", SCHEMA)
    (lookup,) = (part for part in subformulas(query.formula) if isinstance(part, Or))
    assert lookup.parts == tuple(Compare("=", Var("r.a"), Const(number)) for number in range(3000))


def test_a_product_of_sums_is_plain_arithmetic():
    query = translate("SELECT SUM(k * (1 - a) * (1 + k)) FROM r", SCHEMA)
    definition = next(part for part in subformulas(query.formula) if isinstance(part, Assign))
    k, a, one = Var("r.k"), Var("r.a"), Const(1)
    assert definition.term == Arithmetic("*", (k, Arithmetic("-", (one, a)), Arithmetic("+", (one, k))))


def test_an_exact_name_wins_over_one_in_another_case():
    schema = {"T": ["Id", "ID", "Name"], "t": ["x"], "Order Lines": ["Unit Price"]}
    assert translate("SELECT ID, name FROM T", schema).columns == ("ID", "Name")
    assert translate('SELECT "unit price" FROM "order lines"', schema).columns == ("Unit Price",)
    with pytest.raises(SpecError, match="'id' is ambiguous"):
        translate("SELECT id FROM T", schema)


def test_an_aggregate_is_defined_where_it_is_compared():
    query = translate("SELECT * FROM t WHERE x > (SELECT AVG(x) FROM t u)", {"t": ["x"]})
    assert show(query.formula) == "t(t.x) and [let avg := avg(u.x | t(u.x)) in t.x > avg]"


def test_an_equality_in_every_branch_of_an_or_is_taken_out():
    query = translate("SELECT * FROM a, b WHERE (k = j AND k < 3) OR (j = k AND j > 7)", {"a": ["k"], "b": ["j"]})
    assert Compare("=", Var("a.k"), Var("b.j")) in query.formula.parts


@pytest.mark.parametrize(
    ("tail", "order", "limit", "offset"),
    [
        ("ORDER BY a NULLS FIRST, 1 DESC", (SortKey(1, nulls_first=True), SortKey(0, True)), None, 0),
        ("ORDER BY r.a", (SortKey(1),), None, 0),
        ("ORDER BY ALL DESC LIMIT ALL", (SortKey(0, True), SortKey(1, True)), None, 0),
        ("ORDER BY k + a", (SortKey(2),), None, 0),
        ("FETCH FIRST ROW ONLY", (), 1, 0),
        ("UNION SELECT 1, 2 OFFSET 1 ROWS FETCH NEXT 4 ROWS ONLY", (), 4, 1),
    ],
)
def test_order_and_limit_fill_the_query(tail, order, limit, offset):
    query = translate(f"SELECT k, a FROM r {tail}", SCHEMA)
    assert (query.order_by, query.limit, query.offset) == (order, limit, offset)


def test_an_aggregate_that_nothing_reads_is_dropped():
    sql = "WITH v AS (SELECT s, COUNT(*) AS n, SUM(a) FROM r GROUP BY s) SELECT * FROM v WHERE s NOT IN ('a', 'b')"
    functions = {each.function for each in aggregates(translate(sql, SCHEMA, role="constraint").formula)}
    assert functions <= {"group"}


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("SELECT COUNT(*) FROM r WHERE a < 0", "could never hold"),
        ("SELECT k, SUM(zz) FROM r GROUP BY k", "no column 'zz'"),
        ("SELECT * FROM r LIMIT 0", "LIMIT at the end of a constraint"),
    ],
)
def test_what_a_constraint_cannot_be(sql, cause):
    with pytest.raises(SpecError, match=cause):
        translate(sql, SCHEMA, role="constraint")


@pytest.mark.parametrize(
    ("test", "counted"),
    [("COUNT(*) > 1", {"r"}), ("SUM(a) > 1", {"r"}), ("COUNT(DISTINCT a) > 1", set()), ("MIN(a) < MAX(a)", set())],
)
def test_only_some_aggregates_see_the_copies_of_a_row(test, counted):
    assert relations_counted(f"SELECT k, COUNT(*) FROM r GROUP BY k HAVING {test}", SCHEMA, "constraint") == counted


ORDINARY = {
    "and": "SELECT * FROM w WHERE " + " AND ".join(f"c1 <> {at}" for at in range(2000)),
    "or": "SELECT * FROM w WHERE NOT (" + " OR ".join(f"c1 = {at} AND c2 = 1" for at in range(1500)) + ")",
    "sum": f"SELECT {' + '.join(WIDE['w'])} FROM w",
    "case": f"SELECT CASE {' '.join(f'WHEN c1 = {at} THEN {at}' for at in range(500))} END FROM w",
    "nested case": f"SELECT {nested('CASE WHEN {} = 1 THEN 2 ELSE c2 END', 40, 'c1')} FROM w",
    "union": " UNION ".join(f"SELECT {at}" for at in range(1500)),
    "brackets": f"SELECT {nested('({})', 100, 'c1')} FROM w",
    "derived tables": nested("SELECT * FROM ({}) x", 90, "SELECT c1 FROM w"),
    "squares": "SELECT 2 AS x0" + "".join(f", x{at} * x{at} AS x{at + 1}" for at in range(100)),
}


@pytest.mark.parametrize("sql", ORDINARY.values(), ids=ORDINARY)
def test_long_flat_sql_gives_a_shallow_formula_of_linear_size(sql):
    size, depth = measure(translate(sql, WIDE).formula)
    assert size < 2 * len(sql) + 1000
    assert depth < 10


EXCESSIVE = {
    "brackets": (f"SELECT {'(' * 20_000}1{')' * 20_000}", "formula_nesting"),
    "negations": (f"SELECT {'NOT ' * 5000}TRUE", "nests too deeply"),
    "casts": (f"SELECT k{'::INT' * 3000} FROM r", "nests too deeply"),
    "remainders": (f"SELECT k{' % 2' * 200} FROM r", "formula_nesting"),
    "backtracking": (f"SELECT {nested('DATE({})', 60, 'd')} FROM t", "nests too deeply"),
    "joins": ("SELECT 1 FROM r" + "".join(f", r x{at}" for at in range(101)), "formula_nesting"),
    "full joins": ("SELECT 1 FROM r" + "".join(f" FULL JOIN r x{at} USING (k)" for at in range(30)), "formula_nodes"),
    "not in": (nested("SELECT k FROM r WHERE k NOT IN ({})", 40, "SELECT 1"), "formula_nodes"),
    "length": ("SELECT 1" + " " * 1_000_000, "formula_length"),
}


@pytest.mark.parametrize(("sql", "cause"), EXCESSIVE.values(), ids=EXCESSIVE)
def test_excess_is_refused_with_its_limit(sql, cause):
    with pytest.raises(LimitError, match=cause):
        translate(sql, SCHEMA)


def test_views_that_double_are_stopped_while_they_grow():
    views = "".join(f", v{at + 1} AS (SELECT a.* FROM v{at} a, v{at} b)" for at in range(60))
    with Limits(formula_nodes=5000).applied(), pytest.raises(LimitError, match="formula_nodes"):
        translate(f"WITH v0 AS (SELECT * FROM r){views} SELECT * FROM v60", SCHEMA)
