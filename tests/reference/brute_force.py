"""Repairs by exhaustive search: list every database that `allow` permits, keep the candidates, keep the minimal ones.

Nothing in this folder imports the product. A repair is given as the frozenset of the outcomes that change something.
"""

from decimal import MAX_PREC, localcontext
from functools import cached_property, reduce, wraps
from math import prod

import numpy as np

from tests.reference.choices import choices
from tests.reference.framework import Framework
from tests.reference.syntax import parse_query
from tests.reference.worlds import Worlds, indicator

AGGREGATES = {"sum": np.add, "max": np.maximum}


def exact(function):
    """Decimals round to 28 digits unless they are told otherwise."""

    @wraps(function)
    def without_rounding(*arguments):
        with localcontext(prec=MAX_PREC):
            return function(*arguments)

    return without_rounding


def reading(value, aware):
    return value if aware else indicator(value != 0)


class Reference:
    """Worlds are numbered, and world 0 is the data as it is. Nothing is searched until a result is asked for."""

    def __init__(self, case, candidates=None):
        self.framework = Framework(case)
        self.settings = self.framework.settings
        self.choices = list(choices(self.framework, candidates or {}))
        self.size = prod(map(len, self.choices))

    @cached_property
    def _picks(self):
        """For each choice, which of its outcomes each world takes: the digits of the world's number."""
        picks, rest = [], np.arange(self.size)
        for outcomes in self.choices:
            rest, pick = np.divmod(rest, len(outcomes))
            picks.append(pick)
        return picks

    def _by_world(self, choice, values):
        """Turn one value for each outcome of a choice into one for each world."""
        return np.array(values, object)[self._picks[choice]]

    @cached_property
    def _worlds(self):
        framework = self.framework
        annotations = {name: {} for name in framework.relations}
        for choice, outcomes in enumerate(self.choices):
            rows = annotations[outcomes[0].relation]
            for row in dict.fromkeys(each.new_row or each.row for each in outcomes):
                held = [each.after if (each.new_row or each.row) == row else 0 for each in outcomes]
                rows[row] = np.maximum(rows.get(row, 0), self._by_world(choice, held))  # equal rows are one fact
        always = framework.constants if self.settings["domain"] == "repair" else None
        return Worlds(self.size, annotations, framework.domain, always)

    def changes(self, world):
        taken = (outcomes[pick[world]] for outcomes, pick in zip(self.choices, self._picks, strict=True))
        return frozenset(outcome for outcome in taken if outcome.is_change)

    def facts(self, world):
        """A world as {(relation, row): annotation}."""
        relations = self._worlds.annotations.items()
        return {(name, row): held[world] for name, rows in relations for row, held in rows.items() if held[world]}

    @cached_property
    @exact
    def _consistent(self):
        return self._worlds.spread(sum(constraint.violation(self._worlds) for constraint in self.framework.hard)) == 0

    @cached_property
    @exact
    def _measure(self):
        terms = (
            weight * reading(constraint.violation(self._worlds), self.settings["measure"] == "value")
            for weight, constraint in self.framework.soft
        )
        return self._aggregate("measure_aggregate", terms)

    def _aggregate(self, setting, terms):
        return reduce(AGGREGATES[self.settings[setting]], map(self._worlds.spread, terms), self._worlds.spread(0))

    def check(self):
        """Whether all hard constraints are true of the data, and its inconsistency measure."""
        return bool(self._consistent[0]) and not self.repeated_under_keys(), self._measure[0]

    def repeated_under_keys(self):
        """The rows of a set database that break a key by being stored twice, which no fact shows."""
        keys = [each.key for each in self.framework.hard if each.key and self.settings["semiring"] == "boolean"]
        return [
            (name, row)
            for name, places in keys
            for row, copies in self.framework.relations[name].rows.items()
            if copies > 1 and all(row[place] is not None for place in places)
        ]

    def _gains(self, query):
        """For each tuple, q[D'] - q[D] in each world. A tuple whose value all worlds share gains nothing."""
        for value in self._worlds.values(query.variables, query.formula).values():
            if isinstance(value, np.ndarray):
                read = reading(value, query.aware)
                yield read - read[0]

    @cached_property
    @exact
    def candidates(self):
        """The numbers of the worlds that meet the constraints and the hard queries."""
        conditions = [self._consistent, self._measure <= self.settings["epsilon"]]
        conditions += [gain >= 0 for query in self.framework.never_lose for gain in self._gains(query)]
        conditions += [gain <= 0 for query in self.framework.never_gain for gain in self._gains(query)]
        return np.flatnonzero(np.all(conditions, axis=0))

    @cached_property
    @exact
    def _soft_gains(self):
        """(weight, gain in each world) for each soft query and tuple."""
        if self.framework.default_soft_queries:
            return [pair for choice in range(len(self.choices)) for pair in self._default_gains(choice)]
        return [(query.weight, gain) for query in self.framework.soft_queries for gain in self._gains(query)]

    def _default_gains(self, choice):
        """The row's own annotation and, if it can be updated, whether each of its cells has each other value."""
        outcomes = self.choices[choice]
        relation, row = self.framework.relations[outcomes[0].relation], outcomes[0].row
        read = self._by_world(choice, [reading(each.after, self.settings["aware"]) for each in outcomes])
        yield relation.cost(row), read - read[0]
        for place, column in enumerate(relation.attributes if "update" in relation.allow else []):
            cells = [(each.new_row or row)[place] for each in outcomes]
            for value in dict.fromkeys(cell for cell in cells if cell != row[place]):
                yield relation.update_cost(column), self._by_world(choice, [int(cell == value) for cell in cells])
            # The split relation also loses the old value. That is paid for above, but it counts in the order.
            lost = [int(cell != row[place] or not each.after) for cell, each in zip(cells, outcomes, strict=True)]
            yield 0, self._by_world(choice, lost if outcomes[0].before else [0] * len(lost))

    @cached_property
    @exact
    def distances(self):
        """Of each world from the data."""
        return self._aggregate("distance_aggregate", (weight * abs(gain) for weight, gain in self._soft_gains))

    @cached_property
    @exact
    def minimal(self):
        """The numbers of the worlds that are repairs."""
        if self.settings["minimality"] == "distance":
            least = min(self.distances[self.candidates], default=None)
            nearest = [world for world in self.candidates if self.distances[world] == least]
            fewest = min(map(self._lost_ranks, nearest), default=None)
            return [world for world in nearest if self._lost_ranks(world) == fewest]
        gains = {world: tuple(gain[world] for _, gain in self._soft_gains) for world in self.candidates}
        # Whatever is strictly closer has a smaller total, so it comes earlier, and so does something minimal below it.
        closest = set()
        for gain in sorted(set(gains.values()), key=lambda gain: sum(map(abs, gain))):
            if not any(_lies_between(other, gain) for other in closest):
                closest.add(gain)
        return [world for world in self.candidates if gains[world] in closest and self._is_pareto_optimal(world)]

    @cached_property
    def _ranks(self):
        ranked = {name: each for name, each in self.framework.relations.items() if each.options.get("prefer")}
        return {(name, row): each.rank(row) for name, each in ranked.items() for row in each.facts}

    def _lost_ranks(self, world):
        changes = self.changes(world) if self._ranks else ()
        return sum(self._ranks.get((each.relation, each.row), 0) for each in changes if each.new_row or not each.after)

    def _is_pareto_optimal(self, world):
        """No candidate brings a row back and lacks only rows of its relation that it outranks."""
        ranks = self._ranks
        ours = self.facts(world).keys() if ranks else ()
        for theirs in (self.facts(other).keys() for other in self.candidates if ranks):
            for back in (theirs - ours) & ranks.keys():
                if all(gone[0] == back[0] and ranks[gone] < ranks[back] for gone in ours - theirs):
                    return False
        return True

    @cached_property
    def repairs(self):
        """Each repair, with its distance."""
        return {self.changes(world): self.distances[world] for world in self.minimal}

    @cached_property
    def places(self):
        """Each repair, with all that its minimality depends on: its distance, or its gains."""
        if self.settings["minimality"] == "distance":
            return self.repairs
        return {self.changes(world): [gain[world] for _, gain in self._soft_gains] for world in self.minimal}

    @exact
    def _answers(self, query, numbers):
        worlds = self._worlds.only(numbers)
        answers = worlds.answers(*parse_query(query, self.framework.schema))
        return {row: worlds.spread(value) for row, value in answers.items()}

    def arity(self, query):
        return len(parse_query(query, self.framework.schema)[0])

    def evaluate(self, query):
        """The answers in the data as it is, with their values."""
        return {row: values[0] for row, values in self._answers(query, [0]).items() if values[0]}

    def answers(self, query):
        """The certain and the possible answers. With no repair, all tuples over the domain are certain."""
        answers = self._answers(query, self.minimal).items()
        return {row for row, values in answers if all(values)}, {row for row, values in answers if any(values)}


def _lies_between(gains, others):
    """Whether each gain lies between 0, which stands for the data itself, and the other gain."""
    return all(0 <= gain <= other or other <= gain <= 0 for gain, other in zip(gains, others, strict=True))
