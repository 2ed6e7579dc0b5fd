"""Terms and comparisons, computed for a whole table of assignments."""

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, distinct_rows
from repairsat.data.dictionary import NULL_CODE, NULL_KIND, NUMBER_KIND, Dictionary
from repairsat.data.integers import Integers, magnitude, plus, times
from repairsat.ground.formulas.rows import Rows
from repairsat.logic.formula import Arithmetic, Assign, Compare, Const, Term, Var

UNDEFINED = -1

_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


def term_codes(term: Term, rows: Rows, dictionary: Dictionary) -> Ints:
    """The code of the term's value in each row, or UNDEFINED."""
    if isinstance(term, Var):
        return rows.columns[term.name]
    if isinstance(term, Const):
        return np.broadcast_to(np.int32(dictionary.code(term.value)), (len(rows),))
    if isinstance(term, Arithmetic):
        units, scale, defined = _number(term, rows, dictionary)
        codes = np.full(len(rows), UNDEFINED, np.int32)
        codes[defined] = dictionary.encode_numbers(units[defined], scale)
        return codes
    from repairsat.logic.functions import FUNCTIONS

    operands = [assigned_codes(operand, rows, dictionary) for operand in term.operands]
    numbers, first = distinct_rows(operands, len(rows))
    function = FUNCTIONS[term.function] if isinstance(term.function, str) else term.function
    results = map(function, *(dictionary.decode(codes[first]) for codes in operands))
    return dictionary.encode(list(results))[numbers]


def assigned_codes(term: Term, rows: Rows, dictionary: Dictionary) -> Ints:
    codes: Ints = np.maximum(term_codes(term, rows, dictionary), NULL_CODE)
    return codes


def compare(formula: Compare | Assign, rows: Rows, dictionary: Dictionary) -> Mask:
    result: Mask
    if isinstance(formula, Assign):
        result = rows.columns[formula.variable.name] == assigned_codes(formula.term, rows, dictionary)
        return result
    holds = {"=": np.equal, "!=": np.not_equal, **_ORDERS}[formula.operator]
    if isinstance(formula.left, Arithmetic) or isinstance(formula.right, Arithmetic):
        (left, left_scale, left_defined), (right, right_scale, right_defined) = (
            _number(side, rows, dictionary) for side in (formula.left, formula.right)
        )
        scale = max(left_scale, right_scale)
        result = holds(times(left, 10 ** (scale - left_scale)), times(right, 10 ** (scale - right_scale)))
        numbers, sides = left_defined & right_defined, ((formula.left, left_defined), (formula.right, right_defined))
        if formula.operator != "!=":
            return result & numbers
        # A text or null differs from every number, as long as the arithmetic itself is defined.
        return (result | ~numbers) & np.all([known for side, known in sides if isinstance(side, Arithmetic)], axis=0)
    left, right = (term_codes(side, rows, dictionary) for side in (formula.left, formula.right))
    if formula.operator not in _ORDERS:
        result = holds(left, right)
        return result
    ranks = dictionary.ranks(np.concatenate([left, right]))
    kinds = dictionary.kinds[left]
    result = holds(ranks[: len(rows)], ranks[len(rows) :]) & (kinds == dictionary.kinds[right]) & (kinds != NULL_KIND)
    return result


def _number(term: Term, rows: Rows, dictionary: Dictionary) -> tuple[Integers, int, Mask]:
    """Units, their scale, and where the term is a number."""
    if not isinstance(term, Arithmetic):
        codes = term_codes(term, rows, dictionary)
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
