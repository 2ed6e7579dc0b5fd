"""Seeded random shops, most of whose rows are in no conflict, with rules and queries that can be screened."""

import datetime
import random
from decimal import Decimal
from typing import NamedTuple

import pyarrow

ORDERS, CUSTOMERS = 70, 24
_FIRST_DAY = datetime.datetime(2024, 1, 1)

RULES = [
    "key orders(id)",
    "key orders(id)",
    "key orders(customer, placed)",
    "key orders(code) nulls not distinct",
    "key orders(upper(code)) where paid",
    "key orders(cast(placed as date), coalesce(customer, -1))",
    "key customers(id)",
    "key customers(lower(trim(email)))",
    "key countries(code)",
    "key tags(tag)",
    "fd orders: code -> customer, amount",
    "fd orders: id -> status where amount > 20",
    "fd customers: email -> country",
    "fd customers: id -> lower(email)",
    "not null orders(code, amount)",
    "not null customers(email) where country = 'DE'",
    "check orders: amount >= 0",
    "check orders: amount > 0.1 and amount <> 99.95",
    "check orders: status in ('new', 'paid', 'sent')",
    "check orders: amount * 2 + id < 1000",
    "check orders: abs(amount - id) < 500 or not paid",
    "check orders: placed >= '2024-01-01' and year(placed) < 2030",
    "check orders: shipped is null or shipped <= placed + 40",
    "check orders: regexp_matches(code, '^[A-Za-z]\\d+$')",
    "check orders: case when paid then status else 'new' end <> 'lost'",
    "check customers: email like '%@%' and length(email) < 20",
    "check customers: reverse(email) <> 'eno'",
    "check countries: length(code) = 2",
    "no overlap orders(customer) from placed to shipped",
    "at most 4 orders(customer)",
    "at most 1 orders(id) where status <> 'new'",
    "not exists a, b, c, d, e: orders(customer: a, id: b, amount: c) and orders(customer: a, id: d, amount: e)"
    " and b < d and c > e",
    "not exists a: orders(customer: a, status: 'lost') and customers(id: a)",
    "forall a: customers(country: a) -> countries(code: a)",
]
REFERENCES = [
    "fk orders(customer) -> customers(id)",
    "fk orders(customer) -> customers(id) where paid",
    "fk customers(country) -> countries(code)",
    "fk customers(boss) -> customers(id)",
    "fk tags(tag) -> countries(code)",
    "fk countries(code) -> tags(tag)",
    "fk customers(lower(country)) -> countries(lower(code))",
]
PREFERENCES = [["placed desc"], ["amount", "id desc"], ["status = 'paid' desc", "shipped desc"], ["paid desc", "code"]]
QUERIES = [
    "SELECT id, status FROM orders WHERE amount > 40",
    "SELECT DISTINCT status FROM orders ORDER BY status DESC",
    "SELECT c.country FROM orders o JOIN customers c ON o.customer = c.id",
    "SELECT o.id FROM orders o JOIN customers c ON o.customer = c.id WHERE c.email IS NULL OR o.status = 'lost'",
    "SELECT n.name, year(o.placed) FROM orders o, customers c, countries n WHERE o.customer = c.id"
    " AND c.country = n.code AND o.paid",
    "SELECT status FROM orders WHERE customer IS NULL UNION SELECT country FROM customers",
    "SELECT id FROM customers WHERE country = 'FR' OR id IN (SELECT customer FROM orders WHERE status = 'new')",
    "SELECT reverse(status) FROM orders WHERE lpad(code, 4, '0') > '0A20'",
    "exists a: orders(customer: a, status: 'lost') and customers(id: a)",
    "orders(customer: a, status: b) and customers(boss: a)",
]


class Case(NamedTuple):
    tables: dict[str, pyarrow.Table]
    spec: dict
    queries: list[str]
    order: int  # an id


def random_case(seed):
    rng = random.Random(seed)
    tables = {"orders": _orders(rng), "customers": _customers(rng), **_small_tables(rng)}
    hard = [*rng.sample(RULES, rng.randint(1, 3)), *rng.sample(REFERENCES, rng.randint(0, 2))]
    spec, orders = {"hard": list(dict.fromkeys(hard))}, {}
    for at, rule in enumerate(spec["hard"]):
        if rule.startswith("fk") and "lower" not in rule and rng.random() < 0.5:
            spec["hard"][at] = {"formula": rule, "remedy": rng.choice(["delete", "set null", "insert"])}
        elif rng.random() < 0.05:
            spec["hard"][at] = {"formula": rule, "severity": "warn"}
    if rng.random() < 0.15:
        spec |= {"soft": [rng.choice(RULES + REFERENCES)], "epsilon": rng.choice([0, 1]), "measure": "value"}
    if rng.random() < 0.15:
        spec["minimality"] = "order"
    elif rng.random() < 0.2:
        orders["cost"] = "weight"
    if rng.random() < 0.3 and "minimality" not in spec:
        orders["prefer"] = rng.choice(PREFERENCES)
    if rng.random() < 0.2:
        spec["copies"] = "count"
    if rng.random() < 0.2:
        spec["nulls"] = ["", "-1", "lost"]
    spec["relations"] = {"orders": orders, "countries": {"allow": []} if rng.random() < 0.15 else {}}
    return Case(tables, spec, rng.sample(QUERIES, 2), rng.randrange(ORDERS))


