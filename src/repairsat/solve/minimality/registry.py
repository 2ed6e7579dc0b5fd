"""The notions of minimality, by the name that `Costs.minimality` holds."""

from dataclasses import replace

from repairsat.sat.wcnf import LEAST_SUM, Costs, Wcnf
from repairsat.solve.minimality.least_sum import LeastSum
from repairsat.solve.minimality.pareto import ANY_MINIMAL, AnyMinimal, Pareto
from repairsat.solve.minimality.protocol import Minimality

_NOTIONS: dict[str, Minimality] = {
    LEAST_SUM: LeastSum(),
    "order": Pareto(),
    ANY_MINIMAL: AnyMinimal(),
}


def minimality_of(costs: Costs) -> Minimality:
    return _NOTIONS[costs.minimality]


def for_one_model(wcnf: Wcnf) -> Wcnf:
    """A formula whose best models are some of this one's, and are found sooner."""
    cheaper = minimality_of(wcnf.costs).for_one_model
    return replace(wcnf, costs=replace(wcnf.costs, minimality=cheaper)) if cheaper else wcnf
