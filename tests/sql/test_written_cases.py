"""Small cases whose right answers can be seen by eye."""

from decimal import Decimal

import pytest

import repairsat
from repairsat import Range, SpecError, limits, shortcuts
from repairsat.errors import LimitError, TimeLimitError
from repairsat.tasks.query.repairs import Repairs

ORDERS = [(1, "ann", 100), (1, "ann", 200), (2, "bob", 5)]
COLUMNS = {"o": ["id", "customer", "amount"], "l": ["o", "n", "amount"]}


def problem(o, *hard, lines=None, **settings):
    tables = {"o": o} | ({} if lines is None else {"l": lines})
    relations = {name: {"columns": COLUMNS[name]} for name in tables}
    return repairsat.Problem(repairsat.load(tables), repairsat.Spec(hard=list(hard), relations=relations, **settings))


def doubtful(count):
    """Each order has two amounts, and all the 2^count sums differ."""
    return problem([(at, "ann", amount) for at in range(count) for amount in (0, 2**at)], "key o(id)")


def test_the_top_row_is_certain_only_if_every_repair_returns_it():
    orders, sql = problem(ORDERS, "key o(id)"), "SELECT customer, amount FROM o ORDER BY amount DESC LIMIT 1"
    assert orders.certain_answers(sql) == []
    assert orders.possible_answers(sql) == [("ann", 200), ("ann", 100)]
    assert orders.certain_answers("SELECT customer FROM o ORDER BY amount DESC LIMIT 1") == [("ann",)]


@pytest.mark.parametrize("cut", ["LIMIT 2", "LIMIT 1 OFFSET 1"])
def test_a_limit_counts_duplicates(cut):
    orders = problem([(1, "a", 9), (2, "b", 9), (3, "c", 1)])
    assert orders.certain_answers(f"SELECT amount FROM o ORDER BY amount DESC {cut}") == [(9,)]


def test_head_and_a_limit_without_an_order_only_shorten_the_list():
    orders = problem(ORDERS, "key o(id)")
    assert orders.certain_answers("SELECT customer, amount FROM o ORDER BY amount DESC").head(1) == [("bob", 5)]
    assert orders.certain_answers("SELECT customer, amount FROM o LIMIT 1") == [("bob", 5)]
    assert orders.certain_answers("SELECT customer, SUM(amount) FROM o GROUP BY 1").head(1).as_is == [("ann", 300)]


def test_an_answer_stands_where_its_first_row_does():
    orders = problem([(1, "b", 1), (2, "a", 2), (3, "b", 3), (4, "c", 0)])
    assert orders.certain_answers("SELECT customer FROM o ORDER BY amount") == [("c",), ("b",), ("a",)]
    assert orders.certain_answers("SELECT DISTINCT customer FROM o ORDER BY amount DESC LIMIT 2") == [("b",), ("a",)]


@pytest.mark.parametrize("copies", ["merge", "count"])
def test_having_counts_stored_rows(copies):
    orders = problem([(1, "ann", 1), (1, "ann", 1), (2, "bob", 1)], copies=copies)
    assert orders.certain_answers("SELECT customer FROM o GROUP BY customer HAVING COUNT(*) > 1") == [("ann",)]
    assert orders.certain_answers("SELECT customer FROM o GROUP BY customer HAVING COUNT(*) = 1") == [("bob",)]


@pytest.mark.parametrize(("most", "kept"), [(1, 1), (2, 2), (3, 3)])
def test_a_rule_that_counts_deletes_single_copies(most, kept):
    orders = problem([(1, "ann", 1)] * 3, f"SELECT id, COUNT(*) FROM o GROUP BY id HAVING COUNT(*) > {most}")
    assert len(orders.repair().database.rows("o")) == kept


def test_a_column_outside_group_by_must_be_determined_in_every_repair():
    orders = problem([(1, "ann", 1), (1, "anne", 1), (2, "bob", 5), (3, "eve", 5)], "key o(id)")
    sql = "SELECT customer, SUM(amount) FROM o GROUP BY id"
    assert orders.certain_answers(sql) == [("bob", Range(5, 5)), ("eve", Range(5, 5))]
    assert orders.possible_answers(sql).as_is[:2] == [("ann", 2), ("anne", 2)]
    with pytest.raises(SpecError, match=r"'customer' must be in GROUP BY.*amount = 5 have the values 'bob' and 'eve'"):
        orders.certain_answers("SELECT customer, COUNT(*) FROM o GROUP BY amount")


