"""Everything that `allow` permits, as independent choices: one for each fact, or for each row that may be updated."""

from decimal import Decimal
from itertools import product
from typing import NamedTuple


class Outcome(NamedTuple):
    """What becomes of a row: its annotation goes from `before` to `after`, or it turns into `new_row`."""

    relation: str
    row: tuple
    before: object
    after: object
    new_row: tuple | None = None

    @property
    def is_change(self):
        return self.before != self.after or self.new_row is not None


def choices(framework, candidates):
    """Lists of outcomes. The first of each list leaves the row as it is."""
    for name, relation in framework.relations.items():
        ranges = [framework.range(name, column) for column in relation.attributes]
        for row, before in relation.facts.items():
            updates = [
                Outcome(name, row, 1, 1, new_row) for new_row in _updated(relation, row, ranges, candidates.get(name))
            ]
            yield [Outcome(name, row, before, after) for after in _annotations(framework, relation, before)] + updates
        for row in product(*ranges) if "insert" in relation.allow else []:
            if row not in relation.facts:
                yield [Outcome(name, row, 0, after) for after in _annotations(framework, relation, 0)]


def _annotations(framework, relation, before):
    settings = framework.settings
    most = settings["max_annotation"]
    if framework.whole_facts or settings["semiring"] == "boolean":
        others = [0] if before else [1]
    else:
        step = Decimal(10) ** -settings["precision"] if settings["semiring"] == "real" else 1
        highest = max(before * ("delete" in relation.allow), most * ("insert" in relation.allow))
        others = [steps * step for steps in range(int(highest / step) + 1)]
    lower = [after for after in others if after < before and "delete" in relation.allow]
    higher = [after for after in others if before < after <= most and "insert" in relation.allow]
    return [before, *lower, *higher]


def _updated(relation, row, ranges, candidates):
    """Without an explicit range the product picks a cell's candidates itself, so they are given by row and column."""
    if "update" not in relation.allow:
        return []
    changeable = relation.options.get("update_columns", relation.attributes)
    if candidates is not None:
        ranges = [candidates.get((row, column), []) for column in relation.attributes]
    else:
        assert all(column in relation.options.get("range", {}) for column in changeable), "updates need explicit ranges"
    cells = [
        dict.fromkeys([own, *values]) if column in changeable else [own]
        for column, own, values in zip(relation.attributes, row, ranges, strict=True)
    ]
    return [new_row for new_row in product(*cells) if new_row != row]
