"""A weighted formula, and what was made of it, as lines of text."""

from collections.abc import Callable, Iterator, Mapping

from repairsat.arrays import Ints, Ragged
from repairsat.sat.inequalities import Inequalities
from repairsat.sat.wcnf import Costs, Wcnf
from repairsat.solve.optima import Optima

_Namer = Callable[[int], str]


def formula_lines(wcnf: Wcnf, names: Mapping[int, str]) -> Iterator[str]:
    """`names` has a text for some literals. The other variables are shown by their numbers."""
    name, options = _namer(names), wcnf.exclusions.by_option
    yield from _cost_lines(wcnf.costs, name)
    for group in wcnf.exclusions.by_group.with_values(wcnf.exclusions.options).tolist():
        yield "at most one side of: " + " | ".join(_listed(options[at], name) for at in dict.fromkeys(group))
    for pairs in wcnf.partners:
        for left, start, end in zip(pairs.left.tolist(), pairs.starts, pairs.ends, strict=True):
            yield f"{name(left)} excludes: {_listed(pairs.right[start:end], name)}"
    yield from _condition_lines(wcnf.clauses, wcnf.inequalities, name)


def optima_lines(optima: Optima, names: Mapping[int, str]) -> Iterator[str]:
    """What each step settled and why, then the choices and the components. `names` is over the formula's literals."""
    name = _namer(names)
    for step in optima.steps:
        if len(step.true) or len(step.merged) or step.paid:
            yield f"{step.name}, at a cost of {step.paid}: {step.reason}"
        if len(step.true):
            yield f"  settled: {_listed(step.true, name)}"
        for merged, leader in zip(step.merged.tolist(), step.leaders.tolist(), strict=True):
            yield f"  {name(merged)} goes with {name(leader) if leader else 'a helper variable'}"
    # The first of the formula's literals that a variable stands for lends it its name.
    left_over = {literal: name(at) for at, literal in reversed(list(enumerate(optima.literal_of.tolist()))[1:])}
    name = _namer(left_over, "h")
    for choice in range(len(optima.choices)):
        yield f"choice of one: {_listed(optima.choices[choice], name)}"
    components = optima.components
    for at, number in enumerate(components.part_of.tolist()):
        part, solution = components.parts[number], optima.solutions[number]
        own = _namer({local: name(each) for local, each in enumerate(components.variables[at].tolist(), 2)})
        yield f"component {at + 1}, at a cost of {'' if solution.proved else 'at least '}{solution.lower_bound}:"
        lines = (*_cost_lines(part.costs, own), *_condition_lines(part.clauses, part.inequalities, own))
        yield from (f"  {line}" for line in lines)


def _namer(names: Mapping[int, str], prefix: str = "x") -> _Namer:
    known = {**names, 1: "true", -1: "false"}

    def name(literal: int) -> str:
        if literal in known:
            return known[literal]
        if literal > 0 and -literal not in known:
            return f"{prefix}{literal}"
        opposite = name(-literal)
        return opposite.removeprefix("not ") if opposite.startswith("not ") else f"not {opposite}"

    return name


def _listed(literals: Ints, name: _Namer) -> str:
    return ", ".join(map(name, literals.tolist()))


def _cost_lines(costs: Costs, name: _Namer) -> Iterator[str]:
    if costs.base:
        yield f"pay {costs.base}"
    for literal, weight in zip(costs.soft.tolist(), costs.weights.tolist(), strict=True):
        yield f"pay {weight} unless {name(literal)}"
    for at, weight in enumerate(costs.number_weights):
        yield f"pay {weight} times the binary number: {_listed(costs.numbers[at][::-1], name)}"


def _condition_lines(clauses: Ragged, rows: Inequalities, name: _Namer) -> Iterator[str]:
    for at in range(len(clauses)):
        yield f"one of: {_listed(clauses[at], name)}"
    amounts = rows.literals.with_values(rows.amounts).tolist()
    for literals, own, limit in zip(rows.literals.tolist(), amounts, rows.limits.tolist(), strict=True):
        terms = (
            name(each) if amount == 1 else f"{amount} × {name(each)}"
            for each, amount in zip(literals, own, strict=True)
        )
        yield f"at most {limit} of: {', '.join(terms)}"
