"""Which columns the spec's formulas link, and which constants they put there."""

from collections import defaultdict

from tests.reference.syntax import free_variables, parts


class Links:
    """A graph on columns, as (relation, column), and on bindings of variables, as opaque objects."""

    def __init__(self, formulas, schema):
        self.schema = schema
        self.constants = []
        self._neighbours, self._constants_at = defaultdict(list), defaultdict(list)
        for formula in formulas:
            self._visit(formula, {name: object() for name in free_variables(formula)})

    def columns(self, relation, column):
        """The column itself and those linked to it."""
        return [node for node in self._reached((relation, column)) if isinstance(node, tuple)]

    def constants_of(self, relation, column):
        return [value for node in self._reached((relation, column)) for value in self._constants_at[node]]

    def _reached(self, start):
        reached = [start]
        for node in reached:
            reached += [other for other in dict.fromkeys(self._neighbours[node]) if other not in reached]
        return reached

    def _visit(self, node, bindings):
        match node:
            case ("const", value):
                self.constants.append(value)
            case ("exists" | "forall", variable, _):
                bindings = bindings | {variable: object()}
            case ("count", _, _, variables, _):
                bindings = bindings | {variable: object() for variable in variables}
            case ("atom", relation, terms):
                for column, term in zip(self.schema[relation], terms, strict=True):
                    self._attach((relation, column), term, bindings)
            case ("compare", "=", ("var", name), term) | ("compare", "=", term, ("var", name)):
                self._attach(bindings[name], term, bindings)
        for part in parts(node):
            self._visit(part, bindings)

    def _attach(self, node, term, bindings):
        match term:
            case ("const", value):
                self._constants_at[node].append(value)
            case ("var", name):
                self._neighbours[node].append(bindings[name])
                self._neighbours[bindings[name]].append(node)
