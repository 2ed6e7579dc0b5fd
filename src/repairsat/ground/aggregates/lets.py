"""Grounding a `Let`: its definitions add columns to the rows one by one, and then its body is tested on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import floor
from typing import cast

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, find_rows, marks
from repairsat.data.dictionary import NULL_CODE
from repairsat.ground.aggregates import functions
from repairsat.ground.aggregates.ambiguity import require_one_row
from repairsat.ground.aggregates.arithmetic import computed, listed, with_outcomes
from repairsat.ground.aggregates.bags import Bag
from repairsat.ground.aggregates.bodies import Bodies, Groups
from repairsat.ground.aggregates.positions import rows_before
from repairsat.ground.aggregates.unknowns import VALUE, Unknowns
from repairsat.ground.aggregates.worlds import Worlds
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows, join
from repairsat.ground.numbers.sums import Sums
from repairsat.logic.formula import (
    Aggregate,
    Arithmetic,
    Assign,
    Compare,
    Const,
    Definition,
    Formula,
    Let,
    Not,
    Or,
    Var,
    children,
    defined,
    free_variables,
    own_terms,
    subformulas,
    term_variables,
)
from repairsat.logic.normal import canonical, new_name
from repairsat.sat.circuit import FALSE, all_true


class Lets:
    def __init__(self, grounder: Grounder, worlds: Worlds | None = None) -> None:
        self._grounder, self._circuit = grounder, grounder.circuit
        self.unknowns = Unknowns(grounder.dictionary, grounder.circuit, worlds or Worlds())
        self.warnings: list[str] = []
        self.bodies = Bodies(grounder)

    def extend(self, let: Let, context: Rows) -> Rows:
        """One row for each row of the context and assignment to the other free variables, with just those columns."""
        rows, body = self._defined(let.definitions, context, _cap(let)), let.body
        if isinstance(body, Assign) and body.variable.name not in context.columns:
            rows = listed(
                computed(rows, body.variable.name, body.term, self.unknowns), body.variable.name, self.unknowns
            )
        else:
            rows = self._where(body, rows)
        return rows.projected(self._grounder.free(let).difference(context.columns), self._circuit)

    def outcomes(self, let: Let, context: Rows) -> Rows:
        """Of what the `Let` assigns, with the unknowns left as they are."""
        assert isinstance(let.body, Assign)
        return computed(self._defined(let.definitions, context), VALUE, let.body.term, self.unknowns)

    def _where(self, body: Formula, rows: Rows) -> Rows:
        sides: dict[int, tuple[str, str]] = {}
        for test in (each for each in subformulas(body) if isinstance(each, Compare | Assign)):
            sides[id(test)] = new_name("left"), new_name("right")
            for name, term in zip(sides[id(test)], own_terms(test), strict=True):
                rows = computed(rows, name, term, self.unknowns)

        def literals(part: Formula) -> Ints:
            if isinstance(part, Compare | Assign):
                columns = [rows.columns[name] for name in sides[id(part)]]
                found = self.unknowns.compare(part.operator if isinstance(part, Compare) else "=", *columns)
                for term, codes in zip(own_terms(part), columns, strict=True):
                    if isinstance(part, Compare) and isinstance(term, Arithmetic):
                        found[codes == NULL_CODE] = FALSE  # it is undefined
                return found
            sign = -1 if isinstance(part, Or) else 1
            every = sign * self._circuit.both(all_true(len(rows)), *(sign * literals(each) for each in children(part)))
            return -every if isinstance(part, Not) else every

        return rows.where(literals(body))

    def _defined(self, definitions: Sequence[Definition], rows: Rows, cap: int | None = None) -> Rows:
        for each in definitions:
            limits.check_deadline()
            if isinstance(each, Assign):
                rows = computed(rows, each.variable.name, each.term, self.unknowns)
            else:
                rows = self._aggregated(
                    cast(Aggregate, self.bodies.shortened(each)), rows, cap if each is definitions[-1] else None
                )
        return rows

    def _aggregated(self, aggregate: Aggregate, rows: Rows, cap: int | None) -> Rows:
        shape, free = canonical(replace(aggregate, targets=()))
        result, body_first = aggregate.result.name, dict.fromkeys((*free_variables(aggregate.body), *free))
        keys = [name for name in body_first if name in free and name != result]
        groups = self.bodies.groups(aggregate.body, keys, rows)
        known = [at for at, name in enumerate(keys) if name in rows.columns]
        ours, theirs = [rows.columns[keys[at]] for at in known], [groups.keys[at] for at in known]
        lengths = (len(rows), groups.bag.size - 1)
        if aggregate.lists_groups:
            own, numbers = join(ours, theirs, lengths, self._circuit.purpose)
            rows = rows.take(own).with_columns(
                {name: codes[numbers] for name, codes in zip(keys, groups.keys, strict=True)}
            )
        else:
            assert len(known) == len(keys), "SQL gives each variable its values before an aggregate reads it"
            numbers = find_rows(ours, theirs, lengths) % groups.bag.size  # -1 is the empty group
        if aggregate.function == "position":
            targets = [computed(rows, VALUE, each, self.unknowns).columns[VALUE] for each in aggregate.targets]
            before = rows_before(
                self._operands(aggregate, groups, keys), numbers, targets, aggregate.order, self.unknowns, cap
            )
            return with_outcomes(
                rows, result, functions.whole_numbers(before.plus(Sums(all_true(len(rows)))), self.unknowns)
            )
        if aggregate.function == "only":  # only the groups that are asked for must have one value
            bag = self._operands(aggregate, groups, keys)
            bag = bag.keep(marks(numbers, bag.size)[bag.groups]).merged(self._circuit)
            require_one_row(bag, aggregate.labels, dict(zip(keys, groups.keys, strict=True)), self.unknowns)
            found = functions.each_value(bag, groups.has_row, self._circuit)
        else:
            if shape not in groups.outcomes:
                groups.outcomes[shape] = self._outcomes(aggregate, groups, keys)
            found = groups.outcomes[shape]
        own, others = join([numbers], [found.origin], (len(rows), len(found)), self._circuit.purpose)
        return with_outcomes(rows, result, replace(found.take(others), origin=own))

    def _outcomes(self, aggregate: Aggregate, groups: Groups, keys: Sequence[str]) -> Rows:
        unknowns, dictionary, function = self.unknowns, self.unknowns.dictionary, aggregate.function
        if function == "group":
            self._require_determined(aggregate, groups, keys)
            return Rows.start({VALUE: np.full(groups.bag.size, dictionary.code(1))}, groups.bag.size).where(
                groups.has_row
            )
        if function == "copy":
            most = next((each.value for each in aggregate.operands if isinstance(each, Const)), None)
            return functions.copy_numbers(groups.bag, None if most is None else int(most), unknowns)
        bag = self._operands(aggregate, groups, keys)
        for codes in bag.columns:
            counted = unknowns.are_numbers(codes) if function in ("sum", "avg") else codes != NULL_CODE
            for text in dictionary.decode(codes[~counted & (codes != NULL_CODE)][:1]):
                self.warnings.append(f"{function.upper()} skips cells that are no numbers, such as {text!r}.")
            bag = bag.keep(counted)
        if function == "count":
            return functions.whole_numbers(bag.totals(), unknowns)
        has_row = groups.has_row if bag.literals is groups.bag.literals else bag.any(self._circuit)
        if function in ("sum", "avg"):
            return functions.total(bag, has_row, unknowns, average=function == "avg")
        return functions.extreme(bag, has_row, unknowns, greatest=function == "max")

    def _require_determined(self, aggregate: Aggregate, groups: Groups, keys: Sequence[str]) -> None:
        columns = dict(zip(keys, groups.keys, strict=True))
        if determined := tuple(columns.pop(name) for name in term_variables(*aggregate.operands)):
            written, numbers = Rows.start(columns, groups.bag.size - 1).distinct_on(columns)
            literals = groups.has_row[:-1]
            bag = Bag(numbers, len(written), determined, literals, Sums.of_literals(literals))
            require_one_row(bag, aggregate.labels, dict(written.columns), self.unknowns)

    def _operands(self, aggregate: Aggregate, groups: Groups, keys: Sequence[str]) -> Bag:
        """The groups' rows, with a column for each operand."""
        columns = dict(zip(free_variables(aggregate.body), groups.cells, strict=True))
        columns |= {
            name: codes[groups.bag.groups] for name, codes in zip(keys, groups.keys, strict=True) if name not in columns
        }
        rows = self._defined(aggregate.definitions, Rows.start(columns, len(groups.bag)))
        names = [new_name("operand") for _ in aggregate.operands]
        for name, operand in zip(names, aggregate.operands, strict=True):
            rows = computed(rows, name, operand, self.unknowns)
        bag = groups.bag.split(rows, names, self._circuit)
        return functions.with_values_listed(bag, self.unknowns).merged(self._circuit) if aggregate.distinct else bag


def _cap(let: Let) -> int | None:
    """If the body compares a position with a constant, how many rows before it settle the outcome."""
    match let.body:
        case Compare(_, Var(name), Const(limit)) if name == defined(let.definitions[-1]):
            return 0 if limit is None or isinstance(limit, str) else max(floor(limit), 0)
    return None
