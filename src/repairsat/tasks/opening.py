"""Which tables a problem has: those that the spec or a query names, and of the others those that can be read."""

from __future__ import annotations

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from repairsat.data.database import Database
from repairsat.errors import DataError, LimitError, RepairsatError, SpecError, TimeLimitError, UnknownRelationError
from repairsat.names import matching_relations
from repairsat.spec.spec import Spec, input_files, read_options, settings_of

T = TypeVar("T")
Columns = dict[str, tuple[str, ...]]  # by relation


class Opening:
    """Only binding tells which names a spec uses. So it is tried, and each relation that it misses is looked for."""

    def __init__(self, database: Database, spec: Spec, narrowed: Callable[[Database], Database]) -> None:
        """`narrowed` may put excerpts in place of tables, before any is read."""
        self._narrowed = narrowed
        options, self._defaults = read_options(spec), settings_of(spec).read_defaults
        self._names, self._database = list(options), database.with_options(options, self._defaults)
        self._unreadable: dict[str, RepairsatError] = {}
        self._aside = self._incidental(input_files(spec))
        self._database = self._database.without(self._aside)

    @property
    def warnings(self) -> list[str]:
        skipped = [f"Nothing uses {name}, so it is skipped. {error}" for name, error in self._unreadable.items()]
        return [*self._database.inventory.warnings(self._database.sources.values()), *skipped]

    def afresh(self) -> Opening:
        """A copy that has yet to find out which tables cannot be read."""
        other = copy.copy(self)
        other._unreadable = {}
        return other

    def bound(self, bind: Callable[[Database, Columns], T]) -> T:
        while True:
            try:
                return bind(*self._readable())
            except SpecError as error:
                if not _unknown_relation(error) and (headless := self._headless(error)):
                    return self._bound_with_headers(bind, headless, error)
                self._supply(error)

    def supplying(self, error: SpecError) -> Opening:
        """For a query: this opening stays as it is, in case the wider one does not bind."""
        wider = copy.copy(self)
        wider._supply(error)
        return wider

    def _supply(self, error: SpecError) -> None:
        """Add the relation that the error misses. If there is no such thing, raise it with what may explain it."""
        if (name := _unknown_relation(error)) is None:
            raise error
        for unreadable in matching_relations(name, self._unreadable):
            raise self._unreadable[unreadable] from None
        inventory, sources = self._database.inventory, self._database.sources
        if not (source := inventory.by_name(name)):
            aside = [other for other in self._aside if other not in sources]
            others = f" The folder also has {', '.join(aside)}." if aside else ""
            raise _with_sentences(error, others + inventory.hint(name)) from None
        for other in self._named():
            if inventory.overlap(source, sources[other]):
                raise _with_sentences(error, f" {source.location} is already read as {other!r}.") from None
        self._names = [*self._names, name]
        self._database = self._database.with_options({name: self._defaults})

    def _incidental(self, spec_files: tuple[Path, ...]) -> list[str]:
        """Notes, exports and backups that lie beside the tables. Each counts only once something names it."""
        database, named = self._database, self._named()
        found = {name: each for name, each in database.sources.items() if database.inventory.is_incidental(each)}
        if len(found) == len(database.sources):  # then these are the data, but for a file of denials
            own = {file.resolve() for file in spec_files}
            found = {name: each for name, each in found.items() if each and Path(each.location).resolve() in own}
        return [name for name in found if name not in named and not database.is_replaced(name)]

    def _named(self) -> list[str]:
        """The relations that have a table in the spec, or were looked for."""
        return [known for name in self._names for known in matching_relations(name, self._database.sources)]

    def _readable(self) -> tuple[Database, Columns]:
        database, columns = self._narrowed(self._database), {}
        # By name, so that ties fall the same way whichever format lists the tables.
        for name in sorted(self._database.sources.keys() - self._unreadable.keys()):
            try:
                columns[name] = database.columns(name)
            except (DataError, LimitError) as error:
                if isinstance(error, TimeLimitError) or name in self._named():
                    raise
                self._unreadable[name] = error
        return database.without(self._unreadable), columns

    def _headless(self, error: SpecError) -> dict[str, int]:
        """The tables in the error whose first line was taken for data, each with that line."""
        database = self._database.without(self._unreadable)
        tables = {name: database.stored_table(name) for name in database.relations if database.is_read(name)}
        return {
            name: table.doubted_header for name, table in tables.items() if table.doubted_header and name in str(error)
        }

    def _bound_with_headers(self, bind: Callable[[Database, Columns], T], lines: dict[str, int], error: SpecError) -> T:
        """`size,10,25` looks like data, but a rule about the column `size` shows that it is a header."""
        database = self._database
        for name, line in lines.items():
            self._database = database.with_options({name: replace(database.options_of(name), header_line=line)})
            with suppress(SpecError):
                return bind(*self._readable())
        causes = [warning for name in lines for warning in database.stored_table(name).warnings if "header" in warning]
        raise _with_sentences(error, "".join(f" {cause}" for cause in causes)) from None


def _unknown_relation(error: BaseException | None) -> str | None:
    """Each layer of binding raises the error anew, with its place added."""
    while error and not (isinstance(error, UnknownRelationError) and error.relation):
        error = error.__cause__ or error.__context__
    return error.relation if isinstance(error, UnknownRelationError) else None


def _with_sentences(error: SpecError, sentences: str) -> SpecError:
    """They go before the excerpt of the formula."""
    first, line_end, excerpt = str(error).partition("\n")
    return SpecError(f"{first}{sentences}{line_end}{excerpt}")
