"""Rules on columns whose cells, taken one by one, are not what the data means."""

import datetime
import sqlite3
from contextlib import closing
from decimal import Decimal

import pytest

import repairsat
from tests.tasks.readings.helpers import csv_of, deleted, opened, typed


# In each case the last row, and no other, breaks the condition.
@pytest.mark.parametrize(
    ("condition", "cells"),
    [
        ("a >= 0", ["1e-07", "2E+3", "-3e-07"]),
        ("a >= 0 and a <= 1", ["0.5", "1e-05", ".25", "+1", "1.5e1"]),
        ("a < 2000", ["$1,234.50", "$5", "(7)", "$2,000.01"]),
        ("a > 0", ["5", "7", "12", "n/a"]),
        ("a > 0", ["1.5", "1.50", "2", "oops"]),
        ("a between 1000 and 20000", ["01234", "10115", "00501"]),
        ("a >= '01000' and a <= '20000'", ["01234", "10115", "20095"]),
        ("a = '10115' or a = '01234'", ["10115", "01234", "1234"]),
        ("a in ('7', 'x')", ["7", "x", "007"]),
        ("a in (7, 12)", ["007", "012", "013"]),
        ("a >= '5' and a < 'C'", ["A1", "B2", "77", "D"]),
        ("left(a, 2) > 5", ["12ab", "07cd", "05ef"]),
        (r"regexp_full_match(a, '\d+\.\d\d') and a > 1", ["1.50", "12.00", "1.5"]),
        ("a = true", ["True", "TRUE", "true", "False"]),
        ("a = 'true'", ["True", "True", "False"]),
        ("a = 1", ["TRUE", "TRUE", "FALSE"]),
        ("a", ["t", "t", "f"]),
        ("a = false", ["no", "No", "yes"]),
        ("a in ('M', 'N')", ["M", "F"]),
        ("a <= '17:00'", ["9:00", "17:00:00", "5:00 PM", "12:30 a.m.", "5:01 pm"]),
        ("a = '09:00'", ["9:00", "9:00", "9:01"]),
        ("a < '100:00'", ["9:00:00", "25:30:00", "99:59:59", "100:00:00"]),
        ("time(a) <= '17:00'", ["2024-01-31 17:00", "2024-01-31 17:01"]),
        ("a >= '15/01/2024'", ["31/01/2024", "15/01/2024", "15/03/2023"]),
        ("a >= '02/03/2024'", ["03/31/2024", "02/04/2024", "01/15/2024"]),
        ("a != '31 Jan 2024'", ["2024-02-01", "2024-01-31"]),
        ("a >= '2024'", ["2024-01-01", "2023-12-31"]),
        ("a >= 20240101", ["2024-01-01", "2023-12-31"]),
        ("a >= '2024-01-01'", ["20240131", "20240101", "20231231"]),
        ("a >= '2024-01-01'", ["45322", "45292", "45291"]),
        ("a >= '2024-01-01'", ["1704067200", "1704067199"]),
        ("a >= '2024-01-01'", ["2024-01", "2023-12"]),
        ("year(a) = 2024 and a % 100 > 0", ["20240131", "20231231"]),
        ("a >= 'Feb 2024'", ["Mar 2024", "Jan 2025", "Jan 2024"]),
    ],
)
def test_a_check_on_a_text_file(tmp_path, condition, cells):
    assert deleted(opened(tmp_path, f"check t: {condition}", files={"t": csv_of(*cells)})) == [len(cells)]


