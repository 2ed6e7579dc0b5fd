"""Choose among the best models by a second cost."""

import numpy as np

from repairsat.arrays import Ints, Mask
from repairsat.errors import TimeLimitError
from repairsat.sat.circuit import TRUE, Circuit, read
from repairsat.solve.minimality.pareto import ANY_MINIMAL
from repairsat.solve.optima import Optima
from repairsat.solve.parallel.workers import Strategy
from repairsat.solve.questions.region import Region


def break_ties(optima: Optima, soft: Ints, weights: Ints, strategy: Strategy) -> Mask:
    """A best model whose false `soft` literals weigh least, or if that is hard to find, in which no more can be true.

    At the deadline it is a best model all the same.
    """
    open_places = (np.abs(soft) != TRUE) & (weights != 0)
    soft, weights = soft[open_places], weights[open_places]
    if read(optima.model, soft).all():
        return optima.model
    try:
        region = Region(optima, Circuit(optima.variable_count), soft, strategy.oracle)
        model = region.cheapest(region.renamed(soft), weights, strategy, ANY_MINIMAL)
    except TimeLimitError:
        return optima.model
    assert model is not None, "the first model is one"
    return region.whole_model(model)
