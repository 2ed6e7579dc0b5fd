"""Missing and repeated headers, row names, totals, and quotes that swallow rows."""

import pytest

import repairsat
from repairsat.io import load, write_database
from tests.io.helpers import contents, edited, problem_of, read, saved

UNNAMED = ("column1", "column2")
LAYOUTS = [
    ("1,Ada\n2,Bob\n", UNNAMED, [(1, "Ada"), (2, "Bob")], "no header"),
    ("Ada;1990\nBob;1985\n", UNNAMED, [("Ada", 1990), ("Bob", 1985)], "no header"),
    ("a@x.org,NA\nb@x.org,NA\n", UNNAMED, [("a@x.org", "NA"), ("b@x.org", "NA")], "no header"),
    ("1,2\n2,3\n", UNNAMED, [(1, 2), (2, 3)], "no header"),
    ("0,1\n5,7\n6,8\n", ("0", "1"), [(5, 7), (6, 8)], "is taken as the header"),
    (
        "Ada,Berlin\nBob,Berlin\nCy,Ulm\n",
        ("Ada", "Berlin"),
        [("Bob", "Berlin"), ("Cy", "Ulm")],
        "is taken as the header",
    ),
    ("2023,2024\n1,2\n3,4\n", ("2023", "2024"), [(1, 2), (3, 4)], None),
    ("who,2024-01\nAda,5\nBob,6\n", ("who", "2024-01"), [("Ada", 5), ("Bob", 6)], None),
    (
        "id,n\n1,a\nid,n\n2,b\nid,n\n",
        ("id", "n"),
        [(1, "a"), (2, "b")],
        "line 3 repeats the header, like 1 more, and is skipped",
    ),
    ('\ufeff"id","n"\r\n1,a\r\n\ufeff"id","n"\r\n2,b\r\n', ("id", "n"), [(1, "a"), (2, "b")], "is skipped"),
    ("city,who\nUlm,Ada\ncity,who\nBonn,Bob\n", ("city", "who"), [("Ulm", "Ada"), ("Bonn", "Bob")], "is skipped"),
    ('id,n\n1,a\n"id","n"\n2,b\nID,N\n', ("id", "n"), [(1, "a"), (2, "b")], "like 1 more, and is skipped"),
    ('id,n\nk,"Heroes\nk,Low"\nm,x\n', ("id", "n"), [("k", "Heroes\nk,Low"), ("m", "x")], "spans 2 lines"),
    ("id\n1\nid\n2\n", ("id",), [(1,), (2,)], "is skipped"),
    ("a\n2\n1\na\n", ("a",), [(2,), (1,), ("a",)], "is read as data"),
    ("a,b\nb,c\na,b\n", ("a", "b"), [("b", "c"), ("a", "b")], "is read as data"),
    ('"id"\t"n"\n"1"\t5\t"a"\n"2"\t6\t"b"\n', ("column1", "id", "n"), [(1, 5, "a"), (2, 6, "b")], None),
    ('"id" "n"\n"x" 5 "a b"\n"y" 6 "b"\n', ("column1", "id", "n"), [("x", 5, "a b"), ("y", 6, "b")], None),
    ('"id","n"\n"x",5,"a"\n"y",6,"b"\n', ("column1", "id", "n"), [("x", 5, "a"), ("y", 6, "b")], None),
    ("id\tn\n1\t5\ta\n2\t6\tb\n", ("column1", "id", "n"), [(1, 5, "a"), (2, 6, "b")], None),
    ("id,n,x\n1,a,5\n2,b,6\n,Total,11\n", ("id", "n", "x"), [(1, "a", 5), (2, "b", 6)], "line 4 is a row of totals"),
    ("id,x\n1,5\n2,6\nGrand Total:,11", ("id", "x"), [(1, 5), (2, 6)], "line 4 is a row of totals"),
    ("id,n\n1,Shell\n2,Total\n", ("id", "n"), [(1, "Shell"), (2, "Total")], None),
    ('id\tn\n1\t"Heroes\n2\t12"\n', ("id", "n"), [(1, '"Heroes'), (2, '12"')], "quotes are read as letters"),
    ('id\tn\n1\t"Heroes\n2\tLow\n', ("id", "n"), [(1, '"Heroes'), (2, "Low")], "stray quote"),
    ('id\tn\n1\t"two\nlines"\n2\tb\n', ("id", "n"), [(1, "two\nlines"), (2, "b")], None),
    ('id,n\n1,"High St\nBonn, DE"\n2,b\n', ("id", "n"), [(1, "High St\nBonn, DE"), (2, "b")], None),
]


@pytest.mark.parametrize(("content", "columns", "rows", "words"), LAYOUTS)
def test_a_layout_is_noticed_and_survives_a_repair(tmp_path, content, columns, rows, words):
    database = read(tmp_path, content)
    assert contents(database) == {"t": (columns, rows)}
    noticed = [warning for warning in database.warnings if "nulls" not in warning]
    assert [words in warning for warning in noticed] == [True] if words else not noticed
    for at, kept in enumerate([[], [1], [1, (0, {columns[0]: 77})]]):
        repaired = edited(database, "t", kept)
        for out in (f"out{at}", f"out{at}.tsv/"):
            write_database(repaired, f"{tmp_path}/{out}")
            assert contents(load(tmp_path / out).like(database)) == contents(repaired)


def test_a_rule_settles_whether_numbers_are_names(tmp_path):
    folder = saved(tmp_path, {"t.csv": "size,10,25\nS,1,2\nS,3,4\n"})
    problem = problem_of(folder, "key t(size)")
    assert len(problem.repair().changes) == 1 and not problem.warnings
    with pytest.raises(repairsat.SpecError, match=r"no column 'id'.*seems to be no header"):
        problem_of(folder, "key t(id)")


def test_rows_inside_a_quoted_cell_need_a_decision(tmp_path):
    content = 'id,title\n1,"Heroes\n1,Low\n2,Single 12"\n3,x\n'
    with pytest.raises(repairsat.DataError, match=r"line 2: a quoted cell spans 3 lines.*quotes = false"):
        read(tmp_path, content)
    assert [len(read(tmp_path, content, quotes=quotes).rows("t")) for quotes in (False, True)] == [4, 2]
    with pytest.raises(repairsat.DataError, match="no quoting cannot hold"):
        write_database(edited(read(tmp_path, content, quotes=False), "t", [[4, "a,b"]]), tmp_path / "out")


def test_an_unquoted_comma_does_not_pass_for_row_names(tmp_path):
    with pytest.raises(repairsat.DataError, match=r"line 2 has 3 cells.*If the first column has no name"):
        read(tmp_path, "id,name\n1,Smith, John\n2,Doe, Jane\n")
