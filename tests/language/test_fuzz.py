"""Every input gives a result or a RepairsatError, and what is printed parses back."""

from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from repairsat.errors import RepairsatError, SpecError
from repairsat.logic import formula as f
from repairsat.logic.parser import parse
from repairsat.logic.printer import show
from repairsat.spec.binding.binder import bind, bind_query
from repairsat.spec.spec import Spec
from repairsat.spec.written.settings import RELATION_KEYS, TOP_LEVEL_KEYS
from tests.seeds import scaled

pytestmark = pytest.mark.fuzz
fuzz = settings(
    max_examples=scaled(200),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
SCHEMA = {"R": ["a", "b"], "S": ["c"]}


def several(elements, least=2, unique=False):
    return st.lists(elements, min_size=least, max_size=3, unique=unique).map(tuple)


names = st.sampled_from(["R", "and", "not", "key", "null", "Exists", "select", "is"]) | st.text(max_size=3)
variables = st.sampled_from(["x", "Y", "_1", "é", "key", "check"])
constants = st.none() | st.integers() | st.decimals(-99, 99, places=3) | st.text(max_size=3)
arguments = st.builds(f.Var, variables) | st.builds(f.Const, constants)
terms = st.recursive(arguments, lambda t: st.builds(f.Arithmetic, st.sampled_from("+-*"), several(t)), max_leaves=5)
quantified = several(variables, 1, unique=True)
formulas = st.recursive(
    st.one_of(
        st.builds(f.Atom, names, several(arguments, 0)),
        st.builds(f.Atom, names, st.tuples(arguments), st.tuples(names)),
        st.builds(f.Compare, st.sampled_from(["=", "!=", "<", "<=", ">", ">="]), terms, terms),
        st.builds(f.Truth, st.builds(f.Compare, st.sampled_from(["=", "!="]), terms, st.just(f.NULL))),
        st.sampled_from([f.TRUE, f.FALSE]),
    ),
    lambda inner: st.one_of(
        st.builds(f.Not, inner),
        *(st.builds(kind, several(inner)) for kind in (f.And, f.Or)),
        *(st.builds(kind, inner, inner) for kind in (f.Implies, f.Iff)),
        *(st.builds(kind, quantified, inner) for kind in (f.Exists, f.Forall)),
        st.builds(f.Count, st.sampled_from(["<=", ">=", "="]), st.integers(0, 9), quantified, inner),
    ),
    max_leaves=8,
)


@st.composite
def damaged(draw, *samples):
    """A valid text with a few stretches replaced, by other stretches or by any characters."""
    text, whole = draw(st.sampled_from(samples)), " ".join(samples)
    for _ in range(draw(st.integers(1, 3))):
        at, source = draw(st.integers(0, len(text))), draw(st.integers(0, len(whole)))
        patch = draw(st.just(whole[source : source + draw(st.integers(0, 8))]) | st.text(max_size=2))
        text = text[:at] + patch + text[at + draw(st.integers(0, 4)) :]
    return text


STATEMENTS = (
    "forall x, y: R(x, y) -> exists<=2 z: not S(z) and -x * (y + 1.5) >= z <-> true",
    "(y, x) := R(\"b\": x, a: y) or R(_, 'it''s') or x is not null",
    "check R: a = null or not (b - 1 < a <-> b is null)",
    *("key R(a, b)", "fd R: a -> b", "fk R(a) -> S(c)", "not null R(b)"),
    "key R(lower(a), b) nulls not distinct where a in (1, 2) -> b like 'x%'",
    "fk R(case when a > 1 then b end) -> S(abs(c)) where a between 1 and 2",
    *("no overlap R(a) from a to b + 1", "at most 2 R(a || b) where b"),
)
DENIALS = ("t1&t2&EQ(t1.a,t2.a)&IQ(t1.b,t2.b)\n# note\n", "t1&LTE(t1.a,\"3\")&GT('x',t1.b)")
SPEC = """allow = ["insert"] # note, [x]
fresh = [1.5, 'a', 2024-05-01 09:30:00]
[relations."R"]
range = { a = [1], b = "S.c" }
types.a = "text"
[constraints]
hard = [
  "key R(a)", { formula = \"\"\"S(x)\"\"\", name = "\\"" },
]
[[queries.soft]]
formula = '''R(x, _)'''
"""
anything = st.recursive(
    st.one_of(
        st.sampled_from([None, True, "a", "S.c", "any", "text", "update", "real", "R(x, y)", "key R(a)", "", "\0"]),
        st.integers(-1, 3) | st.floats() | st.decimals() | st.dates() | st.binary(max_size=1),
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["a", "R", "formula", "weight", "hard", "soft", 0]), inner, max_size=2)
    ),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def assert_closed(framework):
    assert all(f.free_variables(each.formula) == () for each in framework.hard + framework.soft)


@fuzz
@given(formulas)
def test_printed_formulas_parse_back_equal(formula):
    assert parse(show(formula)) == formula


@fuzz
@given(damaged(*STATEMENTS) | st.text())
def test_any_statement(text):
    with suppress(RepairsatError):
        assert_closed(bind(Spec(hard=[text]), SCHEMA))
    with suppress(RepairsatError):
        query = bind_query(text, bind(Spec(), SCHEMA))
        assert set(f.free_variables(query.formula)) == set(query.variables)


@fuzz
@given(damaged(*DENIALS).map(str.encode) | st.binary())
def test_any_denial_file(folder, content):
    (folder / "rules.txt").write_bytes(content)
    try:
        assert_closed(bind(Spec(relations={"R": {"denials": folder / "rules.txt"}}), SCHEMA))
    except SpecError as error:
        assert "rules.txt, line " in str(error) or "rules.txt holds no denial" in str(error)


@fuzz
@given(damaged(SPEC).map(str.encode) | st.binary())
def test_any_spec_file(folder, content):
    (folder / "spec.toml").write_bytes(content)
    try:
        assert_closed(bind(Spec.load(folder / "spec.toml"), SCHEMA))
    except SpecError as error:
        assert "spec.toml, line " in str(error)


@fuzz
@given(st.sampled_from([*TOP_LEVEL_KEYS, "hard", "soft_queries"]), st.sampled_from(RELATION_KEYS), anything)
def test_any_value_for_any_key(key, relation_key, value):
    for arguments in ({key: value}, {"relations": {"R": {relation_key: value}}}):
        with suppress(SpecError):
            assert_closed(bind(Spec(**arguments), SCHEMA))
