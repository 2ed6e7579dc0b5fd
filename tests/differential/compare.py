"""Hold the product against the reference on one case."""

import random
import tempfile
import traceback
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import repairsat
from repairsat import shortcuts
from tests.differential.opening import load, open_problem
from tests.differential.permuted import checked_and_listed, permuted, results
from tests.differential.small import opened_small_case, reference_with, with_derived_candidates
from tests.reference.choices import Outcome
from tests.reference.framework import Relation

SEARCHES = ("auto", "proof", "core")
SHORTCUTS_OFF = ("none", "all", "some")
MOST_LISTED = 40  # of more repairs than this, only the first are compared


class Difference(NamedTuple):
    what: str
    got: object
    wanted: object

    def __str__(self):
        return f"{self.what}\n  got    {_shown(self.got)}\n  wanted {_shown(self.wanted)}"


def _shown(value):
    if isinstance(value, Outcome):
        return f"{value.relation}{value.row} → {value.new_row or value.after}"
    if isinstance(value, set | frozenset | list):
        return "{" + ", ".join(sorted(map(_shown, value))) + "}"
    return " ".join(map(_shown, value)) if type(value) is tuple and frozenset in map(type, value) else str(value)


def outcomes(repair):
    """A repair of the product, in the form of the reference."""
    return frozenset(map(_outcome, repair.changes))


def _outcome(change):
    return Outcome(
        change.relation, tuple(change.row), change.before, change.after, change.new_row and tuple(change.new_row)
    )


