"""Questions about just the pieces of the best models that some gates depend on."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import NONE, Ints, Mask, Ragged, concatenate, distinct, first_of_each, marks
from repairsat.sat.circuit import TRUE, Circuit, read
from repairsat.sat.clausal import clausal_size
from repairsat.sat.conflicts import Exclusions
from repairsat.sat.inequalities import NO_INEQUALITIES, Inequalities
from repairsat.sat.solver import Oracle, Solver
from repairsat.sat.wcnf import LEAST_SUM, Costs, Wcnf
from repairsat.solve.minimality.protocol import Judge
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.optima import Optima, find_optima
from repairsat.solve.optimise.part import Part
from repairsat.solve.parallel.workers import Strategy

_PATIENCE = 3000  # conflicts in one call, after which the SAT solver counts as stalled
_LARGEST_AS_CLAUSES = 300_000  # literals that the inequalities may take, beyond a multiple of their own


class Region:
    """Its models are the best models, as far as `literals` can tell. Each of these implies what it stands for.

    Literals and models here have a numbering of their own, to which `renamed` leads.
    """

    def __init__(self, optima: Optima, circuit: Circuit, literals: Ints, oracle: Oracle) -> None:
        self._optima, self._oracle = optima, oracle
        definitions, leaves = circuit.definitions(literals)
        leaves = distinct(np.abs(leaves))
        self._choices, options = _reached_options(optima, leaves)
        components = distinct(optima.component_of[leaves])
        components = components[components >= 0]
        members = optima.components.variables.take(components)
        named = [definitions.values, options.values, members.values, literals, np.array([0, TRUE])]
        self._variables = distinct(np.abs(concatenate(named)))

        members, options = (each.with_values(self.renamed(each.values)) for each in (members, options))
        clauses = [definitions.with_values(self.renamed(definitions.values)), options]
        inequalities, variable_count = [NO_INEQUALITIES], len(self._variables) - 1
        self._judges: list[Judge] = []
        numbers = optima.components.part_of[components]
        by_part = Ragged.grouped(numbers, np.arange(len(numbers)), int(numbers.max(initial=-1)) + 1)
        for number in np.flatnonzero(by_part.lengths).tolist():
            part, best, copies = optima.components.parts[number], optima.best_part(number), by_part[number]
            names = _names(members.take(copies), best, variable_count)
            variable_count += len(copies) * (best.variable_count - part.variable_count)
            clauses.append(_in_each_copy(best.clauses, names))
            if len(rows := best.inequalities):
                repeated = rows.take(np.tile(np.arange(len(rows)), len(copies)))
                inequalities.append(replace(repeated, literals=_in_each_copy(rows.literals, names)))
            judges = (minimality_of(part.costs).judge(part, partial(_renamed_by, own), oracle) for own in names)
            self._judges += filter(None, judges)
        exclusions = Exclusions(options.values, np.arange(len(options.values)), options.owners)
        self._formula = Wcnf(
            variable_count,
            Ragged.joined(clauses),
            Costs(),
            NONE,
            exclusions,
            inequalities=Inequalities.joined(inequalities),
        )
        self._required: list[list[int]] = []
        rows = self._formula.inequalities
        # A judge refutes one model at a time, and each would take an optimiser a whole search.
        self._may_optimise = optima.search == "auto" and shortcuts.enabled("open_answers") and not self._judges
        self._stalled = self._may_optimise and clausal_size(rows) > _LARGEST_AS_CLAUSES + 20 * len(rows.amounts)

    def renamed(self, literals: Ints) -> Ints:
        return np.sign(literals) * np.searchsorted(self._variables, np.abs(literals)).astype(np.int32)

    def require_any(self, literals: Ints) -> None:
        """From now on, one of these is true."""
        self._required.append(literals.tolist() or [-TRUE])
        if "_solver" in vars(self):
            self._solver.add_clause(self._required[-1])

    def model_with_all(self, literals: Ints) -> Mask | None:
        settled, model = self._by_sat(lambda conflicts: self._solver.solve_within(conflicts, literals.tolist()))
        return model if settled else self._most_of(literals, np.all)

    def model_with_any(self, literals: Ints) -> Mask | None:
        """With luck, it has many of them."""
        settled, model = self._by_sat(partial(self._solve_with_any, literals.tolist()))
        return model if settled else self._most_of(literals, np.any)

    def cheapest(self, soft: Ints, weights: Ints, strategy: Strategy, minimality: str = LEAST_SUM) -> Mask | None:
        """A model whose false `soft` literals weigh least. Raises TimeLimitError rather than return another."""
        while True:
            if self._judges:  # what they have ruled out is known only to the solver
                formula = Wcnf(self._solver.variable_count, Ragged.of(self._solver.clauses), Costs(), NONE)
            else:
                formula = replace(
                    self._formula, clauses=Ragged.joined([self._formula.clauses, Ragged.of(self._required)])
                )
            extra = Circuit(formula.variable_count)
            costs = Costs.of_literals(extra, soft, weights, minimality)
            clauses = Ragged.joined([formula.clauses, extra.to_clauses()])
            best = find_optima(
                replace(formula, variable_count=extra.variable_count, clauses=clauses, costs=costs),
                replace(strategy, gap=Fraction(0)),
            )
            if best is None:
                return None
            limits.check_deadline()
            assert best.proved, "only the deadline stops a proof"
            if not self._judges or self._is_accepted(best.found):
                return best.found

    def whole_model(self, own: Mask) -> Mask:
        """A model of the region, completed to a best model of everything."""
        model = self._optima.model.copy()
        options = self._optima.choices.take(self._choices).values
        model[np.abs(options)] = options < 0
        variables = self._variables[self._variables < len(model)]
        model[variables] = own[: len(variables)]
        return model

    @cached_property
    def _solver(self) -> Solver:
        plain = self._formula.as_clauses()
        return Solver(self._oracle, plain.variable_count, [*plain.clauses.tolist(), *self._required])

    def _by_sat(self, solve: Callable[[int | None], bool | None]) -> tuple[bool, Mask | None]:
        """Repeat a call until it fails or its model is best in every component. Also, whether it came that far."""
        while not self._stalled:
            for judge in self._judges:
                judge.steer(self._solver)
            found = solve(_PATIENCE if self._may_optimise else None)
            limits.check_deadline()
            self._stalled = found is None
            if found is False or (found and self._judges_accept()):
                return True, self._solver.model() if found else None
        return False, None

    def _solve_with_any(self, literals: list[int], conflicts: int | None) -> bool | None:
        solver = self._solver
        solver.add_clause([-(guard := solver.new_variable()), *literals])
        if not self._judges:  # the last model had none of them, so start as far from it as can be
            variables = np.arange(2, len(self._variables))
            solver.prefer(np.where(solver.model()[variables], -variables, variables).tolist())
        solver.prefer(literals)
        found = solver.solve_within(conflicts, [guard])
        solver.add_clause([-guard])
        return found

    def _most_of(self, literals: Ints, enough: Callable[[Mask], np.bool_]) -> Mask | None:
        """That a link is in no largest matching is a counting argument, on which a SAT solver stalls. An LP
        shows it for all open links at once, by proving that the most of them that one model can have is 0."""
        model = self.cheapest(literals, np.ones(len(literals), np.int64), Strategy("auto", self._oracle))
        return model if model is not None and enough(read(model, literals)) else None

    def _is_accepted(self, model: Mask) -> bool:
        variables = np.arange(2, self._formula.variable_count + 1)
        found = self._solver.solve(np.where(model[variables], variables, -variables).tolist())
        assert found, "it is a model of the solver's clauses"
        return self._judges_accept()

    def _judges_accept(self) -> bool:
        return all([judge.accepts(self._solver) for judge in self._judges])  # noqa: C419 - each adds its own clause


def _reached_options(optima: Optima, leaves: Ints) -> tuple[Ints, Ragged]:
    """The choices that the leaves are in. Of the options that are no leaf, one stands for all."""
    choices = distinct(optima.choice_of[leaves])
    choices = choices[choices >= 0]
    options = optima.choices.take(choices)
    named = np.isin(np.abs(options.values), leaves)
    others = np.flatnonzero(~named)
    first = first_of_each(options.owners[others], len(options))
    return choices, options.keep_values(named | marks(others[first[first >= 0]], len(named)))


def _names(members: Ragged, best: Part, last_in_use: int) -> Ints:
    """For each copy of a part, a row with the variables that take the place of its own. Helpers get new ones."""
    copies, own = len(members), members.values.reshape(len(members), -1)
    helpers = np.arange(copies * (best.variable_count - 1 - own.shape[1])).reshape(copies, -1) + last_in_use + 1
    return np.hstack([np.tile([0, TRUE], (copies, 1)), own, helpers]).astype(np.int32)


def _in_each_copy(lists: Ragged, names: Ints) -> Ragged:
    literals = (np.sign(lists.values) * names[:, np.abs(lists.values)]).astype(np.int32).ravel()
    return lists.take(np.tile(np.arange(len(lists)), len(names))).with_values(literals)


def _renamed_by(names: Ints, literal: int) -> int:
    return int(np.sign(literal) * names[abs(literal)])
