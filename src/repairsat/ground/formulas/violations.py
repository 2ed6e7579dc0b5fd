"""The ways to break a constraint. Those between two rows are recognised, however written, and never listed in pairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import Ints, concatenate, number_rows, order_by
from repairsat.data.integers import integers
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.matcher import Matcher, is_comparisons
from repairsat.ground.formulas.pairs import Case
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.numbers.sums import Sums
from repairsat.logic.formula import (
    Atom,
    Compare,
    Count,
    Exists,
    Formula,
    Not,
    Or,
    Var,
    conjunction,
    disjunction,
    exists,
    free_variables,
    term_variables,
)
from repairsat.logic.normal import conjuncts, disjuncts, new_name, quantify, rename, truth_form
from repairsat.sat.conflicts import Exclusions, Ranges


@dataclass(frozen=True)
class Shape:
    """One way to break a rule: some facts that fit the atoms, and for which the other parts hold."""

    formula: Formula
    variables: tuple[str, ...]
    atoms: tuple[Atom, ...]
    others: tuple[Formula, ...]


def shapes(violation: Formula) -> list[Shape]:
    return [_shape(_with_counts_as_pairs(part)) for part in disjuncts(truth_form(violation))]


def _shape(formula: Formula) -> Shape:
    variables, body = (formula.variables, formula.body) if isinstance(formula, Exists) else ((), formula)
    parts = conjuncts(body)
    atoms = tuple(part for part in parts if isinstance(part, Atom))
    return Shape(formula, variables, atoms, tuple(part for part in parts if not isinstance(part, Atom)))


def _with_counts_as_pairs(formula: Formula) -> Formula:
    """`exists>=2 y: R(x, y)` is `exists y, z: R(x, y) and R(x, z) and y != z`."""
    shape = _shape(formula)
    match shape.atoms, shape.others:
        case (), (Count(_, 2, variables, body),):
            twins = {name: new_name(name) for name in variables}
            apart = disjunction(*(Compare("!=", Var(name), Var(twin)) for name, twin in twins.items()))
            both = conjunction(body, truth_form(rename(body, twins)), apart)
            return quantify((*shape.variables, *variables, *twins.values()), both)
    return formula


@dataclass(frozen=True)
class PairJoin:
    """The pairs of facts that break a rule. A row's origin is its fact."""

    left: Rows
    right: Rows
    cases: list[Case]

    def ranges(self) -> list[Ranges]:
        return [pairs for case in self.cases for pairs in case.ranges()]

    def is_mutual(self, case: Case) -> bool:
        """Whether the case says of one table that rows of a group must not differ: a functional dependency."""
        pairs = [(self.left.origin, self.right.origin), (case.left, case.right), *case.equal]
        pairs += [pair for columns in case.differing for pair in columns]
        return not case.above and len(case.differing) == 1 and all(np.array_equal(*pair) for pair in pairs)


def pair_join(grounder: Grounder, shape: Shape, *, disjoint: bool = False) -> PairJoin | None:
    """None unless the shape compares two facts."""
    if len(shape.atoms) != 2 or not shortcuts.enabled("pairs"):
        return None
    sides = [set(term_variables(*atom.arguments)) for atom in shape.atoms]
    crossing = [part for part in shape.others if not any(grounder.free(part) <= side for side in sides)]
    if not crossing or not all(map(is_comparisons, crossing)) or sides[0] | sides[1] != set(shape.variables):
        return None
    shared = sides[0] & sides[1]
    wanted = shared.union(*map(grounder.free, shape.others))
    tables = []
    for atom, side in zip(shape.atoms, sides, strict=True):
        filters = conjunction(*(part for part in shape.others if grounder.free(part) <= side))
        tables.append(grounder.extend(grounder.scoped(filters), grounder.facts_of(atom, wanted)))
    cases = Matcher(tables[0], tables[1], grounder.dictionary, grounder.test).cases(
        conjunction(*crossing), shared, disjoint
    )
    return None if cases is None else PairJoin(tables[0], tables[1], cases)


