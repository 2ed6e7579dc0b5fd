"""Every stored row that breaks a rule, once for each rule, with a number that it shares with its partners."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from repairsat import io
from repairsat.arrays import order_by
from repairsat.errors import LimitError
from repairsat.ground.model.edits import FixedWorld
from repairsat.io.staging import PathLike
from repairsat.tasks.checking.findings import Findings, conflict_groups
from repairsat.tasks.workspace import Workspace


def write_violations(work: Workspace, found: Sequence[tuple[FixedWorld, Findings]], out: PathLike, force: bool) -> None:
    """Conflicts are numbered from 1 through all rules and relations."""
    rows, rules, conflicts = (
        defaultdict[str, list[int]](list),
        defaultdict[str, list[str]](list),
        defaultdict[str, list[int]](list),
    )
    first_number = 1
    for world, findings in found:
        if findings.breaches is None:
            raise LimitError(
                f"{findings.rule.name!r} is broken in too many ways to list. Raise the limit with --max join_rows=N."
            )
        groups = conflict_groups(world, [findings])
        for name, by_fact in groups.items():
            by_row = np.append(by_fact, -1)[world.instance.facts(name).fact_of_row]
            at = np.flatnonzero(by_row >= 0)
            at = at[order_by(by_row[at])]
            rows[name] += at.tolist()
            rules[name] += [findings.rule.name] * len(at)
            conflicts[name] += (first_number + by_row[at]).tolist()
        first_number += 1 + max((int(each.max()) for each in groups.values()), default=-1)
    marked = {name: io.Marked(rows[name], {"rule": rules[name], "conflict": conflicts[name]}) for name in rows}
    with work.finishing("write"):
        io.write_marked(work.instance.database, ["rule", "conflict"], marked, out, force=force, inputs=work.inputs)
