"""The tables that stay in their engine, and which of their rows are loaded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from repairsat.arrays import NONE, Ints, concatenate, marks
from repairsat.data.database import Database
from repairsat.errors import RepairsatError
from repairsat.ground.model.edits import Edits, FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rule, rules_of
from repairsat.io.engines.engine import Engine
from repairsat.io.engines.memory import bytes_for, machine_bytes
from repairsat.io.engines.scan import Scan
from repairsat.io.source import BaseSource
from repairsat.logic.formula import Formula, atoms
from repairsat.tasks.checking.findings import findings_for
from repairsat.tasks.readings.needs import Needs
from repairsat.tasks.readings.reader import Read
from repairsat.tasks.screening import figures
from repairsat.tasks.screening.matches import alternatives
from repairsat.tasks.screening.passing import Passing, Plan, RowSets, require_local_repairs
from repairsat.tasks.screening.questions import Question
from repairsat.tasks.screening.samples import telling_rows
from repairsat.tasks.screening.sql.conditions import NoSqlError
from repairsat.tasks.screening.view import Asker, View, blaming

_ALWAYS_FEW = 100_000  # rows. Beyond that, loading more than half of them by their numbers saves nothing


class Screen:
    def __init__(self, engine: Engine) -> None:
        self.engine, self._asker = engine, Asker(engine)
        self._scans: dict[str, Scan] = {}
        self._held: dict[tuple[str, str], Scan] = {}
        self._loaded, self._typical = RowSets(), RowSets()
        self._sources: dict[str, BaseSource] = {}

    def narrowed(self, database: Database, scans: Mapping[str, Scan]) -> Database:
        """With an excerpt for each table of this engine. At first that is just a sample, which shows how to read it."""
        self._scans |= {name: scan for name, scan in scans.items() if scan.engine == self.engine}
        for name in self._scans.keys() - self._sources.keys():
            self._sources[name] = self._scans[name].only(self._loaded.of.get(name, NONE), self._typical.of.get(name))
        return database.with_sources({name: self._sources[name] for name in self._scans if name in scans})

    @property
    def bytes_loaded(self) -> int:
        return sum(bytes_for(len(rows), self._scans[name].shape[1]) for name, rows in self._loaded.of.items())

    def widen(self, read: Read, question: Question | None, *, checking: bool) -> bool:
        """Whether rows were missing. If so, they may change the reading, so the caller loads them and asks again.

        Only `checking` needs the rules that merely warn, and it needs no ranks.
        """
        with self._asker.connected():
            return self._widen(read, question, checking)

    def _widen(self, read: Read, question: Question | None, checking: bool) -> bool:
        framework = read.instance.framework
        require_local_repairs(framework)
        with blaming("The query"):
            joins = alternatives(question.formula) if question else []
        watched = rules_of(framework.watched).hard if checking and framework.watched else ()
        formulas = [*(rule.violation for rule in watched), *(each.formula for each in joins)]
        view = self._view(read, formulas, *([question.needs] if question and question.needs else []))
        if self._complete_samples(view):
            return True
        loaded = RowSets()
        passing = Passing(view, read.rules, loaded, partial(self._breaking, read))
        # Copies may merge for the rules that warn and count for the others, or the reverse.
        warned = Plan(replace(view, instance=Instance(read.instance.database, framework.watched or framework)), watched)
        rankings = {}
        for name in framework.rankings if not checking else ():
            if name in self._scans:
                with blaming(f"`prefer` of {name}"):
                    rankings[name] = figures.Ranking(view, name)
        passing.find_doubtful_rows()
        for _, name, rows in warned.passed():
            loaded.add(name, rows)
        for join in joins:
            with blaming("The query"):
                passing.add_matches(join, question.outputs if question else None)
        references = [*passing.plan.references, *warned.references]
        for name in {each.child.relation for each in references}:
            loaded.add(name, _numbers(read.instance.database, name))
        passing.add_parents(references)
        if self._keep(read.instance.database, loaded):
            return True
        for name, ranking in rankings.items():
            excerpt = self._sources[name].excerpt
            if excerpt and excerpt.ranks is None and len(passing.doubtful.of.get(name, NONE)):
                excerpt.ranks = ranking.ranks(excerpt.rows)
        return False

    def _view(self, read: Read, formulas: Sequence[Formula] = (), *needs: Needs) -> View:
        names = {atom.relation for each in (*read.rules.formulas(), *formulas) for atom in atoms(each)}
        shapes = [self._scans[name].shape for name in names if name in self._scans]
        fitting = machine_bytes() // bytes_for(1, max((width for _, width in shapes), default=1))
        most = min(fitting, max(sum(rows for rows, _ in shapes) // 2, _ALWAYS_FEW))
        return View(self._asker, read.instance, [read.needs, *needs], partial(self._scan, read.instance.database), most)

    def _scan(self, database: Database, name: str) -> Scan:
        if name in self._scans:
            return self._scans[name]
        if not self.engine.takes_tables:
            raise NoSqlError(f"{name} is no table that {self.engine.title} stores")
        from repairsat.io.engines.held import HeldScan

        key = name, repr(database.options_of(name))
        return self._held.setdefault(key, HeldScan(database.table(name), database.dictionary, self.engine))

    def _complete_samples(self, view: View) -> bool:
        """Whether a sample has grown."""
        grown = []
        for name in self._read_excerpts(view.instance.database):
            excerpt = self._sources[name].excerpt
            if excerpt and len(excerpt.typical) < excerpt.size:
                self._typical.add(name, excerpt.typical)
                found = telling_rows(view, name, np.flatnonzero(np.isin(excerpt.rows, excerpt.typical)))
                grown += [name] * self._typical.add(name, concatenate(found))
        for name in grown:
            del self._sources[name]
        return bool(grown)

    def _read_excerpts(self, database: Database) -> list[str]:
        return [name for name in self._scans if name in database.sources and database.is_read(name)]

    def _keep(self, database: Database, passed: RowSets) -> bool:
        missing = [
            name
            for name, rows in passed.of.items()
            if name in self._scans and not np.isin(rows, _numbers(database, name)).all()
        ]
        for name in missing:
            self._loaded.add(name, passed.of[name])
            del self._sources[name]
        return bool(missing)

    def _breaking(self, read: Read, rule: Rule, name: str, rows: Ints) -> Ints:
        database = read.instance.database
        if not np.isin(rows, _numbers(database, name)).all():
            database = database.with_sources({name: self._scans[name].only(rows, self._typical.of.get(name))})
        world = FixedWorld(Instance(database, read.instance.framework))
        findings = findings_for(Evaluation(world, read.rules), rule)
        if findings.breaches is None:
            return rows
        facts = world.instance.facts(name)
        return _numbers(database, name)[findings.involved(world).get(name, marks(NONE, len(facts)))[facts.fact_of_row]]

    def recheck(self, read: Read, edits: Edits) -> None:
        """The engine screens the tables again, without the rows that the repair changes.

        The loaded rows have been held against the rules exactly. So all is well if it passes no other.
        """
        view, database, tables = self._view(read), read.instance.database, {}
        for name, edit in edits.items():
            changed = _numbers(database, name)[np.isin(read.instance.facts(name).fact_of_row, edit.changed)]
            if len(changed):
                tables[name] = f"(SELECT x.* FROM {view.table(name)} AS x {view.among(changed, 'x', 'ANTI')})"
        with self._asker.connected():
            passed = list(Plan(replace(view, tables=tables), (*read.rules.hard, *read.rules.soft)).passed())
        for rule, name, rows in passed:
            if not np.isin(rows, _numbers(database, name)).all():
                raise RepairsatError(
                    f"repairsat has a bug. After its repair, {self.engine.title} finds rows of {name} that may break "
                    f"{rule.name!r} and were never loaded."
                )

    def copies(self, read: Read) -> dict[str, int]:
        """For each excerpt that has been read."""
        view, database = self._view(read), read.instance.database
        names = self._read_excerpts(database)
        with self._asker.connected():
            return {name: figures.copies(view, name, _numbers(database, name)) for name in names}


def _numbers(database: Database, name: str) -> Ints:
    """Of the rows that are loaded."""
    excerpt = database.excerpt(name)
    return excerpt.rows if excerpt else np.arange(len(database.table(name)))
