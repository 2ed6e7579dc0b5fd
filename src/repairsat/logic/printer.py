"""Formulas to text. Whatever the parser can build parses back equal."""

from decimal import Decimal

from repairsat.logic.formula import (
    NULL,
    Aggregate,
    And,
    Arithmetic,
    Assign,
    Atom,
    Call,
    Compare,
    Const,
    Count,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Let,
    Not,
    Or,
    Term,
    Truth,
    Var,
)
from repairsat.logic.tokens import RESERVED, WORD

_QUANTIFIER, _IFF, _IMPLIES, _OR, _AND, _NOT = range(6)
_TIGHTNESS = {"+": 0, "-": 1, "*": 2}


def show(formula: Formula) -> str:
    return _spell(formula)[0]


def show_term(term: Term) -> str:
    match term:
        case Var(name):
            return name
        case Const(None):
            return "null"
        case Const(str(text)):
            return "'" + text.replace("'", "''") + "'"
        case Const(int() | Decimal() as number):
            return format(Decimal(number), "f")
        case Call(function, operands):
            return f"{function}({', '.join(map(show_term, operands))})"
        case Arithmetic(operator, operands):
            return f" {operator} ".join(_operand(each, operator) for each in operands)
    raise TypeError(f"{term!r} is not a term")


def show_name(name: str) -> str:
    """A relation or column, in double quotes if it needs them."""
    return name if WORD.fullmatch(name) and name.lower() not in RESERVED else quoted_name(name)


def quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _operand(term: Term, operator: str) -> str:
    is_loose = isinstance(term, Arithmetic) and _TIGHTNESS[term.operator] <= _TIGHTNESS[operator]
    return f"({show_term(term)})" if is_loose else show_term(term)


def _part(formula: Formula, needed: int) -> str:
    text, tightness = _spell(formula)
    return text if tightness >= needed else f"({text})"


def _spell(formula: Formula) -> tuple[str, int]:
    """The text, and how tightly its outermost operator binds."""
    match formula:
        case Atom(relation, arguments, columns):
            labels = [f"{show_name(column)}: " for column in columns] if columns else [""] * len(arguments)
            shown = (label + show_term(each) for label, each in zip(labels, arguments, strict=True))
            return f"{show_name(relation)}({', '.join(shown)})", _NOT
        case Compare(operator, left, right):
            return f"{show_term(left)} {operator} {show_term(right)}", _NOT
        case Assign(variable, term):
            return f"{variable.name} := {show_term(term)}", _NOT
        case Truth(Compare("=" | "!=" as operator, left, right)) if right == NULL:
            return f"{show_term(left)} is {'null' if operator == '=' else 'not null'}", _NOT
        case Truth(body):
            return f"[{show(body)}]", _NOT
        case Not(body):
            return f"not {_part(body, _NOT)}", _NOT
        case And(parts):
            return (" and ".join([_part(each, _NOT) for each in parts]), _AND) if parts else ("true", _NOT)
        case Or(parts):
            return (" or ".join([_part(each, _AND) for each in parts]), _OR) if parts else ("false", _NOT)
        case Implies(premise, conclusion):
            return f"{_part(premise, _OR)} -> {_part(conclusion, _IMPLIES)}", _IMPLIES
        case Iff(left, right):
            return f"{_part(left, _IFF)} <-> {_part(right, _IMPLIES)}", _IFF
        case Forall(variables, body):
            return f"forall {', '.join(variables)}: {show(body)}", _QUANTIFIER
        case Exists(variables, body):
            return f"exists {', '.join(variables)}: {show(body)}", _QUANTIFIER
        case Count(operator, bound, variables, body):
            return f"exists{operator}{bound} {', '.join(variables)}: {show(body)}", _QUANTIFIER
        case Let(_, definitions, body):
            return f"let {', '.join(map(show, definitions))} in {show(body)}", _QUANTIFIER
        case Aggregate():
            return f"{formula.result.name} := {_aggregate(formula)}", _NOT


def _aggregate(aggregate: Aggregate) -> str:
    """As in `sum(x | R(k, x))` and `position(x' desc before x | R(x'))`."""
    operands = [show_term(each) for each in aggregate.operands]
    for at, (target, way) in enumerate(zip(aggregate.targets, aggregate.order, strict=False)):
        operands[at] += f"{' desc' * way.descending}{' nulls first' * way.nulls_first} before {show_term(target)}"
    rows = ", ".join(map(show, (aggregate.body, *aggregate.definitions)))
    return f"{aggregate.function}({'distinct ' * aggregate.distinct}{', '.join(operands) or '*'} | {rows})"
