from decimal import Decimal

import pytest

from repairsat.errors import LimitError, SpecError
from repairsat.limits import Limits
from repairsat.logic.formula import NULL, And, Arithmetic, Assign, Atom, Call, Compare, Const, Count, Not, Truth, Var
from repairsat.logic.parser import parse
from repairsat.logic.printer import show
from repairsat.logic.statements import Check, ForeignKey, FunctionalDependency, Headed, Key, NotNull, Sql

X, Y = Var("x"), Var("y")
RX = Atom("R", (X,))


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("R()", Atom("R", ())),
        ("R(X, _, null, 'it''s', '')", Atom("R", (Var("X"), Var("_"), NULL, Const("it's"), Const("")))),
        ("R(-3, 0.10, 1.0, .5)", Atom("R", (Const(-3), Const(Decimal("0.1")), Const(1), Const(Decimal("0.5"))))),
        ('"Order ""A"""("Unit Price": x, b: y)', Atom('Order "A"', (X, Y), ("Unit Price", "b"))),
        ("x-1 < y", Compare("<", Arithmetic("-", (X, Const(1))), Y)),
        ("x<-1", Compare("<", X, Const(-1))),
        ("-x = y", Compare("=", Arithmetic("*", (Const(-1), X)), Y)),
        ("exists<=2 x, y: R(x)", Count("<=", 2, ("x", "y"), RX)),
        ("x is not null", Truth(Compare("!=", X, NULL))),
        ("(y, x) := R(x)", Headed(("y", "x"), RX)),
        ("() := R(x)", Headed((), RX)),
        ("key R(a, b)", Key("R", ("a", "b"))),
        ('KEY "my table"(key, not)', Key("my table", ("key", "not"))),
        ("fd R: a, b -> c, d", FunctionalDependency("R", ("a", "b"), ("c", "d"))),
        ("fk R(a) → S(b)", ForeignKey("R", ("a",), "S", ("b",))),
        ("not  null R(a)", NotNull("R", ("a",))),
        ('check R: "Unit Price" > 0', Check("R", Sql(' "Unit Price" > 0'), Compare(">", Var("Unit Price"), Const(0)))),
        ("not null = x", Not(Compare("=", NULL, X))),
        ("key is null", Truth(Compare("=", Var("key"), NULL))),
        ("AND(x) AND True(x)", And((Atom("AND", (X,)), Atom("True", (X,))))),
        ("R(not: or)", Atom("R", (Var("or"),), ("not",))),
    ],
)
def test_tree(text, tree):
    assert parse(text) == tree


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("not A() and B() or C() -> D() <-> E()", "((((not A()) and B()) or C()) -> D()) <-> E()"),
        ("A() -> B() -> C()", "A() -> (B() -> C())"),
        ("A() <-> B() <-> C()", "(A() <-> B()) <-> C()"),
        ("A() and exists x: B() or C() -> D() <-> E()", "A() and (exists x: (((B() or C()) -> D()) <-> E()))"),
        ("not forall x: A() and B()", "not (forall x: (A() and B()))"),
        ("A() <-> exists=1 x: B() <-> C()", "A() <-> (exists=1 x: (B() <-> C()))"),
        ("not x < y", "not (x < y)"),
        ("a - b + c * d - e - f > 0", "(((a - b) + ((c * d) - e - f)) > (0))"),
        (
            "∀x: ¬R(x) ∧ x ≠ 1 ∨ x ≤ 2 → ∃≥1 y: y ≥ x ↔ true",
            "forall x: not R(x) and x != 1 or x <= 2 -> exists>=1 y: y >= x <-> true",
        ),
        ("NOT R(NULL) Or\r\n\tx\u00a0<> 1", "not R(null) or x != 1"),
    ],
)
def test_same_meaning(text, same):
    assert parse(text) == parse(same)


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("^", "Expected a formula, but the text ends"),
        ("R(x) and^", "Expected a formula"),
        ("true ^)", "Expected 'and', 'or', '->' or the end"),
        ("(x + 1) ^and R(x)", "Expected a comparison"),
        ("R(x) ^S(y)", "Expected 'and', 'or', '->' or the end"),
        ("(R(x)^", "Expected ')'"),
        ("forall x ^R(x)", "Expected ',' or ':'"),
        ('R(^"Paris")', "single quotes"),
        ('R(x) and x = ^"Paris"', "single quotes"),
        ("R(^'Paris)", "never closed"),
        ("R(^‘a’)", "Write ' here"),
        ("x ^== 1", "Write = here"),
        ("R(^01907)", "no leading zero"),
        ("R(^1e5)", "plain decimal"),
        ("d > ^2024-11-12", "write '2024-11-12'"),
        ("R(^true)", "not a value"),
        ("R(x) and ^_ = 1", "_ can only be an argument"),
        ("exists x, ^x: R(x)", "named twice"),
        ("exists^<2 x: R(x)", "exists<=N"),
        ("exists<=^1.5 x: R(x)", "whole number"),
        ("R(^a: x, y)", "every argument, or of none"),
        ("fk R(a, b) -> ^S(c)", "have 2 and 1"),
        ("unique ^R(a)", "Only key, fd"),
        ("q(x) ^:= R(x)", "A head has no name"),
    ],
)
def test_syntax_error_has_a_caret(marked, cause):
    text = marked.replace("^", "")
    with pytest.raises(SpecError) as caught:
        parse(text)
    first, shown, caret = str(caught.value).split("\n")
    assert cause in first
    assert (shown, caret) == ("  " + text, "  " + " " * marked.index("^") + "^")


