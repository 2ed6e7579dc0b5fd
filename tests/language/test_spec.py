import pickle
from dataclasses import FrozenInstanceError
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from repairsat.data.table import ReadOptions
from repairsat.errors import LimitError, SpecError
from repairsat.limits import Limits
from repairsat.spec.binding.binder import bind
from repairsat.spec.framework import Evidence
from repairsat.spec.spec import Spec, input_files, read_options

SCHEMA = {"R": ["a", "b"]}


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "spec.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return Spec.load(tmp_path / "spec.toml")

    return load


def test_defaults(load, tmp_path):
    spec = load("")
    framework = bind(spec, SCHEMA)
    assert (spec.data, spec.path) == ((str(tmp_path),), tmp_path / "spec.toml")
    assert framework == bind(Spec(), SCHEMA)
    assert (framework.semiring, framework.precision, framework.aware, framework.epsilon) == ("boolean", 0, False, 0)
    assert (framework.minimality, framework.domain, framework.measure) == ("distance", "fixed", "broken")
    assert (framework.soft_queries, framework.max_annotation, framework.warnings) == (None, None, ())
    assert (framework.relations["R"].allow, framework.relations["R"].cost) == ({"delete"}, 1)


def test_file_and_arguments_agree_and_numbers_are_exact(load):
    from_file = load("""
        semiring = "real"
        epsilon = 0.3
        evidence = false
        fresh = [0.1, 2.0, "x", 2024-05-01, 2024-05-01T10:00:00+02:00]
        [constraints]
        soft = [{ formula = "key R(a)", name = "ids", weight = 0.1 }]
        [queries]
        soft = ["R(x, _)"]
    """)
    from_arguments = Spec(
        semiring="real",
        epsilon=0.3,
        evidence=False,
        fresh=(0.1, 2, "x", "2024-05-01", "2024-05-01T08:00"),
        soft=[{"formula": "key R(a)", "name": "ids", "weight": Decimal("0.1")}],
        soft_queries=["R(x, _)"],
    )
    framework = bind(from_file, SCHEMA)
    assert framework == bind(from_arguments, SCHEMA) == bind(pickle.loads(pickle.dumps(from_file)), SCHEMA)
    assert (framework.epsilon, framework.soft[0].weight) == (Fraction(3, 10), Fraction(1, 10))
    assert framework.fresh == (Decimal("0.1"), 2, "x", "2024-05-01", "2024-05-01 08:00:00")
    assert (framework.precision, framework.aware, framework.evidence) == (2, True, Evidence(0, 0))


def test_paths_start_at_the_spec_and_urls_stay(load, tmp_path):
    (tmp_path / "rules.txt").write_text('t1&EQ(t1.a,"x")')
    spec = load("""
        data = ["in/R.csv", "/abs", "sqlite:///shop.db"]
        [relations.R]
        file = "in/R.csv"
        denials = "rules.txt"
        types = { a = "text" }
        nulls = ["N/A"]
        delimiter = '\\t'
    """)
    assert spec.data == (str(tmp_path / "in/R.csv"), str(Path("/abs")), "sqlite:///shop.db")
    assert input_files(spec) == (tmp_path / "spec.toml", tmp_path / "rules.txt")
    assert read_options(spec) == {"R": ReadOptions("in/R.csv", types={"a": "text"}, nulls=("N/A",), delimiter="\t")}


