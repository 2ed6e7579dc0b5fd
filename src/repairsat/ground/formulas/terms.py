"""Terms and comparisons, computed for a whole table of assignments."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, distinct_rows
from repairsat.data.dictionary import NULL_CODE, NUMBER_KIND, TEXT_KIND, Dictionary
from repairsat.data.integers import Integers, magnitude, plus, times
from repairsat.ground.formulas.call_results import remembered
from repairsat.ground.formulas.rows import Rows
from repairsat.logic.formula import Arithmetic, Assign, Call, Compare, Const, Term, Var

UNDEFINED = -1

COMPARISONS = {
    "=": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def term_codes(term: Term, rows: Rows, dictionary: Dictionary) -> Ints:
    """The code of the term's value in each row, or UNDEFINED."""
    if isinstance(term, Var):
        return rows.columns[term.name]
    if isinstance(term, Const):
        return np.broadcast_to(np.int32(dictionary.code(term.value)), (len(rows),))
    if isinstance(term, Call):
        return _called(term, rows, dictionary)
    codes = np.full(len(rows), UNDEFINED, np.int32)
    try:
        units, scale, defined = _number(term, rows, dictionary)
        codes[defined] = dictionary.encode_numbers(units[defined], scale)
    except _FractionError:
        operands = [assigned_codes(each, rows, dictionary) for each in term.operands]
        defined = np.all([dictionary.are_numbers(each) for each in operands], axis=0)
        codes[defined] = applied(term.operator, [each[defined] for each in operands], dictionary)
    return codes


def _called(call: Call, rows: Rows, dictionary: Dictionary) -> Ints:
    operands = [assigned_codes(each, rows, dictionary) for each in call.operands]
    constants = [dictionary.code(each.value) if isinstance(each, Const) else None for each in call.operands]
    if constants.count(None) != 1:
        return applied(call.function, operands, dictionary)

    def compute(codes: Ints) -> Ints:
        columns = [codes if each is None else np.full(len(codes), each) for each in constants]
        return applied(call.function, columns, dictionary)

    return remembered((call.function, *constants), operands[constants.index(None)], compute, dictionary)


def applied(function: str | Callable[..., Any], operands: Sequence[Ints], dictionary: Dictionary) -> Ints:
    """Calls the function once for each different row of operands."""
    from repairsat.logic.functions import FUNCTIONS

    numbers, first = distinct_rows(operands, len(operands[0]))
    compute = FUNCTIONS[function] if isinstance(function, str) else function
    results = map(compute, *(dictionary.decode_exactly(codes[first]) for codes in operands))
    return dictionary.encode(list(results))[numbers]


def assigned_codes(term: Term, rows: Rows, dictionary: Dictionary) -> Ints:
    codes: Ints = np.maximum(term_codes(term, rows, dictionary), NULL_CODE)
    return codes


def compare(formula: Compare | Assign, rows: Rows, dictionary: Dictionary) -> Mask:
    result: Mask
    if isinstance(formula, Assign):
        result = rows.columns[formula.variable.name] == assigned_codes(formula.term, rows, dictionary)
        return result
    if isinstance(formula.left, Arithmetic) or isinstance(formula.right, Arithmetic):
        with suppress(_FractionError):
            return _compare_units(formula, rows, dictionary)
    left, right = (term_codes(side, rows, dictionary) for side in (formula.left, formula.right))
    return compare_codes(formula.operator, left, right, dictionary) & (left != UNDEFINED) & (right != UNDEFINED)


def compare_codes(operator: str, left: Ints, right: Ints, dictionary: Dictionary) -> Mask:
    holds = COMPARISONS[operator]
    if operator in ("=", "!="):
        return holds(left, right)
    ranks = dictionary.ranks(np.concatenate([left, right]))
    texts = (dictionary.kinds[left] == TEXT_KIND) & (dictionary.kinds[right] == TEXT_KIND)
    numbers = dictionary.are_numbers(left) & dictionary.are_numbers(right)
    return holds(ranks[: len(left)], ranks[len(left) :]) & (texts | numbers)


def _compare_units(formula: Compare, rows: Rows, dictionary: Dictionary) -> Mask:
    """The results of the arithmetic need no codes."""
    (left, left_scale, left_defined), (right, right_scale, right_defined) = (
        _number(side, rows, dictionary) for side in (formula.left, formula.right)
    )
    scale, holds = max(left_scale, right_scale), COMPARISONS[formula.operator]
    result = holds(times(left, 10 ** (scale - left_scale)), times(right, 10 ** (scale - right_scale)))
    numbers, sides = left_defined & right_defined, ((formula.left, left_defined), (formula.right, right_defined))
    if formula.operator != "!=":
        return result & numbers
    # A text or null differs from every number, as long as the arithmetic itself is defined.
    return (result | ~numbers) & np.all([known for side, known in sides if isinstance(side, Arithmetic)], axis=0)


class _FractionError(Exception):
    """An operand has no units at any scale, so the arithmetic must be done value by value."""


def _number(term: Term, rows: Rows, dictionary: Dictionary) -> tuple[Integers, int, Mask]:
    """Units, their scale, and where the term is a number."""
    if not isinstance(term, Arithmetic):
        codes = term_codes(term, rows, dictionary)
        if dictionary.are_fractions(codes).any():
            raise _FractionError
        return (*dictionary.numbers(codes), dictionary.kinds[codes] == NUMBER_KIND)
    units, scale, defined = _number(term.operands[0], rows, dictionary)
    for operand in term.operands[1:]:
        other, other_scale, other_defined = _number(operand, rows, dictionary)
        defined = defined & other_defined
        if term.operator == "*":
            units, scale = times(units, other), scale + other_scale
            limits.require("annotation_bits", max(magnitude(units).bit_length(), 3 * scale), "A product needs bits:")
        else:
            common = max(scale, other_scale)
            sign = 1 if term.operator == "+" else -1
            units = plus(times(units, 10 ** (common - scale)), times(other, sign * 10 ** (common - other_scale)))
            scale = common
    return units, scale, defined
