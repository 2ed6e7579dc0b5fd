import datetime
import gzip
from decimal import Decimal

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from repairsat.data.table import ReadOptions
from repairsat.errors import DataError
from repairsat.io import load, write_database, write_removed, write_rows, write_text
from repairsat.io.edits import Edits, Origin
from tests.io.helpers import AWKWARD, FORMATS, contents, duckdb_run, edited, read, saved, sqlite_file, sqlite_rows
from tests.io.text.test_dialects import SAVED

PLAIN = {
    "items": {
        "id": [1, 2, 3],
        "price": [Decimal("0.10"), Decimal("1234.567"), None],
        "when": ["2024-01-02", "2024-01-02 03:04:05", "1850-06-01"],
        "mixed": [12, "N/A", "007"],
    },
    "odd/name": {'a "b"; c': AWKWARD},
    "nothing": {"a": [], "b": []},
}


def tables(out):
    return {name.replace("/", " ") if "xlsx" in out else name: table for name, table in PLAIN.items()}


@pytest.mark.parametrize("out", FORMATS)
def test_a_database_comes_back_equal_from_every_format(tmp_path, out):
    stored = tables(out)
    if "json" in out:  # it has no names without a row, and gives a column one type
        stored = {"items": {**stored["items"], "mixed": ["12", "N/A", "007"]}, "odd/name": stored["odd/name"]}
    database = load(stored)
    write_database(database, f"{tmp_path}/{out}")
    assert contents(load(tmp_path / out)) == contents(database)


@pytest.mark.parametrize("out", FORMATS)
def test_a_candidate_takes_from_the_original_what_its_format_loses(tmp_path, out):
    long = [12345678901234567890, Decimal("0.1234567890123456789012345678901234567891"), 0.1 + 0.2]
    lossy = {"code": ["70174", "1.50", ""], " long ": long, "unclear": ["01/02/2024", "1,5", None]}
    database = load(tables(out) | {"lossy": lossy})
    write_database(database, f"{tmp_path}/{out}")
    assert contents(load(tmp_path / out).like(database)) == contents(database)


@pytest.mark.parametrize("out", FORMATS)
def test_a_candidate_reads_back_under_the_specs_options(tmp_path, out):
    (tmp_path / "in" / "sub").mkdir(parents=True)
    (tmp_path / "in" / "sub" / "stock 2024.txt").write_bytes(
        "007;1,5;02/01/2024;é\n1;2.000;25/01/2024;-\n".encode("cp850")
    )
    stock = ReadOptions("sub/stock 2024.txt", ("code", "qty", "day", "note"), {"code": "text"}, ("-",), ";", "cp850")
    options = {"STOCK": stock, "added": ReadOptions(columns=("a",)), "unused": ReadOptions(columns=("b",))}
    database = load(tmp_path / "in").with_options(options)
    repaired = edited(edited(database, "STOCK", [0, (0, {"code": "1", "qty": 2000})]), "added", [[5]])
    write_database(repaired, f"{tmp_path}/{out}")
    assert repaired.rows("STOCK")[0] == ("007", Decimal("1.5"), "2024-01-02", "é")
    assert contents(load(tmp_path / out).like(database, options)) == contents(repaired)


@pytest.mark.parametrize("out", ["t.parquet", "t.duckdb"])
def test_typed_columns_with_no_rows(tmp_path, out):
    write_database(load({"t": {"whole": [1], "exact": [Decimal("0.5")]}}), tmp_path / out)
    write_database(edited(load(tmp_path / out), "t", []), tmp_path / "none" / out)
    assert contents(load(tmp_path / "none")) == {"t": (("whole", "exact"), [])}


@pytest.mark.parametrize("out", ["t.sqlite", "t.jsonl", "t.csv"])
def test_a_candidates_null_does_not_pass_for_an_empty_text(tmp_path, out):
    write_database(load({"t": {"id": [1], "a": [None]}}), tmp_path / out)
    assert load(tmp_path / out).like(load({"t": {"id": [1], "a": [""]}})).rows("t") == [(1, None)]


def test_a_candidate_must_have_the_relations_and_columns():
    database = load({"t": {"a": [1], "b": [2]}})
    assert load({"T": {"B": [4], "a": [3]}}).like(database).rows("t") == [(3, 4)]
    with pytest.raises(DataError, match="no relation 't'"):
        load({"u": [(1, 2)]}).like(database)
    with pytest.raises(DataError, match="has the columns a, b, c"):
        load({"t": {"a": [1], "b": [2], "c": [3]}}).like(database).table("t")