def test_a_subquery_with_two_values_is_refused():
    with pytest.raises(SpecError, match="gives two rows"):
        problem(ORDERS, "key o(id)").certain_answers("SELECT id FROM o WHERE amount = (SELECT amount FROM o)")


def test_a_value_is_rounded_to_the_nearest_and_a_range_outwards():
    orders = problem([(1, "a", 1), (1, "a", 2), (2, "a", 0), (3, "a", 0)], "key o(id)")
    ((average, same),) = orders.certain_answers("SELECT AVG(amount), 2 / COUNT(*) FROM o")
    assert average == Range(Decimal("0.333333333333333"), Decimal("0.666666666666667"))
    assert same == Range(Decimal("0.666666666666667"), Decimal("0.666666666666667"))
    ((negated,),) = orders.certain_answers("SELECT 1 - AVG(amount) * 2 FROM o")
    assert negated == Range(Decimal("-0.333333333333334"), Decimal("0.333333333333334"))


def test_an_orders_total_is_the_sum_of_its_lines():
    rule = "SELECT o.id FROM o JOIN l ON l.o = o.id GROUP BY o.id, o.amount HAVING SUM(l.amount) <> o.amount"
    orders = problem([(1, "a", 9), (2, "b", 3)], rule, lines=[(1, 1, 4), (1, 2, 5), (1, 3, 2), (2, 1, 3)])
    (checked,) = orders.check().rules
    assert (checked.violations, checked.rows) == (1, 4)
    assert {repair.changes[0].row for repair in orders.repairs()} == {(1, "a", 9), (1, 3, 2)}


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ("SELECT SUM(amount) FROM o HAVING SUM(amount) > 5", 4),
        ("SELECT 1 WHERE (SELECT MAX(amount) FROM o WHERE customer = 'bob') > 1", 1),
        ("SELECT 1 WHERE (SELECT SUM(amount) FROM o WHERE customer = 'eve') IS NULL", 0),
        ("SELECT id FROM o GROUP BY id HAVING COUNT(DISTINCT amount) > 2", 3),
    ],
)
def test_check_shows_the_rows_of_an_aggregate(rule, rows):
    (checked,) = problem([*ORDERS, (1, "ann", 300)], rule).check().rules
    assert (checked.violations, checked.rows) == (1, rows)


def test_a_rule_that_counts_different_values_leaves_copies_merged():
    rule = "SELECT id, COUNT(*) FROM o GROUP BY id HAVING COUNT(DISTINCT customer) > 1"
    orders = problem([(1, "ann", 1)] * 3 + [(1, "bob", 1), (1, "bob", 2)], rule)
    assert [change.row for change in orders.repair().changes] == [(1, "ann", 1)]


DBT = {
    "unique": """select id as unique_field, count(*) as n_records from "shop"."main"."o" where id is not null
        group by id having count(*) > 1""",
    "not_null": 'select customer from "shop"."main"."o" where customer is null',
    "accepted_values": """with all_values as (select customer as value_field, count(*) as n_records
        from "shop"."main"."o"
        group by customer) select * from all_values where value_field not in ('ann', 'bob')""",
    "relationships": """with child as (select id as from_field from "shop"."main"."o" where id is not null),
        parent as (select o as to_field from "shop"."main"."l")
        select from_field from child left join parent on child.from_field = parent.to_field
        where parent.to_field is null""",
}


@pytest.mark.parametrize(("test", "lost"), list(zip(DBT, [1, 2, 3, 4], strict=True)))
def test_dbts_own_tests_as_compiled(test, lost):
    rows = [(1, "ann", 0), (1, "ann", 0), (2, None, 0), (3, "eve", 0), (4, "bob", 0)]
    orders = problem(rows, DBT[test], lines=[(at, 1, 0) for at in (1, 2, 3)])
    assert orders.check().rules[0].violations == 1
    assert [change.row[0] for change in orders.repair().changes] == [lost]


def test_a_sum_with_too_many_values_is_compared_ranked_and_rounded_without_listing_them():
    orders, total = doubtful(40), 2**40 - 1
    inner = "SELECT customer, SUM(amount) AS s, ROUND(AVG(amount) / 7, 1) AS a FROM o GROUP BY customer"
    assert orders.certain_answers(f"SELECT customer FROM ({inner}) WHERE s <= {total} ORDER BY a LIMIT 1") == [("ann",)]
    assert orders.certain_answers(f"SELECT customer FROM ({inner}) WHERE s < {total}") == []
    assert orders.certain_answers(f"SELECT customer, s FROM ({inner})") == []
    with limits.Limits(aggregate_values=100).applied():
        with pytest.raises(LimitError, match="aggregate_values"):
            orders.possible_answers(f"SELECT s FROM ({inner})")
        with shortcuts.disabled("one_repair"), pytest.raises(LimitError, match="aggregate_values"):
            orders.certain_answers(f"SELECT s FROM ({inner})")


