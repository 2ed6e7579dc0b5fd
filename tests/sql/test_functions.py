import itertools
import sqlite3
from contextlib import closing
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from repairsat.logic.functions import FUNCTIONS
from tests.seeds import scaled
from tests.sql import oracle

TEXTS = ["", "hello", " \ta\xa0 ", "Straße ᾳ İ ΑΣ", "a%_b\nc", None]
NUMBERS = [0, 7, -7, 1250, Decimal("2.5"), Decimal("-2.5"), Decimal("1.255"), None]
PLACES = [-7, -2, 0, 1, 3, 9]
PATTERNS = ["", "%", "_", "h%o", "%l%l%", "%L_", "a!%!_%", "%b_c", "%.%", "%ß%", "%o%o"]
MOMENTS = ["2024-01-31", "2023-11-30 10:20:30", "2024-02-29 23:59:59.25"]
PARTS = ["year", "quarter", "month", "day", "hour", "minute", "second"]
EXPRESSIONS = ["^h.*o$", "L+", "l*", "b.c", "\\pL{2}", "[[:space:]]"]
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
    ("date part", "date_part({}, {}::TIMESTAMP)", ["week", "dow", "isodow", "doy", "isoyear", "epoch"], MOMENTS),
    ("date trunc", "date_trunc({}, {}::TIMESTAMP)", ["week"], MOMENTS),
    ("date diff", "date_diff({}, {}::TIMESTAMP, {}::TIMESTAMP)", [*PARTS, "week"], MOMENTS, MOMENTS),
    ("last day", "last_day({}::TIMESTAMP)", MOMENTS),
    (
        "strftime",
        "strftime({}::TIMESTAMP, {})",
        MOMENTS,
        ["%Y-%m-%d %H:%M:%S", "%a %A %b %B %-d%%", "%j%w%u%W%U%V%y%I%p"],
    ),
    ("glob", "CAST({} GLOB {} AS INT)", TEXTS[:2], ["*", "h?l*", "[a-h]*", "[!a-h]*", "H*", "*[lo]", "[", "*l*l*"]),
    ("regexp matches", "CAST(regexp_matches({}, {}, {}) AS INT)", TEXTS, EXPRESSIONS, ["c", "i", "s"]),
    ("regexp full match", "CAST(regexp_full_match({}, {}) AS INT)", TEXTS, EXPRESSIONS),
    ("regexp extract", "regexp_extract({}, {}, {})", TEXTS, ["(l+)", "(x)?e", "(ß)"], [0, 1]),
    ("regexp replace", "regexp_replace({}, {}, {}, {})", TEXTS, EXPRESSIONS, ["", "<\\0>"], ["c", "g"]),
    *((name, name + "({}, {}, {})", ["hello", ""], [0, 3, 8], ["0", "ab"]) for name in ("lpad", "rpad")),
    ("split part", "split_part({}, {}, {})", ["hello", ""], ["l", "z"], PLACES),
    ("concat with separator", "concat_ws({}, {}, {})", ["-", None], TEXTS, ["a", None]),
    ("trunc", "trunc({})", NUMBERS),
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
        assert FUNCTIONS["round"](FUNCTIONS["/"](2, 3), 40) == Decimal("0." + "6" * 39 + "7")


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


def test_a_regular_expression_does_not_backtrack():
    assert FUNCTIONS["regexp matches"]("a" * 5000 + "!", "^(a+)+$") == 0
    assert FUNCTIONS["glob"]("a" * 5000, "*a" * 200 + "*b") == 0


@pytest.mark.parametrize(
    "call",
    [
        "strftime('%Y-%m %W %s', '2024-01-31 10:00:00')",
        "date('2023-01-31', '+1 month')",
        "date('2024-02-10', 'start of month', '+1 month', '-1 day')",
        "datetime('2024-02-10 10:00:00', 'weekday 1', '-90 minutes')",
        "julianday('2024-02-10 12:00:00') - julianday('2023-01-01')",
        "time('2024-02-10 12:00:00')",
        "printf('%.2f|%5d|%-4s|%03d%%', 2.456, 17, 'ab', 7)",
        "CASE WHEN 'b1' GLOB '[^a][0-9]' THEN 1 END",
    ],
)
def test_sqlites_own_functions_agree_with_it(call):
    with closing(sqlite3.connect(":memory:")) as connection:
        expected = oracle.as_rows(connection.execute(f"SELECT {call}"))
    assert list(oracle.problem({"r": []}).evaluate(f"SELECT {call}")) == expected


def test_a_quotient_stays_exact_until_it_is_shown():
    problem = oracle.problem({"r": [(1, 3, "third"), (1, 1024, "finite"), (2, 0, "none"), (2, 6, "third too")]})
    assert list(problem.evaluate("SELECT k / a FROM r WHERE k / a * a = k ORDER BY 1")) == [
        (Decimal("0.0009765625"),),
        (Decimal("0.333333333333333"),),
    ]
    assert list(problem.evaluate("SELECT s FROM r WHERE k / a = 0.0009765625 OR k / a IS NULL")) == [
        ("finite",),
        ("none",),
    ]
    assert list(problem.evaluate("SELECT a FROM r WHERE k / a > 0.333333333333333")) == [(3,), (6,)]


ARITIES = {
    1: "upper,lower,length,abs,sign,floor,ceil,reverse,last day,julian day,to number,to text,to date,to timestamp",
    3: "substring,replace,shift date,like,ilike,if,split part,regexp replace,date diff,make date",
}
VALUES = st.one_of(
    st.sampled_from([None, *MOMENTS, *PARTS, 10**30, -(10**30), Fraction(1, 3)]),
    st.integers(-3, 3),
    st.decimals(-100, 100, places=3),
    st.text("aB%_!\\[1.e- İ", max_size=5),
)


@pytest.mark.fuzz
@settings(max_examples=scaled(150), derandomize=True, deadline=None)
@given(st.tuples(VALUES, VALUES, VALUES))
def test_any_values_give_a_value(values):
    for name, function in FUNCTIONS.items():
        arity = next((count for count, names in ARITIES.items() if name in names.split(",")), 2)
        assert type(function(*values[:arity])) in (type(None), int, Decimal, Fraction, str)
