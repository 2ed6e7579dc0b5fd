"""Refuse to order or join a column of dates such as 01/02/2024 whose day and month could not be told apart."""

from collections import defaultdict

from repairsat.ground.instance import Instance
from repairsat.logic.formula import Assign, Compare, Const, Formula, Var, atoms, free_variables, subformulas
from repairsat.logic.normal import truth_form
from repairsat.logic.query import Query


def require_settled_dates(instance: Instance, formula: Formula, ordered: frozenset[str] = frozenset()) -> None:
    """Telling a column's cells from each other is safe under either reading. Anything more is not."""
    database, relations = instance.database, instance.framework.relations
    if not any(database.stored_table(atom.relation).doubts for atom in atoms(formula)):
        return
    formula, read = truth_form(formula), set(ordered)
    places: defaultdict[Var | Const, set[tuple[str, str]]] = defaultdict(set)
    for atom in atoms(formula):
        for term, column in zip(atom.arguments, relations[atom.relation].attributes, strict=True):
            places[term].add((atom.relation, column))
    for part in subformulas(formula):
        match part:
            case Compare("=" | "!=", Var() as one, Var() as other) | Assign(one, Var() as other):
                places[one] = places[other] = places[one] | places[other]
            case Compare("=" | "!=", Var(), Const(None)):
                pass
            case Compare() | Assign():
                read.update(free_variables(part))
    for term, columns in places.items():
        if term.value is not None if isinstance(term, Const) else term.name in read or len(columns) > 1:
            for relation, column in sorted(columns):
                database.require_settled(relation, column)


def ordered_variables(query: Query) -> frozenset[str]:
    outputs = [query.outputs[key.output] for key in query.order_by]
    extremes = [each.variable for each in query.aggregates if each.function in ("min", "max")]
    return frozenset(each for each in (*outputs, *extremes) if isinstance(each, str))
