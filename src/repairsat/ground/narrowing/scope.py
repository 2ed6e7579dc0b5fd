"""How much of the space of candidates a task needs.

Finding one repair needs less than listing all: ties may differ in facts that nothing sees. Each narrowing here maps
every candidate to one in the scope that is at least as close and that the task cannot tell from it.
"""

from __future__ import annotations

from dataclasses import replace

from repairsat import shortcuts
from repairsat.arrays import Ints
from repairsat.frozen import frozen
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules, valued_atoms
from repairsat.ground.narrowing.representatives import Distinctions, distinctions, representatives
from repairsat.logic.formula import FALSE, Formula, aggregated_relations, relations_of


@frozen
class Purpose:
    """What must be told apart among repairs. By default nothing: any one repair will do."""

    query: Formula = FALSE  # the truth of this formula
    counts_rows: bool = False  # and its value
    everything: bool = False
    touched: frozenset[str] = frozenset()  # the present and seeded facts of these relations
    partly_changed: frozenset[str] = frozenset()  # and the annotations of these
    copies_in_order: bool = False  # repairs that differ only in which of two equal rows stays must be one model
    all_candidates: bool = False  # the task also asks about databases that meet the spec but are no repairs


@frozen
class Freedom:
    """What may happen to one relation."""

    may_drop: bool
    may_lower: bool
    may_raise: bool
    may_add: bool
    may_update: bool
    graded: bool  # annotations take every value in between
    on_demand: bool  # only new facts that could help are considered
    distinctions: Distinctions | None  # set if one value may stand for others in new facts
    new_ceiling: int | None = None  # in place of max_annotation, for new facts
    open_columns: tuple[int, ...] | None = None  # set if new facts are first only promised, with these cells unchosen


@frozen
class Scope:
    freedoms: tuple[tuple[str, Freedom], ...]  # the other relations stay as they are
    query: Formula  # new facts that matter to this are considered too
    all_candidates: bool  # as in `Purpose`
    only_presence: bool  # the task asks which facts a repair has, and not for their annotations

    @property
    def may_add(self) -> bool:
        return any(each.may_add for _, each in self.freedoms)

    @property
    def may_grow(self) -> bool:
        """Whether a fact may come or an annotation rise. Most runs only delete, and need none of the code for that."""
        return any(each.may_add or each.may_raise for _, each in self.freedoms)

    def without_new_facts(self) -> Scope:
        return replace(self, freedoms=tuple((name, replace(each, may_add=False)) for name, each in self.freedoms))


def scope_for(instance: Instance, rules: Rules, purpose: Purpose) -> Scope:
    needs = _Needs(instance, rules, purpose)
    freedoms = tuple((name, freedom) for name in instance.framework.relations if (freedom := needs.freedom(name)))
    # A new fact that costs nothing may be in a repair although no rule demands it, and then the query may see it.
    sees_free_facts = any(
        freedom.on_demand and name in needs.asked and not needs.prices_new_facts(name) for name, freedom in freedoms
    )
    reads_annotations = purpose.counts_rows or purpose.everything or purpose.touched or purpose.partly_changed
    only_presence = needs.has_grades and purpose.query != FALSE and not reads_annotations and not purpose.all_candidates
    return Scope(freedoms, purpose.query if sees_free_facts else FALSE, purpose.all_candidates, only_presence)


