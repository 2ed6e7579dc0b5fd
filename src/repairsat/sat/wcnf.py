"""What the grounder hands to the solver: hard conditions and costs, over literals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import field, replace

import numpy as np

from repairsat.arrays import NO_LISTS, NONE, Ints, Ragged
from repairsat.data.integers import Integers, exact, sums_by
from repairsat.frozen import frozen
from repairsat.sat.circuit import TRUE, Circuit, read
from repairsat.sat.clausal import as_clauses
from repairsat.sat.conflicts import Exclusions, Lineup, Partners, require_no_conflict
from repairsat.sat.inequalities import NO_INEQUALITIES, Inequalities, LinearCircuit

LEAST_SUM = "distance"


@frozen
class Costs:
    """A false soft literal costs its weight, and a number its weight times its value. Weights are above 0.

    No variable is in two soft literals.
    """

    soft: Ints = field(default_factory=lambda: NONE)
    weights: Integers = field(default_factory=lambda: NONE)
    numbers: Ragged = NO_LISTS  # bits, least significant first
    number_weights: tuple[int, ...] = ()
    base: int = 0  # paid by every model
    minimality: str = LEAST_SUM  # which models are best: a name in solve/minimality/registry.py

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", exact(self.weights))

    @property
    def by_total(self) -> bool:
        """Whether the best models are all those of least total cost, and no others."""
        return self.minimality == LEAST_SUM

    @staticmethod
    def of_literals(circuit: Circuit, soft: Ints, weights: Ints, minimality: str = LEAST_SUM) -> Costs:
        """From literals that may be constant, repeated or each other's negations."""
        if len(soft) and soft[0] > TRUE and (soft[1:] > soft[:-1]).all() and (weights > 0).all():
            return Costs(soft, weights, minimality=minimality)  # as under deletions: each fact's own variable, once
        by_literal = sums_by(soft, exact(weights), 2 * circuit.variable_count + 1)
        base = int(by_literal[-TRUE])
        variables = np.arange(2, circuit.variable_count + 1, dtype=np.int32)
        held, denied = variables[by_literal[variables] > 0], -variables[by_literal[-variables] > 0]
        weights = np.concatenate([by_literal[held], by_literal[denied]])
        clashing = by_literal[-denied] > 0
        stand_ins = circuit.new_variables(int(clashing.sum()))
        circuit.add_clauses(Ragged.from_columns(-stand_ins, denied[clashing]))
        denied[clashing] = stand_ins
        return Costs(np.concatenate([held, denied]), weights, base=base, minimality=minimality)

    def with_numbers(self, numbers: Sequence[tuple[Sequence[int], int]]) -> Costs:
        weights = tuple(weight for _, weight in numbers)
        return replace(self, numbers=Ragged.of([bits for bits, _ in numbers]), number_weights=weights)

    def bitwise(self) -> list[tuple[int, int]]:
        """Every cost as a soft literal with its weight."""
        weights = dict(zip(self.soft.tolist(), self.weights.tolist(), strict=True))
        for bits, weight in zip(self.numbers.tolist(), self.number_weights, strict=True):
            for place, bit in enumerate(bits):
                if bit != -TRUE:
                    weights[-bit] = weights.get(-bit, 0) + (weight << place)
        return list(weights.items())

    @property
    def ceiling(self) -> int:
        """No model costs more."""
        widths = self.numbers.lengths.tolist()
        numbers = (weight * (2**width - 1) for weight, width in zip(self.number_weights, widths, strict=True))
        return self.base + int(self.weights.sum()) + sum(numbers)

    def total(self, model: Ints) -> int:
        cost = self.base + int(self.weights[~read(model, self.soft)].sum())
        for bits, weight in zip(self.numbers.tolist(), self.number_weights, strict=True):
            cost += weight * sum(1 << place for place, bit in enumerate(bits) if model[abs(bit)] == (bit > 0))
        return cost


