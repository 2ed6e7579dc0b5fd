"""A reading that stays open is refused just when rows would change because of it."""

import pytest

from repairsat import DataError
from tests.tasks.readings.helpers import csv_of, deleted, opened, typed


@pytest.mark.parametrize("word", ["NULL", "\\N", "NA", "N/A"])
@pytest.mark.parametrize("rule", ["key t(a)", "key t(lower(a))", "fk t(a) -> p(a)", "fd t: a -> id", "at most 1 t(a)"])
def test_a_word_for_null_that_repeats_or_dangles(tmp_path, word, rule):
    files = {"t": csv_of("x", word, word), "p": csv_of("x")}
    with pytest.raises(DataError, match=r"t.csv, line 3: .* in column 'a' .* set nulls = \[.*\] in \[relations.t\]"):
        opened(tmp_path, rule, files=files)
    assert not deleted(opened(tmp_path, rule, files=files, nulls=[word]))
    assert deleted(opened(tmp_path, rule, files=files, nulls=[word], relations={"t": {"nulls": []}}))


@pytest.mark.parametrize(
    ("rule", "rows", "lost"),
    [
        ("key t(a)", [("NA", "1"), ("DE", "2"), ("DE", "3")], 1),
        ("key t(a)", [("x", "NULL"), ("x", "1")], 1),
        ("check t: a > 0 and b > 0", [("NULL", "-1"), ("1", "1")], 1),
        ("check t: a != 'NULL'", [("NULL", "1"), ("x", "1")], 1),
        ("not null t(a)", [("NULL", "1"), ("", "1")], 1),
    ],
)
def test_a_word_for_null_that_changes_nothing(tmp_path, rule, rows, lost):
    assert len(deleted(opened(tmp_path, rule, files={"t": csv_of(*rows, header="a b")}))) == lost


@pytest.mark.parametrize(
    ("rule", "text", "words", "settings", "lost"),
    [
        ("a > 0 and id > 0", csv_of("1", "\\N"), r"line 3: '\\\\N'", {"nulls": ["\\N"]}, []),
        ("a > 0 and b > 0", csv_of(("1", "1"), ("NA", "NA"), header="a b"), "'NA'", {"nulls": ["NA"]}, []),
        ("a < '2030-01-01'", csv_of("2024-01-31", "NULL"), "'NULL'", {"nulls": ["NULL"]}, []),
        ("a >= 100", csv_of("950", "1.200", delimiter=";"), "line 3: 1.200 .* thousands", {"decimal": ","}, []),
        ("a >= 100", csv_of("950", "1.200", delimiter=";"), "decimal =", {"decimal": "."}, [2]),
        ("a <= 1000", csv_of("950", "1,200"), "'1,200' .* decimal =", {"decimal": "."}, [2]),
        ("a > 0", csv_of("1.5", "2,25", "3.75"), "'2,25' .* another decimal mark", {"decimal": "."}, [2]),
        ("a <= 0.1", csv_of("5%", "7.5%", "12%"), "'5%' .* types", {"types": {"a": "number"}}, [3]),
        ("a > 0", csv_of("5 kg", "7 kg"), "'5 kg' .* compared with a number", {"types": {"a": "text"}}, [1, 2]),
        ("a > '2024-01-01'", csv_of("100", "200"), "100 .* compared with a date", {"types": {"a": "date"}}, [1, 2]),
        (
            "a < b",
            csv_of(("5 kg", "12 kg"), header="a b"),
            "letter by letter",
            {"types": dict.fromkeys("ab", "text")},
            [1],
        ),
        (
            "a < b",
            csv_of(("Q4 2023", "Q1 2024"), header="a b"),
            "letter by",
            {"types": dict.fromkeys("ab", "text")},
            [1],
        ),
        ("a < b", csv_of(("28.01.24", "03.02.24"), header="a b"), "two-digit year", {"date_order": "dmy"}, []),
        ("a > '01/02/2024'", csv_of("2024-01-15"), "'01/02/2024' .* date_order", {"date_order": "dmy"}, [1]),
        ("a > 0", csv_of("5", "-", "-"), "'-' .* set nulls", {"nulls": []}, [2, 3]),
        ("a > 0", csv_of("5", "7", "Inf"), "'Inf' .* finite", {"nulls": ["Inf"]}, []),
        ("a < b", csv_of(("9.1.24", "13.2.24"), header="a b"), "letter by letter", {"date_order": "dmy"}, []),
        ("a like '__/__/____'", csv_of("31/01/2024"), "another spelling", {"types": {"a": "text"}}, []),
    ],
)
def test_the_refusal_names_the_key_that_settles_it(tmp_path, rule, text, words, settings, lost):
    with pytest.raises(DataError, match=words):
        opened(tmp_path, f"check t: {rule}", files={"t": text})
    assert deleted(opened(tmp_path, f"check t: {rule}", relations={"t": settings})) == lost