class _Needs:
    """What the rules and the task read of each relation."""

    def __init__(self, instance: Instance, rules: Rules, purpose: Purpose) -> None:
        self.instance, self.rules, self.purpose = instance, rules, purpose
        hard_queries = (*rules.never_lose, *rules.never_gain)
        readings = [each for each in hard_queries if each.relation is None or not shortcuts.enabled("bounds")]
        readings += rules.soft_queries
        self.queries = [each.formula for each in readings]
        self.violations = [rule.violation for rule in (*rules.hard, *rules.soft)]
        valued = [each.formula for each in readings if each.aware]
        valued += [rule.violation for rule in rules.soft if instance.framework.measure == "value"]
        self.mentioned = relations_of(*self.violations, *self.queries)
        self.read_by_value = {atom.relation for formula in valued for atom in valued_atoms(formula)}
        # A new row can move an aggregate either way, and by any of its values.
        self.aggregated = aggregated_relations(*self.violations, *self.queries)
        self.asked = relations_of(purpose.query)
        self.has_grades = instance.framework.semiring != "boolean" and not rules.whole_facts

    def freedom(self, name: str) -> Freedom | None:
        """None if the relation can stay as it is."""
        may_drop, may_lower, may_raise, may_add = _allowed(self.instance, self.rules, name)
        may_update = bool(self.instance.framework.relations[name].update_costs)
        if not (may_lower or may_raise or may_update) or self._is_idle(name):
            return None
        graded, on_demand, told_apart = self._is_graded(name), False, None
        if may_add and name not in self.aggregated and (self.prices_new_facts(name) or not self._ties_matter(name)):
            on_demand = shortcuts.enabled("demand")
            is_counted = graded or name in self.read_by_value or may_update
            if shortcuts.enabled("representatives") and not self.purpose.everything and not is_counted:
                relation = self.instance.framework.relations[name]
                told_apart = distinctions(relation, self.violations, [self.purpose.query, *self.queries])
        return Freedom(may_drop, may_lower, may_raise, may_add, may_update, graded, on_demand, told_apart)

    def prices_new_facts(self, name: str) -> bool:
        return is_priced(self.instance, self.rules, name, by_value=False, new_only=True)

    def _ties_matter(self, name: str) -> bool:
        return self.purpose.everything or (self.purpose.counts_rows and name in self.asked)

    def _is_idle(self, name: str) -> bool:
        """An unmentioned relation stays as it is in some repair, and in all if every change has a price."""
        if name in self.mentioned or not shortcuts.enabled("bounds"):
            return False
        is_seen = self.purpose.everything or name in self.asked or name in self.purpose.touched
        return not is_seen or is_priced(self.instance, self.rules, name, self.has_grades)

    def _is_graded(self, name: str) -> bool:
        """If nothing reads the quantity, lowering 5 to 3 mends no violation. Keep or delete is then the only choice."""
        return self.has_grades and (
            name in self.read_by_value
            or name in self.purpose.partly_changed
            or not shortcuts.enabled("whole_facts")
            or (self._ties_matter(name) and not is_priced(self.instance, self.rules, name, by_value=True))
        )


def stand_ins(instance: Instance, scope: Scope) -> dict[tuple[str, int], Ints]:
    """By relation and column, the values of new facts that stand for others too."""
    return {
        (name, at): representatives(instance.column_range(name, at), tests, instance.dictionary)[1]
        for name, freedom in scope.freedoms
        for at, tests in enumerate(freedom.distinctions or ())
        if freedom.may_add and tests is not None
    }


def _allowed(instance: Instance, rules: Rules, name: str) -> tuple[bool, bool, bool, bool]:
    """Whether a fact may go, an annotation fall or rise, and a fact come: by `allow` and by atomic hard queries."""
    allow = instance.framework.relations[name].allow
    may_drop = may_lower = "delete" in allow
    may_add = may_raise = "insert" in allow
    for readings, never_lose in ((rules.never_lose, True), (rules.never_gain, False)):
        for each in readings if shortcuts.enabled("bounds") else ():
            if each.relation == name and never_lose != each.negated:
                may_drop, may_lower = False, may_lower and not each.aware
            elif each.relation == name:
                may_add, may_raise = False, may_raise and not each.aware
    if may_add and instance.framework.max_annotation is not None:
        may_add = instance.max_annotation >= (instance.one if rules.whole_facts else 1)
    return may_drop, may_lower, may_raise, may_add


def is_priced(instance: Instance, rules: Rules, name: str, by_value: bool, new_only: bool = False) -> bool:
    """Whether undoing any one change to the relation brings a database strictly closer."""
    framework = instance.framework
    prices = [price for price in rules.prices[name] if price.aware or not by_value]
    if not framework.by_least_sum or not prices:
        return not framework.by_distance and bool(prices)
    relation = framework.relations[name]
    if any(price.weight for price in prices):
        return True
    if all(price.weight is not None for price in prices) or not all(relation.update_costs.values()):
        return False
    if isinstance(relation.cost, str):
        return new_only or bool(instance.costs(name)[0].all())
    return relation.cost > 0
