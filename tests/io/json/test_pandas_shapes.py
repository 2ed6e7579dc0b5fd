"""JSON as pandas saves it by default and with orient="split"."""

import json

import pandas
import pytest

from repairsat.errors import DataError
from repairsat.io import load, write_database
from tests.io.helpers import contents, edited, problem_of, read, saved, verified

FRAME = pandas.DataFrame({"id": [1, 1, 2], "name": ["a/é", None, "c"], "price": [1.5, 2.0, None]})
SHAPES = [{}, {"indent": 2}, {"orient": "split"}, {"orient": "split", "index": False}]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_is_read_and_its_repair_has_the_same_shape(tmp_path, shape):
    folder = saved(tmp_path / "in", {"t.json": FRAME.to_json(**shape), "u.csv": "a\n1\n"})
    assert contents(load(folder))["t"] == contents(load({"t": FRAME}))["t"]
    problem = problem_of(folder, "check t: price != 1.5")
    verified(problem, tmp_path / "out")
    assert not problem.warnings
    assert json.loads((tmp_path / "out/t.json").read_text()) == json.loads(FRAME[1:].to_json(**shape))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_with_no_row_left_keeps_its_columns(tmp_path, shape):
    verified(problem_of(saved(tmp_path / "in", {"t.json": FRAME.to_json(**shape)}), "check t: id > 5"), tmp_path / "o")
    assert contents(load(tmp_path / "o/t.json")) == {"t": (("id", "name", "price"), [])}


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ('{"a":{"3":1.50,"7":2},"b":{"7":"y"}}\n', '{"a":{"3":1.50,"8":1.50,"9":9},"b":{"3":"y","8":null,"9":"z"}}\n'),
        (
            '{"data":[[1.50,null],[2,"y"]],"columns":["a","b"],"index":["p","q"]}',
            '{"data":[[1.50,"y"],[1.50,null],[9,"z"]],"columns":["a","b"],"index":["p",0,1]}',
        ),
    ],
)
def test_labels_and_spellings_stay_with_their_rows(tmp_path, text, wanted):
    database = read(tmp_path, text, "t.json")
    assert "has an index, which is not read" in database.warnings[0]
    write_database(edited(database, "t", [(0, {"b": "y"}), 0, [9, "z"]]), tmp_path / "out.json")
    assert (tmp_path / "out.json").read_text() == wanted


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"0": {"0": 1}}', 'orient="records"'),
        ('{"a": {"x": 1}, "b": {"x": 2}}', 'orient="records"'),
        ('{"a": {"0": 1}', "is not JSON"),
        ('{"columns": ["a", "a"], "data": [[1, 2]]}', "names a column twice"),
        ('{"columns": ["a", "b"], "data": [[1, 2], [3]]}', "row 2 has 1 cells"),
        ('{"columns": ["a"], "index": [0], "data": [[1], [2]]}', "but 1 labels"),
    ],
)
def test_an_unclear_or_damaged_frame_is_refused(tmp_path, text, words):
    with pytest.raises(DataError, match=words):
        read(tmp_path, text, "t.json")
