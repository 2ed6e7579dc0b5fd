"""Under a distance, ranks decide among the nearest repairs: those win that keep the greatest sum of ranks.

One cost says both. If all ranks add up to 9, a model costs 10 times its distance plus the ranks that it loses. No
saving in ranks can then pay for a step of distance, and the distance is the cost divided by 10, rounded down.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from repairsat.arrays import Ints, Ragged, concatenate
from repairsat.data.integers import times
from repairsat.ground.variables import RelationVariables
from repairsat.sat.circuit import TRUE, Circuit
from repairsat.sat.wcnf import Costs, Wcnf


def with_ranks_priced(
    wcnf: Wcnf, relations: Mapping[str, RelationVariables], ranks: Mapping[str, Ints]
) -> tuple[Wcnf, int]:
    """Also returns the factor by which the distance was multiplied."""
    circuit, costs = Circuit(wcnf.variable_count), wcnf.costs
    ranked = [name for name in ranks if name in relations]
    kept, worth = (
        concatenate(_kept(relations[name], circuit) for name in ranked),
        concatenate(map(ranks.__getitem__, ranked)),
    )
    kept, worth = kept[np.abs(kept) != TRUE], worth[np.abs(kept) != TRUE]
    factor = int(worth.sum()) + 1
    both = Costs.of_literals(
        circuit, np.concatenate([costs.soft, kept]), np.concatenate([times(costs.weights, factor), worth])
    )
    number_weights = tuple(factor * weight for weight in costs.number_weights)
    costs = replace(
        costs, soft=both.soft, weights=both.weights, number_weights=number_weights, base=factor * costs.base
    )
    clauses = Ragged.joined([wcnf.clauses, circuit.to_clauses(both.soft)])
    return replace(wcnf, variable_count=circuit.variable_count, clauses=clauses, costs=costs), factor


def _kept(own: RelationVariables, circuit: Circuit) -> Ints:
    """A row that an update overwrites is not kept: of two sources that disagree, the trusted one's value stands."""
    kept = own.present[: own.stored]
    return circuit.both(kept, *(cell.kept for cell in own.cells.values())) if own.cells else kept
