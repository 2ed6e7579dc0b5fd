"""The best models of a part, as conditions that a certificate gives once the least cost is known.

Most is said by fixed variables and tight rows. The other reduced costs and slacks must stay within the gap between the
certificate's bound and the least cost. With no gap there are none: the best matchings are just those that use no pair
with a reduced cost, and leave no record unmatched that has a dual.
"""

from dataclasses import replace
from math import gcd

import numpy as np

from repairsat.arrays import Ints, Ragged, spread
from repairsat.data.integers import exact, integers
from repairsat.sat.inequalities import Inequalities
from repairsat.solve.linear.programme import Certificate, Programme
from repairsat.solve.optimise.part import Part


def best_models(part: Part, programme: Programme, certificate: Certificate, least: int) -> Part:
    """The certificate is for the programme's rows and box as they are."""
    programme.tighten(certificate, least)
    rows, box, gap = programme.rows, programme.box, programme.scaled(least) - certificate.bound
    fixed = np.flatnonzero(~box.open)[2:]
    part = part.with_clauses(Ragged.from_columns(np.where(box.low[fixed], fixed, -fixed)))
    priced = (certificate.duals > 0) & ~programme.tight
    cuts = rows.keep((np.arange(len(rows)) >= programme.given) & (priced | programme.tight))
    conditions = [part.inequalities, cuts, rows.keep(programme.tight).reversed()]

    variables = np.flatnonzero(box.open & (certificate.reduced != 0))
    dearer, charges = (
        np.where(certificate.reduced[variables] > 0, variables, -variables),
        certificate.reduced[variables],
    )
    rows, duals = rows.keep(priced), certificate.duals[priced]
    # Costs go in whole steps, so a model that is not best passes the gap by a whole scale.
    if int(np.abs(charges).sum()) + int((duals * rows.limits).sum()) < gap + programme.scale:
        return replace(part, inequalities=Inequalities.joined(conditions))

    widths = np.array([most.bit_length() for most in np.minimum(gap // duals, rows.limits).tolist()], np.int64)
    owners = np.repeat(np.arange(len(rows)), widths)
    digits = part.variable_count + 1 + np.arange(len(owners), dtype=np.int32)
    places = integers([1 << place for place in spread(np.zeros(len(rows), np.int64), widths).tolist()])
    everyone = np.concatenate([rows.literals.owners, owners])
    literals = Ragged.grouped(everyone, np.concatenate([rows.literals.values, digits]), len(rows))
    amounts = Ragged.grouped(everyone, np.concatenate([exact(rows.amounts), places]), len(rows)).values
    conditions.append(Inequalities.weighing(literals, amounts, rows.limits).reversed())  # sum + slack >= limit
    charges = np.concatenate([np.abs(charges), duals[owners] * places])
    conditions.append(_within(np.concatenate([dearer, digits]), charges.tolist(), gap, programme.scale))
    return replace(part, variable_count=part.variable_count + len(digits), inequalities=Inequalities.joined(conditions))


def _within(literals: Ints, charges: list[int], gap: int, scale: int) -> Inequalities:
    """In small numbers: rounding the charges down by less than a scale in all lets no dearer model in."""
    step = max(gcd(*charges), scale // (len(charges) + 1), 1)
    amounts = integers([charge // step for charge in charges])
    kept = literals[amounts > 0].astype(np.int32)
    return Inequalities.weighing(Ragged(kept, np.array([0, len(kept)])), amounts[amounts > 0], integers([gap // step]))
