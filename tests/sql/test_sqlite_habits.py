"""What SQLite accepts and DuckDB refuses has SQLite's meaning, in the data as it is and in each repair."""

import sqlite3
from contextlib import closing

import pytest

import repairsat
from repairsat import Range, SpecError

COLUMNS = {"o": ["id", "customer", "amount", "day"], "c": ["name", "city"]}
ORDERS = [
    (1, "ann", 100, "2024-01-31"),
    (2, "ann", 7, "2024-02-01"),
    (3, "bob", 50, "2023-06-15"),
    (4, "bob", 60, "2024-03-01"),
    (5, "eve", None, "2022-12-24"),
]
TABLES = {"o": ORDERS, "c": [("ann", "Bonn"), ("bob", "Kiel"), ("dan", "Kiel")]}


def problem(*hard, **tables):
    relations = {name: {"columns": columns} for name, columns in COLUMNS.items()}
    return repairsat.Problem(repairsat.load(TABLES | tables), repairsat.Spec(hard=list(hard), relations=relations))


def in_sqlite(sql):
    with closing(sqlite3.connect(":memory:")) as connection:
        for name, columns in COLUMNS.items():
            connection.execute(f"CREATE TABLE {name} ({', '.join(columns)})")
            connection.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * len(columns))})", TABLES[name])
        return connection.execute(sql).fetchall()


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT id, MAX(amount) FROM o",
        "SELECT id, MAX(amount) FROM o WHERE id > 9",
        "SELECT *, MIN(amount) FROM o GROUP BY customer",
        "SELECT id, MAX(day) FROM o GROUP BY length(customer) HAVING MAX(day) > '2024'",
        "SELECT customer, MAX(s) FROM (SELECT customer, SUM(amount) AS s FROM o GROUP BY customer)",
        "SELECT name, (SELECT id + 0 * MIN(amount) FROM o WHERE customer = name) FROM c",
        "SELECT id, city FROM o INNER JOIN c WHERE customer = name",
        "SELECT a.id, b.id FROM o a JOIN c ON c.name = b.customer JOIN o b ON a.id = b.id + 1",
        "SELECT a.id, b.id FROM o a JOIN c ON c.name = b.customer LEFT JOIN o b ON a.id = b.id + 1",
        "SELECT id, (amount > 55) * 2, id - (day < '2024') FROM o",
        "SELECT id, strftime('%Y', '2030-01-01') - strftime('%Y', day) FROM o",
        'SELECT id FROM o WHERE day >= date("2024-02-01") OR day = datetime("2022-12-24", "+1 day")',
        'SELECT id FROM o WHERE customer = ("bob") OR customer = "ANN" COLLATE NOCASE',
        'SELECT id, CASE customer WHEN "ann" THEN "hers" ELSE "other" END FROM o',
    ],
)
def test_the_rows_are_sqlites(sql):
    assert set(problem().evaluate(sql)) == set(in_sqlite(sql))


def test_the_row_beside_max_is_chosen_in_each_repair():
    orders = problem("key o(id)", o=[*ORDERS, (1, "ann", 3, "2024-01-31")])
    assert orders.certain_answers("SELECT id, MAX(amount) FROM o") == []
    assert orders.possible_answers("SELECT id, MAX(amount) FROM o") == [(1, Range(100, 100)), (4, Range(60, 60))]
    sql = "SELECT id, MAX(amount) FROM o GROUP BY customer"
    assert orders.certain_answers(sql) == [(4, Range(60, 60)), (5, Range(None, None))]


@pytest.mark.parametrize("aggregates", ["MAX(length(customer))", "MIN(amount), MAX(amount)", "MAX(amount), COUNT(*)"])
def test_a_column_is_refused_where_no_one_row_is_meant(aggregates):
    with pytest.raises(SpecError, match="'id' must be in GROUP BY"):
        problem().certain_answers(f"SELECT id, {aggregates} FROM o")


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("SELECT 1 FROM o a LEFT JOIN c ON c.name = b.customer JOIN o b ON a.id = b.id", "no table 'b'"),
        ("SELECT 1 FROM o a JOIN c ON c.name = b.customer RIGHT JOIN o b ON a.id = b.id", "no table 'b'"),
        ("SELECT MAX(id, amount) FROM o", "Use GREATEST"),
        ('SELECT upper("custmer") FROM o', "no column 'custmer'"),
    ],
)
def test_what_stays_refused(sql, cause):
    with pytest.raises(SpecError, match=cause):
        problem().evaluate(sql)