@pytest.mark.parametrize(
    ("condition", "cells"),
    [
        ("a > 0", ["10", "5", "", "-5"]),
        ("a * 2 <= 24", ["12", "5", "12.5"]),
        ("a >= 12.5", ["12,5", "80,25", "1.234,5", "12,4"]),
        ("a in (2014, 2015)", ["2014", "2015", "", "2016"]),
        ("a in (10115, 'A1')", ["10115", "A1", "B2"]),
        ("a like '%.__' and a > 0", ["5.50", "12.00", "-1.00"]),
        ("a = '10115'", [10115, 10116]),
        ("a = true", ["1", "0"]),
        ("a + 1 > 1", [True, False]),
        ("a >= '2024-01-01'", ["2024-01-31", "", "2023-01-31"]),
        ("a <= '17:00'", [datetime.time(9), datetime.time(17), datetime.time(17, 0, 0, 5)]),
        ("a <= '30:00'", [datetime.timedelta(hours=hours) for hours in (9, 30, 130)]),
    ],
)
def test_a_check_on_a_typed_column(tmp_path, condition, cells):
    assert deleted(opened(tmp_path, f"check t: {condition}", tables={"t": typed(*cells)})) == [len(cells)]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("9:58", "10:01"),
        ("11:30 AM", "1:05 PM"),
        ("12:10 am", "1 am"),
        ("99:00:00", "100:00:00"),
        ("23:00:00", "1 day, 0:30:00"),
        ("Wednesday, January 31, 2024", "Thursday, February 1, 2024"),
        ("Dec 2023", "Apr 2024"),
        ("12/2023", "1/2024"),
        ("28JAN2024", "03FEB2024"),
        ("28th January 2024", "1st February 2024"),
        ("28. Oktober 2024", "3. Dezember 2024"),
        ("2024-9-30", "2024-10-1"),
        ("2024-01-31 9:58 CET", "2024-01-31 4:01 EST"),
        ("9", "10"),
    ],
)
@pytest.mark.parametrize("is_file", [True, False])
def test_two_columns_compare_as_what_they_spell(tmp_path, earlier, later, is_file):
    rows = ((earlier, later), (later, earlier))
    data = {"files": {"t": csv_of(*rows, header="a b")}} if is_file else {"tables": {"t": typed(*rows, header="a b")}}
    assert deleted(opened(tmp_path, "check t: a < b", **data)) == [2]


def test_days_are_added_to_dates_and_lie_between_them(tmp_path):
    rows = [("2024-01-31", "2024-03-01"), ("2024-01-31 08:00", "2024-02-01 09:30"), ("2024-01-31", "2024-03-02")]
    for condition in ("b - a <= 30", "b <= a + 30"):
        assert deleted(opened(tmp_path, f"check t: {condition}", files={"t": csv_of(*rows, header="a b")})) == [3]


def test_arithmetic_sees_through_the_errors_of_floating_point(tmp_path):
    rows = [(1.1, 3, 1.1 * 3), (19.99, 3, 19.99 * 3), (1.1, 3, 3.3000001)]
    problem = opened(tmp_path, "check t: total = a * b", tables={"t": typed(*rows, header="a b total")})
    assert deleted(problem) == [3]
    assert problem.repair().database.rows("t")[0][3] == Decimal("3.3000000000000003")


# The parent is typed, and the last child has none.
@pytest.mark.parametrize(
    ("parents", "children"),
    [
        (["01234", "10115", "20095"], ["01234", "10115", "20095", "1234"]),
        (["A100", "10115"], ["A100", "10115", "10116"]),
        (["1.1", "1.10"], ["1.10", "1.1", "1.100"]),
        (["1", "2"], ["1.0", "2.0", "", "3.0"]),
        ([1234, 10115], ["01234", "10115", "01235"]),
        ([7, 8], ["007", "7", "08", "09"]),
        ([True, False], ["True", "FALSE", "true", "maybe"]),
        ([True], ["1", "0"]),
        ([datetime.time(9, 5)], ["9:05", "9:06"]),
        ([datetime.date(2024, 1, 31)], ["20240131", "20240130"]),
    ],
)
@pytest.mark.parametrize("rule", ["fk o(a) -> p(a)", "SELECT * FROM o WHERE a NOT IN (SELECT a FROM p)"])
def test_a_foreign_key_from_a_text_file(tmp_path, parents, children, rule):
    data = {"files": {"o": csv_of(*children)}, "tables": {"p": typed(*parents)}}
    problem = opened(tmp_path, rule, "key p(a)", relations={"p": {"allow": []}}, **data)
    assert deleted(problem) == [len(children)]
    assert problem.check().rules[0].violations == 1


