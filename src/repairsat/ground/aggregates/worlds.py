"""What an aggregate may ask about the databases that it is ground over."""

from typing import Literal

import numpy as np

from repairsat.arrays import Ints, Mask
from repairsat.data.integers import Integers
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import FALSE, TRUE


class Worlds:
    """Of one database, or of all candidates, nothing is known but what the literals show. A query knows the repairs,
    and answers better."""

    has_search = False

    def may_hold(self, literals: Ints) -> Mask:
        """False only for literals that are true in no world."""
        return literals != FALSE

    def occur(self, literals: Ints) -> Mask:
        """True only for literals that are true in some world. This decides whether SQL is refused as ambiguous."""
        return literals == TRUE

    def least(self, terms: Sums, given: Ints, combine: Literal["sum", "max"] = "sum") -> tuple[Integers, Mask]:
        """For each row, the least that its terms come to in a world where `given` holds, and whether there is one.

        Only worlds that have a search can tell.
        """
        raise NotImplementedError


class Lenient(Worlds):
    """For data that is no repair. It may have two values where every repair has one, and then each is taken."""

    def occur(self, literals: Ints) -> Mask:
        return np.zeros(len(literals), bool)
