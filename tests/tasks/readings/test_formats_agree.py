"""One consistent database, each table in a format of its own. No format may cost it a row."""

import datetime
from decimal import Decimal
from random import Random

import pytest

import repairsat
from tests.seeds import seeds
from tests.tasks.readings.savers import SAVERS

RULES = [
    "key places(code)",
    "key slots(day, opens)",
    "key flags(paid)",
    "key orders(id)",
    "fk orders(place) -> places(code)",
    "fk orders(agent) -> places(number)",
    "fk orders(day, opens) -> slots(day, opens)",
    "fk orders(paid) -> flags(paid)",
    "fk payments(order_id) -> orders(id)",
    "check slots: opens < closes and closes <= '23:30'",
    "check slots: day >= '2023-12-01' and day <= '31/12/2024'",
    "check orders: shipped >= day and shipped <= day + 40",
    "check orders: amount > 0 and amount * 2 <= 10000",
    "check orders: paid in (true, false) and (paid = true or shipped is null or amount < 5000)",
    "check payments: low <= high and fee >= 0",
    "SELECT * FROM orders o JOIN payments p ON p.order_id = o.id WHERE p.fee > o.amount",
]
CODES = [
    ["01234", "10115", "20095", "00501", "99999"],
    ["A100", "10115", "B7", "20095", "7"],
    ["1.1", "1.10", "1.2.1", "2", "2.0"],
    ["10115", "20095", "30159", "9", "80331"],
    ["007", "7", "07", "1e3", "1000"],
]
# The table and column of a planted error, and its value. Nothing else depends on the first row of these tables.
ERRORS = [
    ("orders", "place", "40404"),
    ("orders", "agent", 404),
    ("orders", "amount", Decimal("5000.25")),
    ("orders", "shipped", datetime.date(2023, 11, 28)),
    ("orders", "opens", datetime.time(3, 7)),
    ("slots", "closes", datetime.time(5, 59)),
    ("slots", "day", datetime.date(2023, 11, 30)),
    ("payments", "order_id", 404),
    ("payments", "low", 1001),
    ("payments", "fee", Decimal("-0.5")),
]


def columns(names, rows):
    return dict(zip(names.split(), map(list, zip(*rows, strict=True)), strict=True))


def consistent_tables(random):
    def maybe(value):
        return None if random.random() < 0.25 else value

    codes = random.choice(CODES)
    days = [datetime.date(2024, random.randint(1, 11), day) for day in (28, 13, *random.sample(range(1, 13), 3))]
    slots = [
        (day, datetime.time(hour := random.randint(6, 12), 58), datetime.time(hour + random.randint(1, 10), 1))
        for day in days
    ]
    orders = []
    for number in range(1, 13):
        day, opens, _ = slots[1] if number == 2 else random.choice(slots[1:])
        shipped = day + datetime.timedelta(random.randint(0, 40))
        amount = Decimal(random.choice([random.randint(101, 999), random.randint(100_000, 499_999)])).scaleb(-2)
        cells = (random.choice(codes), random.randint(8, 12), amount, day, opens, shipped, random.random() < 0.5)
        orders.append((number, *(cells if number <= 2 else map(maybe, cells))))
    fees = [Decimal("0.00001"), Decimal("0.25"), Decimal(1), Decimal(0)]
    payments = [
        (random.randint(2, 12), random.choice([2, 9, 10]), maybe(random.choice([10, 95])) if at else 100, fees[at % 4])
        for at in range(8)
    ]
    return {
        "places": columns("code number", zip(codes, range(8, 13), strict=True)),
        "slots": columns("day opens closes", slots),
        "flags": columns("paid label", [(True, "settled"), (False, "open")]),
        "orders": columns("id place agent amount day opens shipped paid", orders),
        "payments": columns("order_id low high fee", [*payments, *payments[-2:]]),  # two are copies
    }


def problem_in(folder, tables, formats, copies):
    folder.mkdir()
    saved = {name: SAVERS[formats[name]](folder, name, table) for name, table in tables.items()}
    frames = {name: frame for name, frame in saved.items() if frame is not None}
    # Only `nulls` can tell that the empty text of an imported table is no code.
    relations = {name: {"nulls": [""]} for name in tables if formats[name] == "sqlite import"}
    spec = repairsat.Spec(hard=RULES, copies=copies, relations=relations)
    return repairsat.Problem(repairsat.load(folder, frames), spec, jobs=1)


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(10))
def test_no_change_is_needed_and_a_planted_error_costs_one_row(tmp_path, seed):
    random = Random(seed)
    tables, copies = consistent_tables(random), random.choice(["merge", "count"])
    formats = {name: random.choice(list(SAVERS)) for name in tables}
    assert not problem_in(tmp_path / "clean", tables, formats, copies).repair().changes, formats

    name, column, value = ERRORS[seed % len(ERRORS)]
    tables[name][column][0] = value
    problem = problem_in(tmp_path / "dirty", tables, formats, copies)
    repair = problem.repair()
    assert [change.relation for change in repair.changes] == [name], formats
    assert repair.database.table(name).base_rows.tolist() == list(range(1, len(tables[name][column])))
