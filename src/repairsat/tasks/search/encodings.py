"""The smallest encoding that serves a scope."""

from collections.abc import Mapping

from repairsat import limits
from repairsat.arrays import Ints
from repairsat.ground.encoding import Encoder, Encoding
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.narrowing.promises import ListedEncoder
from repairsat.ground.narrowing.scope import Scope
from repairsat.ground.narrowing.totals import with_same_facts_present
from repairsat.ground.preferences.pareto_optimal import pareto_optimal_repairs
from repairsat.ground.updates.options import Candidates
from repairsat.solve.parallel.workers import Strategy
from repairsat.tasks.search.promises import Promises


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
            return pareto_optimal_repairs(Encoder(instance, rules, scope, candidates, seeds), ranks)
        if strategy.search == "proof":  # the paper's procedure bisects over the plain encoding
            return Encoder(instance, rules, scope, candidates, seeds).repairs()
        if scope.only_presence and (encoding := with_same_facts_present(instance, rules, scope, candidates)):
            return encoding
        promises = None if scope.all_candidates else Promises.of(instance, rules, scope, candidates, strategy)
        if promises:
            return ListedEncoder(instance, rules, scope, candidates, promises.facts_for_all_repairs(seeds)).repairs()
        return Encoder(instance, rules, scope, candidates, seeds).repairs()
