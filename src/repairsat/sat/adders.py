"""Binary arithmetic on literals. A number is a list of bits, least significant first."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias

from repairsat.sat.circuit import FALSE, TRUE

Bits: TypeAlias = Sequence[int]


class ClauseSink(Protocol):
    def new_variable(self) -> int: ...

    def add_clause(self, clause: Sequence[int]) -> None: ...


def place_values(bits: Bits, factor: int = 1) -> list[tuple[int, int]]:
    return [(bit, factor << place) for place, bit in enumerate(bits)]


def bits_of(number: int, width: int) -> list[int]:
    return [TRUE if number >> place & 1 else FALSE for place in range(width)]


def weighted_sum(sink: ClauseSink, terms: Iterable[tuple[int, int]]) -> list[int]:
    """The sum of weight × literal, for weights that are not negative."""
    terms = [(literal, weight) for literal, weight in terms if literal != FALSE]
    width = sum(weight for _, weight in terms).bit_length()
    columns: list[deque[int]] = [deque() for _ in range(width + 1)]
    for literal, weight in terms:
        while weight:
            columns[(weight & -weight).bit_length() - 1].append(literal)
            weight &= weight - 1
    for place, column in enumerate(columns[:width]):
        while len(column) > 1:
            digits = [column.popleft() for _ in range(min(3, len(column)))]
            total, carry = _add_digits(sink, digits)
            column.append(total)
            columns[place + 1].append(carry)
    return [column[0] if column else FALSE for column in columns[:width]]


def _add_digits(sink: ClauseSink, digits: list[int]) -> tuple[int, int]:
    total, carry = sink.new_variable(), sink.new_variable()
    if len(digits) == 2:
        a, b = digits
        clauses = [[-a, -b, carry], [a, -carry], [b, -carry], [-carry, -total], [a, b, -total]]
        clauses += [[-a, b, total], [a, -b, total]]
    else:
        a, b, c = digits
        clauses = [[-a, -b, -c, total], [a, b, c, -total]]
        for x, y, z in ((a, b, c), (b, c, a), (c, a, b)):
            clauses += [[-x, -y, carry], [x, y, -carry], [-x, y, z, total], [x, -y, -z, -total]]
            clauses += [[-carry, -total, x], [carry, total, -x]]  # implied, but they propagate
    for clause in clauses:
        sink.add_clause(clause)
    return total, carry


def _majority(sink: ClauseSink, a: int, b: int, c: int) -> int:
    for x, y, z in ((a, b, c), (b, c, a), (c, a, b)):
        if x in (y, -y):
            return x if x == y else z
    result = sink.new_variable()
    for x, y in ((a, b), (b, c), (c, a)):
        for clause in ([-x, -y, result], [x, y, -result]):
            if TRUE not in clause:
                sink.add_clause([literal for literal in clause if literal != FALSE])
    return result


def at_most(sink: ClauseSink, left: Bits, right: Bits | int) -> int:
    """A literal that is true exactly when left <= right."""
    if isinstance(right, int):
        if right < 0:
            return FALSE
        right = bits_of(right, right.bit_length())
    result = TRUE
    for place in range(max(len(left), len(right))):
        low, high = (bits[place] if place < len(bits) else FALSE for bits in (left, right))
        result = _majority(sink, -low, high, result)
    return result


def bound_clauses(bits: Bits, bound: int) -> list[list[int]]:
    """Clauses, with no new variable, that say the number is at most `bound`."""
    if bound < 0:
        return [[]]
    clauses: list[list[int]] = []
    higher_ones: list[int] = []
    for place in reversed(range(0 if bound >> len(bits) else len(bits))):
        if bound >> place & 1:
            higher_ones.append(-bits[place])
        else:
            clauses.append([-bits[place], *higher_ones])
    return clauses
