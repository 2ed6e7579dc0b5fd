"""What is offered in the place of losing the rows that have no parent."""

import pytest

from tests.problems import problem, table

TABLES = {
    "orders": table("id shop customer", (1, 1, 1), (2, 1, 7), (3, 1, 8)),
    "customers": table("shop id name", (1, 1, "Ada")),
}
KEY = "fk orders(shop, customer) -> customers(shop, id)"


def advice(*rules, **spec):
    (line,) = problem(TABLES, hard=[KEY, *rules], **spec).repair().advice
    return line


@pytest.mark.parametrize(
    ("rules", "is_offered"),
    [
        ([], True),
        (["not null orders(id, shop)"], True),
        (["not null orders(shop, customer)"], False),
        (["not null orders(shop)", "check orders: customer is not null"], False),
    ],
)
def test_null_is_offered_only_where_a_reference_may_hold_it(rules, is_offered):
    assert ("set null" in advice(*rules)) == is_offered


def test_a_new_parent_needs_a_value_for_each_column_that_must_not_be_null():
    assert 'add 2 rows to customers, with remedy = "insert" on the rule, or' in advice("not null customers(id)")
    assert "a `range` of one value for name under [relations.customers]" in advice("not null customers(name)")
    ranged = {"customers": {"range": {"name": ["unknown"]}}}
    assert "range" not in advice("not null customers(name)", relations=ranged)
