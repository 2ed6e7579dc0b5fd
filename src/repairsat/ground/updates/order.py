"""An order of rows and of columns that does not depend on how the table is stored, for breaking ties."""

from repairsat.arrays import Ints, number_rows, order_by
from repairsat.ground.model.instance import Instance
from repairsat.spec.framework import Relation


def columns_by_name(relation: Relation) -> list[int]:
    return sorted(range(len(relation.attributes)), key=relation.attributes.__getitem__)


def facts_by_value(instance: Instance, name: str) -> Ints:
    facts, columns = instance.facts(name), columns_by_name(instance.framework.relations[name])
    return order_by(number_rows([instance.dictionary.ranks(facts.cells[at]) for at in columns], len(facts))[0])
