from decimal import Decimal

import pytest

import repairsat
from tests.problems import problem, table

ROADS = {"road": table("a b w", ("x", "y", Decimal("0.5")), ("y", "z", Decimal("0.25")), ("x", "z", 0), ("y", "y", 1))}
WEIGHTED = {"relations": {"road": {"annotation": "w"}}}


def values(query, semiring, tables=ROADS, spec=WEIGHTED):
    answers = problem(tables, **spec).evaluate(query, semiring)
    return dict(zip(answers, answers.values, strict=True))


def test_provenance_is_a_polynomial_over_rows():
    query = "(c) := road(_, b) and road(b, c)"
    assert values(query, "provenance") == {("y",): "road#1*road#4 + road#4^2", ("z",): "road#1*road#2 + road#2*road#4"}
    copies = {"r": table("a", (1,), (1,))}
    assert values("r(1) and r(1) or not r(2)", "provenance", copies, {}) == {(): "1 + r#1^2 + 2*r#1*r#2 + r#2^2"}


def test_tropical_takes_the_cheapest_way_and_viterbi_the_likeliest():
    query = "road('x', 'z') or (exists b: road('x', b) and road(b, 'z'))"
    assert values(query, "tropical") == {(): 0}  # a road that costs 0 is there
    assert values(query, "viterbi") == {(): Decimal("0.125")}
    assert values("SELECT r.a FROM road r JOIN road s ON r.b = s.a", "tropical") == {
        ("x",): Decimal("0.75"),
        ("y",): Decimal("1.25"),
    }


def test_forall_multiplies():
    assert values("forall a: road(a, 'y') or a = 'z'", "viterbi") == {(): Decimal("0.5")}


def test_a_confidence_above_one_is_refused_with_its_place():
    with pytest.raises(repairsat.DataError, match=r"row 2 of road: the annotation 2\.5 is above 1"):
        values("road(a, b)", "viterbi", {"road": table("a b w", (1, 1, 1), (1, 2, Decimal("2.5")))})


def test_a_semiring_of_ones_own():
    class Witnesses:
        zero, one = frozenset(), frozenset([frozenset()])
        add = staticmethod(frozenset.union)

        def multiply(self, left, right):
            return frozenset(one | other for one in left for other in right)

        def annotate(self, relation, number, annotation):
            return frozenset([frozenset([number])])

    assert values("exists b: road('y', b) and road(b, 'y')", Witnesses()) == {(): {frozenset([4])}}


@pytest.mark.parametrize("semiring", ["provenance", "tropical", "viterbi"])
def test_a_repair_in_such_a_semiring_is_refused_by_name(semiring):
    with pytest.raises(repairsat.SpecError, match=semiring):
        repairsat.Spec(semiring=semiring)


@pytest.mark.parametrize(
    ("cell", "semiring", "cause"),
    [("-1", "natural", "negative"), ("many", "real", "not a number"), ("", "real", "not a number"),
     ("0.125", "real", "more than 2 decimal places"), ("1.5", "natural", "not a whole number")],
)  # fmt: skip
def test_a_bad_annotation_is_named_with_its_file_and_line(tmp_path, command, cell, semiring, cause):
    (tmp_path / "r.csv").write_text(f"a,n\nx,1\n\ny,{cell}\n")
    (tmp_path / "spec.toml").write_text(f'semiring = "{semiring}"\n[relations.r]\nannotation = "n"')
    for name in ("check", "repair"):
        run = command(name, tmp_path / "spec.toml")
        assert run.status == 2
        assert "r.csv, line 4" in run.err and cause in run.err


@pytest.mark.parametrize(
    ("relation", "before", "after"),
    [
        ('annotation = "n"', "a,n\nx,2\ny,1.0\nx,3\n", "a,n\nx,3\ny,1.0\n"),
        ("", "a\nx\ny\nx\nx\nx\nx\n", "a\nx\ny\nx\nx\n"),
    ],
)
def test_annotations_are_written_back_in_the_form_they_came_in(tmp_path, command, relation, before, after):
    (tmp_path / "r.csv").write_text(before)
    spec = f'semiring = "natural"\nmeasure = "value"\nepsilon = 3\n[relations.r]\n{relation}\n'
    spec += """[constraints]\nsoft = ["not r('x')"]"""
    (tmp_path / "spec.toml").write_text(spec)
    assert command("repair", tmp_path / "spec.toml", "-o", tmp_path / "out").status == 0
    assert (tmp_path / "out" / "r.csv").read_text() == after
    assert command("verify", tmp_path / "spec.toml", "--candidate", tmp_path / "out").status == 0


def test_the_encoding_grows_with_the_digits_of_an_annotation():
    def clauses(size):
        rows = [(1, "a", 2 * size), (1, "b", size), (2, "a", size)]
        spec = {"semiring": "natural", "relations": {"r": {"annotation": "n"}}, "allow": ["insert", "delete"]}
        asked = problem({"r": table("k v n", *rows)}, hard=["key r(k)"], never_lose=["r(_, _)"], **spec)
        assert next(asked.repairs()).distance == 2 * size
        return asked.stats.clauses

    assert clauses(10**12 - 1) < 5 * clauses(10**3 - 1)
