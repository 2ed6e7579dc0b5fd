"""Shorthands and denials as formulas.

Each becomes `not exists cells: row and [other row and] Truth(condition)`. The condition counts as 1 however many
ways it holds, so the negation's value is the sum, over violating rows or ordered pairs, of their annotations' product.
"""

from repairsat.spec.shorthands.expansion import violation

__all__ = ["violation"]
