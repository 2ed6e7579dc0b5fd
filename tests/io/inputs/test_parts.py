"""Folders of part files, and patterns."""

import pyarrow
import pyarrow.parquet
import pytest

import repairsat
from repairsat.io import load, write_database
from tests.io.helpers import bags, edited, problem_of, saved, verified

ROWS = [(1, "a"), (1, "b"), (2, "c")]
FOLDERS = {
    "spark": {
        "t.csv/part-00000-c0.csv": "id,n\n1,a\n",
        "t.csv/part-00001-c0.csv": "id,n\n1,b\n2,c\n",
        "t.csv/_SUCCESS": "",
    },
    "spark json": {
        "t/part-0.json": '{"id":1,"n":"a"}\n',
        "t/part-1.json": "",
        "t/part-2.json": '{"id":1,"n":"b"}\n{"id":2,"n":"c"}',
    },
    "no endings": {"t/000000_0": "id,n\n1,a\n1,b\n", "t/000001_0": "id,n\n2,c\n", "t/.000000_0.crc": "?"},
    "hive": {"t/n=a/x.csv": "id\n1\n", "t/n=b/x.csv": "id\n1\n", "t/n=c/x.csv": "id\n2\n"},
    "key also stored": {"t/id=1/data_0.csv": "id,n\n1,a\n1,b\n", "t/id=2/data_0.csv": "id,n\n2,c\n"},
    "in order of number": {"t/2.csv": "id,n\n1,a\n", "t/10.csv": "n;id\nb;1\nc;2\n"},
    "months": {"t/april.csv": "id,n\n1,a\n", "t/may.csv": "id,n\n1,b\n2,c\n", "t/README.txt": "Sales"},
}


@pytest.mark.parametrize("form", FOLDERS)
@pytest.mark.parametrize("out", ["out", "fixed.parquet"])
def test_a_folder_of_parts_is_one_relation(tmp_path, form, out):
    problem = problem_of(saved(tmp_path / "in", FOLDERS[form]), "key t(id)")
    repair = verified(problem, tmp_path / out)
    assert repair.database.rows("t") == [ROWS[0], ROWS[2]] and not problem.warnings
    if out == "out":
        assert {path.name for path in (tmp_path / out).rglob("*")} <= {
            path.name for path in (tmp_path / "in").rglob("*")
        }


@pytest.mark.parametrize("form", ["spark", "hive", "in order of number"])
def test_the_folder_itself_can_be_the_data(tmp_path, form):
    (folder,) = saved(tmp_path / "in", FOLDERS[form]).iterdir()
    assert len(verified(problem_of(folder, "key t(id)"), tmp_path / "out").changes) == 1


@pytest.mark.parametrize("given", ["file", "data", "listed"])
def test_a_pattern_gives_parts(tmp_path, given):
    folder = saved(tmp_path / "in [1]", {"t_1.csv": "id,n\n1,a\n", "t_2.csv": "id,n\n1,b\n2,c\n", "u.csv": "x\n1\n"})
    data = {"file": folder, "data": folder / "t_*.csv", "listed": sorted(folder.iterdir())}[given]
    problem = problem_of(data, "key t(id)", relations={} if given == "data" else {"t": {"file": "t_*.csv"}})
    problem.repair().write(tmp_path / "out")
    assert (
        tmp_path / "out" / "t_2.csv"
    ).read_text() == "id,n\n2,c\n" and "t_1" not in problem.repair().database.relations
    assert problem.verify(load(tmp_path / "out")).is_repair


def test_rows_move_to_their_partitions(tmp_path):
    table = pyarrow.table(
        {"id": pyarrow.array([1, 2, 3], pyarrow.int16()), "city": ["Bonn", "a/b c", None], "year": [1, 1, 2]}
    )
    pyarrow.parquet.write_to_dataset(table, tmp_path / "in" / "t", ["year", "city"])
    database = load(tmp_path / "in")
    assert database.rows("t") == [(1, 1, "Bonn"), (2, 1, "a/b c"), (3, 2, None)]
    repaired = edited(database, "t", [(0, {"city": "a/b c"}), 1, (2, {"year": 3}), [4, 1, "x=y"]])
    write_database(repaired, tmp_path / "out")
    assert bags(load(tmp_path / "out")) == bags(repaired)
    for path in (tmp_path / "out").rglob("*.parquet"):
        assert pyarrow.parquet.read_schema(path).types == [pyarrow.int16()]
    with pytest.raises(repairsat.DataError, match="would be read as a part of the output"):
        write_database(database, tmp_path / "out", force=True)
    write_database(repaired, tmp_path / "t.parquet")
    assert pyarrow.parquet.read_schema(tmp_path / "t.parquet").types == [
        pyarrow.int16(),
        pyarrow.int64(),
        pyarrow.string(),
    ]


def test_parts_are_typed_as_one_column_and_keep_their_spelling(tmp_path):
    folder = saved(
        tmp_path / "in", {"t/k=01/1.csv": "id,day\n1,01/02/2024\n", "t/k=02/1.csv": "id,day\n1,25/02/2024\n"}
    )
    repair = problem_of(folder, "check t: day < '2024-02-02'").repair()
    repair.write_removed(tmp_path / "gone.csv")
    assert (tmp_path / "gone.csv").read_text().splitlines()[1].startswith("1,25/02/2024,02,")


def test_parts_with_no_header(tmp_path):
    folder = saved(tmp_path / "in", {"t/part-0.csv": "x,a\n", "t/part-1.csv": "x,b\ny,c\n"})
    with pytest.raises(repairsat.DataError, match=r"differ in their columns.*`columns` if they have no header"):
        problem_of(folder, "key t(id)")
    assert (
        len(
            verified(
                problem_of(folder, "key t(id)", relations={"t": {"columns": ["id", "n"]}}), tmp_path / "out"
            ).changes
        )
        == 1
    )


def test_a_column_that_a_part_lacks_is_null(tmp_path):
    problem = problem_of(saved(tmp_path / "in", {"t/1.csv": "id\n1\n", "t/2.csv": "id,n\n1,b\n2,c\n"}), "key t(id)")
    assert "1.csv has no column 'n'" in problem.warnings[0]
    assert len(verified(problem, tmp_path / "out").changes) == 1


def test_a_delta_table_is_refused(tmp_path):
    saved(tmp_path, {"t/part-0.csv": "id\n1\n", "t/_delta_log/0.json": "{}"})
    for data in (tmp_path, tmp_path / "t"):
        with pytest.raises(repairsat.DataError, match="Delta table"):
            problem_of(data, "key t(id)")