@pytest.mark.parametrize(
    ("rule", "text", "words"),
    [
        ("check t: a > 2024", csv_of("2024-01-31"), "is a date, but is compared with 2024"),
        ("check t: a < 17", csv_of("9:00"), "is a time, but is compared with 17"),
        ("check t: b - a < 8", csv_of(("9:00", "12:00"), header="a b"), "compared with a number"),
        ("check t: a < '2:00:00'", csv_of("59:30", "1:02:10"), "hours or minutes"),
        ("check t: a < b", csv_of(("28-Jan", "03-Feb"), header="a b"), "letter by letter"),
        ("check t: a < b", csv_of(("1.9", "1.10"), ("1.2.1", "1.3"), header="a b"), "versions"),
        ("key t(a)", csv_of("1.23457E+15", "1.23457E+15"), "lost its last digits"),
    ],
)
def test_a_comparison_that_cannot_mean_what_it_says(tmp_path, rule, text, words):
    with pytest.raises(DataError, match=words):
        opened(tmp_path, rule, files={"t": text})


@pytest.mark.parametrize(("plain", "other"), [("0.00001", "1e-05"), ("3", "+3"), ("1000.5", "1,000.5")])
def test_two_spellings_of_a_number_on_the_right_of_an_fd(tmp_path, plain, other):
    files, rule = {"t": csv_of(("x", plain), ("x", other), ("y", "7"), header="k a")}, "fd t: k -> a"
    with pytest.raises(DataError, match=r"line 3: .* another cell spells the same number.* types"):
        opened(tmp_path, rule, files=files)
    assert not deleted(opened(tmp_path, rule, relations={"t": {"types": {"a": "number"}}}))
    assert len(deleted(opened(tmp_path, rule, relations={"t": {"types": {"a": "text"}}}))) == 1
    assert not deleted(opened(tmp_path, rule, files={"t": csv_of(("x", plain), ("y", other), header="k a")}))


@pytest.mark.parametrize("padded", ["o", "p"])
@pytest.mark.parametrize("is_file", [True, False])
def test_a_text_file_that_has_lost_its_leading_zeros(tmp_path, padded, is_file):
    codes, rule = ("01234", "10115"), "fk o(a) -> p(a)"
    files = {"p" if padded == "o" else "o": csv_of("1234", "10115")} | ({padded: csv_of(*codes)} if is_file else {})
    data = {"files": files, "tables": {} if is_file else {padded: typed(*codes)}}
    with pytest.raises(DataError, match=rf"'01234' .* only by its leading zeros.* \[relations.{padded}\]"):
        opened(tmp_path, rule, **data)
    for wanted, lost in (("number", []), ("text", [1])):
        assert deleted(opened(tmp_path, rule, relations={padded: {"types": {"a": wanted}}}, **data)) == lost


def test_a_doubt_that_changes_no_row_is_a_warning(tmp_path):
    problem = opened(tmp_path, "check t: a > 0", files={"t": csv_of("950", "1.200", "-3", delimiter=";")})
    assert deleted(problem) == [3]
    assert "1.200 in column 'a' may have a thousands point" in problem.warnings[0]


def test_one_spaced_cell_in_a_long_column(tmp_path):
    codes = [f"K{at}" for at in range(3000)]
    files = {"p": csv_of(*codes), "t": csv_of(*codes[:777], "K777 ", *codes[778:])}
    assert "line 779: 'K777 ' in column 'a' has spaces" in opened(tmp_path, "key t(a)", files=files).warnings[0]
    with pytest.raises(DataError, match="line 779: 'K777 ' in column 'a' has spaces"):
        opened(tmp_path, "fk t(a) -> p(a)")
    assert deleted(opened(tmp_path, "fk t(a) -> p(a)", relations={"t": {"types": {"a": "text"}}})) == [778]


def test_the_empty_text_of_a_table_without_types(tmp_path):
    untyped = {"id": ["1", "2", "3"], "a": ["x", "", ""]}
    with pytest.raises(DataError, match=r"set nulls = \[''\]"):
        opened(tmp_path, "key t(a)", tables={"t": untyped})
    with pytest.raises(DataError, match=r"set nulls = \[''\]"):
        opened(tmp_path, "key t(a)", tables={"t": typed(1, "", "")})
    assert len(deleted(opened(tmp_path, "key t(a)", tables={"t": typed("x", "", "")}))) == 1


def test_a_float_that_is_no_number(tmp_path):
    with pytest.raises(DataError, match=r"set nulls = \['NaN'\]"):
        opened(tmp_path, "check t: a > 0", tables={"t": typed(1.5, 2.5, float("nan"))})


def test_defaults_at_the_top_hold_for_every_relation(tmp_path):
    for name in "tu":
        (tmp_path / f"{name}.csv").write_bytes("a;b;c;d\n1.200;01/02/2024;-;ř\n".encode("cp1250"))
    defaults = {"decimal": ",", "date_order": "dmy", "nulls": ["-"], "encoding": "cp1250"}
    database = opened(tmp_path, relations={"u": {"date_order": "mdy"}}, **defaults).repair().database
    assert database.rows("t") == [(1200, "2024-02-01", None, "ř")]
    assert database.rows("u") == [(1200, "2024-01-02", None, "ř")]