def _spoiled(rng, rows, odd_cells):
    """A few cells get an odd value or that of another row, and a few rows are copied."""
    for _ in range(rng.randint(2, 7)):
        row, column = rng.choice(rows), rng.choice(list(odd_cells))
        row[column] = rng.choice([*odd_cells[column], rng.choice(rows)[column]])
    for _ in range(rng.randint(0, 3)):
        column = rng.choice(list(odd_cells))
        rows.append(rng.choice(rows) | rng.choice([{}, {column: rng.choice(rows)[column]}]))
    rng.shuffle(rows)
    return rows


def _table(rows, types):
    def array(name):
        convert, kind = types.get(name, (lambda cell: cell, None))
        return pyarrow.array([None if row[name] is None else convert(row[name]) for row in rows], kind)

    return pyarrow.table({name: array(name) for name in rows[0]})


def _orders(rng):
    def order(id):
        placed = _FIRST_DAY + datetime.timedelta(days=id, hours=rng.choice([0, 9]))
        return {
            "id": id,
            "customer": id % CUSTOMERS,
            "code": f"A{id}",
            "amount": Decimal(id) + rng.choice([Decimal("0.25"), Decimal("0.3")]),
            "status": rng.choice(["new", "paid", "sent"]),
            "paid": rng.random() < 0.7,
            "placed": placed,
            "shipped": placed + datetime.timedelta(days=3),
            "weight": rng.randint(1, 3),
        }

    late = _FIRST_DAY + datetime.timedelta(days=3000)
    odd = {
        "id": [None],
        "customer": [None, 77, -1],
        "code": [None, None, "a5", "é1", "", "A1\n"],
        "amount": [None, Decimal(-1), Decimal("0.1"), Decimal("99.95"), Decimal(900)],
        "status": [None, "lost", "New"],
        "placed": [None, late, datetime.datetime(2023, 12, 31, 23)],
        "shipped": [None, late],
        "weight": [0],
    }
    rows = _spoiled(rng, [order(id) for id in range(ORDERS)], odd)
    amounts = [(Decimal, pyarrow.decimal128(10, 2)), (Decimal, pyarrow.decimal128(38, 18)), (float, pyarrow.float64())]
    amounts += [(float, pyarrow.float32()), (str, pyarrow.string())]
    moments = [(lambda each: each, pyarrow.timestamp("us", zone)) for zone in (None, "UTC")]
    moments += [(datetime.datetime.date, pyarrow.date32()), (datetime.datetime.isoformat, pyarrow.string())]
    ids = [(int, pyarrow.int32()), (int, pyarrow.int64()), (float, pyarrow.float64()), (str, pyarrow.string())]
    choices = {"amount": amounts, "placed": moments, "shipped": moments, "customer": ids}
    return _table(rows, {name: rng.choice(kinds) for name, kinds in choices.items()})


def _customers(rng):
    rows = [
        {"id": id, "email": f"c{id}@x.org", "country": rng.choice(["DE", "FR", "IT", "ES"]), "boss": id // 8 or None}
        for id in range(CUSTOMERS)
    ]
    emails = [None, "one", " C1@X.org", "C2@x.org\xa0", "\u212a@x.org", "k@x.org", "İ@x.org", "i@x.org", "Ж@x", "ж@x"]
    odd = {"id": [None], "email": emails, "country": [None, "XX", "de", "USA"], "boss": [99]}
    return _table(_spoiled(rng, rows, odd), {"boss": (int, pyarrow.int64())})


def _small_tables(rng):
    codes = ["DE", "FR", "IT", "ES", "PL", "NL", "SE", "AT", "CH", "BE"]
    codes += rng.sample(["DE", "USA", "PL", None], rng.randint(0, 2))
    tags = rng.sample(codes, 9) + rng.sample([*codes, "XX"], 2)
    countries = pyarrow.table({"code": codes, "name": [f"land {at}" for at in range(len(codes))]})
    return {"countries": countries, "tags": pyarrow.table({"tag": tags})}
