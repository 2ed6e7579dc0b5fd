"""A repaired workbook keeps all that the repair did not change."""

import datetime
import io
import zipfile
from contextlib import contextmanager

import openpyxl
import pytest
import xlsxwriter

import repairsat
from repairsat.io import load, write_database
from repairsat.io.workbook.references import Mover, Shift
from tests.io.helpers import contents, edited, problem_of, saved, verified


@contextmanager
def sheet_at(path, rows, **options):
    """xlsxwriter saves as Excel does, with a value for each formula."""
    with xlsxwriter.Workbook(path, options) as book:
        sheet = book.add_worksheet("t")
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        yield book, sheet


def member(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(name).decode()


def with_member(path, name, change):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for each in old.namelist():
            new.writestr(each, change(old.read(each).decode()) if each == name else old.read(each))


@pytest.mark.parametrize(
    ("formula", "moved", "fate"),
    [
        ("B5*$C$6+LOG10(B5)", "B4*$C$5+LOG10(B4)", "kept"),
        ("SUM(B2:B6)+SUM(2:6)", "SUM(B2:B7)+SUM(2:7)", "stale"),
        ("SUM(B3:B4)+B9", "SUM(B3:B3)+B10", "stale"),
        ("SUM('It''s'!B:B)", "SUM('It''s'!B:B)", "stale"),
        ("\"B5\"&other!B5&[1]Sheet1!B5&'it''S'!B5", "\"B5\"&other!B5&[1]Sheet1!B5&'it''S'!B4", "kept"),
        ("Sales[[#This Row],[Q1]]*1E5", "Sales[[#This Row],[Q1]]*1E5", "kept"),
        ("SUM(Sales[Q1])", "SUM(Sales[Q1])", "stale"),
        ("B3+1", "B3+1", "broken"),
    ],
)
def test_references_move_as_in_a_spreadsheet(formula, moved, fate):
    mover = Mover({"it's": Shift(first=2, last=6, deleted=[3], added=2)}, {"sales"})
    assert mover.moved(formula, "It's", 5) == (moved, fate == "broken", fate != "kept")


def test_formulas_and_all_that_hangs_on_a_row_follow_it(tmp_path):
    path, out = tmp_path / "t.xlsx", tmp_path / "out.xlsx"
    with sheet_at(path, [["id", "a", "twice", "sofar"], [1, 5], [0, 6], [2, 7], [3, 1]]) as (book, sheet):
        sheet.add_table(
            "A1:D5", {"name": "Sales", "columns": [{"header": each} for each in ("id", "a", "twice", "sofar")]}
        )
        for row, (amount, sofar) in enumerate([(5, 5), (6, 11), (7, 18), (1, 19)], 2):
            sheet.write_formula(f"C{row}", f"=B{row}*2", None, 2 * amount)
            sheet.write_formula(f"D{row}", f"=B{row}" + f"+D{row - 1}" * (row > 2), None, sofar)
        sheet.set_row(3, 30, None, {"hidden": True})
        sheet.write_comment("A3", "goes")
        sheet.write_comment("A4", "stays")
        sheet.data_validation("B3", {"validate": "integer", "criteria": ">", "value": 0})
        sheet.conditional_format("B2:B5", {"type": "data_bar", "data_bar_2010": True})
        book.define_name("Amounts", "=t!$B$2:$B$5")
        sums, chart = book.add_worksheet("sum"), book.add_chart({"type": "bar"})
        sums.write_column("A1", ["total"])
        sums.write_formula("A2", "=SUM(t!B2:B5)", None, 19)
        sums.write_formula("A3", "=SUM(Amounts)+1", None, 20)
        chart.add_series({"values": "=t!$B$2:$B$5"})
        sums.insert_chart("C3", chart)
    problem = problem_of(path, "check t: id > 0")
    verified(problem, out)
    book = openpyxl.load_workbook(out)
    sheet = book["t"]
    assert list(sheet.values)[1:] == [(1, 5, "=B2*2", "=B2"), (2, 7, "=B3*2", 18), (3, 1, "=B4*2", "=B4+D3")]
    assert (book["sum"]["A2"].value, book.defined_names["Amounts"].value) == ("=SUM(t!B2:B4)", "t!$B$2:$B$4")
    assert [row for row in (2, 3, 4) if sheet.row_dimensions[row].hidden] == [3]
    assert {cell.coordinate: cell.comment.text for cell in sheet["A"] if cell.comment} == {"A3": "stays"}
    assert sheet.tables["Sales"].ref == "A1:D4" and "t!$B$2:$B$4" in member(out, "xl/charts/chart1.xml")
    xml = member(out, "xl/worksheets/sheet1.xml")
    assert (
        "dataValidation" not in xml
        and "<xm:sqref>B2:B4<" in xml
        and member(out, "xl/drawings/vmlDrawing1.vml").count("<x:Row>") == 1
    )
    frozen, stale = problem.warnings
    assert "frozen: t!D3." in frozen and "changed rows: sum!A2:A3." in stale


def test_a_shared_formula_outlives_its_first_cell(tmp_path):
    path = tmp_path / "t.xlsx"
    with sheet_at(path, [["a", "b"], [0], [1], [2]]) as (_, sheet):
        for row in (2, 3, 4):
            sheet.write_formula(f"B{row}", "=first" if row == 2 else "=later", None, 1)
    shared = {
        "<f>first</f>": '<f t="shared" ref="B2:B4" si="0">IF(A2&lt;9,1)</f>',
        "<f>later</f>": '<f t="shared" si="0"/>',
    }
    for old, new in shared.items():
        with_member(path, "xl/worksheets/sheet1.xml", lambda xml, old=old, new=new: xml.replace(old, new))
    verified(problem_of(path, "check t: a > 0"), tmp_path / "out.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)[1:] == [
        (1, "=IF(A2<9,1)"),
        (2, "=IF(A3<9,1)"),
    ]


@pytest.mark.parametrize("date_1904", [False, True])
def test_new_cells_have_the_type_of_their_column(tmp_path, date_1904):
    path = tmp_path / "t.xlsx"
    with sheet_at(path, [["ok", "day", "at", "n", "twice"], [True], [None, None, None, 2]], date_1904=date_1904) as (
        book,
        sheet,
    ):
        sheet.write_datetime("B2", datetime.date(2024, 1, 1), book.add_format({"num_format": "dd/mm/yyyy"}))
        sheet.write_datetime("C2", datetime.time(9), book.add_format({"num_format": "hh:mm"}))
        sheet.write_formula("E3", "=D3*2", None, 4)
    rows = [
        0,
        (1, {"ok": "true", "day": "2024-01-01", "at": "09:00:00", "twice": 5}),
        ["false", "2025-02-03", "17:30:00", 1, "<&>"],
    ]
    (warning,) = write_database(edited(load(path), "t", rows), tmp_path / "out.xlsx")
    assert "frozen: t!E3" in warning and list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)[2:] == [
        (True, datetime.datetime(2024, 1, 1), datetime.time(9), 2, 5),
        (False, datetime.datetime(2025, 2, 3), datetime.time(17, 30), 1, "<&>"),
    ]


