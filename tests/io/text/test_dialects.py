import gzip
from decimal import Decimal

import pytest

from repairsat.errors import DataError, LimitError
from repairsat.limits import Limits
from tests.io.helpers import read

CLEAN = 'id,name,price,day\n1,José,1234.50,2024-01-02\n2,"Lee, A",3.25,2024-03-25\n3,,-7,\n'
COLUMNS = ("id", "name", "price", "day")
ROWS = [(1, "José", Decimal("1234.5"), "2024-01-02"), (2, "Lee, A", Decimal("3.25"), "2024-03-25"), (3, None, -7, None)]


def separated(by):
    return CLEAN.replace(",", by).replace(f'"Lee{by} A"', '"Lee, A"')


SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n") + "  \n\x1a",
    "empty rows": CLEAN.replace("\n2", '\n,,,\n"","","",""\n2') + ",,\n",
    "semicolons": separated(";"),
    "tabs": separated("\t"),
    "bars": separated("|"),
    "sep line": "sep=;\r\n" + separated(";"),
    "spaces after commas": separated(", "),
    "spaces around commas": separated("  ,  "),
    "spaces around names": CLEAN.replace("id,name,", " id ,name ,"),
    "all quoted": "\n".join(",".join(f'"{"" if c is None else c}"' for c in row) for row in [COLUMNS, *ROWS]),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "trailing comma on the header": CLEAN.replace("\n", ",\n", 1),
    "trailing commas on the rows": CLEAN.replace("\n", ",\n").replace("day,", "day"),
    "title": "Prices\n" + CLEAN,
    "title and blank": "Prices, by day\n\n" + CLEAN,
    "padded title": "Prices,,,\n,,,\n" + CLEAN,
    "export details": "Exported:,2024-05-01\nBy:,me\n" + CLEAN,
    "title over semicolons": "Prices, by day\n\n" + separated(";"),
    "decimal commas": separated(";").replace(".", ","),
    "thousands points": separated(";").replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": separated(";").replace(".", ",").replace("1234", "1\u00a0234"),
    "day first": CLEAN.replace("2024-01-02", "02/01/2024").replace("2024-03-25", "25/03/2024"),
    "month first": CLEAN.replace("2024-01-02", "1/2/2024").replace("2024-03-25", "3/25/2024"),
    "dotted dates": CLEAN.replace("2024-01-02", "2.1.2024"),
    "year first": CLEAN.replace("2024-01-02", "2024/01/02"),
    "month names": CLEAN.replace("2024-01-02", "2-Jan-24").replace("2024-03-25", '"March 25, 2024"'),
    "midnights": CLEAN.replace("01-02", "01-02T00:00:00Z").replace("03-25", "03-25 01:00+01:00"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_resaved_file_reads_as_the_clean_one(tmp_path, form):
    database = read(tmp_path, SAVED[form])
    assert (database.columns("t"), database.rows("t")) == (COLUMNS, ROWS)


@pytest.mark.parametrize(
    ("content", "columns", "rows"),
    [
        ("a\n", ("a",), []),
        ("a,b", ("a", "b"), []),
        ("2023,2024\n1,2\n", ("2023", "2024"), [(1, 2)]),
        ("tags\nx;y\nz;w\n", ("tags",), [("x;y",), ("z;w",)]),
        ("full name\nx|y\nz|w\n", ("full name",), [("x|y",), ("z|w",)]),
        ('a\n1\n""\n2\n', ("a",), [(1,), (None,), (2,)]),
        ('a,b\n"",\n', ("a", "b"), [(None, None)]),
        ("id,x|y|z\n1,p|q|r\n", ("id", "x|y|z"), [(1, "p|q|r")]),
        (",a\n0,x\n", ("column1", "a"), [(0, "x")]),
        (",a,b\nx,y,z\nu,v,w\n", ("column1", "a", "b"), [("x", "y", "z"), ("u", "v", "w")]),
        ('a,b\n5" disk,"Big" Joe\n1,"x\ny"\n', ("a", "b"), [('5" disk', '"Big" Joe'), (1, "x\ny")]),
        ('a,b\n"""",x""y\n', ("a", "b"), [('"', 'x""y')]),
        ("a;b\nx,y;1\n", ("a", "b"), [("x,y", 1)]),
        ("a\tb\n1,2\tx\nu\ty\nv\tz\n", ("a", "b"), [("1,2", "x"), ("u", "y"), ("v", "z")]),
        ("a,b\n#1,x\x00\n", ("a", "b"), [("#1", "x\x00")]),
    ],
)
def test_ordinary_files_are_taken_at_their_word(tmp_path, content, columns, rows):
    database = read(tmp_path, content)
    assert (database.columns("t"), database.rows("t"), database.warnings) == (columns, rows, ())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,b\n1,2\n3\n", "t.csv, line 3 has 1 cell, but the header has 2"),
        ("a,b\n1,2,3\n", "line 2 has 3 cells"),
        ("a,b\nx,y,z\n1,2,3\n", "line 2 has 3 cells"),
        ("a,b\n1,2\nx,y,\n", "line 3 has 3 cells"),
        ("name\nSmith, John\nDoe, Jane\n", "line 2 has 2 cells"),
        ('a,b\r\n"x\r\ny",1\r\n\r\n2\r\n', "line 5 has 1 cell"),
        ('a,b\n1,"open\n2,x\n', "line 2: a quote opens and never closes"),
        ('a,b\n1,"open\n2,"x"\n', "line 2: a quoted cell goes on"),
        ("a,a\n1,2\n", "two columns named 'a'"),
        ("", "is empty.*columns ="),
        ("a;b, c\nx;1,5\n", "delimiter ="),
        ("a;b\nx;1,234\n", "line 2: '1,234' in column 'b'.*decimal ="),
        ("a;b\n1,5;1.234\n", "line 2.*column 'b'.*decimal ="),
        ("Who,,What\nid,name,n\n1,x,2\n", "header_line"),
        ("a\nnaïve\n".encode() + b"caf\xe9\n", "line 3 has the byte 0xe9.*encoding ="),
        ("a\nПривет\n".encode("cp1251"), "line 2.*encoding ="),
        (bytes(range(8)) * 9 + bytes(99), "not a text file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut-off gzip"),
    ],
)
def test_what_cannot_be_settled_is_refused_with_its_place(tmp_path, content, words):
    with pytest.raises(DataError, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SAVED["title"], "line 2 is taken as the header"),
        (SAVED["empty rows"], "line 3 is empty and is skipped, like 2 more"),
        (SAVED["cp1252"], "read as cp1252"),
        ("a\r\n1\r\n\r\n2\r\n", "line 3 is empty"),
        ("a,b\nx,1\ny,2\nTotal,3\n", "line 4 looks like a row of totals"),
        ("a,b\nx,1\ny,1e5\n", "line 3: '1e5' in column 'b' is read as text"),
        ("a,b\nx,$1.50\ny,$20\n", "'$1.50' in column 'b' is read as text. To read a number"),
        ("a,b\nx,1\ny,n/a\n", "line 3: 'n/a' in column 'b' is read as text. If it means no value, set nulls"),
        ("a,b\nx,1\ny,#DIV/0!\n", "nulls = ['#DIV/0!']"),
        ("a,b\nx ,1\ny,2\n", "line 2: 'x ' in column 'a' has spaces"),
    ],
)
def test_what_is_skipped_or_guessed_is_said(tmp_path, content, words):
    (warning,) = read(tmp_path, content).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("content", "options", "columns", "rows"),
    [
        ("a;b, c\nx;1,5\n", {"delimiter": ";"}, ("a", "b, c"), [("x", Decimal("1.5"))]),
        ('a b\n1 "x y"\n', {"delimiter": " "}, ("a", "b"), [(1, "x y")]),
        ("a;b\n1.234;1,234\n", {"decimal": ","}, ("a", "b"), [(1234, Decimal("1.234"))]),
        ("a;b\n1.234;1,234\n", {"decimal": "."}, ("a", "b"), [(Decimal("1.234"), "1,234")]),
        ("a\nПривет\n".encode("cp1251"), {"encoding": "cp1251"}, ("a",), [("Привет",)]),
        ("x,y\na,b\n1,2\n", {"header_line": 2}, ("a", "b"), [(1, 2)]),
        ("1;2\n3;4\n", {"columns": ("a", "b")}, ("a", "b"), [(1, 2), (3, 4)]),
        ("1,\n3,\n", {"columns": ("a", "b")}, ("a", "b"), [(1, None), (3, None)]),
        ("a,b\n3,4\n", {"columns": ("a", "b")}, ("a", "b"), [(3, 4)]),
        ("x,x\n3,4\n", {"columns": ("a", "b"), "header_line": 1}, ("a", "b"), [(3, 4)]),
        ("", {"columns": ("a", "b")}, ("a", "b"), []),
    ],
)
def test_the_spec_settles_it(tmp_path, content, options, columns, rows):
    database = read(tmp_path, content, **options)
    assert (database.columns("t"), database.rows("t")) == (columns, rows)