def test_a_spec_never_changes():
    hard, types = ["key R(a)"], {"a": "text"}
    spec = Spec(hard=hard, relations={"R": {"types": types}})
    hard.clear(), types.clear(), read_options(spec)["R"].types.clear()
    assert len(bind(spec, SCHEMA).hard) == 1
    assert read_options(spec)["R"].types == {"a": "text"}
    with pytest.raises(FrozenInstanceError):
        spec.path = "other"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_however_the_files_are_saved(load, tmp_path, encoding, newline):
    def saved(*lines):
        return newline.join(lines).encode(encoding)

    (tmp_path / "rules.txt").write_bytes(saved("# places", "", ' t1&EQ(t1.a,"Köln") ', ""))
    spec = load(saved("[constraints]", "hard = [\"not R('é', _)\"]", "[relations.R]", 'denials = "rules.txt"'))
    framework = bind(spec, SCHEMA)
    assert framework.constants == ("é", "Köln")
    assert framework.hard[1].name == "R: never t1.a = 'Köln' (rules.txt:3)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nepsilom = 1", "line 2, epsilom: Unknown key 'epsilom'. Did you mean 'epsilon'?"),
        ("hard = []", "line 1, hard: Unknown key 'hard'. It belongs under [constraints]."),
        ("[constraints]\nepsilon = 1", "line 2, constraints.epsilon: Unknown key 'epsilon'. It belongs at the top"),
        ("epsilon = -1", "line 1, epsilon: Expected a number that is not negative, not -1."),
        ("epsilon = nan", "not NaN"),
        ("epsilon = true", "not true"),
        ("epsilon = 1e999999999", "at most 1,000 digits"),
        ("epsilon = 1e" + "9" * 30, "too many digits"),
        ("epsilon = " + "9" * 5000, "too many digits"),
        ("fresh = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("precision = 1.5", "Expected a whole number from 0 to 100, not 1.5."),
        ('semiring = "tropical"', "Repairs have no encoding in the semiring 'tropical'"),
        ('allow = "insert"', "Expected a list in square brackets, not 'insert'."),
        ('allow = [\n"insert",\n"remove"]', "line 3, allow[1]: Expected 'delete', 'insert' or 'update', not 'remove'."),
        ('semiring = "real"\n[relations.R]\nallow = ["update"]', "line 3, relations.R.allow: 'update' needs"),
        ("fresh = [[1]]", "Expected a number, a text or a date, not a list."),
        ("evidence = { speling = 1 }", "Did you mean 'spelling'?"),
        ('[relations."a.b"]\n\nrange = { a = "all" }', "line 3, relations.a.b.range.a: Expected a list of values"),
        ('relations.R.encoding = "klingon"', "Expected an encoding"),
        ('relations.R.columns = ["a", "a"]', "each only once"),
        ('relations.R.types.a = "int"', "Expected 'text', 'number' or 'date', not 'int'."),
        ('[constraints]\nhard = [ # "a, [\n"""R(x,\n y)""",\n\n"R(x"]', "line 6, constraints.hard[1]: Expected"),
        ('[constraints]\nhard = [{ formula = "true", weight = 2 }]', "It belongs to soft constraints"),
        ('[constraints]\nhard = [{ name = "n" }]', "'formula' is missing"),
        ('[constraints]\nhard = ["(x) := R(x, y)"]', "A constraint has no head"),
        (
            '[[queries.soft]]\nformula = "true"\n[[queries.soft]]\nformula = "true"\nweight = -2',
            "line 5, queries.soft[1].weight",
        ),
        ('[queries]\nnever_lose = ["key R(a)"]', "A query is a formula or SQL"),
        ('[queries]\nnever_lose = [{ formula = "SELECT a FROM R", aware = true }]', "SQL is never aware"),
        (
            "[constraints]\nhard = [key R(a)]",
            "line 2: This is not valid TOML. Invalid value.\n  hard = [key R(a)]\n          ^",
        ),
        ("epsilon\u00a0= 1", "retype the no-break space"),
        ("measure = “value”", "retype the left double quotation mark"),
        ("# café\n# é".encode("cp1252"), "line 1: This is not UTF-8 text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_message_names_file_place_and_cause(load, tmp_path, text, message):
    with pytest.raises(SpecError) as caught:
        load(text)
    assert str(caught.value).startswith(str(tmp_path / "spec.toml"))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"never_loose": []}, "Did you mean 'never_lose'?"),
        ({"hard": "key R(a)"}, "hard: Expected a list"),
        ({"hard": [3]}, "hard[0]: Expected a formula in quotes"),
        ({"hard": [], "constraints": {"hard": []}}, "also given as constraints.hard"),
        ({"epsilon": Fraction(1, 3)}, "finite decimal"),
        ({"epsilon": 10**5000}, "at most 1,000 digits"),
        ({"relations": {1: {}}}, "A key must be a text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(SpecError) as caught:
        Spec(**arguments)
    assert message in str(caught.value)


def test_unreadable_files(load, tmp_path):
    with pytest.raises(SpecError, match=r"Cannot read .*absent.toml: No such file"):
        Spec.load(tmp_path / "absent.toml")
    with pytest.raises(SpecError, match="Cannot read"):
        Spec.load(tmp_path)
    with pytest.raises(SpecError, match=r"Cannot read .*absent.txt"):
        load('relations.R.denials = "absent.txt"')
    with Limits(spec_bytes=10).applied(), pytest.raises(LimitError, match=r"spec.toml in bytes is 11, past"):
        load("epsilon = 1")


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("^EQ(t1.a,t2.a)", "Expected the rows first"),
        ("t1&t2&^t3&EQ(t1.a,t2.a)", "one row, or two"),
        ("t1&t2&^SIM(t1.a,t2.a)", "Unknown predicate 'SIM'"),
        ("t1&EQ(t1.a,^t2.a)", "Expected a column such as t1.city"),
        ("t1&EQ(t1.a,^Paris)", '"constant"'),
        ("t1&t2&EQ(t1.a,t2.a^", "Expected ')'"),
        ("t1&t2&EQ(t1.a,t2.a)^IQ(t1.b,t2.b)", "Expected '&'"),
    ],
)
def test_bad_denial(load, tmp_path, marked, cause):
    (tmp_path / "rules.txt").write_text("# first\n" + marked.replace("^", ""))
    with pytest.raises(SpecError) as caught:
        load('relations.R.denials = "rules.txt"')
    first, _, caret = str(caught.value).split("\n")
    assert first.startswith(f"{tmp_path / 'rules.txt'}, line 2: ")
    assert cause in first
    assert caret.index("^") == marked.index("^") + 2
