"""Binding a written formula: each atom gets its stored relation and one argument for each attribute."""

from itertools import count

from repairsat import limits
from repairsat.errors import SpecError
from repairsat.logic.formula import (
    Atom,
    Compare,
    Const,
    Count,
    Exists,
    Forall,
    Formula,
    Truth,
    Var,
    exists,
    free_variables,
    own_terms,
    subformulas,
    term_variables,
)
from repairsat.logic.rewrite import map_children
from repairsat.spec.names import Schema

_BLANK = Var("_")


def written_variables(formula: Formula) -> tuple[str, ...]:
    """The free variables in the order of the text, which named columns do not keep once they are bound."""
    return tuple(name for name in free_variables(formula) if name != _BLANK.name)


def bind_atoms(formula: Formula, schema: Schema) -> Formula:
    """Each `_` and each column left out becomes a new variable, quantified by `exists` at its atom."""
    taken = _variable_names(formula)
    new_names = (name for number in count(1) if (name := f"_{number}") not in taken)
    size = 0

    def bound(part: Formula) -> Formula:
        nonlocal size
        if isinstance(part, Truth) and isinstance(part.body, Compare):
            return part.body  # outside `check`, `x is null` is plainly `x = null`
        if not isinstance(part, Atom):
            return map_children(part, bound)
        relation = schema.relation(part.relation)
        arguments = _arguments(part, relation, schema)
        size += len(arguments)
        limits.require("formula_nodes", size, "With every column filled in, the formula's size reaches", "Split it.")
        blanks = {at: next(new_names) for at, each in enumerate(arguments) if each == _BLANK}
        filled = tuple(Var(blanks[at]) if at in blanks else each for at, each in enumerate(arguments))
        return exists(tuple(blanks.values()), Atom(relation, filled))

    return bound(formula)


def _arguments(atom: Atom, relation: str, schema: Schema) -> tuple[Var | Const, ...]:
    attributes = schema.attributes[relation]
    if atom.columns is not None:
        given = dict(zip(schema.distinct_positions(relation, atom.columns), atom.arguments, strict=True))
        return tuple(given.get(at, _BLANK) for at in range(len(attributes)))
    if len(atom.arguments) != len(attributes):
        listed = ", ".join(attributes[:12]) + (", …" if len(attributes) > 12 else "")
        roles = schema.roles.get(relation, {})
        raise SpecError(
            f"{relation}({listed}) takes {len(attributes)} argument{'s' * (len(attributes) != 1)}, "
            f"not {len(atom.arguments)}."
            + "".join(f" The {role} column {column!r} is not one." for column, role in roles.items())
            + (f" To give only some, name their columns: {relation}(column: x)." if len(attributes) > 1 else "")
        )
    return atom.arguments


def _variable_names(formula: Formula) -> set[str]:
    names: set[str] = set()
    for part in subformulas(formula):
        names.update(part.variables if isinstance(part, Exists | Forall | Count) else term_variables(*own_terms(part)))
    return names
