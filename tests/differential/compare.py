"""Hold the product against the reference on one case."""

import random
import tempfile
import traceback
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import repairsat
from repairsat import shortcuts
from tests.differential.small import small_case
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


def open_problem(case, folder, **options):
    """Write the case into the folder, and open it as a user would."""
    return repairsat.Problem(load(case, folder), repairsat.Spec.load(folder / "spec.toml"), **options)


def load(case, folder):
    """In a CSV file a row of nulls is a blank line, and a row of the names a header. Such cases go in memory."""
    case.write(folder)
    if all(set(row) != {None} and list(row) != list(names) for names, rows in case.tables.values() for row in rows):
        return repairsat.load(folder)
    tables = [(name, table) for name, table in case.tables.items() if f"{name}.csv" in case.files()]
    return repairsat.load(
        {name: {c: [row[at] for row in rows] for at, c in enumerate(cs)} for name, (cs, rows) in tables}
    )


def outcomes(repair):
    """A repair of the product, in the form of the reference."""
    return frozenset(
        Outcome(each.relation, tuple(each.row), each.before, each.after, each.new_row and tuple(each.new_row))
        for each in repair.changes
    )


def mode_of(seed):
    """The search mode and the disabled shortcuts. Nine seeds in a row go through all nine combinations."""
    rng = random.Random(f"shortcuts {seed}")
    share = rng.choice([0.15, 0.5])
    off = {"none": (), "all": shortcuts.ALL, "some": tuple(name for name in shortcuts.ALL if rng.random() < share)}
    return SEARCHES[seed % 3], off[SHORTCUTS_OFF[seed // 3 % 3]]


def failure(seed):
    """A description of all that the product gets wrong on the case of this seed, or None."""
    case, reference = small_case(seed)
    search, off = mode_of(seed)
    with tempfile.TemporaryDirectory() as folder, shortcuts.disabled(*off):
        found = Comparison(case, reference, Path(folder), random.Random(seed), search).differences()
    if not found:
        return None
    heading = (
        f"seed {seed}, search {search}, shortcuts off: {'all' if off == shortcuts.ALL else ', '.join(off) or 'none'}"
    )
    return "\n".join([heading, str(case), *(str(each)[:1500] for each in found[:3])])


class Comparison:
    """Each of the `ASPECTS` yields (what, got, wanted)."""

    ASPECTS = ("check", "has_repair", "repair", "repairs", "evaluate", "answers", "single_answers", "verify")

    def __init__(self, case, reference, folder, rng, search):
        self.case, self.reference, self.folder, self.rng, self.search = case, reference, folder, rng, search
        self.framework = reference.framework

    def differences(self):
        """The aspects come in a random order, because a problem reuses the work of earlier calls."""
        found, aspect = [], "opening"
        try:
            self.problem = open_problem(self.case, self.folder / "data", search=self.search)
            for aspect in self.rng.sample(self.ASPECTS, len(self.ASPECTS)):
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
