import itertools
from decimal import Decimal, localcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from repairsat.logic.functions import FUNCTIONS
from tests.sql import oracle

TEXTS = ["", "hello", " \ta\xa0 ", "Straße ᾳ İ ΑΣ", "a%_b\nc", None]
NUMBERS = [0, 7, -7, 1250, Decimal("2.5"), Decimal("-2.5"), Decimal("1.255"), None]
PLACES = [-7, -2, 0, 1, 3, 9]
PATTERNS = ["", "%", "_", "h%o", "%l%l%", "%L_", "a!%!_%", "%b_c", "%.%", "%ß%", "%o%o"]
MOMENTS = ["2024-01-31", "2023-11-30 10:20:30", "2024-02-29 23:59:59.25"]
PARTS = ["year", "quarter", "month", "day", "hour", "minute", "second"]
LIKE_DUCKDB = [
    ("like", "CAST({} LIKE {} AS INT)", TEXTS, PATTERNS),
    ("like", "CAST({} LIKE {} ESCAPE {} AS INT)", TEXTS, PATTERNS, ["!"]),
    ("ilike", "CAST({} ILIKE {} AS INT)", TEXTS, PATTERNS),
    *((name, name + "({})", TEXTS) for name in ("upper", "lower", "length", "trim", "ltrim", "rtrim")),
    ("trim", "trim({}, {})", TEXTS, ["", "oh"]),
    ("substring", "substring({}, {})", ["hello", "é"], PLACES),
    ("substring", "substring({}, {}, {})", ["hello"], PLACES, PLACES),
    *((name, name + "({}, {})", ["hello", ""], PLACES) for name in ("left", "right")),
    ("replace", "replace({}, {}, {})", TEXTS, ["", "l"], ["", "xy"]),
    ("position", "strpos({}, {})", TEXTS, ["", "l", "z"]),
    ("||", "{} || {}", TEXTS, ["a", 12, None]),
    ("concat", "concat({}, {})", TEXTS, ["a", 12, None]),
    *((name, name + "({})", NUMBERS) for name in ("abs", "sign", "floor", "ceil", "round")),
    ("round", "round({}, {})", NUMBERS, [-2, 0, 2]),
    ("remainder", "{} % {}", NUMBERS, [2, -2, Decimal("0.75")]),
    *((name, name + "({}, {})", NUMBERS, [7, None]) for name in ("coalesce", "nullif", "least", "greatest")),
    ("date part", "date_part({}, {}::TIMESTAMP)", PARTS, MOMENTS),
    ("date trunc", "date_trunc({}, {}::TIMESTAMP)", PARTS, MOMENTS),
    ("shift date", "{}::TIMESTAMP + to_months({}) + to_seconds({})", MOMENTS[:2], [-13, 0, 1, 3], [0, -1, 86_400]),
]


def spelled(value):
    return "NULL" if value is None else f"'{value}'" if isinstance(value, str) else f"({value})"


@pytest.mark.parametrize("case", LIKE_DUCKDB, ids=lambda case: case[1])
def test_functions_agree_with_duckdb(case):
    name, sql, *ranges = case
    calls = list(itertools.product(*ranges))
    (expected,) = oracle.answers("SELECT " + ", ".join(sql.format(*map(spelled, values)) for values in calls))
    assert {values: FUNCTIONS[name](*values) for values in calls} == dict(zip(calls, expected, strict=True))


def test_no_result_is_rounded_by_the_decimal_context():
    long = Decimal("-123456789012345678901234567890.123456789")
    with localcontext(prec=3):
        assert FUNCTIONS["abs"](long) == Decimal("123456789012345678901234567890.123456789")
        assert FUNCTIONS["round"](long, 8) == Decimal("-123456789012345678901234567890.12345679")
        assert FUNCTIONS["remainder"](long, 10**29) == Decimal("-23456789012345678901234567890.123456789")
        assert FUNCTIONS["-"](1, long) == Decimal("123456789012345678901234567891.123456789")
        assert FUNCTIONS["to text"](long) == str(long)
        assert FUNCTIONS["rounded quotient"](2, 3, 40) == Decimal("0." + "6" * 39 + "7")


def test_text_functions_read_a_number_by_its_digits():
    assert FUNCTIONS["like"](35233, "35%") == 1
    assert FUNCTIONS["length"](10**5000) == 5001
    assert FUNCTIONS["||"](Decimal("0.50"), "-", 100) == "0.5-100"


def test_what_does_not_apply_gives_null():
    assert FUNCTIONS["abs"]("1") is None
    assert FUNCTIONS["remainder"](1, 0) is None
    assert FUNCTIONS["date part"]("year", "2023-02-29") is None
    assert FUNCTIONS["shift date"]("9999-12-31", 1, 0) is None
    assert FUNCTIONS["least"](1, "a") is None
    assert FUNCTIONS["like"]("a", "a!", "!") is None


def test_like_does_not_backtrack():
    assert FUNCTIONS["like"]("a" * 5000, "%a" * 200 + "%b") == 0


ARITIES = {1: "upper lower length abs sign floor ceil to", 3: "substring replace rounded shift like ilike"}
VALUES = st.one_of(
    st.sampled_from([None, *MOMENTS, *PARTS, 10**30, -(10**30)]),
    st.integers(-3, 3),
    st.decimals(-100, 100, places=3),
    st.text("aB%_!\\[1.e- İ", max_size=5),
)


@pytest.mark.fuzz
@settings(max_examples=len(oracle.seeds(150)), derandomize=True, deadline=None)
@given(st.tuples(VALUES, VALUES, VALUES))
def test_any_values_give_a_value(values):
    for name, function in FUNCTIONS.items():
        arity = next((count for count, names in ARITIES.items() if name.split()[0] in names.split()), 2)
        assert type(function(*values[:arity])) in (type(None), int, Decimal, str)
