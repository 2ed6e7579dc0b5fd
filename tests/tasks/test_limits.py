"""What is large when taken literally is reasoned about, or refused with a remedy."""

from dataclasses import fields
from pathlib import Path

import pytest

import repairsat
from repairsat import shortcuts
from repairsat.ground.formulas.grounder import Grounder
from tests.problems import problem, table

MANY = {"t": {"a": range(20_000), "b": range(20_000)}}


@pytest.mark.parametrize("padded", [True, False])
def test_dangling_rows_get_parents_without_the_product_of_the_ranges(padded):
    parents = {"id": range(1000), **{f"c{at}": [f"{at} {row}" for row in range(1000)] for at in range(9)}}
    children = {"id": range(10_000), "parent": [row % 1000 if row >= 100 else -row - 1 for row in range(10_000)]}
    spec = {
        "hard": ["fk child(parent) -> parent(id)", "key parent(id)"],
        "relations": {"parent": {"pad_with_null": padded}},
    }
    with repairsat.Limits(new_facts=200).applied():
        repair = problem({"parent": parents, "child": children}, allow=["insert"], **spec).repair()
    assert [change.row[0] for change in repair.changes] == list(range(-100, 0))
    assert (repair.changes[0].row[1:] == (None,) * 9) == padded


@pytest.mark.parametrize("off", ["totals", "relaxation"])
def test_totals_are_kept_without_a_variable_for_each_fact_that_could_take_them(off):
    rows = [(at - (at % 20 == 3), f"p{at // 5}", f"w{at % 5}", 1000 + at) for at in range(100)]
    spec = {"semiring": "natural", "relations": {"r": {"annotation": "n"}}, "allow": ["insert", "delete"]}
    with repairsat.Limits(new_facts=100).applied(), shortcuts.disabled(off):
        asked = problem({"r": table("id p w n", *rows)}, hard=["key r(id)"], never_lose=["r(_, p, _)"], **spec)
        assert asked.has_repair()
        repair = asked.repair()
        assert asked.verify(repair.database).is_repair
    assert (repair.status, repair.distance) == ("ok", 2 * sum(1000 + at for at in range(2, 100, 20)))


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"hard": ["(" * 20_000 + "t(1, 1)" + ")" * 20_000]}, "formula_nesting"),
        ({"hard": ["forall x, y, z: t(x, y) or t(y, z) or t(z, x)"], "allow": ["insert"]}, r"t\(z, x\).*range"),
        ({"hard": ["forall x, y: t(x, y)"], "allow": ["insert"]}, "new_facts"),
        ({"hard": [" <-> (".join(["t(1, 1)"] * 40) + ")" * 39]}, "formula_nodes"),
    ],
)
def test_what_passes_a_limit_is_refused(spec, words):
    with pytest.raises(repairsat.LimitError, match=words) as refusal:
        problem(MANY, **spec).repair()
    assert len(str(refusal.value)) < 1000


@pytest.mark.parametrize("limit", ["clauses", "annotation_bits"])
def test_a_limit_can_be_moved(command, limit):
    spec = Path(__file__).parents[2] / "encodings/keep-total/spec.toml"
    run = command("repairs", spec, "--max", f"{limit}=3")
    assert run.status == 3 and f"--max {limit}=N" in run.err
    assert command("repairs", spec, "--max", f"{limit}=1e6").status == 0


def test_nested_quantifiers_over_a_repairs_own_domain_are_not_multiplied_out(monkeypatch):
    calls, extend = [], Grounder.extend
    monkeypatch.setattr(Grounder, "extend", lambda *given: calls.append(1) or extend(*given))
    tables = {name: table("a b", (1, 2)) for name in "rst"}
    query = "forall x, u: exists v, w: forall y, z: r(y, z) or r(z, y) or y = z"
    assert problem(tables, hard=["r(1, 2)"], domain="repair").is_certain(query)
    assert 0 < len(calls) < 5000


def test_forall_gives_a_value_of_thousands_of_digits(tmp_path, command):
    (tmp_path / "r.csv").write_text("a\n" + "".join(f"{at}\n" for at in range(20_000)))
    (tmp_path / "spec.toml").write_text("")
    run = command("eval", tmp_path / "spec.toml", "-q", "forall x: r(x) or r(x)", "--json")
    assert run.out.rstrip("]}\n").endswith(str(pow(2, 20_000, 10**12)))


def test_long_flat_formulas_and_wide_tables_are_ordinary():
    flat = "t(x, _) -> " + " or ".join(f"x = {at}" for at in range(1, 3000))
    assert problem({"t": {"a": range(3001), "b": range(3001)}}, hard=[flat]).repair().distance == 2
    wide = {f"c{at}": [1, 1, 2] if at < 499 else [1, 2, 3] for at in range(500)}
    asked = problem({"t": wide}, hard=["key t(c0)", "fd t: c1 -> c499"])
    assert [row[-1] for row in asked.certain_answers("SELECT * FROM t")] == [3]
    assert asked.check().rules[0].violations == len(asked.repair().reasons()) == 1


def test_the_docs_list_every_limit_with_its_default():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text()
    for limit in fields(repairsat.Limits):
        assert f"| `{limit.name}` | {'none' if limit.default is None else format(limit.default, ',')} |" in page
