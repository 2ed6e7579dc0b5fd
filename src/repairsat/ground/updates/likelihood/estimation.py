"""Estimate the noise and the true values in turn, each from the other."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from repairsat.arrays import Floats, Ints, Mask, distinct_rows
from repairsat.frozen import frozen
from repairsat.ground.updates.agreement import Agreement, groups_of
from repairsat.ground.updates.likelihood.columns import UNKNOWN, Column
from repairsat.ground.updates.likelihood.guesses import guesses
from repairsat.ground.updates.likelihood.links import Link, Votes
from repairsat.ground.updates.likelihood.noise import Noise, Rates
from repairsat.ground.updates.likelihood.rows import Cells, groups_of_entries, lifts, propagate

_ROUNDS = 4
_FIRST_RATE = 0.01  # of errors, where the rules show none
_MOST_FIRST_RATE = 0.2
_LEAST_CORRELATION = 0.1  # between the errors of one row; less may be chance
_STANDS_FOR = 3  # true values, at least, that a placeholder stands for
_MOST_CAUTION = 0.6
_NEARLY_ALL = 0.75  # of a value's rows: if so many are placeholders, the rest are too
_POOLED_ROWS = 50  # a column's rates are estimated as if it had this many more rows, with the table's rates


@frozen
class Estimate:
    """For one column: the chance that each listed value of each cell in doubt is the true one."""

    cells: Cells
    chances: Floats
    cautions: Floats  # by cell: the chance that the votes behind it mislead

    @property
    def column(self) -> Column:
        return self.cells.noise.column

    def believed(self) -> Ints:
        """By row, the value that is likelier than not, or UNKNOWN."""
        cells, likely = self.cells, self.chances > 0.5
        believed = self.column.ballots
        # Of two rows that disagree, both may think that they are in the wrong group. Neither leaves on a mere doubt.
        leaves = likely & ((cells.lists.values != UNKNOWN) | (self.chances > 0.9))
        believed[cells.rows[cells.owners[leaves]]] = cells.lists.values[leaves]
        return believed

    def errors(self) -> Floats:
        """The expected number of wrong cells of each kind in `Rates`. Rewritten cells vote rightly, and are none."""
        cells, slips = self.cells, self.cells.slips
        wrong = self.chances * (~cells.is_own & (cells.written != UNKNOWN))
        respelled = np.array([wrong[cells.is_respelling].sum(), 0, 0, 0])
        wrong = wrong * ~(cells.is_respelling | cells.is_rewrite) / cells.as_wrong
        swap, junk = cells.noise.kinds_of_stray(cells.written)
        stray = cells.noise.stray[cells.written]
        shares = (slips.typo * slips.beyond, slips.variant * slips.beyond, stray * swap, stray * junk)
        return np.array([(wrong * share).sum() for share in shares]) + respelled

    @cached_property
    def true_counts(self) -> Floats:
        """By value, the expected number of rows in which it is the true one."""
        cells, ballots, size = self.cells, self.column.ballots, self.column.size
        settled = np.bincount(ballots, minlength=size) - np.bincount(ballots[cells.rows], minlength=size)
        return settled + np.bincount(cells.lists.values, self.chances, size)

    def placeholders(self) -> Floats:
        """By value, the rows in which it is a placeholder: it is mostly wrong, and stands for several true values."""
        column, believed = self.column, self.believed()
        mended = np.flatnonzero((believed != column.ballots) & (believed != UNKNOWN) & (column.written != UNKNOWN))
        _, once = distinct_rows([column.written[mended], believed[mended]], len(mended))
        is_one = np.bincount(column.written[mended[once]], minlength=column.size) >= _STANDS_FOR
        rows: Floats = (column.counts - self.true_counts) * (is_one & (2 * self.true_counts < column.counts))
        return rows


def estimate(columns: Sequence[Column], links: Sequence[Link], is_wanted: Mask) -> list[Estimate]:
    """`is_wanted` says of each column whether its nulls are to be filled."""
    rates = _first_rates(columns, links)
    noises = [Noise(each, rates, np.full(each.size, np.inf), np.zeros(each.size)) for each in columns]
    estimates = _weigh(noises, links, [column.ballots for column in columns], is_wanted)
    for _ in range(_ROUNDS - 1):
        noises = list(_noises(estimates, links))
        estimates = _weigh(noises, links, [each.believed() for each in estimates], is_wanted)
    return estimates


def _weigh(noises: Sequence[Noise], links: Sequence[Link], believed: Sequence[Ints], is_wanted: Mask) -> list[Estimate]:
    """Rows are grouped by the values that they are believed to have, and vote with those that are written."""
    columns = [noise.column for noise in noises]
    groups = [groups_of([believed[at] for at in link.left], len(believed[0])) for link in links]
    trust = _Trust({link.right: columns[link.right] for link in links if link.is_rule}, believed)
    votes = [
        Votes(group, noises[link.right], sum(noises[at].rates.swap for at in link.left), trust.apart_from(link.right))
        for link, group in zip(links, groups, strict=True)
    ]
    rows, lists = guesses(columns, links, groups, votes, is_wanted, believed)
    cells = [Cells(noise, rows, own) for noise, own in zip(noises, lists, strict=True)]
    all_lifts, cautions = [], np.zeros((len(columns), len(rows)))
    for link, group, vote in zip(links, groups, votes, strict=True):
        entries = {at: groups_of_entries(link, at, cells[at], believed, group) for at in link.left}
        all_lifts.append([lifts(link, vote, cells[at], cells[link.right], entries[at], group[rows]) for at in entries])
        cautions[link.right] = np.maximum(cautions[link.right], vote.caution(group[rows]))
    # The weighing takes the other rows' groups as known. Where many cells hold misleading values, they are not.
    cautions += (2 * np.mean([noises[link.right].misleading for link in links] or [0])) ** 2
    return list(map(Estimate, cells, propagate(cells, links, all_lifts), cautions.clip(max=_MOST_CAUTION)))


class _Trust:
    """In some tables errors gather in rows. A row with many blank or wrong cells then has less of a say on the others.

    Each row is taken to have an error rate of its own, from a beta distribution that is fitted to the table.
    """

    def __init__(self, columns: Mapping[int, Column], believed: Sequence[Ints]) -> None:
        self._bad = {at: (each.written != believed[at]) | (each.written == UNKNOWN) for at, each in columns.items()}
        self._counts = sum(self._bad.values(), np.zeros(len(believed[0]), np.int32))
        rates = np.array([bad.mean() for bad in self._bad.values()])
        apart = float((rates * (1 - rates)).sum())  # the variance of the counts, if errors were independent
        self._correlation = (self._counts.var() / apart - 1) / (len(rates) - 1) if apart and len(rates) > 1 else 0
        self._rate = float(rates.sum()) / max(len(rates), 1)

    def apart_from(self, at: int) -> Floats:
        """By row, the error rate of a flawless row over its own, judging by the other columns."""
        if self._correlation < _LEAST_CORRELATION:
            return np.ones(len(self._counts))
        expected = self._rate * max(1 / self._correlation - 1, 1)
        trust: Floats = expected / (expected + self._counts - self._bad.get(at, 0))
        return trust


def _first_rates(columns: Sequence[Column], links: Sequence[Link]) -> Rates:
    """The same for every column and kind. A row is outvoted if either side of a rule is wrong, so each gets half."""
    size = len(columns[0].written)
    found = [
        Agreement(groups_of([columns[at].ballots for at in link.left], size), columns[link.right].ballots)
        for link in links
        if link.is_rule
    ]
    rate = sum(each.outvoted for each in found) / max(sum(each.support for each in found), 1) / 2
    return Rates(*[float(np.clip(rate, _FIRST_RATE, _MOST_FIRST_RATE)) / len(Rates._fields)] * len(Rates._fields))


def _rates(estimates: Sequence[Estimate], links: Sequence[Link]) -> list[Rates]:
    errors = np.array([each.errors() for each in estimates])
    rows = np.array([np.count_nonzero(each.column.written) for each in estimates])
    rules = Counter(at for link in links if link.is_rule for at in (*link.left, link.right))
    ruled = sorted(rules) or slice(None)
    pooled = Rates(*(errors[ruled].sum(axis=0) + _FIRST_RATE * _POOLED_ROWS / 4) / (rows[ruled].sum() + _POOLED_ROWS))
    rates = [Rates(*each) for each in (errors + _POOLED_ROWS * np.array(pooled)) / (rows[:, None] + _POOLED_ROWS)]
    # One rule cannot tell which of its sides holds another row's value. Left to itself, the estimate would take sides.
    return [own._replace(swap=pooled.swap) if rules[at] == 1 else own for at, own in enumerate(rates)]


def _noises(estimates: Sequence[Estimate], links: Sequence[Link]) -> Iterator[Noise]:
    """What is a placeholder in two columns, such as "?", is taken to be about as often one in the others."""
    found, rows_by_code = [each.placeholders() for each in estimates], defaultdict[int, list[float]](list)
    for each, rows in zip(estimates, found, strict=True):
        for value in np.flatnonzero(rows).tolist():
            rows_by_code[int(each.column.codes[value])].append(rows[value])
    common = {code: float(np.median(rows)) for code, rows in rows_by_code.items() if len(rows) > 1}
    for each, own, rates in zip(estimates, found, _rates(estimates, links), strict=True):
        values, elsewhere = each.column.numbers_of(np.array(list(common), np.int64)), np.zeros(len(own) + 1)
        elsewhere[values] = list(common.values())
        placeholders = np.maximum(own, elsewhere[:-1])
        placeholders = np.where(placeholders >= _NEARLY_ALL * each.column.counts, each.column.counts, placeholders)
        true_counts = np.where(
            placeholders > 0, np.minimum(each.true_counts, each.column.counts - placeholders), each.true_counts
        )
        yield Noise(each.column, rates, true_counts, placeholders)
