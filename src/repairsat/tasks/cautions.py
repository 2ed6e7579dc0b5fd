"""What a formula does with columns that the data makes doubtful."""

from collections import defaultdict
from collections.abc import Iterator

from repairsat.data.dictionary import NULL_KIND, NUMBER_KIND, TEXT_KIND
from repairsat.ground.model.instance import Instance
from repairsat.logic.formula import Assign, Compare, Const, Formula, Var, atoms, free_variables, subformulas
from repairsat.logic.normal import rename_apart
from repairsat.logic.query import Query

_Column = tuple[str, str]


def inspect(instance: Instance, formula: Formula, ordered: frozenset[str] = frozenset()) -> list[str]:
    """Returns warnings. Raises if dates such as 01/02/2024, whose day and month are unknown, are ordered or joined."""
    places, read = _uses(instance, formula)
    for term, columns in places.items():
        if term.value is not None if isinstance(term, Const) else term.name in read | ordered or len(columns) > 1:
            for relation, column in sorted(columns):
                instance.database.require_settled(relation, column)
    joins = {frozenset(columns) for term, columns in places.items() if isinstance(term, Var) and len(columns) > 1}
    return sorted(warning for columns in joins for warning in _mismatch(instance, columns))


def ordered_variables(query: Query) -> frozenset[str]:
    outputs = [query.outputs[key.output] for key in query.order_by]
    extremes = [each.variable for each in query.aggregates if each.function in ("min", "max")]
    return frozenset(each for each in (*outputs, *extremes) if isinstance(each, str))


def _uses(instance: Instance, formula: Formula) -> tuple[dict[Var | Const, set[_Column]], frozenset[str]]:
    """The columns that each term stands in or is equated with, and the variables that are put to any other test."""
    formula, read = rename_apart(formula), set[str]()
    places: defaultdict[Var | Const, set[_Column]] = defaultdict(set)
    for atom in atoms(formula):
        for term, column in zip(atom.arguments, instance.framework.relations[atom.relation].attributes, strict=False):
            places[term].add((atom.relation, column))
    for part in subformulas(formula):
        match part:
            case Compare("=" | "!=", Var() as one, Var() as other) | Assign(one, Var() as other):
                places[one] = places[other] = places[one] | places[other]
            case Compare("=" | "!=", Var(), Const(None)):
                pass
            case Compare() | Assign():
                read.update(free_variables(part))
    return places, frozenset(read)


def _mismatch(instance: Instance, columns: frozenset[_Column]) -> Iterator[str]:
    """A foreign key from texts to numbers would delete every row."""
    by_kinds = {}
    for relation, column in sorted(columns):
        kinds = instance.dictionary.kinds[instance.database.table(relation).column(column)]
        kinds = kinds[kinds != NULL_KIND]
        by_kinds[(int(kinds.min()), int(kinds.max())) if len(kinds) else None] = f"{relation}.{column}"
    texts, numbers = by_kinds.get((TEXT_KIND, TEXT_KIND)), by_kinds.get((NUMBER_KIND, NUMBER_KIND))
    if texts and numbers:
        yield f"{texts} holds only texts and {numbers} only numbers, so no two of their cells match. See `types`."