@pytest.mark.parametrize(
    ("rows", "merged"),
    [([1, 2, 3], {"B2:B3"}), ([2, 3], set()), ([0, (1, {"region": "West"}), 2, 3], set()), ([], set())],
)
def test_merged_cells_have_the_value_that_they_show(tmp_path, rows, merged):
    with sheet_at(tmp_path / "t.xlsx", [["id", "region"], [1], [2], [3], [4, "South"]]) as (_, sheet):
        sheet.merge_range("B2:B4", "North")
    database = load(tmp_path / "t.xlsx")
    assert (
        database.rows("t") == [(1, "North"), (2, "North"), (3, "North"), (4, "South")]
        and "merged" in database.warnings[0]
    )
    write_database(repaired := edited(database, "t", rows), tmp_path / "out.xlsx")
    assert contents(load(tmp_path / "out.xlsx")) == contents(repaired)
    assert set(map(str, openpyxl.load_workbook(tmp_path / "out.xlsx").active.merged_cells.ranges)) == merged


def test_merged_cells_of_an_open_document(tmp_path):
    def cell(text, more=""):
        return f'<table:table-cell office:value-type="string"{more}><text:p>{text}</text:p></table:table-cell>'

    rows = [
        cell("id") + cell("region"),
        cell("a") + cell("North", ' table:number-rows-spanned="2"'),
        cell("b") + "<table:covered-table-cell/>",
    ]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    table = (
        '<table:table table:name="t">'
        + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        + "</table:table>"
    )
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{table}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert load(tmp_path).rows("t") == [("a", "North"), ("b", "North")]
    assert "Any formula is frozen" in write_database(load(tmp_path), tmp_path / "out")[0]


def test_a_sheet_is_read_as_it_is_shown(tmp_path):
    rows = [
        ["zip", "a", "total"],
        [None, 1.1, 1.1 * 3],
        ["zip", "a", "total"],
        [None, 0.1, 0.1 * 3],
        [None, 1, 3],
        ["Total", None, 6.6],
    ]
    with sheet_at(tmp_path / "t.xlsx", rows) as (book, sheet):
        for place, number in {"A2": 1234, "A4": 10115, "A5": 99}.items():
            sheet.write(place, number, book.add_format({"num_format": "00000"}))
    saved(tmp_path, {"c.csv": "zip\n01234\n10115\n"})
    problem = problem_of(tmp_path, "check t: total = a * 3", "fk t(zip) -> c(zip)")
    assert [change.row for change in verified(problem, tmp_path / "out").changes] == [("00099", 1, 3)]


def test_formulas_that_other_relations_freeze_are_named(tmp_path):
    with sheet_at(tmp_path / "t.xlsx", [["a", "b"], [1]]) as (_, sheet):
        sheet.write_formula("B2", "=A2*2", None, 2)
    database = load(tmp_path / "t.xlsx", {"u": {"x": [1]}})
    assert "frozen: t!B2" in write_database(database, tmp_path / "out.xlsx")[0]
    assert contents(load(tmp_path / "out.xlsx")) == contents(database)


def test_a_password_is_named(tmp_path):
    start = bytes.fromhex("d0cf11e0a1b11ae1")
    with pytest.raises(repairsat.DataError, match="has a password"):
        problem_of(saved(tmp_path, {"t.xlsx": start + "EncryptedPackage".encode("utf-16-le")}), "key t(id)")
