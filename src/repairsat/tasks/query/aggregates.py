"""The least and the greatest value of each aggregate over all repairs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, distinct_rows, find_rows, marks
from repairsat.data.dictionary import NULL_CODE, NUMBER_KIND
from repairsat.data.integers import Integers, sums_by, times
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.rules import query_formula
from repairsat.ground.narrowing.scope import Purpose
from repairsat.ground.numbers.row_counts import counted_rows
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.variables import OpenWorld
from repairsat.logic.query import Aggregate, Query
from repairsat.sat.circuit import TRUE, Circuit, all_true
from repairsat.solve.questions.extremes import Combine, Terms, least_values
from repairsat.tasks.query.arranging import Output, arranged, decoded, limited, matching
from repairsat.tasks.query.certainty import decide, known_distance
from repairsat.tasks.query.result import Answer, Answers
from repairsat.tasks.workspace import Solved, Workspace


def ranges(work: Workspace, query: Query, certain: bool, row: Ints | None = None) -> Answers:
    solved = work.solved(Purpose(query_formula(query, work.framework), counts_rows=True)).require_proved()
    with limits.phase("answer"):
        groups = _Groups(work, query, solved)
        outputs, dictionary = groups.outputs(), work.instance.dictionary
        places = limited(query, arranged(query, outputs, np.flatnonzero(groups.listed(certain)), dictionary))
        places = matching(query, outputs, places, row)
        keys = groups.keys.take(places)
        return Answers(
            work,
            query.columns,
            decoded(query, outputs, places, dictionary),
            distance=known_distance(work, solved),
            ranged=[at for at, output in enumerate(query.outputs) if isinstance(output, Aggregate)],
            as_is=lambda: _as_is(work, query, keys),
        )


def plain_values(work: Workspace, query: Query) -> Answers:
    """In the data as it is."""
    groups, dictionary = _Groups(work, query, None), work.instance.dictionary
    outputs = [output[:1] for output in groups.outputs()]
    places = limited(query, arranged(query, outputs, np.arange(len(groups.keys)), dictionary))
    return Answers(work, query.columns, decoded(query, outputs, places, dictionary), values=[1] * len(places))


def _as_is(work: Workspace, query: Query, keys: Rows) -> list[Answer]:
    groups = _Groups(work, query, None)
    wanted, among = ([table.columns[name] for name in query.group_by] for table in (keys, groups.keys))
    places = find_rows(wanted, among, (len(keys), len(groups.keys)))
    outputs = [
        (keys.columns[output] if isinstance(output, str) else np.append(own[0], NULL_CODE)[places],)
        for output, own in zip(query.outputs, groups.outputs(), strict=True)
    ]
    return decoded(query, outputs, np.arange(len(keys)), work.instance.dictionary)


class _Groups:
    """The rows of an aggregate query over all repairs, or with no `solved` in the data as it is."""

    def __init__(self, work: Workspace, query: Query, solved: Solved | None) -> None:
        self.work, self.query, self.solved, self.dictionary = work, query, solved, work.instance.dictionary
        world = work.world(solved) if solved else OpenWorld(work.instance, {}, Circuit())
        self.circuit = world.circuit
        self.circuit.purpose = "The query"
        variables = {*query.group_by, *(each.variable for each in query.aggregates if each.variable)}
        formula = query_formula(query, work.framework)
        self.rows, self.counts = counted_rows(world, formula, sorted(variables), repaired=solved is not None)
        self.literals = self.rows.literals(self.circuit)
        self.keys, self.group_of = self.rows.distinct_on(query.group_by)
        if not query.group_by:
            self.keys = Rows.start()

    def listed(self, certain: bool) -> Mask:
        if not self.query.group_by:
            return np.ones(1, bool)
        return self._decided(self.circuit.any_by(self.group_of, self.literals, len(self.keys)), certain)

    def outputs(self) -> list[Output]:
        found = {each: self._range(each) for each in dict.fromkeys(self.query.aggregates)}
        return [(self.keys.columns[each],) if isinstance(each, str) else found[each] for each in self.query.outputs]

    def _range(self, aggregate: Aggregate) -> Output:
        codes = self.rows.columns[aggregate.variable] if aggregate.variable else all_true(len(self.rows))
        given = codes != NULL_CODE
        if aggregate.function == "count":
            return self._sum_range(self.counts, self.group_of, given.astype(np.int64), 0, None)
        if aggregate.function == "count distinct":
            at = np.flatnonzero(given)
            numbers, first = distinct_rows([self.group_of[at], codes[at]], len(at))
            values = Sums.of_literals(self.circuit.any_by(numbers, self.literals[at], len(first)))
            return self._sum_range(values, self.group_of[at[first]], np.ones(len(first), np.int64), 0, None)
        if aggregate.function == "sum":
            is_number = self.dictionary.kinds[codes] == NUMBER_KIND
            for text in self.dictionary.decode(codes[given & ~is_number][:1]):
                self.work.warnings.append(f"SUM skips cells that are no numbers, such as {text!r}.")
            return self._sum_range(self.counts, self.group_of, *self.dictionary.numbers(codes), is_number)
        ends = self._extreme_range(codes, np.flatnonzero(given), reverse=aggregate.function == "min")
        return ends[::-1] if aggregate.function == "min" else ends

    def _sum_range(self, counts: Sums, groups: Ints, amounts: Integers, scale: int, shown: Mask | None) -> Output:
        """A sum has a value where one of its `shown` rows is present, and a count wherever its group exists."""
        size = len(self.keys)
        showing = np.ones(len(self.rows), bool) if shown is None else shown
        sure = marks(self.group_of[showing & (self.literals == TRUE)], size) | (
            shown is None and not self.query.group_by
        )
        fixed = sums_by(groups, times(counts.constant, amounts), size)
        if self.solved is None:
            return (np.where(sure, self.dictionary.encode_numbers(fixed, scale), NULL_CODE),) * 2
        at = np.flatnonzero(showing & ~sure[self.group_of])
        varying = times(counts.coefficients, amounts[counts.owners])
        terms = Terms(
            np.concatenate([np.arange(size), groups[counts.owners], self.group_of[at]]),
            np.concatenate([all_true(size), counts.literals, self.literals[at]]),
            np.concatenate([fixed, varying, np.zeros(len(at), np.int64)]),
            np.concatenate([sure, np.zeros(len(varying), bool), np.ones(len(at), bool)]),
        )
        least, has_value = self._least(terms, "sum")
        greatest = -self._least(replace(terms, amounts=-terms.amounts), "sum")[0]
        ends = (self.dictionary.encode_numbers(np.where(has_value, end, 0), scale) for end in (least, greatest))
        return tuple(np.where(has_value, codes, NULL_CODE) for codes in ends)

    def _extreme_range(self, codes: Ints, at: Ints, reverse: bool) -> Output:
        """The least and the greatest maximum, by the values' order or by its reverse."""
        codes, groups, literals, size = codes[at], self.group_of[at], self.literals[at], len(self.keys)
        ranks = self.dictionary.ranks(codes).astype(np.int64)
        ranks = ranks.max(initial=0) + 1 - ranks if reverse else ranks
        code_of = np.zeros(ranks.max(initial=0) + 1, np.int32)
        code_of[ranks] = codes
        greatest = np.zeros(size, np.int64)
        np.maximum.at(greatest, groups[literals == TRUE], ranks[literals == TRUE])
        if self.solved is None:
            return (code_of[greatest],) * 2
        # No row below one that is in every repair can be the maximum.
        at = np.flatnonzero(ranks >= greatest[groups])
        groups, literals, ranks = groups[at], literals[at], ranks[at]
        least, has_value = self._least(Terms(groups, literals, ranks, np.ones(len(at), bool)), "max")
        possible = self._decided(literals, certain=False)
        np.maximum.at(greatest, groups[possible], ranks[possible])
        return code_of[np.where(has_value, least, 0)], code_of[greatest]

    def _least(self, terms: Terms, combine: Combine) -> tuple[Ints, Mask]:
        assert self.solved is not None
        return least_values(self.solved.optima, self.circuit, terms, len(self.keys), combine, self.work.strategy)

    def _decided(self, literals: Ints, certain: bool) -> Mask:
        assert self.solved is not None
        holds, undecided = decide(self.work, self.solved, self.circuit, literals, certain)
        if undecided.any():
            limits.check_deadline()
        return holds
