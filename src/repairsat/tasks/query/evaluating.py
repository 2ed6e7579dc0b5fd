"""A query's answers in the data as it is, each with its value."""

from typing import Any

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.semirings import NAMED, Semiring
from repairsat.data.values import as_number
from repairsat.errors import SpecError, suggestion
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.rules import query_formula
from repairsat.ground.numbers.other_semirings import ForeignAlgebra
from repairsat.ground.numbers.row_counts import counted_rows
from repairsat.ground.numbers.values import Evaluator
from repairsat.ground.variables import OpenWorld
from repairsat.logic.formula import Formula
from repairsat.logic.query import Query
from repairsat.sat.circuit import Circuit
from repairsat.tasks.query.aggregates import plain_values
from repairsat.tasks.query.arranging import arranged, decoded, limited
from repairsat.tasks.query.result import Answers
from repairsat.tasks.workspace import Workspace


def evaluate(work: Workspace, query: Query, semiring: str | Semiring[Any] | None) -> Answers:
    if query.aggregates:
        if semiring is not None:
            raise SpecError("An aggregate counts rows, so it cannot be evaluated in another semiring.")
        return plain_values(work, query)
    formula = query_formula(query, work.framework, by_value=True)
    rows, values = _in_numbers(work, query, formula) if semiring is None else _in(semiring, work, query, formula)
    dictionary, outputs = work.instance.dictionary, [(rows.columns[str(name)],) for name in query.outputs]
    places: Ints = limited(query, arranged(query, outputs, np.arange(len(rows)), dictionary))
    listed = decoded(query, outputs, places, dictionary)
    return Answers(work, query.columns, listed, values=[values[at] for at in places.tolist()])


def _in_numbers(work: Workspace, query: Query, formula: Formula) -> tuple[Rows, list[Any]]:
    if query.from_sql:
        world = OpenWorld(work.instance, {}, Circuit())
        world.circuit.purpose = "The query"
        rows, counts = counted_rows(world, formula, query.variables, repaired=False)
        rows, numbers = rows.distinct_on(query.variables)
        values = counts.summed_by(numbers, len(rows))
    else:
        evaluation = work.evaluation({})
        evaluation.grounder.circuit.purpose = "The query"
        rows = evaluation.grounder.answers(formula, query.variables)
        values = evaluation.values.value(formula, rows)
    return rows, values.constant.tolist() if values.denominator == 1 else list(map(as_number, values.fractions()))


def _in(semiring: str | Semiring[Any], work: Workspace, query: Query, formula: Formula) -> tuple[Rows, list[Any]]:
    if isinstance(semiring, str) and semiring not in NAMED:
        raise SpecError(f"There is no semiring {semiring!r} to evaluate in.{suggestion(semiring, NAMED)}")
    if not isinstance(semiring, str | Semiring):
        raise SpecError("A semiring needs the members zero, one, add, multiply and annotate.")
    algebra = ForeignAlgebra(work.instance, NAMED[semiring] if isinstance(semiring, str) else semiring)
    grounder = Grounder(algebra.instance, FixedWorld(algebra.instance), Circuit())
    grounder.circuit.purpose = "The query"
    rows = grounder.answers(formula, query.variables)
    values = Evaluator(grounder, algebra).value(formula, rows)
    kept = ~algebra.is_zero(values)
    return rows.keep(kept), list(
        map(NAMED[semiring].shown, values[kept]) if isinstance(semiring, str) else values[kept]
    )
