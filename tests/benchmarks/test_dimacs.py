import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from benchmarks.reductions.dimacs import Cnf, Graph, read_cnf, read_graph
from repairsat.errors import DataError
from tests.seeds import scaled

FUZZ = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=scaled(150),
    suppress_health_check=[HealthCheck.function_scoped_fixture],  # each example overwrites the one file
)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "instance"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "p edge 4 2\ne 1 2\ne 3 2\n",
        "\ufeffc a comment\r\np col 4 2\r\n\r\nc another\r\ne 2 1\r\ne 2 3",
        "p edge 4 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n",
        "p edge 4 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n",
        "p edges 4 4\nn 1 7\n  e\t1  2\ne 2 3\n",
    ],
)
def test_reads_a_graph_however_it_is_saved(saved, text):
    assert read_graph(saved(text)) == Graph(((1, 2), (2, 3)))


@pytest.mark.parametrize(
    "text", ["p cnf 3 2\n1 -2 0\n3 0\n", "c x\np cnf 3 2\n1\n-2 0 3", "p cnf 3 2\n 1 -2 0\n3 0\n%\n0\n"]
)
def test_reads_a_formula_however_it_is_saved(saved, text):
    assert read_cnf(saved(text)) == Cnf(3, ((1, -2), (3,)))


@pytest.mark.parametrize(
    ("read", "text", "complaint"),
    [
        (read_graph, "", "expected a header"),
        (read_graph, "p cnf 2 1\n", "line 1: expected a header"),
        (read_graph, "p edge -2 0\n", "line 1: a count cannot be negative"),
        (read_graph, "p edge 2 1\ne 1 3\n", "line 2: the vertices are numbered from 1 to 2"),
        (read_graph, "p edge 2 1\ne 1\n", "line 2: expected an edge"),
        (read_graph, "p edge 3 3\ne 1 2\n", "declares 3 edges, but the file has 1"),
        (read_cnf, "p cnf 2 1\n1 -3 0\n", "line 2: the variables are numbered from 1 to 2"),
        (read_cnf, "p cnf 2 1\n\n1 x 0\n", "line 3: 'x' is not a whole number"),
        (read_cnf, "p cnf 2 1\n" + "9" * 5000, "at most nine digits"),
        (read_cnf, "p cnf 2 2\n1 0\n", "declares 2 clauses, but the file has 1"),
    ],
)
def test_names_the_place_and_cause_of_a_fault(saved, read, text, complaint):
    with pytest.raises(DataError, match=complaint):
        read(saved(text))


def test_a_missing_file_is_a_data_error(tmp_path):
    with pytest.raises(DataError, match="No such file"):
        read_cnf(tmp_path / "absent.cnf")


def test_reads_a_published_graph_that_lists_each_edge_twice(shared):
    graph = read_graph(shared / "data" / "graphs" / "queen5_5.col")
    assert (len(graph.vertices), len(graph.edges)) == (25, 160)


@pytest.mark.fuzz
@FUZZ
@given(st.lists(st.lists(st.integers(-9, 9).filter(bool), max_size=4).map(tuple), max_size=6), st.sampled_from(" \n\t"))
def test_a_written_formula_reads_back_equal(saved, clauses, gap):
    body = gap.join(str(literal) for clause in clauses for literal in (*clause, 0))
    assert read_cnf(saved(f"p cnf 9 {len(clauses)}\n{body}")) == Cnf(9, tuple(clauses))


WORDS = st.sampled_from(["p", "e", "n", "c", "%", "cnf", "edge", "0", "1", "2", "3", "-1", "-0", "1.5", "²", "9" * 12])
LINES = st.lists(st.lists(WORDS | st.text(max_size=2), max_size=4).map(" ".join), max_size=3).map("\n".join)
SOUND = st.sampled_from(["p edge 3 2\ne 1 2\ne 2 3\n", "p cnf 3 2\n1 -2 0\n3 0\n"])


@st.composite
def damaged_files(draw):
    content = draw(SOUND).encode()
    start = draw(st.integers(0, len(content)))
    patch = draw(LINES.map(str.encode) | WORDS.map(str.encode) | st.binary(max_size=8))
    return content[:start] + patch + content[start + draw(st.integers(0, 8)) :]


@pytest.mark.fuzz
@FUZZ
@given(damaged_files())
def test_any_file_gives_a_sound_instance_or_an_error_that_names_it(saved, content):
    path = saved(content)
    for read, is_sound in (
        (read_graph, lambda graph: all(1 <= x <= y for x, y in graph.edges)),
        (read_cnf, lambda cnf: all(1 <= abs(x) <= cnf.variables for clause in cnf.clauses for x in clause)),
    ):
        try:
            assert is_sound(read(path))
        except DataError as error:
            assert str(path) in str(error)