def test_only_the_rows_near_the_top_are_ranked():
    orders = problem([(at, "a", at) for at in range(300)] + [(at, "b", at) for at in range(0, 300, 3)], "key o(id)")
    sql = "SELECT id FROM o ORDER BY amount DESC LIMIT 2"
    with limits.Limits(join_rows=1000).applied():
        assert orders.certain_answers(sql) == [(299,), (298,)]
        with shortcuts.disabled("top_rows"), pytest.raises(LimitError, match="ranks rows"):
            orders.certain_answers(sql)


def test_at_a_timeout_a_range_gives_bounds_and_says_so(monkeypatch):
    def out_of_time(*_):
        raise TimeLimitError("The time limit ran out.")

    orders = problem(ORDERS, "key o(id)")
    monkeypatch.setattr(Repairs, "least", out_of_time)
    found = orders.certain_answers("SELECT customer, SUM(amount) FROM o GROUP BY customer")
    assert list(found.to_pandas().iloc[0]) == ["ann", 0, 300, "false"]
    assert found.status == "timeout"
    assert found == [("ann", Range(0, 300, exact=False)), ("bob", Range(5, 5))]


def test_other_systems_quotes():
    orders = problem(ORDERS)
    sql = """SELECT `customer` 'Who', [amount] FROM o WHERE customer = "bob" ORDER BY 'Who'"""
    assert orders.certain_answers(sql) == [("bob", 5)]
    assert 'There is no column "bob", so it is read as a text.' in orders.warnings
    with pytest.raises(SpecError, match="Texts go in single quotes"):
        problem(ORDERS, 'SELECT * FROM o WHERE customer <> "bob"')


def test_the_clock_is_a_constant():
    orders = problem([(1, "past", "2001-01-01"), (2, "future", "9000-01-01")], "check o: amount <= current_date")
    assert [change.row[1] for change in orders.repair().changes] == ["future"]
    assert orders.evaluate("SELECT customer FROM o WHERE amount > date('now', '-1 day') AND amount > now()") == [
        ("future",)
    ]


def test_the_plan_joins_on_an_equality_that_all_branches_share():
    sql = "SELECT customer FROM o, l WHERE (id = l.o AND n = 1) OR (id = l.o AND n = 2)"
    assert problem(ORDERS, lines=[(1, 1, 1)]).stages(sql).partition("The query is:\n  ")[2].splitlines()[0] == (
        "exists o.id: (exists o.amount: o(o.id, o.customer, o.amount)) and "
        "(exists l.n: (exists l.amount: l(o.id, l.n, l.amount)) and (l.n = 1 or l.n = 2)) and o.id != null"
    )


def test_an_answer_that_depends_on_a_group_is_explained():
    orders = problem(ORDERS, "key o(id)")
    carried = orders.explain_answer("SELECT customer FROM o GROUP BY customer HAVING COUNT(*) = 1", ("bob",))
    assert [fact.row for fact in carried.facts] == [(2, "bob", 5)]
    lost = orders.explain_answer("SELECT amount FROM o GROUP BY id", (100,))
    assert [change.row for change in lost.changes] == [(1, "ann", 100)]


@pytest.mark.parametrize(
    ("allow", "mended"), [("insert", {(1, 3, 2)}), ("update", {(1, 1, 6), (1, 2, 5)})], ids=["insert", "update"]
)
def test_a_sum_is_mended_by_a_new_row_or_a_new_value(allow, mended):
    rule = "SELECT * FROM o WHERE amount <> (SELECT SUM(amount) FROM l WHERE l.o = o.id)"
    lines = {"columns": COLUMNS["l"], "allow": [allow], "range": {"n": [3], "amount": [2, 5, 6]}}
    spec = repairsat.Spec(hard=[rule], relations={"o": {"columns": COLUMNS["o"], "allow": []}, "l": lines})
    orders = repairsat.Problem(repairsat.load({"o": [(1, "a", 9)], "l": [(1, 1, 4), (1, 2, 3)]}), spec)
    assert {change.new_row or change.row for repair in orders.repairs() for change in repair.changes} == mended


def test_select_before_a_bracket_is_sql():
    assert problem(ORDERS).certain_answers("SELECT (56)") == [(56,)]
    assert problem(ORDERS).certain_answers("SELECT (-1) * 2") == [(-2,)]