@pytest.mark.parametrize("form", [form for form in SAVED if form != "gzip"])
def test_text_keeps_its_bytes_and_new_rows_fit_in(tmp_path, form):
    database = read(tmp_path, SAVED[form])
    write_database(edited(database, "t", [0, 1, 2]), tmp_path / "same")
    assert (tmp_path / "same" / "t.csv").read_bytes() == (tmp_path / "t.csv").read_bytes()
    repaired = edited(
        database, "t", [(1, {"price": Decimal("0.5")}), 2, 2, [4, ' a,"b;', None, "2025-12-31"], [None] * 4]
    )
    write_database(repaired, tmp_path / "out")
    assert contents(load(tmp_path / "out")) == contents(repaired)


def test_new_cells_are_spelled_as_their_column(tmp_path):
    text = 'Stock\r\n\r\nid;name;price;day\r\n1;"a";0,50;25.01.2024\r\n2;"b";1,00;03.02.2024\r\n3;"c";2,25;'
    database = read(tmp_path, text.encode("utf-16"))
    write_database(
        edited(database, "t", [(0, {"price": 7}), 2, [4, "d", Decimal("0.1"), "2025-03-04"]]), tmp_path / "o.csv"
    )
    wanted = 'Stock\r\n\r\nid;name;price;day\r\n1;"a";7,00;25.01.2024\r\n3;"c";2,25;\r\n4;"d";0,10;04.03.2025'
    assert (tmp_path / "o.csv").read_bytes() == wanted.encode("utf-16")


def test_json_lines_keep_their_lines(tmp_path):
    lines = ['{"a":1.50,  "b":true}', '{"a":2,"b":false}', '{"b":true,"a":3.0,"c":{"x":[1]}}']
    database = read(tmp_path, gzip.compress("\n".join(lines).encode()), "t.jsonl.gz")
    write_database(edited(database, "t", [0, (2, {"b": "false"}), [4, "true", None]]), tmp_path / "out")
    wanted = [lines[0], '{"b": false, "a": 3.0, "c": {"x": [1]}}', '{"a": 4, "b": true, "c": null}']
    assert gzip.decompress((tmp_path / "out" / "t.jsonl.gz").read_bytes()).decode().splitlines() == wanted


def test_sqlite_keeps_its_schema_and_fires_no_trigger(tmp_path):
    source = sqlite_file(
        tmp_path / "in.db",
        """CREATE TABLE t (name TEXT UNIQUE, at DATETIME, data BLOB, size AS (length(name)));
        CREATE TABLE log (what); CREATE INDEX by_time ON t (at); CREATE VIEW names AS SELECT name FROM t;
        CREATE TABLE pairs (a, b, PRIMARY KEY (b, a)) WITHOUT ROWID; INSERT INTO pairs VALUES (1, 2), (2, 1);
        CREATE TRIGGER noted AFTER DELETE ON t BEGIN INSERT INTO log VALUES (1); END; PRAGMA user_version = 7;
        INSERT INTO t VALUES ('a', '2024-01-01T00:00:00', x'00'), ('b', NULL, x'01'), ('c', NULL, NULL);""",
    )
    rows = [(0, {"name": "b"}), (1, {"name": "a"}), ["dd", "2025-01-01", "\\xff", 2]]
    write_database(edited(edited(load(source), "t", rows), "pairs", [1]), tmp_path / "out")
    for query in ("SELECT type, name, sql FROM sqlite_master", "PRAGMA user_version", "SELECT * FROM log"):
        assert sqlite_rows(tmp_path / "out", query) == sqlite_rows(source, query)
    assert sqlite_rows(tmp_path / "out", "SELECT * FROM pairs") == [(1, 2)]
    assert sqlite_rows(tmp_path / "out", "SELECT * FROM t") == [
        ("b", "2024-01-01T00:00:00", b"\0", 1),
        ("a", None, b"\1", 1),
        ("dd", "2025-01-01T00:00:00", b"\xff", 2),
    ]


