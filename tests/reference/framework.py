"""What a case says once its defaults are filled in: facts, rules, the active domain and the ranges."""

from collections import Counter
from functools import cmp_to_key
from itertools import groupby
from typing import NamedTuple

from tests.reference.constraints import parse_constraint, parse_denial
from tests.reference.links import Links
from tests.reference.syntax import parse_query

DEFAULTS = {
    "semiring": "boolean",
    "precision": 2,
    "allow": ["delete"],
    "minimality": "distance",
    "domain": "fixed",
    "epsilon": 0,
    "measure": "broken",
    "measure_aggregate": "sum",
    "distance_aggregate": "sum",
    "fresh": [],
}


class Query(NamedTuple):
    variables: list
    formula: tuple
    aware: bool
    weight: object


class Relation:
    def __init__(self, options, columns, rows, settings):
        self.options, self.columns = options, columns
        self.allow = options.get("allow", settings["allow"])
        self.attributes = [name for name in columns if name not in (options.get("annotation"), options.get("cost"))]
        self.facts, self._costs, self.rows = Counter(), Counter(), Counter()
        for row in rows:
            cells = dict(zip(columns, row, strict=True))
            fact, annotation = tuple(cells[name] for name in self.attributes), cells.get(options.get("annotation"), 1)
            if annotation:
                self.rows[fact] += 1
                self.facts[fact] = 1 if settings["semiring"] == "boolean" else self.facts[fact] + annotation
                cost = cells.get(options.get("cost"), 0)
                is_set = settings["semiring"] == "boolean"  # otherwise it prices one unit
                self._costs[fact] = self._costs[fact] + cost if is_set else max(self._costs[fact], cost)

    def cost(self, row):
        cost = self.options.get("cost", len(self.attributes) if "update" in self.allow else 1)
        return self._costs.get(row, 1) if isinstance(cost, str) else cost

    def update_cost(self, column):
        cost = self.options.get("update_cost", 1)
        return cost.get(column, 1) if isinstance(cost, dict) else cost

    def rank(self, row):
        """1, and 1 more for each distinct way to be worse. Only criteria such as `a desc` are known here."""

        def order(one, other):
            for column, _, direction in (each.partition(" ") for each in self.options["prefer"]):
                ours, theirs = (each[self.attributes.index(column)] for each in (one, other))
                if ours != theirs:
                    is_better = theirs is None or (ours is not None and (ours > theirs) == (direction == "desc"))
                    return 1 if is_better else -1
            return 0

        worse = sorted((other for other in self.facts if order(other, row) < 0), key=cmp_to_key(order))
        return 1 + len(list(groupby(worse, cmp_to_key(order))))

    def values(self, column):
        return [row[self.attributes.index(column)] for row in self.facts]


class Framework:
    def __init__(self, case):
        self.settings = settings = DEFAULTS | case.spec
        settings.setdefault("aware", settings["semiring"] != "boolean")
        options = settings.get("relations", {})
        tables = {name: (given["columns"], []) for name, given in options.items() if "columns" in given} | case.tables
        self.relations = {name: Relation(options.get(name, {}), *table, settings) for name, table in tables.items()}
        self.schema = {name: relation.attributes for name, relation in self.relations.items()}
        total = sum(relation.facts.total() for relation in self.relations.values())
        settings.setdefault("max_annotation", max(total, 1))

        self.hard = [parse_constraint(each["formula"], self.schema) for each in self._entries("constraints", "hard")]
        for name, given in options.items():
            lines = case.denials[given["denials"]].splitlines() if "denials" in given else []
            self.hard += [parse_denial(line, name, self.schema) for line in lines]
        self.soft = [
            (each.get("weight", 1), parse_constraint(each["formula"], self.schema))
            for each in self._entries("constraints", "soft")
        ]
        self.never_lose, self.never_gain, self.soft_queries = map(self._queries, ["never_lose", "never_gain", "soft"])
        self.default_soft_queries = "soft" not in settings.get("queries", {})

        constraints = self.hard + [constraint for _, constraint in self.soft]
        queries = self.never_lose + self.never_gain + self.soft_queries
        self.formulas = [each.mentions for each in constraints] + [query.formula for query in queries]
        self._links = Links(self.formulas, self.schema)
        self.constants = [value for value in self._links.constants if value is not None]
        self.domain = self._active_domain()

        aware = any(query.aware for query in queries) or (self.default_soft_queries and settings["aware"])
        self.whole_facts = not aware and not (self.soft and settings["measure"] == "value")

    def _entries(self, section, key):
        entries = self.settings.get(section, {}).get(key, [])
        return [{"formula": entry} if isinstance(entry, str) else entry for entry in entries]

    def _queries(self, key):
        aware = self.settings["aware"]
        return [
            Query(*parse_query(each["formula"], self.schema), each.get("aware", aware), each.get("weight", 1))
            for each in self._entries("queries", key)
        ]

    def _active_domain(self):
        values = self.constants + self.settings["fresh"]
        for name, relation in self.relations.items():
            for column in relation.attributes:
                given = self._given_range(name, column)
                values += relation.values(column) + ([] if given in (None, "any") else given)
        return list(dict.fromkeys(values))

    def _given_range(self, name, column):
        """A list of values, "any", or None if the range is left to be derived."""
        options = self.relations[name].options
        given = options.get("range", {}).get(column)
        padded = options.get("pad_with_null") and self._links.columns(name, column) == [(name, column)]
        if given == "null" or (given is None and padded):
            return [None]
        if isinstance(given, str) and given != "any":
            other, other_column = given.split(".")
            return self.relations[other].values(other_column)
        return given

    def range(self, name, column):
        """The values that a new fact may hold in a column."""
        given = self._given_range(name, column)
        if given is not None:
            return self.domain if given == "any" else list(dict.fromkeys(given))
        values = [value for value in self._links.constants_of(name, column) if value in self.domain]
        for other, other_column in self._links.columns(name, column):
            values += self.relations[other].values(other_column)
        return list(dict.fromkeys(values + self.settings["fresh"])) if values else self.domain