def _narrow_shapes(grounder: Grounder, violation: Formula) -> Iterator[Shape]:
    """Where cells can be updated, a rule sees the product of the options in its columns: so take `or` apart."""
    for shape in shapes(violation):
        relations = grounder.instance.framework.relations
        either = next((part for part in shape.others if isinstance(part, Or) and is_comparisons(part)), None)
        if either is None or not any(relations[atom.relation].update_costs for atom in shape.atoms):
            yield shape
            continue
        rest = [part for part in shape.others if part is not either]
        yield from (_shape(exists(shape.variables, conjunction(*shape.atoms, *rest, part))) for part in either.parts)


def violated(grounder: Grounder, violation: Formula) -> int:
    """The literal of a closed formula."""
    circuit, ways = grounder.circuit, []
    for shape in _narrow_shapes(grounder, violation):
        if (pairs := pair_join(grounder, shape)) is None:
            ways.append(grounder.test(grounder.scoped(shape.formula), Rows.start()))
            continue
        left, right = pairs.left.literals(circuit), pairs.right.literals(circuit)
        ways += [circuit.both(left[each.left], each.any_partner(circuit, right[each.right])) for each in pairs.ranges()]
    return circuit.any(concatenate(ways))


def forbid(grounder: Grounder, violation: Formula) -> tuple[list[Exclusions], list[Ranges]]:
    """Require that a closed formula is false: in the circuit, or by the conflicts that are returned."""
    circuit, exclusions, ranges = grounder.circuit, [], []
    for shape in _narrow_shapes(grounder, violation):
        if (pairs := pair_join(grounder, shape)) is None:
            circuit.require(-grounder.test(grounder.scoped(shape.formula), Rows.start()))
            continue
        left, right = pairs.left.literals(circuit), pairs.right.literals(circuit)
        for case in pairs.cases:
            if pairs.is_mutual(case) and np.array_equal(left, right):
                exclusions.append(_exclusions(case, left))
            else:
                ranges += [each.renamed(left, right) for each in case.ranges()]
    return exclusions, ranges


def room_in_count(grounder: Grounder, violation: Formula) -> Sums | None:
    """If the rule is just a bound on one count, by how much the count stays within it."""
    formula = truth_form(violation)
    count = formula.body if isinstance(formula, Not) else formula
    if not isinstance(count, Count) or count.bound == 2:
        return None
    literals = grounder.answers(count.body, count.variables).literals(grounder.circuit)
    total = Sums.of_literals(literals).summed_by(np.zeros(len(literals), np.int32), 1)
    return (
        Sums(integers([count.bound - 1])).minus(total)
        if count is formula
        else total.minus(Sums(integers([count.bound])))
    )


def _exclusions(case: Case, literals: Ints) -> Exclusions:
    (rows, _), (groups, _) = case.grouped()
    options, _ = number_rows([groups, *(column[rows] for column, _ in case.differing[0])], len(rows))
    order = order_by(options)
    return Exclusions(literals[rows[order]], options[order], groups[order])


def is_key(shape: Shape) -> bool:
    """Whether two facts of one relation break the rule just by agreeing on some columns and being different."""
    if len(shape.atoms) != 2 or len({(atom.relation, atom.original) for atom in shape.atoms}) != 1:
        return False
    cells = list(zip(shape.atoms[0].arguments, shape.atoms[1].arguments, strict=True))
    shared = {one for one, other in cells if one == other}
    apart = [frozenset(pair) for pair in cells if pair[0] != pair[1]]
    others = [part for part in shape.others if not {Var(name) for name in free_variables(part)} <= shared]
    private = [term for pair in apart for term in pair]
    if len(others) != 1 or len(set(private) - shared) != len(private) or not all(isinstance(t, Var) for t in private):
        return False
    tests = disjuncts(others[0])
    differences = {frozenset((t.left, t.right)) for t in tests if isinstance(t, Compare) and t.operator == "!="}
    return differences == set(apart) and len(tests) == len(apart)
