"""Which table a name means, and files that nothing uses."""

import openpyxl
import pytest

import repairsat
from repairsat.io import load
from tests.io.helpers import problem_of, saved, verified
from tests.io.inputs.test_containers import CSV, zipped


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    path.parent.mkdir(exist_ok=True)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["t", "Sheet1"])
@pytest.mark.parametrize("out", ["out", "fixed.xlsx", "fixed.csv"])
def test_a_workbook_with_one_sheet_has_two_names(tmp_path, name, out):
    path = workbook(tmp_path / "in" / "t.xlsx", Sheet1=[["id", "n"], [1, "a"], [1, "b"]])
    repair = verified(problem_of(path.parent, f"key {name}(id)"), tmp_path / out)
    assert [change.relation for change in repair.changes] == [name]
    assert repair.database.rows("t") == repair.database.rows("Sheet1") == [(1, "a")]


def test_a_query_may_be_the_first_to_name_a_table(tmp_path):
    workbook(saved(tmp_path, {"t.csv": CSV, "ids.txt": "id\n2\n"}) / "c.xlsx", Sheet1=[["id"], [2]])
    problem = problem_of(tmp_path, "key t(id)")
    assert list(problem.certain_answers("SELECT n FROM t JOIN c USING (id) JOIN ids USING (id)")) == [("c",)]


def test_one_table_cannot_go_by_both_names(tmp_path):
    """Under the second name it would be free of the rules."""
    problem = problem_of(workbook(tmp_path / "t.xlsx", Sheet1=[["id", "n"], [1, "a"], [1, "b"]]), "key Sheet1(id)")
    with pytest.raises(repairsat.SpecError, match="already read as"):
        problem.certain_answers("SELECT n FROM t")
    assert not problem.certain_answers("SELECT n FROM Sheet1")


@pytest.mark.parametrize("out", ["out", "out.xlsx", "out.sqlite"])
@pytest.mark.parametrize("named", [True, False])
def test_workbooks_whose_sheets_have_the_same_name(tmp_path, out, named):
    workbook(tmp_path / "in" / "c.xlsx", Sheet1=[["id"], [1]])
    workbook(tmp_path / "in" / "o.xlsx", Sheet1=[["cid"], [1], [2]])
    relations = {name: {"file": f"{name}.xlsx"} for name in "co" if named}
    problem = problem_of(tmp_path / "in", "fk o(cid) -> c(id)", relations=relations)
    assert [change.row for change in verified(problem, tmp_path / out).changes] == [(2,)] and not problem.warnings
    assert load(tmp_path / out).relations == ("c", "o")


def test_a_sheet_is_chosen_by_its_path(tmp_path):
    for year in (1, 2):
        workbook(tmp_path / "in" / f"{year}.xlsx", Data=[["id"], [1], [year]], Notes=[["note"], ["x"]])
    with pytest.raises(repairsat.DataError, match="both hold a relation 'Data'"):
        problem_of(tmp_path / "in", "key Data(id)")
    with pytest.raises(repairsat.DataError, match=r'several tables: Data, Notes.*"1.xlsx/Data"'):
        problem_of(tmp_path / "in", relations={"old": {"file": "1.xlsx"}})
    relations = {"old": {"file": "1.xlsx/Data"}, "new": {"file": "2.xlsx/Data"}}
    problem = problem_of(tmp_path / "in", "fk new(id) -> old(id)", relations=relations)
    assert [change.row for change in verified(problem, tmp_path / "out").changes] == [(2,)]


UNUSED = {
    "ragged.csv": "a,b\n1\n",
    "empty.csv": "",
    "cut.parquet": "PAR1\x15",
    "cut.xlsx": "PK\x03\x04",
    "junk.sqlite": "?" * 200,
    "cut.zip": "PK\x03\x04",
    "twice.csv": "a\n1\n",
    "twice.tsv": "a\n1\n",
    "delta/_delta_log/0.json": "{}",
}


