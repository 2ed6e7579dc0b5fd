"""Conditions read as SQL reads them: a comparison with null is neither true nor false."""

from repairsat import limits
from repairsat.errors import SpecError
from repairsat.logic.formula import (
    FALSE,
    NULL,
    And,
    Atom,
    Compare,
    Count,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Not,
    Or,
    Term,
    Truth,
    Var,
    children,
    conjunction,
    disjunction,
    leaves,
    subformulas,
    term_variables,
)
from repairsat.logic.size import written_out_size


def require_condition(condition: Formula) -> None:
    if any(isinstance(part, Atom | Exists | Forall | Count) for part in subformulas(condition)):
        raise SpecError("A check compares the columns of one row. For relations or quantifiers, write a formula.")
    size = written_out_size(condition)
    limits.require("formula_nodes", size, "With each <-> written out, the check's size is", "Split it.")


def compares_with_null(condition: Formula) -> bool:
    """Whether some comparison other than `is null` names null, and so is always unknown."""
    if isinstance(condition, Compare):
        return _names_null(condition.left, condition.right)
    return not isinstance(condition, Truth) and any(map(compares_with_null, children(condition)))


def is_true(condition: Formula) -> Formula:
    return _has_outcome(condition, True)


def is_false(condition: Formula) -> Formula:
    return _has_outcome(condition, False)


def not_null(*terms: Term) -> Formula:
    if _names_null(*terms):
        return FALSE
    return conjunction(*(Compare("!=", Var(name), NULL) for name in term_variables(*terms)))


def _names_null(*terms: Term) -> bool:
    return any(leaf == NULL for term in terms for leaf in leaves(term))


def _has_outcome(condition: Formula, outcome: bool) -> Formula:
    """A two-valued formula that holds just when the condition has this outcome."""
    match condition:
        case Compare(operator, left, right):
            if outcome and operator not in ("=", "!="):
                return condition  # null has no order, so it needs no test
            return conjunction(not_null(left, right), condition if outcome else Not(condition))
        case Truth(Compare(operator, term, _)):
            return not_null(term) if (operator == "!=") == outcome else Not(not_null(term))
        case Not(body):
            return _has_outcome(body, not outcome)
        case And(parts) | Or(parts):
            combine = conjunction if isinstance(condition, And) == outcome else disjunction
            return combine(*(_has_outcome(part, outcome) for part in parts))
        case Implies(premise, conclusion):
            return _has_outcome(Or((Not(premise), conclusion)), outcome)
        case Iff(left, right):
            return _has_outcome(And((Implies(left, right), Implies(right, left))), outcome)
    raise TypeError(f"{condition!r} is not a condition")