def test_duckdb_keeps_its_schema(tmp_path):
    source = tmp_path / "in.duckdb"
    duckdb_run(
        source,
        """CREATE TABLE p (id INT PRIMARY KEY, tags TEXT[]); CREATE TABLE c (p INT REFERENCES p (id), x DECIMAL(5, 2));
        CREATE INDEX i ON c (x); COMMENT ON TABLE c IS 'kept'; CREATE VIEW v AS FROM c;
        INSERT INTO p VALUES (1, ['a']), (2, ['b, c']); INSERT INTO c VALUES (1, 1), (2, 2), (2, 3)""",
    )
    write_database(edited(edited(load(source), "p", [1]), "c", [(1, {"x": 9}), 2]), tmp_path / "out.duckdb")
    for query in ("SELECT sql, comment FROM duckdb_tables() ORDER BY 1", "SELECT sql FROM duckdb_indexes()"):
        assert duckdb_run(tmp_path / "out.duckdb", query) == duckdb_run(source, query)
    assert duckdb_run(tmp_path / "out.duckdb", "FROM v JOIN p ON p.id = v.p ORDER BY x") == [
        (2, x, 2, ["b, c"]) for x in (3, 9)
    ]


def test_parquet_keeps_its_types(tmp_path):
    types = {"a": pyarrow.int16(), "b": pyarrow.float32(), "c": pyarrow.list_(pyarrow.int8()), "d": pyarrow.bool_()}
    table = pyarrow.table([[1, 2, 3], [0.1, 0.2, None], [[1], [], None], [True, False, None]], pyarrow.schema(types))
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet")
    database = load(tmp_path / "t.parquet")
    write_database(
        edited(database, "t", [2, (0, {"a": None, "d": "false"}), 2, [7, 1, "[1]", "true"]]), tmp_path / "o.parquet"
    )
    written = pyarrow.parquet.read_table(tmp_path / "o.parquet")
    assert written.schema.types == table.schema.types
    assert written.drop("b").to_pydict() == {
        "a": [3, None, 3, 7],
        "c": [None, [1], None, [1]],
        "d": [None, False, None, True],
    }
    with pytest.raises(DataError, match=r"cannot hold 1.5 in the column 'a'"):
        write_database(edited(database, "t", [(0, {"a": Decimal("1.5")})]), tmp_path / "rounded.parquet")
    assert not (tmp_path / "rounded.parquet").exists()


def test_a_workbook_keeps_its_title_formats_and_other_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "t"
    for row in (
        ["Stock list"],
        [],
        ["id", "day", "x"],
        [1, datetime.date(2024, 1, 1), 0.5],
        [2, datetime.date(2024, 1, 2), 1.5],
        [3, None, "#N/A"],
    ):
        book["t"].append(row)
    book["t"]["C5"].number_format = "0.00%"
    book.create_sheet("empty")
    book.save(tmp_path / "in.xlsx")
    database = load(tmp_path / "in.xlsx")
    assert contents(database) == {
        "t": (("id", "day", "x"), [(1, "2024-01-01", 0.5), (2, "2024-01-02", 1.5), (3, None, None)])
    }
    assert "#N/A in C6" in database.warnings[1] and database.place("t", 1).endswith("sheet t, line 5")
    write_database(edited(database, "t", [1, ["=A1", "2025-01-01", None]]), tmp_path / "out.xlsx")
    written = openpyxl.load_workbook(tmp_path / "out.xlsx")
    sheet = written["t"]
    assert (written.sheetnames, sheet["A1"].value, sheet["C4"].number_format) == (["t", "empty"], "Stock list", "0.00%")
    assert list(sheet.values)[3:] == [
        (2, datetime.datetime(2024, 1, 2), 1.5),
        ("=A1", datetime.datetime(2025, 1, 1), None),
    ]
    assert sheet["A5"].data_type == "s"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["x", 1], ["y", 2], ["Total", 3]], "sheet t, line 4 looks like a row of totals"),
        ([["x", "1"], ["y", "2.5"]], "the numbers in column 'b' are stored as text"),
        ([["x", 1], ["y", "=B2*2"]], "formulas that no spreadsheet has computed, such as B3"),
    ],
)
def test_what_a_sheet_hides_is_said(tmp_path, rows, words):
    book = openpyxl.Workbook()
    book.active.title = "t"
    for row in [["a", "b"], *rows]:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    database = load(tmp_path / "in.xlsx")
    assert len(database.rows("t")) == len(rows)
    (warning,) = database.warnings
    assert words in warning


@pytest.mark.parametrize("out", ["t.csv", "t.sqlite"])
def test_rows_with_next_to_nothing_in_them_are_kept(tmp_path, out):
    database = load({"t": {"a": [None, "", "", 2**63], "b": ["", None, "", None]}})
    write_database(database, tmp_path / out)
    assert len(load(tmp_path / out).rows("t")) == 4