def test_what_nothing_uses_blocks_nothing(tmp_path):
    folder = saved(tmp_path / "in", {"t.csv": CSV, **UNUSED})
    problem = problem_of(folder, "key t(id)")
    assert len(verified(problem, tmp_path / "fixed.csv").changes) == 1
    assert all(name.partition("/")[0] in " ".join(problem.warnings) for name in UNUSED)
    with pytest.raises(repairsat.DataError, match=r"ragged.csv, line 2"):
        problem.certain_answers("SELECT * FROM ragged")
    with pytest.raises(repairsat.SpecError, match=r"no relation 'u'.*junk.sqlite cannot be read"):
        problem_of(folder, "key u(id)")
    with pytest.raises(repairsat.DataError, match="may hold the relation 'u'"):
        problem_of(folder, "fk t(id) -> u(id)", relations={"u": {"columns": ["id"]}})


def test_an_unreadable_sheet_stays_in_its_workbook(tmp_path):
    path = workbook(tmp_path / "b.xlsx", t=[["id", "n"], [1, "a"], [1, "b"]], Pivot=[["Sum", "Sum"], [1, 2]])
    verified(problem_of(path, "key t(id)"), tmp_path / "out.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx")["Pivot"].values) == [("Sum", "Sum"), (1, 2)]


def test_exports_notes_and_earlier_output_leave_a_folder_as_it_was(tmp_path):
    beside = {
        "t.json": '[{"id": 9}]',
        "log.txt": "a\tb\n1\t2\n",
        "old.zip": zipped({"t.csv": "id\n9\n"}),
        "package.json": "{}",
        "denials.txt": "t1&t2&EQ(t1.a,t2.a)&IQ(t1.b,t2.b)\n" * 2,
    }
    problem = problem_of(saved(tmp_path, {"t.csv": CSV, **beside}), "key t(id)")
    assert "is skipped, because t is read from" in problem.warnings[0]
    verified(problem, tmp_path / "out" / "t.csv")
    assert load(tmp_path).relations == ("log", "t")


def test_a_file_beside_the_tables_counts_only_if_something_names_it(tmp_path):
    beside = {"log.txt": "a\tb\n77\t78\n", "seen.json": '[{"id": 79}]'}
    folder = saved(tmp_path / "in", {"t.csv": CSV, **beside})
    problem = problem_of(folder, "key t(id)")
    assert not {(77,), (79,)} & set(problem.evaluate("x = x"))
    verified(problem, tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["t.csv"]
    assert list(problem.certain_answers("SELECT a FROM log")) == [(77,)]
    assert set(problem_of(folder, "key seen(id)").repair().database.relations) == {"t", "seen"}
    with pytest.raises(repairsat.SpecError, match="also has log, seen"):
        problem_of(folder, "key sen(id)")


def test_a_file_of_denials_is_no_table(tmp_path):
    denials = 't1&EQ(t1.n,"a|b")\nt1&EQ(t1.n,"c|d")\n'
    folder = saved(tmp_path, {"t.json": '[{"n": "a|b"}]', "u.json": '[{"n": 1}]', "denials.txt": denials})
    repair = problem_of(folder, relations={"t": {"denials": folder / "denials.txt"}}).repair()
    assert set(repair.database.relations) == {"t", "u"} and len(repair.changes) == 1


@pytest.mark.parametrize("query", ["t(x, y)", "SELECT * FROM t"])
def test_a_missing_relation_names_what_was_skipped(tmp_path, query):
    problem = problem_of(saved(tmp_path, {"t.xml": "<t/>", "t_1.csv": CSV, "t_2.csv": CSV}))
    with pytest.raises(repairsat.SpecError, match=r'Skipped in the folder: t.xml.*file = "t_\*.csv"'):
        problem.certain_answers(query)


def test_advice_points_to_the_relation_as_the_spec_calls_it(tmp_path):
    workbook(saved(tmp_path, {"u/part-0.csv": "a,b\n1\n"}) / "t.xlsx", Sheet1=[[1, "a"], [2, "b"]])
    for name in "tu":
        with pytest.raises(repairsat.RepairsatError, match=rf"in \[relations.{name}\]"):
            problem_of(tmp_path, f"key {name}(id)")
