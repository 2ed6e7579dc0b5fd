"""The rules evaluated on one fixed database. No solver is involved, so this can check what the solver returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from repairsat.arrays import marks
from repairsat.data.integers import holding, magnitude, times
from repairsat.data.values import as_number, show
from repairsat.ground.distance import fact_weights
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.pair_joins import pair_join
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.shapes import shapes
from repairsat.ground.formulas.violations import violated
from repairsat.ground.model.edits import Edit, Edits, FixedWorld
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Reading, Rule, Rules
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.numbers.values import Evaluator, Numbers
from repairsat.ground.updates.options import Candidates
from repairsat.logic.formula import And, Atom, Exists, Formula, Or, atoms
from repairsat.logic.normal import as_original, is_zero_or_one
from repairsat.sat.circuit import TRUE, Circuit


class Evaluation:
    def __init__(self, world: FixedWorld, rules: Rules) -> None:
        self.world, self.rules, self.instance = world, rules, world.instance
        self.grounder = Grounder(world.instance, world, Circuit())
        self.values = Evaluator(self.grounder, Numbers(world.annotations, self.grounder))

    def breaks(self, rule: Rule) -> bool:
        self.grounder.circuit.purpose = f"The rule {rule.name!r}"
        return violated(self.grounder, rule.violation) == TRUE

    def measure(self) -> Fraction:
        framework = self.instance.framework
        read = self._value if framework.measure == "value" else self.breaks
        return _aggregate(framework.measure_aggregate, (rule.weight * read(rule) for rule in self.rules.soft))

    def _value(self, rule: Rule) -> Fraction:
        self.grounder.circuit.purpose = f"The rule {rule.name!r}"
        ways = shapes(rule.violation) if _is_product_of_two_facts(rule.violation) else []
        if len(ways) == 1 and (pairs := pair_join(self.grounder, ways[0], disjoint=True)):
            left, right = (
                self.world.facts(atom.relation).annotations[rows.origin]
                for atom, rows in zip(ways[0].atoms, (pairs.left, pairs.right), strict=True)
            )
            right = holding(right, magnitude(right) * len(right))
            products = (times(left[each.left], each.sums(right[each.right])) for each in pairs.partners())
            return Fraction(sum(int(each.sum()) for each in products), self.instance.one**2)
        return self.values.value(rule.violation, Rows.start()).fractions()[0]

    def faults(self) -> Iterator[str]:
        """Why the database is no candidate, what `allow` says apart."""
        for rule in self.rules.hard:
            if self.breaks(rule):
                yield f"it breaks {rule.name!r}"
        for readings, sign, verb in ((self.rules.never_lose, -1, "loses"), (self.rules.never_gain, 1, "gains")):
            for reading in readings:
                rows, differences = self._differences(reading)
                for row in np.flatnonzero(differences.constant * sign > 0)[:1]:
                    cells = (
                        self.instance.dictionary.decode(rows.columns[name][[row]])[0] for name in reading.variables
                    )
                    yield f"it {verb} on the answer ({', '.join(map(show, cells))}) of the query {reading.name!r}"
        if (measure := self.measure()) > (epsilon := self.instance.framework.epsilon):
            yield f"its inconsistency measure is {show(as_number(measure))}, above epsilon = {show(as_number(epsilon))}"

    def _differences(self, reading: Reading) -> tuple[Rows, Sums]:
        """The answers whose reading may differ from that in the original database, and by how much."""
        self.grounder.circuit.purpose = f"The query {reading.name!r}"
        if not any(atom.relation in self.world.replaced for atom in atoms(reading.formula)):
            return Rows.none(reading.variables), Sums(np.zeros(0, np.int64))
        if not reading.aware:
            rows = self.grounder.answers(Or((reading.lost, reading.gained)), reading.variables)
            return rows, Sums(self.grounder.test(self.grounder.plan(reading.formula), rows).astype(np.int64))
        rows = self.grounder.answers(Or((as_original(reading.formula), reading.formula)), reading.variables)
        before = Evaluation(FixedWorld(self.instance), self.rules).values.value(reading.formula, rows)
        return rows, self.values.value(reading.formula, rows).minus(before)

    def distance(self, edits: Edits, candidates: Candidates) -> Fraction:
        """`edits` lead from the original database to this one."""
        how = self.instance.framework.distance_aggregate
        parts = [part for name, edit in edits.items() for part in self._priced_changes(name, edit, candidates)]
        parts += [self._differences(each)[1].scaled(each.weight) for each in self.rules.soft_queries]
        sizes = [(np.abs(part.constant), part.denominator) for part in parts if len(part)]
        return _aggregate(how, (Fraction(each.sum() if how == "sum" else each.max(), scale) for each, scale in sizes))

    def _priced_changes(self, name: str, edit: Edit, candidates: Candidates) -> Iterator[Sums]:
        changed = np.concatenate([edit.changed, len(edit.before) + np.arange(len(edit.new))])
        before = np.concatenate([edit.before.annotations, np.zeros(len(edit.new), np.int64)])[changed]
        after = np.concatenate([edit.after.annotations, edit.new.annotations])[changed]
        for price in self.rules.prices[name]:
            weights, scale = fact_weights(self.instance, name, price, len(edit.new))
            steps = after - before if price.aware else ((after == 0) != (before == 0)).astype(np.int64)
            yield Sums(times(weights[changed], steps)).scaled(scale)
            for at, options in candidates.get(name, {}).items():
                paid = options.paid(edit.before.cells[at], edit.after.cells[at])
                yield Sums(paid[paid > 0]).scaled(self.instance.framework.relations[name].update_costs[at])


def _aggregate(how: str, amounts: Iterable[Fraction]) -> Fraction:
    return sum(amounts, Fraction(0)) if how == "sum" else max(amounts, default=Fraction(0))


def _is_product_of_two_facts(formula: Formula) -> bool:
    """Whether the value is a sum, over pairs of facts that pass a test, of the product of their annotations."""

    def factors(part: Formula) -> Iterator[Formula]:
        if isinstance(part, Exists | And):
            for inner in (part.body,) if isinstance(part, Exists) else part.parts:
                yield from factors(inner)
        else:
            yield part

    parts = list(factors(formula))
    are_facts = [isinstance(part, Atom) for part in parts]
    tests = (part for part, is_fact in zip(parts, are_facts, strict=True) if not is_fact)
    return sum(are_facts) == 2 and all(is_zero_or_one(test) and not any(atoms(test)) for test in tests)


def forbidden_changes(instance: Instance, rules: Rules, name: str, edit: Edit) -> Iterator[str]:
    """Why `allow`, the ranges or `max_annotation` do not permit a relation's changes."""
    relation = instance.framework.relations[name]
    before, after, new = edit.before.annotations, edit.after.annotations, edit.new

    def first(facts: Facts, wrong: np.ndarray, cause: str) -> Iterator[str]:
        for row in np.flatnonzero(wrong)[:1]:
            cells = (instance.dictionary.decode(column[[row]])[0] for column in facts.cells[: len(relation.attributes)])
            yield f"{name}({', '.join(map(show, cells))}) {cause}"

    if "delete" not in relation.allow:
        yield from first(edit.before, after < before, "is deleted or lowered, which `allow` does not permit")
    if "insert" not in relation.allow:
        yield from first(edit.before, after > before, "is raised, which `allow` does not permit")
        yield from first(new, new.annotations > 0, "is inserted, which `allow` does not permit")
    if rules.whole_facts:
        yield from first(edit.before, (after != before) & (after != 0), "is changed in part, but no query is aware")
        yield from first(new, new.annotations != instance.one, "is new and must have 1, since no query is aware")
    if len(new) or (after > before).any():
        yield from first(edit.before, (after > before) & (after > instance.max_annotation), "passes max_annotation")
        yield from first(new, new.annotations > instance.max_annotation, "passes max_annotation")
    for at, column in enumerate(new.cells if len(new) else ()):
        values = instance.column_range(name, at)
        outside = ~marks(values, len(instance.dictionary))[column]
        if at < len(relation.attributes):
            yield from first(new, outside, f"is new, and its {relation.attributes[at]} is outside that column's range")
        else:
            yield from first(new, outside, "has a further copy, and a repair adds none")
