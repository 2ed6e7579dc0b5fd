"""A row of units below the header."""

import openpyxl
import pytest

from repairsat.io import load
from tests.io.helpers import problem_of, read, saved, verified

HEADER, ROWS = "name,day,weight,speed\n", "Ada,2024-01-01,60,5\nBob,2024-01-02,80,7\n"


@pytest.mark.parametrize("units", [",,kg,m/s", "-,yyyy-mm-dd,[kg],(km/h)", "Units,,lbs,m s-1", ",,°C,", ",UTC,%,EUR"])
def test_units_are_skipped(tmp_path, units):
    database = read(tmp_path, f"{HEADER}{units}\n{ROWS}")
    assert database.rows("t") == [("Ada", "2024-01-01", 60, 5), ("Bob", "2024-01-02", 80, 7)]
    (warning,) = database.warnings
    assert "line 2 gives the columns' units" in warning and database.place("t", 0).endswith("line 3")


@pytest.mark.parametrize("first", ["Eve,,kg,m/s", ",,kg,3", ",,N/A,N/A", ",,unknown,", "m,,,", "-,-,-,-", ",,(5),"])
def test_a_dirty_first_row_is_data(tmp_path, first):
    assert len(read(tmp_path, f"{HEADER}{first}\n{ROWS}").rows("t")) == 3


@pytest.mark.parametrize(("least", "kept"), [(70, "Bob,2024-01-02,80,7\n"), (90, "")])
def test_a_repair_keeps_the_units(tmp_path, least, kept):
    folder = saved(tmp_path / "in", {"t.csv": f"{HEADER},,kg,m/s\n{ROWS}"})
    verified(problem_of(folder, f"check t: weight > {least}"), tmp_path / "out")
    assert (tmp_path / "out/t.csv").read_text() == f"{HEADER},,kg,m/s\n{kept}"


def test_a_row_that_a_repair_moves_to_the_top_stays_data(tmp_path):
    folder = saved(tmp_path / "in", {"t.csv": "id,weight\n1,60\n,kg\n2,70\n3,80\n"})
    assert len(verified(problem_of(folder, "check t: id != 1"), tmp_path / "out").changes) == 1


def test_a_sheet_has_units_too(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "t"
    for row in (["name", "weight"], [None, "kg"], ["Ada", 60], ["Bob", 80]):
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    assert load(tmp_path / "in.xlsx").rows("t") == [("Ada", 60), ("Bob", 80)]
    verified(problem_of(tmp_path / "in.xlsx", "check t: weight > 70"), tmp_path / "out.xlsx")
    written = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["t"].values)
    assert written == [("name", "weight"), (None, "kg"), ("Bob", 80)]
