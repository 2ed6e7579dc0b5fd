"""From a relation and its rules to what is believed of each cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from repairsat.arrays import NONE, Floats, Ints, concatenate, connected_components, first_of_each, marks
from repairsat.data.dictionary import NULL_CODE, Dictionary
from repairsat.frozen import frozen
from repairsat.ground.formulas.involvement import Breaches
from repairsat.ground.formulas.shapes import Shape
from repairsat.ground.model.instance import Instance
from repairsat.ground.updates.agreement import Agreement, placeholders
from repairsat.ground.updates.cell_rules import CellRules
from repairsat.ground.updates.dependencies import Dependency, dependency, plain_dependencies
from repairsat.ground.updates.likelihood.columns import UNKNOWN, Column
from repairsat.ground.updates.likelihood.estimation import Estimate, estimate
from repairsat.ground.updates.likelihood.links import Link, links_in_the_data
from repairsat.ground.updates.order import columns_by_name, facts_by_value

_UNDOUBTED = 0.1  # a cell that nothing speaks against is wrong at this share of its column's rate
_SOFT_EXCEPTIONS = 0.05
_LEAST_DOUBT = 1e-3


@frozen
class Beliefs:
    """For one attribute. An *entry* is a fact with a value, other than its own and null, that may be the true one."""

    facts: Ints
    values: Ints
    chances: Floats  # by entry
    cautions: Floats  # by entry: the chance that the votes behind it mislead
    as_written: Floats  # by fact: the chance that its cell is right as it is
    shares: Floats  # by code: the share of the column's rows in which the value is true


def beliefs(
    instance: Instance, name: str, shapes: Sequence[Shape], soft: Sequence[Shape], violations: Sequence[Breaches]
) -> dict[int, Beliefs]:
    """`shapes` are those of the hard rules, and `violations` theirs in the data as it is. `soft` are the others."""
    relation, facts = instance.framework.relations[name], instance.facts(name)
    # The model has a row for each stored one, since copies are evidence too, and no order but that of the values.
    in_order, attributes = facts_by_value(instance, name), columns_by_name(relation)
    fact_of_row, rules = np.repeat(in_order, facts.row_counts[in_order]), CellRules(instance, name, shapes)
    columns = [
        Column(facts.cells[at][fact_of_row], instance.dictionary, _named(instance, name, at), partial(rules.passes, at))
        if at in relation.update_costs
        else Column(facts.cells[at][fact_of_row], instance.dictionary)
        for at in attributes
    ]
    place = {at: number for number, at in enumerate(attributes)}
    links = [
        Link(tuple(sorted(place[at] for at in each.left)), right, exceptions)
        for own, exceptions in ((shapes, 0), (soft, _SOFT_EXCEPTIONS))
        for each in plain_dependencies(own, name)
        for right in sorted(place[at] for at in each.right)
    ]
    _distrust_placeholders(columns, links)
    for each, groups in _conflict_groups(name, relation.arity, violations):
        numbering = Dictionary()
        codes = numbering.encode_numbers(groups[fact_of_row])
        columns.append(Column(np.where(groups[fact_of_row] < 0, NULL_CODE, codes), numbering))
        links += [Link((len(columns) - 1,), right) for right in sorted(place[at] for at in each.right if at in place)]
    ruled = marks(np.array([at for link in links for at in (*link.left, link.right)], np.int64), len(columns))
    is_required = [not rules.passes(at, np.array([NULL_CODE]))[0] for at in attributes]
    is_wanted = np.pad(np.array(is_required), (0, len(columns) - len(attributes))) | relation.fill_nulls
    estimates = estimate(columns, [*links, *links_in_the_data(columns[: len(attributes)], links)], is_wanted)
    missing = _shares_missing(columns[: len(attributes)])
    return {
        at: _by_fact(estimates[number], fact_of_row, 1 if ruled[number] or is_required[number] else missing[number])
        for at, number in place.items()
        if at in relation.update_costs
    }


def _named(instance: Instance, name: str, at: int) -> Ints:
    return NONE if instance.framework.relations[name].ranges[at].whole_domain else instance.column_range(name, at)


def _distrust_placeholders(columns: Sequence[Column], links: Sequence[Link]) -> None:
    """A left value whose group has no majority stands for many things, as the zip code 99999."""
    for at in sorted({link.left[0] for link in links if len(link.left) == 1 and columns[link.left[0]].is_open}):
        groups = columns[at].ballots
        found = [Agreement(groups, columns[link.right].ballots) for link in links if link.left == (at,)]
        columns[at].distrust(np.flatnonzero(placeholders(found)))


def _conflict_groups(name: str, arity: int, violations: Sequence[Breaches]) -> Iterator[tuple[Dependency, Ints]]:
    """A dependency with a `where`, or on expressions, has no columns that give its groups. Its violations do.

    By fact, the least fact of its group, or -1.
    """
    for found in violations:
        each = dependency(found.shape)
        if each and each.relation == name and not each.is_plain and len(each.left) + len(each.right) < arity:
            ones, others = (concatenate(facts for _, facts in side) for side in zip(*found.links(), strict=True))
            yield each, np.where(marks(ones, found.size(0)), connected_components(ones, others, found.size(0)), -1)


def _shares_missing(columns: Sequence[Column]) -> Floats:
    """By column, the share of its nulls that are errors, if values go missing at one rate throughout the table."""
    nulls = np.array([column.counts[UNKNOWN] for column in columns])
    return np.minimum(1.5 * np.median(nulls) / nulls.clip(1), 1)


def _by_fact(found: Estimate, fact_of_row: Ints, missing: float) -> Beliefs:
    """`missing` is the chance that a null stands for a value."""
    cells, column, count = found.cells, found.cells.noise.column, int(fact_of_row.max()) + 1
    first_rows, facts = first_of_each(fact_of_row, count), fact_of_row[cells.rows[cells.owners]]
    written = column.written[first_rows]
    as_written = np.where(column.is_valid[written], 1 - max(_UNDOUBTED * cells.noise.rates.total, _LEAST_DOUBT), 0.0)
    as_written[facts[cells.is_own]] = found.chances[cells.is_own]
    as_written[written == UNKNOWN] = 1 - missing
    at = (first_rows[facts] == cells.rows[cells.owners]) & ~cells.is_own & (cells.lists.values != UNKNOWN)
    shares = np.zeros(len(column.dictionary))
    shares[column.codes] = cells.noise.prior
    chances = found.chances * np.where(cells.written == UNKNOWN, missing, 1)
    return Beliefs(
        facts[at],
        column.codes[cells.lists.values[at]],
        chances[at],
        found.cautions[cells.owners[at]],
        as_written,
        shares,
    )
