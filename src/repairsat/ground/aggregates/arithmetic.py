"""Terms over columns that may hold unknowns.

A result can depend on a condition, as |x| does on the sign of x. The row is then split into one for each case.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.dictionary import NULL_CODE
from repairsat.ground.aggregates.unknowns import VALUE, Unknowns
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.terms import assigned_codes
from repairsat.logic.formula import Arithmetic, Call, Const, Term, Var, term_variables
from repairsat.logic.normal import new_name
from repairsat.sat.circuit import FALSE, TRUE, Circuit

_MOST_PLACES = 30


def with_outcomes(rows: Rows, name: str, outcomes: Rows) -> Rows:
    """Each row once for each of its outcomes, whose value goes into the named column."""
    return rows.extended(
        outcomes.origin, replace(outcomes, columns={name: outcomes.columns[VALUE]}), np.arange(len(outcomes))
    )


def outcomes_of(circuit: Circuit, *cases: tuple[Ints, Ints, Ints]) -> Rows:
    """From rows, each with a value and the literal under which it has it."""
    return Rows.stacked(
        [Rows({VALUE: codes}, rows).where(literals) for rows, codes, literals in cases], [VALUE], circuit
    )


def listed(rows: Rows, name: str, unknowns: Unknowns, among: Ints | None = None) -> Rows:
    """With no unknown in the column, or none in the rows that are marked as `among`."""
    codes = rows.columns[name]
    if not (wanted := (codes < 0) if among is None else (codes < 0) & among).any():
        return rows
    found = unknowns.listed(np.where(wanted, codes, NULL_CODE))
    values = np.where(wanted[found.origin], found.columns[VALUE], codes[found.origin])
    return with_outcomes(rows, name, found.with_columns({VALUE: values}))


def computed(rows: Rows, name: str, term: Term, unknowns: Unknowns) -> Rows:
    """The rows, with the term's value in the named column. Where it is undefined, that is null."""
    if isinstance(term, Var):
        return rows.with_columns({name: rows.columns[term.name]})
    if isinstance(term, Const) or all((rows.columns[each] >= 0).all() for each in term_variables(term)):
        return rows.with_columns({name: assigned_codes(term, rows, unknowns.dictionary)})
    if _operation(term) in ("+", "-", "*", "least", "greatest") and len(term.operands) > 2:
        return computed(rows, name, reduce(lambda *pair: replace(term, operands=pair), term.operands), unknowns)
    names = [new_name("operand") for _ in term.operands]
    for own, operand in zip(names, term.operands, strict=True):
        rows = computed(rows, own, operand, unknowns)
    is_open = np.any([rows.columns[each] < 0 for each in names], axis=0)
    opened = rows.keep(is_open)
    if (found := _outcomes(term, [opened.columns[each] for each in names], unknowns)) is None:
        opened = reduce(lambda rows, each: listed(rows, each, unknowns), names, opened)
    on_values = replace(term, operands=tuple(map(Var, names)))
    tables = [
        computed(rows.keep(~is_open), name, on_values, unknowns),
        computed(opened, name, on_values, unknowns) if found is None else with_outcomes(opened, name, found),
    ]
    return Rows.stacked(tables, {*rows.columns, name}.difference(names), unknowns.circuit)


def _operation(term: Arithmetic | Call) -> object:
    return term.operator if isinstance(term, Arithmetic) else term.function


def _outcomes(term: Arithmetic | Call, operands: Sequence[Ints], unknowns: Unknowns) -> Rows | None:
    """Of an operation with an unknown operand in each row. None if it needs their values."""
    dictionary, circuit, rows = unknowns.dictionary, unknowns.circuit, np.arange(len(operands[0]))
    zero = np.full(len(rows), dictionary.code(0), np.int32)
    numeric = np.all([unknowns.are_numbers(each) for each in operands], axis=0)
    has_text = np.any([~unknowns.are_numbers(each) & (each != NULL_CODE) for each in operands])

    def always(codes: Ints) -> Rows:
        return Rows({VALUE: codes}, rows)

    def either(literals: Ints, then: Ints, otherwise: Ints) -> Rows:
        return outcomes_of(circuit, (rows, then, literals), (rows, otherwise, -literals))

    def calculated(operator: str, left: Ints, right: Ints, wanted: Ints = numeric) -> Ints:
        codes = np.full(len(rows), NULL_CODE, np.int32)
        codes[wanted] = unknowns.combined(operator, left[wanted], right[wanted])
        return codes

    match _operation(term), operands:
        case "coalesce" | "to number", _:
            return always(reduce(lambda first, second: np.where(first == NULL_CODE, second, first), operands))
        case "if", [flag, then, otherwise]:
            return either(unknowns.compare(">", flag, zero), then, otherwise)
        case "+" | "-" | "*" as operator, [left, right] if isinstance(term, Arithmetic) or not has_text:
            return always(calculated(str(operator), left, right))
        case "/", [left, right]:
            above, below = (np.where(numeric, unknowns.compare(sign, right, zero), FALSE) for sign in "><")
            top, bottom = (calculated("-", zero, each, below != FALSE) for each in (left, right))
            quotients = calculated("/", left, right, above != FALSE), calculated("/", top, bottom, below != FALSE)
            null = (rows, np.full(len(rows), NULL_CODE, np.int32), circuit.both(-above, -below))
            return outcomes_of(circuit, (rows, quotients[0], above), (rows, quotients[1], below), null)
        case "abs", [number]:
            return either(unknowns.compare("<", number, zero), calculated("-", zero, number), number)
        case "least" | "greatest" as choice, [left, right] if not has_text:
            better = unknowns.compare("<" if choice == "least" else ">", left, right)
            return either(np.where(right == NULL_CODE, TRUE, better).astype(np.int32), left, right)
        case "round" | "floor" | "ceil" as function, [number, *_]:
            places = term.operands[1] if len(term.operands) > 1 else Const(0)
            if isinstance(places, Const) and isinstance(places.value, int) and 0 <= places.value <= _MOST_PLACES:
                return always(unknowns.rounded((str(function), places.value), number))
    return None
