"""Which columns the spec links, and from that the values that a new fact may hold in each."""

from collections import ChainMap, defaultdict
from collections.abc import Hashable, Iterable
from contextlib import suppress

from repairsat.data.values import Value
from repairsat.errors import SpecError
from repairsat.logic.formula import Assign, Atom, Compare, Const, Count, Exists, Forall, Formula, Term, Var, children
from repairsat.spec.binding.constants import canonical_values
from repairsat.spec.framework import Range
from repairsat.spec.names import Column, Schema

PADDED = Range("padded", values=(None,))


class Links:
    """A union-find over columns and bindings of variables, with the constants that each was equated with."""

    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}
        self._constants: list[tuple[Hashable, Value]] = []

    def add(self, formula: Formula, *, with_null: bool = True) -> None:
        """Translated SQL is added without null, because its tests for null are not the user's."""
        self._visit(formula, ChainMap(defaultdict(object)), with_null)

    def derived_ranges(self, schema: Schema) -> dict[Column, Range]:
        columns: dict[Hashable, list[Column]] = defaultdict(list)
        values: dict[Hashable, dict[Value, None]] = defaultdict(dict)
        for relation, attributes in schema.attributes.items():
            for at in range(len(attributes)):
                columns[self._root((relation, at))].append((relation, at))
        for node, value in self._constants:
            values[self._root(node)][value] = None
        ranges = {root: Range("derived", tuple(values[root]), tuple(linked)) for root, linked in columns.items()}
        return {column: each for each in ranges.values() for column in each.columns}

    def _visit(self, formula: Formula, bindings: ChainMap[str, object], with_null: bool) -> None:
        equated: Iterable[tuple[Hashable, Term]] = ()
        match formula:
            case Atom(relation, arguments):
                equated = (((relation, at), argument) for at, argument in enumerate(arguments))
            case Compare("=", Var(name), other) | Compare("=", other, Var(name)) | Assign(Var(name), other):
                equated = [(bindings[name], other)]
            case Exists(variables) | Forall(variables) | Count(_, _, variables):
                bindings = bindings.new_child({name: object() for name in variables})
        for node, term in equated:
            if isinstance(term, Var):
                self._parents[self._root(bindings[term.name])] = self._root(node)
            elif isinstance(term, Const) and (with_null or term.value is not None):
                self._constants.append((node, term.value))
        for child in children(formula):
            self._visit(child, bindings, with_null)

    def _root(self, node: Hashable) -> Hashable:
        while (parent := self._parents.get(node, node)) != node:
            self._parents[node] = self._parents.get(parent, parent)
            node = parent
        return node


def explicit_range(given: tuple[Value, ...] | str, column: Column, schema: Schema) -> Range:
    if not isinstance(given, str):
        return Range("explicit", values=given if column in schema.text_columns else canonical_values(given))
    if given == "any":
        return Range("explicit", whole_domain=True)
    if given == "null":
        return Range("explicit", values=(None,))
    return Range("explicit", columns=(_named_column(given, schema),))


def _named_column(dotted: str, schema: Schema) -> Column:
    """Either name may hold dots, so each dot is tried. The last attempt gives the error."""

    def split_at(dot: int) -> Column:
        relation = schema.relation(dotted[:dot])
        return relation, schema.position(relation, dotted[dot + 1 :])

    longest = max(map(len, schema.attributes), default=0)
    first, *others = (at for at, character in enumerate(dotted) if character == ".")
    for dot in others[:longest]:
        with suppress(SpecError):
            return split_at(dot)
    return split_at(first)
