"""The relations as SQL sees them under one reading of their columns, and the asking of their engine."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import field, replace
from functools import cache

import numpy as np

from repairsat.arrays import Ints
from repairsat.errors import UnscreenableError
from repairsat.frozen import frozen
from repairsat.ground.model.instance import Instance
from repairsat.io.engines.engine import Engine, Session
from repairsat.io.engines.scan import Scan
from repairsat.io.schema import Family
from repairsat.io.source import Reading
from repairsat.logic.formula import Atom, Compare, Formula, Var
from repairsat.tasks.readings.needs import Needs
from repairsat.tasks.readings.operands import Column
from repairsat.tasks.readings.profile import Profile
from repairsat.tasks.screening.sql.cells import cell_value
from repairsat.tasks.screening.sql.conditions import Known, NoSqlError
from repairsat.tasks.screening.sql.values import Value
from repairsat.tasks.screening.sql.verdicts import FALSE, TRUE, Verdict, all_of, unless

NEW_ROW = -1  # the number of every row that a remedy may insert


class Asker:
    """Remembers each answer, so that asking again under an unchanged reading costs nothing."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._tables: dict[str, Scan | Ints] = {}
        self._answers: dict[str, list[Ints]] = {}
        self._session: Callable[[], Session]

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Queries are asked inside this, and share a session."""
        with ExitStack() as stack:
            self._session = cache(lambda: stack.enter_context(self.engine.session()))
            yield

    def name_of(self, given: Scan | Ints) -> str:
        name = f"scan{id(given)}" if isinstance(given, Scan) else f"rows{hashlib.sha256(given.tobytes()).hexdigest()}"
        self._tables[name] = given
        return name

    def integers(self, sql: str) -> list[Ints]:
        if sql not in self._answers:
            self._answers[sql] = self.engine.integers(self._session(), sql, self._tables)
        return self._answers[sql]


@contextmanager
def blaming(what: str) -> Iterator[None]:
    try:
        yield
    except NoSqlError as error:
        raise UnscreenableError(f"{what} cannot be screened, because {error}.") from None
    except RecursionError:
        raise UnscreenableError(f"{what} cannot be screened, because it nests too deeply.") from None


@frozen
class View:
    """In each query, a relation has the number of its rows as r. `tables` stand in for some stored ones."""

    asker: Asker
    instance: Instance
    needs: Sequence[Needs]
    scan: Callable[[str], Scan]
    most_rows: int  # that one query may pass
    tables: Mapping[str, str] = field(default_factory=dict)
    _profiles: dict[Column, Profile] = field(default_factory=dict)

    def table(self, relation: str) -> str:
        return self.tables.get(relation) or self.asker.name_of(self.scan(relation))

    def among(self, rows: Ints, alias: str, how: str = "SEMI") -> str:
        """A join that keeps just these rows, or with "ANTI" just the others."""
        listed = self.asker.name_of(rows.astype(np.int64))
        return f"{how} JOIN {listed} AS {alias}_listed ON {alias}_listed.r = {alias}.r"

    def position(self, relation: str, name: str) -> int:
        """Of a column among those that the engine has."""
        database = self.instance.database
        table = database.stored_table(relation)
        at = table.columns.index(name)
        return table.reading.positions[at] if isinstance(table.reading, Reading) and database.excerpt(relation) else at

    def stored_cells(self, relation: str, alias: str) -> list[str]:
        """By attribute. Rows that are equal in these are equal to us."""
        attributes = self.instance.framework.relations[relation].attributes
        return [f"{alias}.c{self.position(relation, name)}" for name in attributes]

    def cell(self, relation: str, name: str, alias: str) -> Value:
        column, at = Column(relation, name), self.position(relation, name)
        if column not in self._profiles:
            self._profiles[column] = Profile(self.instance.database, column)
        wanted = [each for needs in self.needs for each in needs.conversions.get(column, ())]
        stored = self.scan(relation).columns[at]
        is_looked_up = stored.family is Family.TEXT and any(column in needs.looked_up for needs in self.needs)
        value = cell_value(f"{alias}.c{at}", stored, self._profiles[column], wanted)
        return replace(value, meets_constants=not is_looked_up)

    def solved(self, atoms: Sequence[Atom], alias: str, parts: Sequence[Formula]) -> tuple[Known, Verdict]:
        """For one row that stands for each of the atoms."""
        values, equations = dict[str, Value](), list[Formula]()
        for number, atom in enumerate(atoms):
            names = self.instance.framework.relations[atom.relation].attributes
            copy = Value(f"{alias}.r", "unknown", FALSE, identity=f"{alias}.r")
            cells = [*(self.cell(atom.relation, name, alias) for name in names), copy]
            for at, (term, cell) in enumerate(zip(atom.arguments, cells, strict=False)):
                is_new = isinstance(term, Var) and term.name not in values
                name = term.name if isinstance(term, Var) and is_new else f"cell {number} {at}"
                values[name] = cell
                equations += [Compare("=", Var(name), term)] * (not is_new)
        return Known(values, self.asker.engine.has_re2).solved([*equations, *parts])

    def filtered(self, relation: str, condition: str) -> list[str]:
        """A query for the rows that meet a condition on x, if any can."""
        if condition == TRUE and self.scan(relation).shape[0] > self.most_rows:
            raise NoSqlError(f"{self.asker.engine.title} cannot evaluate it exactly as repairsat does")
        return [f"SELECT x.r FROM {self.table(relation)} AS x WHERE {condition}"] * (condition != FALSE)

    def always(self, relation: str, condition: str, where: str = TRUE, joins: str = "") -> bool:
        """Whether each row x meets the condition."""
        if (failing := all_of(where, unless(condition))) == FALSE:
            return True
        sql = f"SELECT x.r FROM {self.table(relation)} AS x {joins} WHERE {failing} LIMIT 1"
        return not len(self.asker.integers(sql)[0])

    def rows(self, sql: str) -> Ints:
        """The stored rows that a query for r gives, in ascending order."""
        rows = self.asker.integers(f"SELECT r FROM ({sql}) AS passed LIMIT {self.most_rows + 1}")[0]
        if len(rows) > self.most_rows:
            raise NoSqlError(f"more than {self.most_rows:,} rows matter to it")
        return np.unique(rows[rows != NEW_ROW])
