"""A query's answers in the data as it is, each with its value."""

from functools import partial
from typing import Any

import numpy as np

from repairsat.arrays import Ints, number_rows
from repairsat.data.semirings import NAMED, Semiring
from repairsat.data.values import as_number
from repairsat.errors import SpecError, suggestion
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.rules import query_formula
from repairsat.ground.numbers.other_semirings import SemiringAlgebra
from repairsat.ground.numbers.row_counts import counted_rows
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.numbers.values import Evaluator
from repairsat.logic.formula import Formula, free_variables
from repairsat.logic.query import Query
from repairsat.tasks.query.arranging import arranged, decoded, limited
from repairsat.tasks.query.repairs import grounder_as_is
from repairsat.tasks.query.result import Answers
from repairsat.tasks.workspace import Workspace


def evaluate(work: Workspace, query: Query, semiring: str | Semiring[Any] | None) -> Answers:
    if query.ranged and semiring is not None:
        raise SpecError("An aggregate counts rows, so it cannot be evaluated in another semiring.")
    formula = query_formula(query, work.framework, by_value=True)
    if semiring is None and query.from_sql:
        rows, answers, values = _in_rows(work, query, formula)
    else:
        evaluated = _in_numbers if semiring is None else partial(_in_semiring, semiring)
        rows, values = evaluated(work, query, formula)
        answers = np.arange(len(rows))
    dictionary = work.instance.dictionary
    places = limited(query, arranged(query, rows.columns, np.arange(len(rows)), answers, dictionary))
    listed = decoded(query, rows.columns, places, answers, dictionary)
    return Answers(work, query.columns, listed, values=[values[at] for at in answers[places].tolist()])


def _in_rows(work: Workspace, query: Query, formula: Formula) -> tuple[Rows, Ints, list[Any]]:
    """The rows, the number of each one's answer, and by that number how often SQL returns the answer."""
    grounder, variables = grounder_as_is(work.instance), free_variables(formula)
    rows, _, counts = counted_rows(grounder, formula, variables)
    rows, numbers = rows.distinct_on(variables)
    answers, count = number_rows([rows.columns[name] for name in query.variables], len(rows))
    work.warnings += grounder.lets.warnings
    return rows, answers, _plain(counts.summed_by(answers[numbers], count))


def _in_numbers(work: Workspace, query: Query, formula: Formula) -> tuple[Rows, list[Any]]:
    evaluation = work.evaluation({})
    evaluation.grounder.circuit.purpose = "The query"
    rows = evaluation.grounder.answers(formula, query.variables)
    return rows, _plain(evaluation.values.value(formula, rows))


def _plain(values: Sums) -> list[Any]:
    return values.constant.tolist() if values.denominator == 1 else list(map(as_number, values.fractions()))


def _in_semiring(
    semiring: str | Semiring[Any], work: Workspace, query: Query, formula: Formula
) -> tuple[Rows, list[Any]]:
    if isinstance(semiring, str) and semiring not in NAMED:
        raise SpecError(f"There is no semiring {semiring!r} to evaluate in.{suggestion(semiring, NAMED)}")
    if not isinstance(semiring, str | Semiring):
        raise SpecError("A semiring needs the members zero, one, add, multiply and annotate.")
    algebra = SemiringAlgebra(work.instance, NAMED[semiring] if isinstance(semiring, str) else semiring)
    grounder = grounder_as_is(algebra.instance)
    rows = grounder.answers(formula, query.outputs)
    values = Evaluator(grounder, algebra).value(formula, rows)
    kept = ~algebra.is_zero(values)
    shown = map(NAMED[semiring].shown, values[kept]) if isinstance(semiring, str) else values[kept]
    return rows.keep(kept), list(shown)
