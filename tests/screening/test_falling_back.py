"""When tables are screened, when they are loaded whole after all, and when that is refused."""

import pyarrow
import pytest
from pyarrow import parquet

import repairsat
from repairsat.io.engines import memory
from repairsat.tasks import loading
from repairsat.tasks.screening import passing, screen
from tests.screening.compare import rows_left_out, screening


@pytest.fixture
def data(tmp_path):
    """Row 0 breaks the check, and each row refers to the one before it."""
    ids = range(200)
    table = {"id": ids, "before": [None, *ids[:-1]], "amount": [id - 1 for id in ids], "code": list(map(str, ids))}
    parquet.write_table(pyarrow.table(table), tmp_path / "t.parquet")
    return tmp_path / "t.parquet"


def problem(data, **spec):
    return repairsat.Problem(repairsat.load(data), repairsat.Spec(**{"hard": ["check t: amount >= 0"]} | spec))


def test_small_tables_are_loaded_whole_and_large_ones_are_not(data, monkeypatch):
    assert problem(data).has_repair() and "screen" not in problem(data).stats.seconds
    monkeypatch.setattr(loading, "LARGE", 10_000)
    large = problem(data)
    assert large.repair().distance == 1 and "screen" in large.stats.seconds


UNSCREENED = {
    "The rule 'SELECT 1 FROM t HAVING SUM(amount) < 0' cannot": {"hard": ["SELECT 1 FROM t HAVING SUM(amount) < 0"]},
    "The rule 'exists x: t(id: x)' cannot": {"hard": ["exists x: t(id: x)"]},
    "because it allows updates of t": {"allow": ["update"]},
    "because it allows insertions into t": {"allow": ["delete", "insert"]},
    "The query 't(id: 5)' cannot": {"never_lose": ["t(id: 5)"]},
    "because the rows of t cost nothing": {"relations": {"t": {"cost": 0}}},
    "`prefer` of t cannot": {"relations": {"t": {"prefer": ["reverse(code)"]}}},
    "in chains of more than 3": {"hard": ["check t: amount >= 0", "fk t(before) -> t(id)"]},
    "DuckDB cannot evaluate it exactly": {"hard": ["check t: reverse(code) <> '1'"]},
}


@pytest.mark.parametrize("cause", UNSCREENED)
def test_what_cannot_be_screened_is_loaded_or_refused_by_name(cause, data, monkeypatch):
    monkeypatch.setattr(passing, "_MOST_ROUNDS", 3)
    monkeypatch.setattr(screen, "_ALWAYS_FEW", 0)
    wanted = problem(data, **UNSCREENED[cause]).repair().distance
    with screening():
        assert problem(data, **UNSCREENED[cause]).repair().distance == wanted
        monkeypatch.setattr(memory, "machine_bytes", lambda: 40_000)
        with pytest.raises(repairsat.LimitError, match=r"about 5. kB, and this machine has 40 kB") as refusal:
            problem(data, **UNSCREENED[cause]).repair()
    assert cause in str(refusal.value)


def test_a_refused_query_leaves_the_problem_usable(data, monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 40_000)
    with screening():
        asked = problem(data)
        with pytest.raises(repairsat.LimitError, match="The query cannot be screened, because it has an aggregate"):
            asked.certain_answers("SELECT COUNT(*) FROM t")
        with pytest.raises(repairsat.LimitError, match="because it asks for rows that are not there"):
            asked.certain_answers("SELECT id FROM t WHERE id NOT IN (SELECT amount FROM t)")
        assert asked.certain_answers("SELECT id FROM t WHERE id < 3") == [(1,), (2,)]
        with pytest.raises(repairsat.LimitError, match="This needs all the rows of t"):
            asked.repair().database.rows("t")


def test_passing_the_memory_is_said(data, command, monkeypatch):
    monkeypatch.setattr(loading, "_LEAST_MEMORY", 1)
    run = command("query", data, "--rule", "key t(id)", "-q", "SELECT COUNT(*) FROM t", "--memory", "10kB", "--json")
    assert run.status == 0 and "kB, which is more than --memory 10 kB." in run.err


