from repairsat.solve.printing import formula_lines, optima_lines
from repairsat.tasks.dimacs import literal_names
from tests.problems import problem, table


def test_an_encoding_and_what_is_made_of_it_are_printed():
    tables = {"r": table("k v", (1, "a"), (1, "b"), (2, "a"), (3, "a"), (4, "c")), "s": table("k v", (1, 1), (1, 2))}
    work = problem(tables, hard=["key r(k)", "exists<=2 k: r(k, 'a')", "key s(k)"])._work
    solved = work.search.solved()
    names = literal_names(work.instance, solved.encoding)
    assert {
        "pay 1 unless r(4, 'c')",
        "at most one side of: r(1, 'a') | r(1, 'b')",
        "one of: not r(3, 'a'), not r(2, 'a'), not r(1, 'a')",
    } <= set(formula_lines(solved.encoding.wcnf, names))
    lines = list(optima_lines(solved.optima, names))
    assert lines[:6] == [
        "idle, at a cost of 0: no condition mentions them",
        "  settled: r(4, 'c')",
        "lone groups, at a cost of 1: a group that meets no other condition keeps one of its heaviest",
        "choice of one: s(1, 1), s(1, 2)",
        "component 1, at a cost of 1:",
        "  pay 1 unless r(1, 'a')",
    ]
