"""Binding a spec and reading the data as it calls for, and fitting later queries to what was read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from repairsat.data.database import Database
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules, rules_of
from repairsat.io.cells.conversions import Conversion
from repairsat.logic.formula import Assign, Formula, Var, conjunction
from repairsat.logic.normal import new_name, rename_apart
from repairsat.logic.query import Query
from repairsat.spec.framework import Framework, Range, Relation
from repairsat.spec.names import Fitter
from repairsat.tasks.readings.constants import as_cells, matching_type
from repairsat.tasks.readings.fitting import Fitting
from repairsat.tasks.readings.needs import Needs
from repairsat.tasks.readings.operands import Column
from repairsat.tasks.readings.profile import Profile
from repairsat.tasks.readings.refusal import refuse_guesses


class Read(NamedTuple):
    instance: Instance
    rules: Rules
    needs: Needs

    def refuse_guesses(self) -> None:
        """Raises if rows would change because of a reading that is open."""
        refuse_guesses(self.instance, self.rules, list(self.needs.doubts.values()))


def read_by_spec(database: Database, bind: Callable[[Fitter], Framework]) -> Read:
    """`bind` binds the spec to this database's schema.

    Fitting makes each formula right by itself. But a conversion that suits all of them is better done once, when the
    table is read: the rules keep the plain forms that have fast encodings, and the column has one reading everywhere.
    That may call for more conversions, so it is repeated. Each column is read again at most once.
    """
    needs = Needs(database, is_rule=True)
    while True:
        framework = bind(partial(_fitted, needs))
        conversions = _for_whole_columns(needs, framework)
        if not conversions:
            break
        for relation, own in conversions.items():
            database = database.with_conversions(relation, own)
        needs = Needs(database, is_rule=True, doubts=needs.doubts)
    relations = {name: _with_fitted_ranges(each, needs, framework) for name, each in framework.relations.items()}
    rankings = {name: _fitted_query(needs, each, framework) for name, each in framework.rankings.items()}
    framework = replace(framework, relations=relations, rankings=rankings)
    return Read(Instance(database, framework), rules_of(framework), needs)


def fitted_query(query: Query, instance: Instance) -> tuple[Query, Needs]:
    """The tables stay as the spec has read them, so that a query cannot change the repairs."""
    needs = Needs(instance.database, is_rule=False)
    return _fitted_query(needs, query, instance.framework), needs


def _fitted(needs: Needs, formula: Formula, attributes: Mapping[str, Sequence[str]], first_order: bool) -> Formula:
    apart = rename_apart(formula) if first_order else formula  # a user may use one name for two variables
    result = Fitting(needs, apart, attributes, first_order).result()
    return formula if result == apart else result


def _fitted_query(needs: Needs, query: Query, framework: Framework) -> Query:
    """A converted sort key becomes a further output, so that the answers still show the cells."""
    attributes = {name: relation.attributes for name, relation in framework.relations.items()}
    if not query.from_sql:
        return replace(query, formula=_fitted(needs, query.formula, attributes, first_order=True))
    fitting = Fitting(needs, query.formula, attributes, first_order=False)
    formula, hidden, order_by = fitting.result(), list[str](), list(query.order_by)
    for at, key in enumerate(order_by):
        name = query.outputs[key.output]
        if name not in query.ranged and (term := fitting.sort_keys([Var(name)])[0]) != Var(name):
            order_by[at] = replace(key, output=len(query.outputs) + len(hidden))
            hidden.append(new_name(name))
            formula = conjunction(formula, Assign(Var(hidden[-1]), term))
    outputs, keys = (*query.outputs, *hidden), (*query.keys, *hidden)
    return replace(query, formula=formula, outputs=outputs, keys=keys, order_by=tuple(order_by))


def _for_whole_columns(needs: Needs, framework: Framework) -> dict[str, dict[str, Conversion]]:
    """By relation and column. Conversions to text wait for the others, which may make them needless."""
    for relation in framework.relations.values():
        for name in (relation.annotation, relation.cost):
            if isinstance(name, str) and (profile := needs.profile(Column(relation.name, name))).has_texts:
                needs.conversions[profile.column].add(profile.to_number)
    chosen = {column: each for column in needs.conversions for each in _for_whole_column(needs, column)}
    chosen = {column: each for column, each in chosen.items() if each.type != "text"} or chosen
    by_relation: defaultdict[str, dict[str, Conversion]] = defaultdict(dict)
    for column, conversion in chosen.items():
        by_relation[column.relation][column.name] = conversion
    return by_relation


def _for_whole_column(needs: Needs, column: Column) -> Iterator[Conversion]:
    profile, wanted = needs.profile(column), list(needs.conversions[column])
    if not profile.can_be_read_again or profile.style.type:
        return
    if any(each.type == "date" for each in wanted) and column not in needs.read_as_numbers:
        wanted = [each for each in wanted if each.type != "number"]  # if 20240131 is a date, adding 1 gives February
    if profile.style.spelled and Conversion("text") in wanted and profile.has_numbers:
        yield Conversion("text")  # the spelling loses nothing, so any other conversion can start from it
    elif len(wanted) == 1 and profile.changed_by(wanted[0]) and _loses_nothing(profile, wanted[0], needs):
        yield wanted[0]


def _loses_nothing(profile: Profile, conversion: Conversion, needs: Needs) -> bool:
    """Whether the column may be shown, and written to another format, in that type."""
    if conversion.drops_noise or conversion.counts_truths or not profile.can_be(conversion.type):
        return False
    if profile.column in needs.read_as_text and conversion.type != "text":
        return False
    if conversion.type == "number" and profile.has_leading_zeros:
        return False
    if conversion.type == "boolean" and profile.has_numbers:  # 1 and 0 may still be summed
        return False
    if profile.column not in needs.identifying:
        return True
    return len(np.unique(profile.distinct_after(conversion))) == len(profile.distinct)  # or '5' and '5.0' would clash


def _with_fitted_ranges(relation: Relation, needs: Needs, framework: Framework) -> Relation:
    """The values that `range` lists are constants too, and those of linked columns are read as the join reads them."""

    def fitted(listed: Range, name: str) -> Range:
        if listed.columns and listed.origin != "explicit" and "insert" in relation.allow:
            return _as_joined(listed, Column(relation.name, name), needs, framework)
        if listed.origin != "explicit" or not any(value is not None for value in listed.values):
            return listed
        profile, values = needs.profile(Column(relation.name, name)), []
        for value in listed.values:
            wanted = None if value is None else matching_type(value, profile, first_order=True)
            values.append(as_cells(value, wanted, profile)[0] if wanted else value)
        return replace(listed, values=tuple(dict.fromkeys(values)))

    ranges = (*map(fitted, relation.ranges, relation.attributes), *relation.ranges[len(relation.attributes) :])
    return replace(relation, ranges=ranges)


def _as_joined(linked: Range, column: Column, needs: Needs, framework: Framework) -> Range:
    """A new parent holds a reference as the foreign key reads it: 9, if the child's '09' is read as a number."""
    values, columns = list(linked.values), list(linked.columns)
    for partner, conversion in needs.partners[column].items():
        place = partner.relation, framework.relations[partner.relation].attributes.index(partner.name)
        if place in columns or linked.origin == "derived":  # a conversion hides the link from a derived range
            columns = [each for each in columns if each != place]
            values += needs.database.dictionary.decode(needs.profile(partner).distinct_after(conversion))
    return replace(linked, values=tuple(dict.fromkeys(values)), columns=tuple(columns))
