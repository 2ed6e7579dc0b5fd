"""Problems with fewer choices, which are much quicker to solve. They prove nothing about the real one.

Deleting rows until every rule holds, the soft ones too, leaves a *core*. If the core must stay as it is, its rows are
constants, and the rest falls into small parts: each deleted row comes back with an update, or at the price of some
violations, or stays out.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from repairsat import limits
from repairsat.arrays import Mask
from repairsat.ground.encoding import Encoder, Encoding
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.narrowing.scope import Scope
from repairsat.ground.updates.options import Candidates
from repairsat.sat.circuit import read
from repairsat.sat.solver import Oracle
from repairsat.sat.wcnf import Wcnf
from repairsat.solve.minimality.registry import for_one_model
from repairsat.solve.optima import Optima, find_optima
from repairsat.solve.parallel.workers import Strategy

Core = Mapping[str, Mask]  # by relation and stored fact

_CLOSE_ENOUGH = Fraction(1, 100)
_LEAST_SHARE_FIXED = 0.25


def by_deletions(instance: Instance, rules: Rules, scope: Scope, candidates: Candidates) -> Encoding:
    """Rows that may be updated may go here, whatever `allow` says. The candidates only price the cells as they are."""
    none = _outside({name: np.ones(len(instance.facts(name)), bool) for name in candidates}, candidates)
    freedoms = tuple((name, replace(each, may_drop=each.may_drop or each.may_update)) for name, each in scope.freedoms)
    strict = replace(rules, hard=(*rules.hard, *(rule for rule in rules.soft if rule.weight)), soft=())
    with limits.phase("ground"):
        return Encoder(instance, strict, replace(scope, freedoms=freedoms).without_new_facts(), none).repairs()


def core_of(encoding: Encoding, model: Mask) -> Core:
    return {name: read(model, own.present[: own.stored]) for name, own in encoding.relations.items()}


def loosened(core: Core, scope: Scope, candidates: Candidates) -> Core | None:
    """The core without the rows that could be updated, since the deletions may have spared a wrong row.

    None if that is hardly easier than the real problem: too few rows are left, or none could go anyway.
    """
    fixed = {name: stays.copy() for name, stays in core.items()}
    for name, stays in fixed.items():
        for options in candidates.get(name, {}).values():
            stays[options.values.owners] = False
    before, after = (sum(int(stays.sum()) for stays in each.values()) for each in (core, fixed))
    may_drop = any(each.may_drop for _, each in scope.freedoms)
    return fixed if may_drop and _LEAST_SHARE_FIXED * before <= after < before else None


def around(core: Core, instance: Instance, rules: Rules, scope: Scope, candidates: Candidates) -> Encoding:
    with limits.phase("ground"):
        encoder = Encoder(instance, rules, scope.without_new_facts(), _outside(core, candidates))
        for name, stays in core.items():
            encoder.circuit.require(encoder.world.present(name)[: len(stays)][stays])
        return encoder.repairs()


def _outside(core: Core, candidates: Candidates) -> Candidates:
    return {
        name: {at: each.only_for(~stays) for at, each in candidates.get(name, {}).items()}
        for name, stays in core.items()
    }


def roughly_solved(wcnf: Wcnf, strategy: Strategy) -> Optima | None:
    """Its calls of the solver are not recorded."""
    return find_optima(for_one_model(wcnf), replace(strategy, oracle=Oracle(strategy.oracle.name), gap=_CLOSE_ENOUGH))
