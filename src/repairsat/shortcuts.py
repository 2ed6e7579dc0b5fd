"""Switches for the techniques that only save time, so that tests can hold each against the plain path."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Literal, get_args

Shortcut = Literal[
    "bounds",  # atomic hard queries and unmentioned relations freeze facts
    "demand",  # only new facts that could help get a variable
    "representatives",  # one value stands for those that nothing tells apart
    "promises",  # a new fact is first only promised, with no values in the columns that no demand reads
    "whole_facts",  # annotations that only the default distance reads get no digits
    "anchors",  # beside updates, rows that outnumber all their rivals are never deleted
    "pairs",  # two-row rules are encoded without listing the pairs
    "overlaps",  # periods that must not overlap are sorted by their starts
    "miniscope",  # quantifiers move inwards
    "inlining",  # a gate that is used once gets no variable
    "totals",  # totals are kept by paying twice for a removal, with no digits
    "relaxation",  # a repair that inserts nothing is proved optimal by a cheaper problem with fewer rules
    "derivations",  # SQL's rows are counted in one join
    "top_rows",  # rows that enough others surely precede are not ranked
    "tight_bounds",  # the exact range of an aggregate settles a comparison before any gate is built
    "apart",  # each group of a range gets its own copy of the choices that it depends on
    "one_repair",  # only the answers of one repair are tried as certain, so no aggregate's values are listed
    "inequalities",  # counts and key groups stay linear until a SAT solver needs them as clauses
    "simplify",  # units, free facts and groups that never empty are settled in bulk
    "crown",  # outvoted facts are dropped, with a matching as proof
    "domination",  # under a cap, a fact goes if enough heavier ones need nothing else
    "lineups",  # an order rule or a ban on overlaps is solved by a dynamic programme
    "twins",  # facts with the same conflicts share a literal
    "followers",  # a fact that only needs another is merged into it
    "components",  # independent parts are solved apart
    "closed_form",  # a lone key group needs no solver
    "equal_components",  # parts of the same shape are solved once
    "reserve",  # under a time limit, a repair from easier problems stands in for a worse one, or for none
    "greedy",  # a first repair comes from keeping facts one by one
    "neighbourhoods",  # the best repair so far is improved piece by piece
    "linear_bound",  # a linear programme, checked in integers, bounds the cost and fixes facts
    "cliques",  # it says "at most one" of facts that all conflict pair by pair
    "cuts",  # rounded sums of its inequalities raise that bound
    "maximality",  # subset repairs of denials are encoded directly
    "scenarios",  # answers and ranges are settled by evaluating 64 repairs at a time
    "short_lists",  # a component with few best models is treated as a choice among them
    "symmetry",  # of rows that can swap places in every repair, only one is asked about
    "open_answers",  # where the SAT solver stalls on an answer, an optimiser makes as many true as can be
    "product_tables",  # a long product that depends on few facts is worked out for each of their cases
]
ALL: tuple[Shortcut, ...] = get_args(Shortcut)

_off: ContextVar[frozenset[Shortcut]] = ContextVar("shortcuts off", default=frozenset())


def enabled(shortcut: Shortcut) -> bool:
    return shortcut not in _off.get()


def disabled(*shortcuts: Shortcut) -> AbstractContextManager[None]:
    return _switching_off(_off.get() | set(shortcuts))


def all_enabled() -> AbstractContextManager[None]:
    return _switching_off(frozenset())


@contextmanager
def _switching_off(shortcuts: frozenset[Shortcut]) -> Iterator[None]:
    token = _off.set(shortcuts)
    try:
        yield
    finally:
        _off.reset(token)