def test_a_row_knows_its_line(tmp_path):
    database = read(tmp_path, 'Title\r\n\r\na,b\r\n1,"x\r\ny"\r\n\r\n2,z')
    assert [database.place("t", row).rpartition("/")[2] for row in (0, 1)] == ["t.csv, line 4", "t.csv, line 7"]


@pytest.mark.parametrize(
    ("name", "content", "limit"),
    [
        ("t.csv", "a,b\n1,2\n3," + "x" * 2001, "cell_bytes"),
        ("t.jsonl", '{"a": "' + "x" * 2001 + '"}', "cell_bytes"),
        ("t.csv.gz", gzip.compress(b"a\n" + b"1\n" * 5000, mtime=0), "decompressed_bytes"),
    ],
    ids=["csv", "jsonl", "gzip"],
)
def test_limits(tmp_path, name, content, limit):
    assert read(tmp_path, content, name).rows("t")
    with Limits(**{limit: 2000}).applied(), pytest.raises(LimitError, match=f"{name}.*--max {limit}"):
        read(tmp_path, content, name)


def test_a_line_inside_a_cell_is_not_taken_for_the_header(tmp_path):
    database = read(tmp_path, b'a,b\nk,"one\ntwo\tthree"\n')
    assert (database.columns("t"), database.rows("t")) == (("a", "b"), [("k", "one\ntwo\tthree")])
