"""A query converts what it compares, and leaves the tables and the repairs as the spec has them."""

from decimal import Decimal

import pytest

from repairsat import DataError
from tests.tasks.readings.helpers import answers, csv_of, opened, typed


@pytest.mark.parametrize(
    ("cells", "query", "wanted"),
    [
        (["31/01/2024", "15/03/2023"], "SELECT id FROM t WHERE a = '31/01/2024'", [1]),
        (["31/01/2024", "15/03/2023"], "t(i, '31/01/2024')", [1]),
        (["2024-01-31", "2024-03-01"], "SELECT id FROM t WHERE a < '2024-2-1'", [1]),
        (["2024-01-31", "2024-03-01"], "SELECT id FROM t WHERE a >= '2024/02/01'", [2]),
        (["NULL", "2024-02-01", "2024-07-01"], "SELECT id FROM t WHERE a > '2024-06-01'", [3]),
        (["NULL", "2024-02-01", "2024-07-01"], "SELECT id FROM t WHERE NOT a < '2024-06-01'", [3]),
        (["01/02/2024", "02/01/2024"], "SELECT id FROM t WHERE a = '01/02/2024'", [1]),
        (["10:01", "9:58", "1:00 PM"], "SELECT a FROM t ORDER BY a", ["9:58", "10:01", "1:00 PM"]),
        (["10:01", "9:58", "1:00 PM"], "SELECT a FROM t ORDER BY a LIMIT 1", ["9:58"]),
        (["Jan 2024", "Dec 2023", "Apr 2024"], "SELECT a FROM t ORDER BY a DESC", ["Apr 2024", "Jan 2024", "Dec 2023"]),
        (["10115", "01234"], "SELECT a FROM t ORDER BY a", ["01234", 10115]),
        (["0.5", "1e-05"], "SELECT a FROM t ORDER BY a", ["1e-05", Decimal("0.5")]),
        (["10:01", "9:58"], "SELECT id FROM t WHERE a = (SELECT MIN(a) FROM t)", [2]),
        (["10:01", "9:58"], "SELECT id FROM t QUALIFY ROW_NUMBER() OVER (ORDER BY a) = 1", [2]),
        (["NULL", "2024-02-01", "2024-01-01"], "SELECT id FROM t ORDER BY a DESC LIMIT 1", [2]),
        (["Jan 2024", "Dec 2023", "Dec 2023"], "SELECT a FROM t GROUP BY a ORDER BY a", ["Dec 2023", "Jan 2024"]),
        (["True", "False"], "SELECT id FROM t WHERE a = 'true'", [1]),
    ],
)
def test_on_a_text_file(tmp_path, cells, query, wanted):
    assert answers(opened(tmp_path, files={"t": csv_of(*cells)}), query) == wanted


@pytest.mark.parametrize(
    ("cells", "aggregate", "wanted"),
    [
        (["0.5", "1e-05"], "SUM(a)", Decimal("0.50001")),
        (["0.5", "1e-05"], "MAX(a)", Decimal("0.5")),
        (["$1,200.50", "$3"], "SUM(a)", Decimal("1203.5")),
        (["10:01", "9:58"], "MAX(a)", "10:01:00"),
        (["10115", "01234"], "MIN(a)", "01234"),
        (["NULL", "2024-02-01"], "MAX(a)", "2024-02-01"),
        (["NA", "1", "2"], "AVG(a)", Decimal("1.5")),
        (["True", "True", "False"], "SUM(a)", 2),
    ],
)
def test_aggregates(tmp_path, cells, aggregate, wanted):
    assert list(opened(tmp_path, files={"t": csv_of(*cells)}).evaluate(f"SELECT {aggregate} FROM t")) == [(wanted,)]


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("SELECT a FROM t WHERE a = 2014", ["2014"]),
        ("SELECT a FROM t WHERE a > 1000", ["2014"]),
        ("SELECT a FROM t WHERE a + 1 = 1000", ["999"]),
        ("SELECT a FROM t WHERE a > '3'", ["999"]),
        ("SELECT a FROM t ORDER BY a", ["2014", "999"]),
        ("SELECT t.id FROM t JOIN u ON t.a = u.a", [2]),
        ("SELECT id FROM t WHERE a NOT IN (SELECT a FROM u)", [1]),
        ("SELECT t.id FROM t JOIN v ON t.a = v.a GROUP BY t.id HAVING SUM(t.a) > 5", [2]),
        ("t(i, 2014)", []),
    ],
)
def test_on_a_column_of_texts(tmp_path, query, wanted):
    assert (
        answers(opened(tmp_path, tables={"t": typed("2014", "999"), "u": typed(999), "v": typed("999")}), query)
        == wanted
    )


def test_a_join_of_a_text_file_with_texts(tmp_path):
    data = {"files": {"o": csv_of("01234", "10115", "7", "1.10")}, "tables": {"p": typed("01234", "10115", "1.10")}}
    problem = opened(tmp_path, **data)
    assert answers(problem, "SELECT o.id FROM o JOIN p USING (a)") == [1, 2, 4]
    assert answers(problem, "(i) := o(i, x) and p(_, x)") == [1, 2, 4]


def test_a_query_does_not_change_the_repairs(tmp_path):
    problem = opened(tmp_path, "key t(a)", tables={"t": typed("5", "5.0")})
    assert answers(problem, "SELECT id FROM t WHERE a = 5") == [1, 2]
    assert not problem.repair().changes


def test_what_cannot_be_read_is_said(tmp_path):
    problem = opened(tmp_path, files={"t": csv_of(("5%", "2024-01-31"), header="a b")})
    assert not answers(problem, "SELECT id FROM t WHERE a > 0")
    assert any("'5%' in column 'a' is compared with a number" in warning for warning in problem.warnings)
    with pytest.raises(DataError, match="date_order"):
        answers(problem, "SELECT id FROM t WHERE b > '01/02/2024'")


def test_a_row_is_named_as_its_file_spells_it(tmp_path):
    problem = opened(tmp_path, "check t: b < '12:00'", files={"t": csv_of(("31/01/2024", "9:00"), header="a b")})
    assert problem.is_certain("t(_, a, b)", "31/01/2024,9:00")


@pytest.mark.parametrize(("cells", "warns"), [(["22 June 2001", "3 May 2001"], True), (["2001-05-03"], False)])
def test_a_pattern_on_respelled_dates(tmp_path, cells, warns):
    query, files = "SELECT a FROM t WHERE a LIKE '%May%'", {"t": csv_of(*cells)}
    problem = opened(tmp_path, files=files)
    assert not answers(problem, query)
    assert any("query is about the cell as it is stored" in each for each in problem.warnings) == warns
    assert answers(opened(tmp_path, relations={"t": {"types": {"a": "text"}}}), query) == cells[1:]
