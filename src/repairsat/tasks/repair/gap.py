"""How far above the least distance a repair may stay."""

import re
from fractions import Fraction

from repairsat.errors import SpecError
from repairsat.spec.framework import Framework

_SHARE = re.compile(r"(\d{1,3}(?:\.\d{1,20})?|\.\d{1,20})(e-\d{1,2})? ?(%?)", re.ASCII)


def accepted_gap(given: object, framework: Framework, classify: bool) -> Fraction:
    """From "1%", "0.01" or 0.01. A bare 1 is refused, since it could mean 1% or 100%."""
    if given is None:
        return Fraction(0)
    found = _SHARE.fullmatch(str(given).strip()) if isinstance(given, str | int | float) else None
    gap = Fraction(found[1] + (found[2] or "")) if found else None
    if found is None or gap is None or (gap >= 1 and not found[3]):
        raise SpecError(f"The gap must be a share such as 1% or 0.01, not {given!r}.")
    if gap and not framework.by_distance:
        raise SpecError('A gap is a share of the least distance, so it needs minimality = "distance".')
    if gap and classify:
        raise SpecError("To classify the changes, the least distance must be proved. Leave out the gap.")
    return gap / 100 if found[3] else gap