@pytest.mark.parametrize("children", [["07", "08", "09"], ["7", "8", "09"], ["09"]])
@pytest.mark.parametrize("is_file", [True, False])
@pytest.mark.parametrize("by_remedy", [True, False])
def test_the_new_parent_of_a_padded_reference_is_a_number(tmp_path, children, is_file, by_remedy):
    tables = {"p": {"a": [7, 8]}} | ({} if is_file else {"o": typed(*children)})
    rule = {"formula": "fk o(a) -> p(a)"} | ({"remedy": "insert"} if by_remedy else {})
    files, allow = {"o": csv_of(*children)} if is_file else {}, ["delete" if by_remedy else "insert"]
    problem = opened(tmp_path, rule, files=files, tables=tables, allow=allow)
    repair = problem.repair()
    assert [(each.relation, each.row, each.after) for each in repair.changes] == [("p", (9,), 1)]
    assert problem.verify(repair.database)


def test_a_total_in_text_is_the_sum_of_its_lines(tmp_path):
    tables = {"o": typed("12.5", "7"), "lines": typed(("1", "10"), ("1", "2.50"), ("2", "6"), header="o a")}
    rule = "SELECT * FROM o WHERE a <> (SELECT SUM(a) FROM lines WHERE lines.o = o.id)"
    assert deleted(opened(tmp_path, rule, tables=tables, relations={"lines": {"allow": []}})) == [2]


def test_codes_that_would_be_one_number_stay_apart(tmp_path):
    files = {"t": csv_of("1.1", "1.10", "1.2.1", "2"), "u": csv_of("1.10", "2", "2.0")}
    assert deleted(opened(tmp_path, "key t(a)", "fk u(a) -> t(a)", files=files)) == [3]
    assert len(deleted(opened(tmp_path, "key t(a)", files={"t": csv_of("1.1", "1.10")}))) == 1
    assert not deleted(opened(tmp_path, "key v(a)", "check v: a > 0", tables={"v": typed("1.1", "1.10", "01")}))


def test_text_files_match_amounts_by_value_and_codes_by_spelling(tmp_path):
    for parent, child, lost in [("100000", "1e+05", []), ("100000", "1e5", [2]), ("01234", "1234", [2])]:
        files = {"o": csv_of("2", child, parent), "p": csv_of("2", parent)}
        assert deleted(opened(tmp_path, "fk o(a) -> p(a)", files=files)) == lost


def test_an_expression_matches_the_numbers_of_a_text_file(tmp_path):
    files = {"o": csv_of("12 ", "7", "8"), "p": csv_of("12", "7")}
    assert deleted(opened(tmp_path, "fk o(trim(a)) -> p(a)", files=files)) == [3]


def test_open_dates_follow_the_column_that_they_meet(tmp_path):
    files = {"o": csv_of("01/02/2024", "02/01/2024"), "p": csv_of("1/2/2024", "31/1/2024")}
    assert deleted(opened(tmp_path, "fk o(a) -> p(a)", files=files)) == [2]
    assert deleted(opened(tmp_path, "fk o(a) -> p(a)", files=files | {"p": csv_of("01/02/2024")})) == [2]


def test_a_denial_reads_its_constants_as_cells(tmp_path):
    (tmp_path / "rules.dc").write_text('t1&LT(t1.a,"15/01/2024")\nt1&EQ(t1.b,"7")')
    rows = [("31/01/2024", "007"), ("15/03/2023", "8"), ("31/01/2024", "7")]
    relations = {"t": {"denials": tmp_path / "rules.dc"}}
    assert deleted(opened(tmp_path, files={"t": csv_of(*rows, header="a b")}, relations=relations)) == [2, 3]


