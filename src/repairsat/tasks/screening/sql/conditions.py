"""The parts of a formula that name no relation, as a verdict on the rows that give its variables their values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count

from repairsat.frozen import frozen
from repairsat.logic.formula import (
    And,
    Arithmetic,
    Assign,
    Compare,
    Const,
    Exists,
    Formula,
    Not,
    Or,
    Term,
    Var,
    free_variables,
    term_variables,
)
from repairsat.logic.normal import conjuncts
from repairsat.logic.safety import supplied
from repairsat.tasks.screening.sql.functions import arithmetic, called, chosen
from repairsat.tasks.screening.sql.values import NUMBERS, UNKNOWN, Value, constant, constant_like, in_one_type
from repairsat.tasks.screening.sql.verdicts import FAILS, HOLDS, OPEN, Verdict, all_of, any_of, decided, every, some

_MOST_BRANCHES = 12  # of a CASE, whose SQL grows with their square
_serial_numbers = count()


class NoSqlError(Exception):
    """The message ends a sentence on a rule or a query: "... cannot be screened, because"."""


@frozen
class Known:
    """The variables that have a value."""

    values: Mapping[str, Value]
    has_re2: bool

    def also(self, values: Mapping[str, Value]) -> Known:
        return replace(self, values={**self.values, **values})

    def term(self, term: Term) -> Value:
        if isinstance(term, Var):
            return self.values[term.name]
        if isinstance(term, Const):
            return replace(constant(term.value), identity=repr(term.value))
        operands = list(map(self.term, term.operands))
        if isinstance(term, Arithmetic):
            function, value = f"{term.operator} of numbers", arithmetic(term.operator, operands)
        else:
            constants = [each.value if isinstance(each, Const) else None for each in term.operands]
            function, value = repr(term.function), called(term.function, operands, constants, self.has_re2)
        return replace(value, identity=f"{function}({', '.join(each.identity for each in operands)})")

    def solved(self, parts: Iterable[Formula]) -> tuple[Known, Verdict]:
        """Of a conjunction in truth form, some of whose parts define further variables."""
        known, verdicts, waiting = self, list[Verdict](), list(parts)
        while waiting:
            steps = ((at, step) for at, part in enumerate(waiting) if (step := known._step(part)))
            if not (found := next(steps, None)):
                raise NoSqlError("one of its variables ranges over all the values in the database")
            at, (known, verdict) = found
            verdicts.append(verdict)
            del waiting[at]
        return known, every(verdicts)

    def _step(self, part: Formula) -> tuple[Known, Verdict] | None:
        """None if the part needs a variable that is yet to be defined."""
        new = set(free_variables(part)).difference(self.values)
        match part:
            case Assign(Var(name), term) if new == {name} and name not in term_variables(term):
                return self.also({name: self.term(term)}), HOLDS
            case _ if new and not (isinstance(part, Or | Exists) and new <= supplied(part, set(self.values))):
                return None
            case Or(branches):
                solved = [self.solved(conjuncts(each)) for each in branches]
                return self.also({name: _by_cases(solved, name) for name in new}), some(each for _, each in solved)
            case Exists(_, body) | (And() as body):
                known, verdict = self.solved(conjuncts(body))
                return self.also({name: known.values[name] for name in new}), verdict
            case Not(body):
                return self, self.solved([body])[1].negated
            case Compare():
                return self, self._compared(part)
            case Assign(variable, term):
                return self, equal(self.term(variable), self.term(term))
        raise NoSqlError("it is no denial, foreign key or bound on a number of rows")

    def _compared(self, compare: Compare) -> Verdict:
        left, right = self.term(compare.left), self.term(compare.right)
        # A sum with no number in it is undefined, and then even `!=` is false.
        sums = (value for term, value in ((compare.left, left), (compare.right, right)) if isinstance(term, Arithmetic))
        defined = [each.null_test.negated for each in sums]
        if isinstance(compare.right, Const):
            right = _met(compare.right, right, left)
        elif isinstance(compare.left, Const):
            left = _met(compare.left, left, right)
        if compare.operator not in ("=", "!="):
            return _ordered(compare.operator, left, right)
        return every([*defined, equal(left, right) if compare.operator == "=" else equal(left, right).negated])


def _met(written: Const, value: Value, other: Value) -> Value:
    if value.kind != "null" and not other.meets_constants:
        return UNKNOWN
    return replace(constant_like(written.value, other), identity=value.identity)


def _by_cases(branches: list[tuple[Known, Verdict]], name: str) -> Value:
    """A CASE is a disjunction in which each branch defines the variable. It is sure where just one branch holds."""
    alike = in_one_type(*(known.values[name] for known, _ in branches)) if len(branches) <= _MOST_BRANCHES else None
    if not alike:
        return replace(UNKNOWN, identity=f"case {next(_serial_numbers)}")
    verdicts = [verdict for _, verdict in branches]
    cases = " ".join(f"WHEN {verdict.true} THEN {value.sql}" for verdict, value in zip(verdicts, alike, strict=True))
    alone = (
        all_of(verdicts[at].true, value.sure, *(other.false for other in (*verdicts[:at], *verdicts[at + 1 :])))
        for at, value in enumerate(alike)
    )
    value = chosen(alike, f"(CASE {cases} END)", any_of(*alone))
    return replace(value, identity=f"case {next(_serial_numbers)}")


def _are_apart(left: Value, right: Value) -> bool:
    """Whether one is a number and the other a text, wherever both are ordinary."""
    kinds = {left.kind, right.kind}
    return not kinds.isdisjoint(NUMBERS) and not kinds.isdisjoint(("text", "moment"))


def _plain(value: Value) -> Value:
    """A Boolean is a text to us."""
    return replace(value, type="") if value.kind == "text" else value


def comparable(left: Value, right: Value) -> list[Value] | None:
    return in_one_type(_plain(left), _plain(right))


def equal(left: Value, right: Value) -> Verdict:
    """Null equals itself."""
    if left.identity and left.identity == right.identity:
        return HOLDS
    if "null" in (left.kind, right.kind):
        return (right if left.kind == "null" else left).null_test
    if _are_apart(left, right):
        return every([left.null_test, right.null_test]).where(all_of(left.ordered, right.ordered))
    if not (alike := comparable(left, right)):
        return OPEN
    one, other = alike
    same, different = (f"({one.sql} IS {word}DISTINCT FROM {other.sql})" for word in ("NOT ", ""))
    return Verdict(same, different).where(all_of(one.sure, other.sure))


def _ordered(operator: str, left: Value, right: Value) -> Verdict:
    if "null" in (left.kind, right.kind) or (operator in "<>" and left.identity and left.identity == right.identity):
        return FAILS
    if _are_apart(left, right):
        return FAILS.where(all_of(left.ordered, right.ordered))
    if not (alike := comparable(left, right)) or left.kind == "spelled":
        return OPEN
    one, other = alike
    return decided(f"{one.sql} {operator} {other.sql}").where(all_of(one.ordered, other.ordered))
