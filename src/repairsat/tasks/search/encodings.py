"""The smallest encoding that serves a scope."""

from collections.abc import Mapping

from repairsat import limits
from repairsat.arrays import Ints
from repairsat.ground.encoding import Encoder, Encoding
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.narrowing.scope import Scope
from repairsat.ground.updates.options import Candidates
from repairsat.solve.parallel.workers import Strategy


def encoding_for(
    instance: Instance,
    rules: Rules,
    scope: Scope,
    candidates: Candidates,
    ranks: Mapping[str, Ints],
    strategy: Strategy,
    seeds: Mapping[str, Facts] | None = None,
) -> Encoding:
    """Its best models are the repairs. It may lack other candidates, unless the scope asks for all."""
    with limits.phase("ground"):
        if ranks and not instance.framework.by_distance:
            from repairsat.ground.preferences.pareto_optimal import pareto_optimal_repairs

            return pareto_optimal_repairs(Encoder(instance, rules, scope, candidates, seeds), ranks)
        if scope.may_grow and strategy.search != "proof":  # the paper's procedure bisects over the plain encoding
            from repairsat.ground.narrowing.promises import ListedEncoder
            from repairsat.ground.narrowing.totals import with_same_facts_present
            from repairsat.tasks.search.promises import Promises

            if scope.only_presence and (encoding := with_same_facts_present(instance, rules, scope, candidates)):
                return encoding
            if not scope.all_candidates and (promises := Promises.of(instance, rules, scope, candidates, strategy)):
                needed = promises.facts_for_all_repairs(seeds)
                return ListedEncoder(instance, rules, scope, candidates, needed).repairs()
        return Encoder(instance, rules, scope, candidates, seeds).repairs()