def test_a_first_order_formula_keeps_numbers_and_texts_apart(tmp_path):
    assert deleted(opened(tmp_path, "t(_, x) -> x > 0", tables={"t": typed("5", 5)})) == [1]
    assert deleted(opened(tmp_path, "not t(_, '5')", tables={"t": typed("5", 5)})) == [1]
    assert deleted(opened(tmp_path, "t(i, x) and t(j, x) -> i = j", tables={"t": typed("NULL", "NULL")}))


def test_a_first_order_formula_follows_a_column_that_is_read_anew(tmp_path):
    data = {"files": {"o": csv_of("10115", "20095", "30159")}, "tables": {"p": typed("10115", "20095", "30159")}}
    rules = ("o(_, x) -> p(_, x)", "not o(_, 20095)", "o(_, x) -> x < 30000")
    assert deleted(opened(tmp_path, *rules, **data)) == [2, 3]


def test_preferences_and_costs_read_text_as_numbers(tmp_path):
    tables = {"t": typed(("k", "9"), ("k", "10"), ("k", "NULL"), header="k v")}
    assert deleted(opened(tmp_path, "key t(k)", tables=tables, relations={"t": {"prefer": ["v desc"]}})) == [1, 3]
    tables = {"t": typed(("k", "9"), ("k", "10"), header="k v")}
    assert deleted(opened(tmp_path, "key t(k)", tables=tables, relations={"t": {"cost": "v"}})) == [1]


def test_a_text_file_keeps_its_cells_and_new_ones_are_spelled_alike(tmp_path):
    (data := tmp_path / "in").mkdir()
    files = {"t": "id,day,at,sum\n1,20240131,9:00,1e-05\n2,20230131,9:30,$5\n"}
    relations = {"t": {"allow": ["update"], "range": {"day": ["31 Dec 2024"]}}}
    problem = opened(
        data, "check t: day >= '2024-01-01' and at < '10:00' and sum > 0", files=files, relations=relations
    )
    problem.repair().write(tmp_path / "out")
    assert (tmp_path / "out/t.csv").read_text() == files["t"].replace("20230131", "20241231")
    assert problem.verify(repairsat.load(tmp_path / "out"))


def test_a_database_keeps_its_cells_in_a_copy_and_under_a_script(tmp_path):
    def rows(path, script=""):
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(script)
            return connection.execute("SELECT * FROM t").fetchall()

    (data := tmp_path / "in").mkdir()
    kept = [("1", "5.50", "9:00"), ("2", "", "9:30")]
    rows(data / "d.sqlite", f"CREATE TABLE t(id TEXT, a TEXT, at TEXT); INSERT INTO t VALUES {kept[0]}, {kept[1]}")
    rows(data / "d.sqlite", "INSERT INTO t VALUES ('3', '-1.0e1', '9:45')")
    problem = opened(data, "check t: a > 0 and at < '10:00'")
    repair = problem.repair()
    for name in ("out.sqlite", "out.parquet", "out.csv"):
        repair.write(tmp_path / name)
        assert problem.verify(repairsat.load(tmp_path / name))
    assert rows(tmp_path / "out.sqlite") == rows(data / "d.sqlite", repair.sql()) == kept


def test_a_repaired_database_can_meet_another_spec(tmp_path):
    repaired = opened(tmp_path, "key t(id)", "not t(1, _)", tables={"t": typed("7", "5", "-5")}).repair().database
    assert deleted(repairsat.Problem(repaired, repairsat.Spec(hard=["check t: a > 0"]))) == [3]


def test_a_text_in_a_sum_is_a_date_only_if_it_could_be_one(tmp_path):
    days = {"t": csv_of("2024-01-31", "2024-02-01")}
    assert deleted(opened(tmp_path, "check t: a < '2024-01-31' + 1", files=days)) == [2]
    # Arithmetic on any other text makes the comparison false.
    assert deleted(opened(tmp_path, "check t: a != 'Z' + 1", files={"t": csv_of("1", "2")})) == [1, 2]