def test_caret_in_a_long_text_of_many_lines():
    with pytest.raises(SpecError) as caught:
        parse("R(x)\n" + " and R(x)" * 500 + " ? " + " and R(x)" * 500 + "\nand R(y)")
    _, shown, caret = str(caught.value).split("\n")
    assert len(shown) < 130
    assert shown[caret.index("^")] == "?"


@pytest.mark.parametrize(
    "text",
    ["SELECT a FROM R", " select * from R", "-- why\n/* how */ ((With t AS (SELECT 1) TABLE t))", "SELECT(a) FROM R"],
)
def test_sql_is_recognised(text):
    assert parse(text) == Sql(text)


@pytest.mark.parametrize("text", ["select(x)", "(with (x, 'from'))", "with_tax(x)", "select = 1", "(with) := R(with)"])
def test_formula_that_starts_like_sql(text):
    assert not isinstance(parse(text), Sql)


DEEP = {
    "brackets": "(" * 20_000 + "R(x)" + ")" * 20_000,
    "not": "not " * 20_000 + "R(x)",
    "implies": "R(x) -> " * 20_000 + "R(x)",
    "iff": "R(x) <-> " * 20_000 + "R(x)",
    "quantifiers": "exists x: " * 20_000 + "R(x)",
    "terms": "1 + (" * 20_000 + "1" + ")" * 20_000 + " = x",
    "mixed": "R(x) or R(x) and not (" * 50 + "R(x)" + ")" * 50,
    "left": "(" * 40 + "R(x)" + (" <-> R(x)" * 40 + ")") * 40,
}


@pytest.mark.parametrize("kind", DEEP)
def test_deep_nesting_is_refused(kind):
    with pytest.raises(LimitError, match="formula_nesting"):
        parse(DEEP[kind])


def test_limits_are_exact_and_adjustable():
    assert show(parse("not " * 100 + "R(x)")).count("not") == 100
    with Limits(formula_nesting=101).applied():
        assert isinstance(parse("not " * 101 + "R(x)"), Not)
    with Limits(formula_length=4).applied():
        assert parse("R(x)") == RX
        with pytest.raises(LimitError, match="formula_length"):
            parse("SELECT 1")


@pytest.mark.parametrize("opening", ["A() or B() and (", "x + y - z * (", "A() <-> A() -> A() or A() and ("])
def test_operators_between_brackets_do_not_overflow_the_stack(opening):
    with pytest.raises(LimitError, match="formula_nesting"):
        parse(opening * 100 + ("x" + ")" * 100 + " > 0" if "+" in opening else "A()" + ")" * 100))


def test_long_flat_chains_stay_flat():
    assert len(parse(" and ".join(["(not R(x) -> R(y))"] * 2000)).parts) == 2000
    assert len(parse(" + ".join(["x - 1"] * 2000) + " > 0").left.operands) == 2000


def test_long_numbers():
    assert parse(f"x = {'9' * 1000}").right == Const(10**1000 - 1)
    for text in (f"x = {'9' * 100_000}", f"x = 0.{'9' * 100_000}", f"exists<={'9' * 5000} x: R(x)"):
        with pytest.raises(SpecError, match="at most 1,000 digits"):
            parse(text)


def test_nodes_without_syntax_print_readably():
    formula = And((Assign(Y, Call("upper", (X,))), Truth(Not(RX))))
    assert show(formula) == "y := upper(x) and [not R(x)]"
