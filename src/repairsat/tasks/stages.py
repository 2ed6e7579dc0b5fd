"""Each form that a problem takes on its way to the repairs, as lines of text."""

from collections.abc import Iterable, Iterator

from repairsat.ground.model.rules import query_formula
from repairsat.ground.narrowing.scope import Purpose
from repairsat.logic.query import Query
from repairsat.solve.printing import formula_lines, optima_lines
from repairsat.tasks.dimacs import literal_names
from repairsat.tasks.query.plans import planned
from repairsat.tasks.workspace import Workspace


def stages(work: Workspace, query: Query | None) -> Iterator[str]:
    for rule in (*work.rules.hard, *work.rules.soft):
        yield from _section(f"{rule.name} is broken if", [planned(rule.violation)])
    if query:
        yield from _section("The query is", [planned(query_formula(query, work.framework))])
    encoding = work.search.encoding(work.search.scope(Purpose(all_candidates=True)))
    names = literal_names(work.instance, encoding)
    yield from _section("Encoding", formula_lines(encoding.wcnf, names))
    optima = work.search.solve(encoding.wcnf)
    yield from _section("Solving", optima_lines(optima, names) if optima else ["there is no model"])


def _section(heading: str, lines: Iterable[str]) -> Iterator[str]:
    yield f"{heading}:"
    yield from (f"  {line}" for line in lines)