@frozen
class Wcnf:
    """Variable 1 is true. Models count as different only if they differ in an `observed` variable."""

    variable_count: int
    clauses: Ragged
    costs: Costs
    observed: Ints
    exclusions: Exclusions = field(default_factory=Exclusions)
    partners: tuple[Partners, ...] = ()  # of literals that cannot both be true
    inequalities: Inequalities = NO_INEQUALITIES
    lineups: tuple[Lineup, ...] = ()

    @staticmethod
    def of(
        circuit: LinearCircuit,
        costs: Costs,
        observed: Ints,
        exclusions: Exclusions,
        partners: tuple[Partners, ...] = (),
        lineups: tuple[Lineup, ...] = (),
    ) -> Wcnf:
        exact = [observed, costs.numbers.values, exclusions.literals]
        exact += [side for pairs in partners for side in (pairs.left, pairs.right)]
        clauses, inequalities = circuit.to_constraints(costs.soft, exact)
        observed = np.abs(observed[np.abs(observed) != TRUE])
        return Wcnf(circuit.variable_count, clauses, costs, observed, exclusions, partners, inequalities, lineups)

    @property
    def mentioned(self) -> list[Ints]:
        """The literals of the hard conditions and of the numbers."""
        sides = [side for pairs in self.partners for side in (pairs.left, pairs.right)]
        lists = (self.clauses, self.inequalities.literals, self.costs.numbers)
        return [*(each.values for each in lists), self.exclusions.literals, *sides]

    def renamed(self, literal_of: Ints, variable_count: int) -> Wcnf:
        """With a literal in place of each variable."""

        def new(literals: Ints) -> Ints:
            return np.sign(literals) * literal_of[np.abs(literals)]

        costs, entries = self.costs, self.exclusions
        return Wcnf(
            variable_count,
            self.clauses.with_values(new(self.clauses.values)),
            replace(costs, soft=new(costs.soft), numbers=costs.numbers.with_values(new(costs.numbers.values))),
            new(self.observed),
            Exclusions(new(entries.literals), entries.options, entries.groups),
            tuple(replace(pairs, left=new(pairs.left), right=new(pairs.right)) for pairs in self.partners),
            inequalities=self.inequalities.renamed(new(self.inequalities.literals.values)),
            lineups=tuple(replace(lineup, literals=new(lineup.literals)) for lineup in self.lineups),
        )

    def with_inequalities_written_out(self) -> Wcnf:
        if not len(self.inequalities):
            return self
        more, variable_count = as_clauses(self.inequalities, self.variable_count)
        clauses = Ragged.joined([self.clauses, more])
        return replace(self, variable_count=variable_count, clauses=clauses, inequalities=NO_INEQUALITIES)

    def as_clauses(self) -> Wcnf:
        """The same, with the conflicts and the inequalities written out."""
        if len(self.inequalities):
            return self.with_inequalities_written_out().as_clauses()
        if not len(self.exclusions.literals) and not self.partners:
            return self
        circuit = Circuit(self.variable_count)
        require_no_conflict(circuit, self.exclusions, self.partners)
        clauses = Ragged.joined([self.clauses, circuit.to_clauses()])
        plain = replace(self, variable_count=circuit.variable_count, clauses=clauses)
        return replace(plain, exclusions=Exclusions(), partners=(), lineups=())

    def dimacs(self, weighted: bool, comments: list[str]) -> Iterator[str]:
        """The text of a DIMACS file, in pieces. Hard clauses of a weighted file have the top weight."""
        plain = self.as_clauses()
        soft = self.costs.bitwise() if weighted else []
        top = sum(weight for _, weight in soft) + 1
        counts = f"{plain.variable_count} {len(plain.clauses) + len(soft) + 1}"
        yield "".join(f"c {comment}\n" for comment in comments)
        yield f"p wcnf {counts} {top}\n" if weighted else f"p cnf {counts}\n"
        prefix = f"{top} " if weighted else ""
        yield f"{prefix}{TRUE} 0\n"
        for start in range(0, len(plain.clauses), 100_000):
            piece = plain.clauses.between(start, start + 100_000)
            yield "".join(f"{prefix}{' '.join(map(str, clause or [-TRUE]))} 0\n" for clause in piece.tolist())
        yield "".join(f"{weight} {literal} 0\n" for literal, weight in soft)
