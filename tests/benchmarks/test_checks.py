"""The harness's own judges, held against exhaustive search and shown wrong results."""

from decimal import Decimal
from itertools import combinations, product
from random import Random

import pytest

from benchmarks.cases import Result, Selection, WrongResultError, name_of
from benchmarks.reductions import direct, instances
from benchmarks.reductions.databases import ColouringLav, MaxTrueEquality, OneInThree
from benchmarks.reductions.dimacs import Cnf, Graph
from benchmarks.suites import SUITES
from benchmarks.suites.likelihood import scores

TRIANGLE = Graph(((1, 2), (1, 3), (2, 3)))


def assignments(variables, values):
    return (dict(enumerate(chosen, 1)) for chosen in product(values, repeat=variables))


@pytest.mark.parametrize("seed", range(8))
def test_direct_solutions_agree_with_exhaustive_search(seed):
    graph = instances.random_graph(Random(seed), 7, degree=3.5)
    colourings = (all(colour[x] != colour[y] for x, y in graph.edges) for colour in assignments(7, range(3)))
    assert direct.is_three_colourable(graph) == any(colourings)
    covers = [kept for kept in assignments(7, (0, 1)) if all(kept[x] or kept[y] for x, y in graph.edges)]
    assert direct.smallest_vertex_cover(graph) == min(sum(cover.values()) for cover in covers)

    triples = Cnf(7, tuple(Random(seed).sample(list(combinations(range(1, 8), 3)), 6)))
    exact = (all(sum(map(value.get, clause)) == 1 for clause in triples.clauses) for value in assignments(7, (0, 1)))
    assert direct.has_one_in_three_model(triples) == any(exact)

    formula, _ = instances.random_pair(Random(seed), 7)
    models = [
        value
        for value in assignments(7, (0, 1))
        if all(any(value[abs(x)] == (x > 0) for x in clause) for clause in formula.clauses)
    ]
    assert direct.most_true_variables(formula) == max(sum(model.values()) for model in models)


@pytest.mark.parametrize(
    ("reduction", "generate", "positive"),
    [
        (ColouringLav, instances.planted_graph, True),
        (ColouringLav, instances.graph_with_odd_wheel, False),
        (OneInThree, instances.planted_triples, True),
        (OneInThree, instances.triples_with_odd_count, False),
        (MaxTrueEquality, instances.equal_pair, True),
        (MaxTrueEquality, instances.unequal_pair, False),
    ],
)
def test_constructed_instances_have_their_known_answer(reduction, generate, positive):
    assert {reduction(generate(Random(size), size)).is_positive() for size in range(6, 16)} == {positive}


@pytest.mark.parametrize(
    ("colours", "complaint"),
    [
        ([("v1", 1), ("v2", 1), ("v3", 2)], "same colour"),
        ([("v1", 1), ("v2", 2)], "exactly one value"),
        ([("v1", 1), ("v1", 2), ("v2", 2), ("v3", 3)], "exactly one value"),
        ([("v1", 1), ("v2", 2), ("v3", 4)], "outside"),
    ],
)
def test_a_false_colouring_is_caught(colours, complaint):
    with pytest.raises(WrongResultError, match=complaint):
        ColouringLav(TRIANGLE).check_repair({"relation": "C", "row": row} for row in colours)


def test_a_false_verdict_is_caught():
    with pytest.raises(WrongResultError, match="verdict"):
        ColouringLav(TRIANGLE).check_verdict({"holds": True, "distance": 3})


def test_an_assignment_with_too_few_true_variables_is_caught():
    anything = Cnf(1, ())
    deletions = [{"relation": "I0", "row": ["x1", 0]}, {"relation": "I1", "row": ["y1", 1]}]
    with pytest.raises(WrongResultError, match="true variables"):
        MaxTrueEquality((anything, anything)).check_repair(deletions)


@pytest.mark.parametrize("suite", ["workloads", "warehouse", "annotated", "parallel"])
def test_no_check_accepts_an_empty_result(suite, tmp_path):
    for case in SUITES[suite].cases(Selection(quick=True)):
        folder = tmp_path / name_of(case)
        folder.mkdir()
        case.dataset.write(folder)
        with pytest.raises(WrongResultError):
            case.check(Result({"answers": [], "changes": [], "distance": 0, "status": "ok"}, folder, ask=None))


def test_a_range_must_be_exact(tmp_path):
    (tmp_path / "sales.csv").write_text("id,shop,amount\n1,7,10.50\n2,7,-3.00\n2,7,4.00\n3,7,-1.00\n3,8,5.00\n")
    case = next(case for case in SUITES["sql"].cases(Selection()) if case.family == "grouped-sum")

    def check(least):
        return case.check(Result({"answers": [[7, {"min": least, "max": Decimal("14.5")}]]}, tmp_path, ask=None))

    assert check(Decimal("6.5")) == {"answers": 1}
    with pytest.raises(WrongResultError, match="ranges"):
        check(6)


def test_scores_count_only_changes_to_the_true_value():
    wrong = {(0, "a"): "x", (1, "a"): "y", (2, "a"): "z", (3, "a"): "w"}
    found = scores({(0, "a"): "x", (1, "a"): "other"}, wrong)
    assert (found["precision"], found["recall"], found["f1"]) == (0.5, 0.25, pytest.approx(1 / 3))