@pytest.mark.parametrize(
    ("table", "words"), [({"a": [None, 1]}, "cannot hold null"), ({"a": ["x" * 40000]}, "at most 32,767")]
)
def test_what_a_sheet_would_lose_is_refused(tmp_path, table, words):
    with pytest.raises(DataError, match=words):
        write_database(load({"t": table}), tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())


def test_answers(tmp_path):
    database = load({})
    write_rows("answers", ["x", "x"], [(1, "a,b"), (None, None)], tmp_path / "plain", database=database)
    assert (tmp_path / "plain").read_text() == 'x,x_2\n1,"a,b"\n"",\n'
    write_rows("answers", [], [()], tmp_path / "a.sqlite", database=database)
    assert sqlite_rows(tmp_path / "a.sqlite", "SELECT holds FROM answers") == [("true",)]
    write_text(iter(["p cnf", " 0 0"]), tmp_path / "deep" / "f.cnf.gz", database=database)
    assert gzip.decompress((tmp_path / "deep" / "f.cnf.gz").read_bytes()) == b"p cnf 0 0"


def test_the_quarantine(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "t.csv").write_bytes(b"a;b\r\n1;0,50\r\n2;1,25\r\n")
    (tmp_path / "in" / "u.jsonl").write_text('{"a": 3, "c": "x"}')
    database = edited(load(tmp_path / "in"), "t", [1])
    reasons = {"t": {0: "key t(a); other"}, "u": {0: "fk"}}
    for out in ("q", "q.csv", "q.sqlite"):
        write_removed(database, reasons, tmp_path / out)
    assert (tmp_path / "q" / "t.csv").read_bytes() == b'a;b;broken_rules\r\n1;0,50;"key t(a); other"\r\n'
    assert (tmp_path / "q.csv").read_text() == 'relation,a,b,c,broken_rules\nt,1,"0,50",,key t(a); other\nu,3,,x,fk\n'
    assert sqlite_rows(tmp_path / "q.sqlite", "SELECT * FROM u") == [(3, "x", "fk")]
    write_removed(database, {}, tmp_path / "q", force=True)
    assert (tmp_path / "q" / "u.csv").read_text() == "a,c,broken_rules\n"
    for out in ("none", "none.csv", "none.xlsx"):
        write_removed(database, {}, tmp_path / out)
        assert not any(rows for _, rows in contents(load(tmp_path / out)).values())


@pytest.mark.parametrize("out", ["t.csv", "t.sqlite", "t.parquet", "t.xlsx"])
def test_half_of_a_surrogate_pair_is_refused(tmp_path, out):
    with pytest.raises(DataError, match=r"cannot (be written|hold)"):
        write_database(load({"t": {"a": ["\ud83d"]}}), tmp_path / out)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("out", [*FORMATS, "q.csv", "q.tsv", "q.jsonl", "q.parquet"])
def test_removed_rows_keep_their_spelling_in_every_format(tmp_path, out):
    spelled = {"at": "2024-03-01T09:00:00+02:00", "day": "31/01/2024", "fee": "1.50", "gap": "n/a"}
    files = {"t.csv": ",".join(spelled) + "\n" + ",".join(spelled.values()), "u.json": '[{"fee": 2.50}]'}
    database = load(saved(tmp_path / "in", files)).with_options({"t": ReadOptions(nulls=("n/a",))})
    write_removed(database, {"t": {0: "rule"}, "u": {0: "rule"}}, f"{tmp_path}/{out}")
    removed = load(tmp_path / out)
    found = []
    for name in removed.relations:
        origin = Origin(removed.sources[name], ReadOptions(), Edits.of(removed, name))
        found += [cell for cells in origin.stored_cells(range(len(removed.columns(name)))) for cell in cells]
    assert {*spelled.values(), "2.50"} <= set(found)


def test_removed_rows_of_a_typed_file_keep_their_types(tmp_path):
    table = pyarrow.table({"at": pyarrow.array([0, 1], pyarrow.timestamp("ms", "Asia/Tokyo")), "tags": [[1], [2]]})
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet")
    write_removed(load(tmp_path), {"t": {1: "rule"}}, tmp_path / "q.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "q.parquet").equals(
        table[1:].append_column("broken_rules", [["rule"]])
    )
