"""A set of named tables, each read when it is first needed."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from pathlib import PurePath

import numpy as np

from repairsat import limits
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import ReadOptions, Source, Table
from repairsat.data.values import Row
from repairsat.errors import DataError, suggestion


class Database:
    """Tables by name. `repairsat.load` makes one. Reading waits for the spec, which may say how to read."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self.dictionary = Dictionary()
        self.sources: dict[str, Source | None] = {source.name: source for source in sources}
        self.options: dict[str, ReadOptions] = {}
        self._tables: dict[str, Table] = {}

    @property
    def relations(self) -> tuple[str, ...]:
        """The names of the tables."""
        return tuple(self.sources)

    def columns(self, relation: str) -> tuple[str, ...]:
        """The names of a table's columns."""
        source = self._source(relation)
        if source and source.on_demand:
            return source.columns(self.options_of(relation))
        return self.table(relation).columns

    def rows(self, relation: str) -> list[Row]:
        """A table's rows in their order. A value is None, an int, a Decimal or a str."""
        return list(zip(*map(self.dictionary.decode, self.table(relation).cells), strict=True))

    def table(self, relation: str) -> Table:
        if relation not in self._tables:
            source, options = self._source(relation), self.options_of(relation)
            if source:
                with limits.phase("read"):
                    self._tables[relation] = source.read(options, self.dictionary)
            else:
                columns = options.columns or ()
                self._tables[relation] = Table(columns, tuple(np.zeros(0, np.int32) for _ in columns))
        return self._tables[relation]

    def options_of(self, relation: str) -> ReadOptions:
        return self.options.get(relation, ReadOptions())

    def place(self, relation: str, row: int) -> str:
        """Where a row stands, for a message."""
        source = self._source(relation)
        lines = source.lines(self.options_of(relation)) if source else None
        if source and lines is not None and self.table(relation).base is None:
            return f"{source.location}, line {lines[row]}"
        return f"{source.location if source else relation}, row {row + 1} of {relation}"

    def with_options(self, options: Mapping[str, ReadOptions]) -> Database:
        """The same sources, named and read as a spec's `[relations]` say."""
        other = self.with_tables({})
        for name, given in options.items():
            stored = self._stored_name(name, given)
            if stored is None:
                other.sources[name], other.options[name] = None, given
                continue
            if given.file and stored != name:
                other.sources[name] = other.sources.pop(stored, self.sources[stored])
                other._tables.pop(stored, None)
                stored = name
            if given != self.options_of(stored):
                other.options[stored] = given
                other._tables.pop(stored, None)
        return other

    def with_tables(self, tables: Mapping[str, Table]) -> Database:
        other = copy.copy(self)
        other.sources, other.options, other._tables = dict(self.sources), dict(self.options), {**self._tables, **tables}
        return other

    def _source(self, relation: str) -> Source | None:
        if relation not in self.sources:
            raise DataError(f"The data has no relation {relation!r}.{suggestion(relation, self.sources)}")
        return self.sources[relation]

    def _stored_name(self, name: str, options: ReadOptions) -> str | None:
        wanted = options.file or name
        for stored, source in self.sources.items():
            if stored == wanted or (options.file and source and PurePath(source.location).match(wanted)):
                return stored
        similar = [stored for stored in self.sources if stored.casefold() == wanted.casefold()]
        if len(similar) == 1:
            return similar[0]
        if options.columns and not options.file:
            return None
        raise DataError(f"The data has no {wanted!r}, which [relations.{name}] names.{suggestion(wanted, self.sources)}")