def mode_of(seed):
    """The search mode and the disabled shortcuts. Nine seeds in a row go through all nine combinations."""
    rng = random.Random(f"shortcuts {seed}")
    share = rng.choice([0.15, 0.5])
    off = {"none": (), "all": shortcuts.ALL, "some": tuple(name for name in shortcuts.ALL if rng.random() < share)}
    return SEARCHES[seed % 3], off[SHORTCUTS_OFF[seed // 3 % 3]]


def failure(seed, share=1, permuted_share=1):
    """A description of all that the product gets wrong on the case of this seed, or None.

    One repair and the answers are always compared, the permuted case and each other aspect in their share of the cases.
    """
    search, off = mode_of(seed)
    case, found = _differences(seed, search, off, share, permuted_share)
    # Without its tables, a product of very many factors is meant to be refused. With them it must be solved.
    if "product_tables" in off and len(found) == 1 and "past the limit product_bits" in str(found[0].got):
        off = tuple(name for name in off if name != "product_tables")
        case, found = _differences(seed, search, off, share, permuted_share)
    if not found:
        return None
    heading = (
        f"seed {seed}, search {search}, shortcuts off: {'all' if off == shortcuts.ALL else ', '.join(off) or 'none'}"
    )
    return "\n".join([heading, str(case), *(str(each)[:1500] for each in found[:3])])


def _differences(seed, search, off, share, permuted_share):
    rng = random.Random(seed)
    with tempfile.TemporaryDirectory() as name, shortcuts.disabled(*off):
        folder = Path(name)
        case, reference, problem = opened_small_case(seed, folder, search=search)
        if rng.random() < 0.5 and (derived := with_derived_candidates(case)) != case:
            case, reference, problem = derived, reference_with(derived, _candidates(derived, folder)), None
        return case, Comparison(case, reference, folder, rng, search, problem).differences(share, permuted_share)


def _candidates(case, folder):
    """By relation, row and column, the values that the product lets a cell take."""
    candidates = {name: {} for name in case.tables}
    for each in open_problem(case, folder / "data").encode(folder / "candidates.cnf").meanings:
        if each.says == "updated":
            candidates[each.fact.relation].setdefault((tuple(each.fact.row), each.column), []).append(each.value)
    return candidates


class Comparison:
    """Each aspect yields (what, got, wanted). With no reference, there are only those that need none."""

    ASPECTS = ("check", "has_repair", "repair", "repairs", "evaluate", "answers", "single_answers", "verify")
    ASPECTS += ("classify", "explain_row", "explain_answer")
    UNAIDED = ("permuted", "permuted_repairs", "outputs")

    def __init__(self, case, reference, folder, rng, search, problem=None):
        self.case, self.reference, self.folder, self.rng, self.search = case, reference, folder, rng, search
        self.framework, self.problem = reference and reference.framework, problem

    def differences(self, share, permuted_share=1):
        """The aspects come in a random order, because a problem reuses the work of earlier calls."""
        found, aspect = [], "opening"
        shares = {"repair": 1, "answers": 1, "permuted": permuted_share if self.reference else 1}
        try:
            self.problem = self.problem or open_problem(self.case, self.folder / "data", search=self.search)
            aspects = [*self.UNAIDED, *(self.ASPECTS if self.reference else ())]
            aspects = [each for each in aspects if self.rng.random() < shares.get(each, share)]
            for aspect in self.rng.sample(aspects, len(aspects)):
                found += [Difference(*each) for each in getattr(self, aspect)() if each[1] != each[2]]
        except Exception as error:
            places = [f"{Path(at.filename).name}:{at.lineno}" for at in traceback.extract_tb(error.__traceback__)]
            found.append(Difference(f"{aspect} of {self.case.queries}", f"{error!r} at {places[-4:]}", "no error"))
        return found

    def check(self):
        result = self.problem.check()
        yield "check", (result.consistent, result.measure), self.reference.check()

    def has_repair(self):
        yield "has_repair", self.problem.has_repair(), bool(self.reference.repairs)

    def repair(self):
        repairs, repair = self.reference.repairs, _unless_no_repair(self.problem.repair)
        changes = None if repair is None else outcomes(repair)
        if changes not in repairs:
            yield "repair, one of", changes, set(repairs) or None
            return
        yield "repair's status and distance", (repair.status, repair.distance), ("ok", repairs[changes])
        yield "repair's number of changes", len(repair.changes), len(changes)
        yield "repair's needless changes", {each for each in changes if self._needless(each)}, set()
        world = self.reference.minimal[list(repairs).index(changes)]
        yield "repair's database", self._facts_of(repair.database), self.reference.facts(world)

    def _needless(self, change):
        """Whichever repair changes this row is a repair with the row left alone, and just as close."""
        places = self.reference.places
        return all(
            places.get(frozenset(each for each in repair if each[:2] != change[:2])) == place
            for repair, place in places.items()
        )

    def _facts_of(self, database):
        facts = {}
        for name, relation in self.framework.relations.items():
            read = Relation(relation.options, database.columns(name), database.rows(name), self.framework.settings)
            facts |= {(name, row): annotation for row, annotation in read.facts.items()}
        return facts

    def repairs(self):
        listed = [(outcomes(each), each.distance) for each in islice(self.problem.repairs(), MOST_LISTED)]
        wanted = set(self.reference.repairs.items())
        yield "repairs that are none", set(listed) - wanted, set()
        yield "repairs listed twice", {each for each in listed if listed.count(each) > 1}, set()
        if len(listed) < MOST_LISTED:
            yield "repairs left out", wanted - set(listed), set()

    def evaluate(self):
        for query in self.case.queries:
            answers = self.problem.evaluate(query)
            got = dict(zip(answers, answers.values, strict=True))
            yield f"evaluate {query}", got, self.reference.evaluate(query)

    def answers(self):
        for query in self.case.queries:
            calls = (self.problem.certain_answers, self.problem.possible_answers)
            for call, wanted in zip(calls, self.reference.answers(query), strict=True):
                got = _unless_no_repair(call, query)
                wanted = sorted(wanted, key=_order) if self.reference.repairs else None
                yield f"{call.__name__} {query}", None if got is None else sorted(got, key=_order), wanted

    def single_answers(self):
        query = self.rng.choice(self.case.queries)
        certain, possible = self.reference.answers(query)
        rows = [self.rng.choice(sorted(group, key=_order)) for group in (certain, possible - certain) if group]
        for row in [*rows, self._any_row(self.reference.arity(query))]:
            yield (
                f"is_certain {query} {row}",
                self.problem.is_certain(query, row),
                row in certain or not self.reference.repairs,
            )
            yield f"is_possible {query} {row}", self.problem.is_possible(query, row), row in possible

    def _any_row(self, length):
        return tuple(self.rng.choice([*self.framework.domain * 2, "stranger"]) for _ in range(length))

    def verify(self):
        """A repair, a candidate that is none, any database that `allow` permits, and a repair with a fact altered."""
        reference = self.reference
        repairs = [reference.facts(world) for world in reference.minimal]
        groups = [reference.minimal, sorted({*reference.candidates} - {*reference.minimal}), range(reference.size)]
        databases = [reference.facts(self.rng.choice(group)) for group in groups if group]
        for number, facts in enumerate([*databases, self._altered(databases[0])]):
            candidate = load(self._holding(facts), self.folder / f"candidate-{number}")
            yield f"verify {facts}", self.problem.verify(candidate).is_repair, facts in repairs

    def classify(self):
        if repairs := self.reference.repairs:
            repair = self.problem.repair(classify=True)
            yield "the classified repair is one", outcomes(repair) in repairs, True
            got = {_outcome(each) for each in repair.changes if each.forced}
            yield "forced changes", got, set(frozenset.intersection(*repairs))

    def explain_row(self):
        facts = [(name, row) for name, relation in self.framework.relations.items() for row in relation.facts]
        if (repairs := self.reference.repairs) and facts:
            fact = self.rng.choice(facts)
            changed = {any(each[:2] == fact for each in repair) for repair in repairs}
            wanted = "some" if len(changed) == 2 else "every" if True in changed else "none"
            yield f"explain_row {fact}", self.problem.explain_row(*fact).changed_by, wanted

    def explain_answer(self):
        query = self.rng.choice(self.case.queries)
        certain, possible = self.reference.answers(query)
        if possible:
            row = self.rng.choice(sorted(possible, key=_order))
            found = self.problem.explain_answer(query, row)
            yield f"explain_answer {query} {row}", (found.certain, found.possible), (row in certain, True)

    @cached_property
    def _permuted(self):
        other = permuted(self.case, self.rng)
        return open_problem(other, self.folder / "permuted", search=self.search), other

    def permuted(self):
        (problem, other), query = self._permuted, self.rng.randrange(len(self.case.queries))
        got, wanted = (
            results(problem, other, other.queries[query : query + 1]),
            results(self.problem, self.case, self.case.queries[query : query + 1]),
        )
        yield from ((f"{what} of\n{other}\n{other.queries}", got.get(what), each) for what, each in wanted.items())

    def permuted_repairs(self):
        problem, other = self._permuted
        yield f"check and repairs of\n{other}", checked_and_listed(problem), checked_and_listed(self.problem)

    def outputs(self):
        """The remaining commands."""
        problem, folder = self.problem, self.folder
        problem.encode(folder / "problem.wcnf")
        problem.explain()
        repairsat.html_report(problem, problem.check())
        if problem.has_repair():
            repair = problem.repair()
            repairsat.html_report(problem, repair)
            yield "verify of its own repair", problem.verify(repair.database).is_repair, True

    def _altered(self, facts):
        name = self.rng.choice(list(self.framework.schema))
        fact = self.rng.choice([(name, self._any_row(len(self.framework.schema[name]))), *list(facts)[-1:]])
        old = facts.get(fact, 0)
        new = 1 - old if self.framework.settings["semiring"] == "boolean" else self.rng.choice([0, old + 1])
        return {each: annotation for each, annotation in (facts | {fact: new}).items() if annotation}

    def _holding(self, facts):
        """The case with these facts for its data."""
        tables = {name: (relation.columns, []) for name, relation in self.framework.relations.items()}
        for (name, row), annotation in facts.items():
            relation = self.framework.relations[name]
            column = relation.options.get("annotation")
            cells = dict(zip(relation.attributes, row, strict=True)) | {column: annotation}
            line = tuple(cells.get(each, relation.cost(row)) for each in relation.columns)
            tables[name][1].extend([line] * (1 if column else annotation))
        return replace(self.case, tables=tables)


def _order(row):
    return [(value is None, isinstance(value, str), 0 if value is None else value) for value in row]


def _unless_no_repair(call, *arguments):
    try:
        return call(*arguments)
    except repairsat.NoRepairError:
        return None
