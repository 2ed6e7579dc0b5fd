"""From the violations of a rule to the rows that a person is shown."""

from collections import defaultdict

from repairsat.arrays import Ints, Mask, distinct
from repairsat.ground.formulas.involvement import Breaches
from repairsat.tasks.showing.facts import Fact, relation_rows

MOST_PARTNERS = 3


def offending_columns(found: Breaches, slot: int, name: str) -> tuple[str, ...]:
    """The columns that the rule reads in the slot's fact, which is one of this relation."""
    read = found.offending(slot)
    return tuple(
        each for at, each in enumerate(found.world.instance.framework.relations[name].attributes) if at in read
    )


def shown_facts(found: Breaches, slot: int, places: Ints) -> list[Fact]:
    name, instance = found.atoms[slot].relation, found.world.instance
    offending = offending_columns(found, slot, name)
    return [Fact(name, row, offending) for row in relation_rows(instance, name, found.world.facts(name), places)]


def partners_by_fact(found: Breaches, slot: int, wanted: Mask, most: int = MOST_PARTNERS) -> dict[int, list[Fact]]:
    """For the wanted facts that have any, a few of the facts that they break the rule with."""
    partners: defaultdict[int, list[Fact]] = defaultdict(list)
    for owners, (other, facts) in found.partners(slot, wanted, most):
        places = distinct(facts)
        shown = dict(zip(places.tolist(), shown_facts(found, other, places), strict=True)) if len(places) else {}
        for owner, place in zip(owners.tolist(), facts.tolist(), strict=True):
            if len(partners[owner]) < most and shown[place] not in partners[owner]:
                partners[owner].append(shown[place])
    return partners
