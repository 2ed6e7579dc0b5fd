"""Relations in which each stored row counts, even one that equals another.

The engine knows only sets of facts. So under copies = "count" a fact gets a further cell, which users never see: the
number of the copy. Two rows `1,a` become the facts R(1, 'a', 0) and R(1, 'a', 1). They are kept or deleted apart, and
they break a key on the first column because they differ. A formula's R(x, y) becomes `exists n: R(x, y, n)`.
"""

from dataclasses import replace

from repairsat.logic.formula import Atom, Exists, Formula, Var
from repairsat.logic.rewrite import map_children
from repairsat.spec.names import Schema

_NUMBER = Var("copy#")  # no formula can spell this name


def with_copy_numbers(formula: Formula, schema: Schema) -> Formula:
    """Give each atom of a counted relation its last argument, unless it has one."""
    if not isinstance(formula, Atom):
        return map_children(formula, lambda part: with_copy_numbers(part, schema)) if schema.counted else formula
    if formula.relation not in schema.counted or len(formula.arguments) > len(schema.attributes[formula.relation]):
        return formula
    return Exists((_NUMBER.name,), replace(formula, arguments=(*formula.arguments, _NUMBER)))
