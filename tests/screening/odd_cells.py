"""A table of the cells on which engines disagree, among plain ones, and checks that read them."""

import datetime
import random
from decimal import Decimal

import pyarrow

import repairsat
from tests.screening.compare import rows_left_out, screening

_PLAIN_ROWS = 300
_NOON = datetime.datetime(2024, 1, 31, 12)
_TEXTS = ["", " ab ", "AB", "ab\n", "ab\xa0", "İb", "ßb", "ΑΣ", "\u212ab", "😀b", "a\\b", "a%", "a'b", "${x}", "٣", "ǅ"]
_ODD = {
    "word": [*_TEXTS, "2024-01-31T00:00:00", "2024-01-31"],
    "whole": [0, -7, 2**63 - 1, -(2**63), 2**53 + 1],
    "price": [Decimal("-0.01"), Decimal("99999999.99"), Decimal("2.50"), Decimal("-2.50")],
    "fine": [Decimal("3.300000000000000003"), Decimal("1e-18"), Decimal("-1e19")],
    "double": [float("nan"), float("inf"), -0.0, 0.1 + 0.2, 0.3, 3.3000000000000003, 1e300, 5e-324, 2.0**53],
    "single": [float("nan"), 0.1, 0.3, 16777217.0],
    "day": [datetime.date(1583, 1, 1), datetime.date(9999, 12, 31), datetime.date(2024, 2, 29)],
    "moment": [_NOON.replace(hour=0), _NOON.replace(microsecond=1), datetime.datetime(2024, 3, 10, 2, 30)],
    "digits": ["007", "-1", "1e3", "5.0", " 5", "12345678901234567890"],
    "dated": [
        "2024-01-31T00:00:00Z",
        "2024-01-31 12:00:00.10",
        "2024-01-31T23:00:00-02:00",
        "2023-02-29",
        "31.01.2020",
    ],
}
_PLAIN = {
    "word": ("ab", pyarrow.string()),
    "whole": (3, pyarrow.int64()),
    "price": (Decimal("1.10"), pyarrow.decimal128(10, 2)),
    "fine": (Decimal("3.3"), pyarrow.decimal128(38, 18)),
    "double": (3.3, pyarrow.float64()),
    "single": (1.5, pyarrow.float32()),
    "day": (datetime.date(2024, 1, 31), pyarrow.date32()),
    "moment": (_NOON, pyarrow.timestamp("us", "UTC")),
    "digits": ("5", pyarrow.string()),
    "dated": ("2024-01-31T10:00:00", pyarrow.string()),
}
# The plain row meets each.
CHECKS = [
    "word > 'aa' and word < 'b' or word in ('${x}', 'a''b', 'a\\b', '2024-01-31')",
    "lower(word) in ('ab', 'ib', 'kb', 'ασ', 'ǆ') and upper(word) <> 'ẞB'",
    "trim(word) = 'ab' or length(word) = 2 and rtrim(word, 'b') || 'x' <> 'İx'",
    "word like 'a_' or word ilike 'K%' or substring(word, 2, 1) = 'b' and right(word, 1) <> left(word, 1)",
    "regexp_matches(word, '^[a-z]+$') or regexp_full_match(word, '\\d|.b')",
    "starts_with(word, 'a') and not contains(word, '%') and not ends_with(replace(word, '\\', 'x'), 'xb')",
    "whole * price = 3.3 or whole % 4 = -3 or abs(whole) > 9007199254740992",
    "round(price, 0) in (1, -3) and price + 1 > 0 and coalesce(nullif(whole, 0), 5) > 2",
    "double = whole * price and fine = whole * price",
    "double > 0.3 and double >= price and double > whole and fine >= 3.3",
    "single > 0.1 and single <> 0.3 and double <> 0",
    "moment > day and year(day) > 2000 and day + 1 > moment and day(moment) = 31",
    "cast(moment as date) = day and moment <= '2024-01-31 12:00:00'",
    "digits > 0 and digits <= whole + 2",
    "date_diff('day', day, moment) = 0 and day + interval 30 hour > moment and day - interval 1 second < moment",
    "concat(word, whole) <> 'ab' and cast(digits as int) > 1",
    "dated > day and dated < '2024-02-01'",
]


def odd_cells():
    """Each odd cell stands alone in a plain row, and a few rows have several."""
    rng, plain = random.Random(0), {name: cell for name, (cell, _) in _PLAIN.items()}
    rows = [plain | {name: cell} for name, cells in _ODD.items() for cell in (*cells, None)]
    rows += [plain | {name: rng.choice(_ODD[name]) for name in rng.sample(list(_ODD), 4)} for _ in range(20)]
    rows += [plain] * _PLAIN_ROWS
    rng.shuffle(rows)
    columns = {name: pyarrow.array([row[name] for row in rows], kind) for name, (_, kind) in _PLAIN.items()}
    return pyarrow.table({"id": range(len(rows)), **columns})


def assert_check_is_screened(check, data, whole):
    """The same rows go, and the plain ones are never loaded."""
    spec = repairsat.Spec(hard=[f"check t: {check}"], nulls=[], decimal=".")
    wanted = repairsat.Problem(repairsat.load(whole), spec).repair().changes
    with screening():
        problem = repairsat.Problem(repairsat.load(data), spec)
        assert problem.repair().changes == wanted
    assert wanted and rows_left_out(problem) >= _PLAIN_ROWS - 20