def test_a_passed_parent_that_breaks_nothing_leaves_its_children_unloaded(tmp_path):
    tables = {"country": {"code": ["DE", "FR", "XY"]}, "customer": {"country": ["DE", "FR"] * 100 + ["XY"]}}
    for name, columns in tables.items():
        parquet.write_table(pyarrow.table(columns), tmp_path / f"{name}.parquet")
    with screening():
        asked = problem(
            tmp_path, hard=["check country: reverse(code) <> 'YX'", "fk customer(country) -> country(code)"]
        )
        assert asked.repair().distance == 2 and rows_left_out(asked) > 180


def test_the_engine_notices_a_row_that_the_screen_lost(data, monkeypatch):
    monkeypatch.setattr(passing.Passing, "_children", lambda *_: ())
    monkeypatch.setattr(passing.Passing, "add_parents", lambda *_: None)
    with screening(), pytest.raises(repairsat.RepairsatError, match="DuckDB finds rows of t that may break 'fk"):
        problem(data, hard=["check t: amount >= 0", "fk t(before) -> t(id)"]).repair()


def test_an_error_names_the_row_of_the_file(data):
    with_column(data, [1] * 150 + [-1] + [1] * 49)
    with screening(), pytest.raises(repairsat.DataError, match="row 151 of t: the cost -1"):
        problem(data, relations={"t": {"cost": "extra"}}).repair()


def with_column(data, cells):
    parquet.write_table(parquet.read_table(data).append_column("extra", pyarrow.array(cells)), data)


@pytest.mark.parametrize("others", ["01/02/2020", None])
def test_one_date_that_is_not_sampled_settles_the_order_of_all(others, data, tmp_path):
    with_column(data, [others] * 150 + ["25/01/2020", "01/02/2020"] + [others] * 48)
    with screening():
        asked = problem(data)
        assert asked.certain_answers("SELECT extra FROM t WHERE id = 151") == [("2020-02-01",)]
        asked.repair().write(tmp_path / "out.csv")
        assert problem(data, hard=["check t: extra > '2020-01-31'"]).repair().distance == 1
    written = (tmp_path / "out.csv").read_text()
    assert "/" not in written and written.count("2020-02-01") == (198 if others else 1)


def test_a_cell_that_does_not_fit_its_type_is_an_error_wherever_it_stands(data):
    with_column(data, ["5"] * 150 + ["n/a"] + ["5"] * 49)
    with screening(), pytest.raises(repairsat.DataError, match="row 151 of t: column 'extra' has 'n/a'"):
        problem(data, relations={"t": {"types": {"extra": "number"}}}).check()


def test_a_query_takes_nan_for_null_wherever_it_stands(data):
    with_column(data, [1.5] * 150 + [float("nan")] + [1.5] * 49)
    query = "SELECT id FROM t WHERE extra IS NULL AND id > 9 OR extra > 2 AND id < 9"
    with screening():
        assert problem(data).certain_answers(query) == [(150,)]


def test_a_rule_is_not_doubted_because_the_loaded_rows_break_it(tmp_path):
    cities = ["Ulm" if row % 40 else f"town {row % 7}" for row in range(4000)]
    table = pyarrow.table({"id": range(4000), "zip": [row // 2 for row in range(4000)], "city": cities})
    parquet.write_table(table, tmp_path / "t.parquet")
    with screening():
        asked = problem(tmp_path, hard=["fd t: zip -> city"])
        assert asked.repair().distance == 100 and not asked.warnings


def test_copies_break_a_key_that_only_warns(data):
    table = parquet.read_table(data)
    parquet.write_table(pyarrow.concat_tables([table.slice(0, 151), table.slice(150)]), data)
    with screening():
        assert problem(data, hard=[{"formula": "key t(id)", "severity": "warn"}]).check().rules[0].violations == 1


def test_spark_takes_a_session_or_a_master(data):
    with pytest.raises(repairsat.SpecError, match="takes a SparkSession or the address of a master, not int"):
        repairsat.Problem(repairsat.load(data), repairsat.Spec(), spark=2)
