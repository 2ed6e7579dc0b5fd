"""The work that a greedy model takes."""

import numpy as np

from repairsat.arrays import NONE, Ragged
from repairsat.sat.inequalities import Inequalities
from repairsat.sat.wcnf import Costs
from repairsat.solve.optimise import greedy
from repairsat.solve.optimise.part import Part


def test_a_nearly_spent_budget_is_not_walked_for_each_row(monkeypatch):
    """Each row needs two violations of its own, and the budget allows three."""
    rows, ones, others = np.arange(2, 302, dtype=np.int32).reshape(3, -1)
    needs = Ragged.joined([Ragged.from_columns(-rows, each) for each in (ones, others)])
    budget = Inequalities.counting(Ragged.of([[*ones, *others]]), np.array([3]))
    part = Part(301, needs, Costs(rows, np.ones(len(rows), np.int64)), NONE, budget)
    undone, undo = [], greedy._Propagation._undo

    def counted(state, trail, done):
        undone.append(len(trail))
        undo(state, trail, done)

    monkeypatch.setattr(greedy._Propagation, "_undo", counted)
    model = greedy.greedy_model(part)
    assert part.holds(model)
    assert part.costs.total(model) == 99
    assert max(undone) == 3
