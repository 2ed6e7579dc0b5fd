"""Every best model once, lazily: an odometer over the choices and the components' own models."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from repairsat import limits
from repairsat.arrays import NONE, Ints, Mask
from repairsat.sat.solver import Oracle
from repairsat.solve.optima import Optima
from repairsat.solve.questions.region import Region


def best_models(optima: Optima, oracle: Oracle) -> Iterator[Mask]:
    """Models that differ in some observed variable. The first is `optima.model`."""
    model = optima.model.copy()
    wheels: list[_Wheel] = []
    unused = _wheels(optima, oracle)
    while True:
        yield model.copy()
        for place in count():
            limits.check_deadline()
            if place == len(wheels):
                if (wheel := next(unused, None)) is None:
                    return
                wheels.append(wheel)
            if wheels[place].turn(model):
                break
        wheels = [wheel for wheel in wheels if not wheel.is_stuck]


class _Wheel:
    """The settings of one piece, each a list of true literals, remembered as they are found."""

    def __init__(self, settings: Iterator[Ints]) -> None:
        self._source = settings
        self._seen = [next(settings)]
        self._place = 0
        self.is_stuck = False

    def turn(self, model: Mask) -> bool:
        """Put the next setting into the model. False if that is the first again."""
        self._place += 1
        if self._place == len(self._seen):
            if (setting := next(self._source, None)) is None:
                self._place, self.is_stuck = 0, len(self._seen) == 1
            else:
                self._seen.append(setting)
        literals = self._seen[self._place]
        model[np.abs(literals)] = literals > 0
        return self._place > 0


def _wheels(optima: Optima, oracle: Oracle) -> Iterator[_Wheel]:
    for choice in range(len(optima.choices)):
        yield _Wheel(_options(optima.choices[choice]))
    for component in range(len(optima.components.variables)):
        yield _Wheel(_component_models(optima, component, oracle))


def _options(literals: Ints) -> Iterator[Ints]:
    for chosen in literals:
        yield np.append(-literals[literals != chosen], chosen)


def _component_models(optima: Optima, component: int, oracle: Oracle) -> Iterator[Ints]:
    part = optima.components.parts[optima.components.part_of[component]]
    observed = optima.components.variables[component][part.observed - 2]
    values = optima.model[observed]
    yield np.where(values, observed, -observed)
    region = Region(optima, optima.new_circuit(), observed, oracle)
    renamed = region.renamed(observed)
    while len(observed):
        region.require_any(np.where(values, -renamed, renamed))
        if (model := region.model_with_all(NONE)) is None:
            return
        values = model[renamed]
        yield np.where(values, observed, -observed)
