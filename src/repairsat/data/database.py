"""A set of named tables, each read when it is first needed."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from repairsat import limits
from repairsat.data.dictionary import Dictionary
from repairsat.data.excerpts import carried_over
from repairsat.data.inventory import Inventory
from repairsat.data.table import CellConversion, Excerpt, Original, ReadOptions, Source, Table, spec_table
from repairsat.data.values import Row
from repairsat.errors import DataError, UnscreenableError, suggestion
from repairsat.names import matching_relations

# Gives a relation as a frame of the named library.
Framer = Callable[["Database", str, str], Any]


@dataclass
class _Stored:
    """One way to read one source. Copies of a database share it, so that it is read once."""

    source: Source | None  # None for a relation that only the spec declares
    options: ReadOptions
    model: Callable[[], Original] | None = None
    table: Table | None = None

    @property
    def is_view(self) -> bool:
        return self.source is not None and self.source.is_view


class Database:
    """Tables by name. `repairsat.load` makes one. Reading waits for the spec, which may say how to read.

    Its public members are `relations`, `views`, `columns`, `rows`, `warnings`, `to_pandas`, `to_polars`,
    `to_arrow` and `to_spark`. The others serve the rest of the package, and may change.
    """

    def __init__(self, sources: Mapping[str, Source], inventory: Inventory, framer: Framer) -> None:
        self.dictionary = Dictionary()
        self._stored = {name: _Stored(source, ReadOptions()) for name, source in sources.items()}
        self._replaced: dict[str, Table] = {}
        self.inventory, self._framer = inventory, framer

    def __repr__(self) -> str:
        return f"<Database of {', '.join(self.relations) or 'no relations'}>"

    @property
    def relations(self) -> tuple[str, ...]:
        """The names of the tables."""
        return tuple(name for name, stored in self._stored.items() if not stored.is_view)

    @property
    def views(self) -> tuple[str, ...]:
        """The names of a database's views. They are read like tables, but never changed or written."""
        return tuple(name for name, stored in self._stored.items() if stored.is_view)

    @property
    def sources(self) -> dict[str, Source | None]:
        return {name: stored.source for name, stored in self._stored.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was skipped or looked odd in the tables that have been read so far."""
        tables = [stored.table for stored in self._stored.values() if stored.table is not None]
        return tuple(warning for table in tables for warning in (*table.warnings, *table.doubts.values()))

    def columns(self, relation: str) -> tuple[str, ...]:
        """The names of a table's columns."""
        if relation not in self._stored:
            return Database.columns(*self._answering(relation))
        stored = self._entry(relation)
        if stored.source and stored.source.on_demand and stored.table is None and not stored.model:
            return stored.source.columns(stored.options)
        return self.table(relation).columns

    def rows(self, relation: str) -> list[Row]:
        """A table's rows in their order. A value is None, an int, a Decimal or a str."""
        database, name = self._answering(relation)
        table = database.whole([name]).table(name)
        return list(zip(*map(self.dictionary.decode, table.cells), strict=True))

    def to_pandas(self, relation: str) -> Any:
        """A pandas DataFrame, with a new index.

        A column that was loaded from the same library keeps its type, unless that cannot hold a value from the
        repair. Any other column gets the most usual type that holds all its values exactly.
        """
        return self._framer(*self._answering(relation), "pandas")

    def to_polars(self, relation: str) -> Any:
        """A polars DataFrame, typed as in `to_pandas`. A column that mixes numbers and texts becomes text."""
        return self._framer(*self._answering(relation), "polars")

    def to_arrow(self, relation: str) -> Any:
        """An Arrow table, typed as in `to_polars`."""
        return self._framer(*self._answering(relation), "pyarrow")

    def to_spark(self, relation: str) -> Any:
        """A Spark DataFrame. If the table was loaded from one, it keeps its schema and its rows stay on the cluster."""
        return self._framer(*self._answering(relation), "pyspark")

    def table(self, relation: str) -> Table:
        """Of an excerpt, only the rows that are loaded."""
        return self._replaced[relation] if relation in self._replaced else self.stored_table(relation)

    def stored_table(self, relation: str) -> Table:
        """The table as its source holds it, whatever `with_tables` has put in its place."""
        stored = self._entry(relation)
        if stored.table is None:
            if stored.source:
                model = stored.model() if stored.model else None
                with limits.phase("read"):
                    stored.table = stored.source.called(relation).read(stored.options, self.dictionary, model)
            else:
                columns = stored.options.columns or ()
                stored.table = Table(columns, tuple(np.zeros(0, np.int32) for _ in columns))
        return stored.table

    def excerpt(self, relation: str) -> Excerpt | None:
        source = self._entry(relation).source
        return source.excerpt if source else None

    def size(self, relation: str) -> int:
        """The number of rows, those that an excerpt leaves out included."""
        excerpt = self.excerpt(relation)
        return len(self.table(relation)) + (excerpt.size - len(excerpt.rows) if excerpt else 0)

    def is_read(self, relation: str) -> bool:
        return relation in self._replaced or self._entry(relation).table is not None

    def is_replaced(self, relation: str) -> bool:
        return relation in self._replaced

    def options_of(self, relation: str) -> ReadOptions:
        return self._entry(relation).options

    def require_settled(self, relation: str, column: str) -> None:
        """Refuse a column of dates whose order is unknown, for a caller that would order or join them."""
        if doubt := self.stored_table(relation).doubts.get(column):
            raise (UnscreenableError if self.excerpt(relation) else DataError)(doubt)  # another row may settle it

    def place(self, relation: str, row: int) -> str:
        """Where a row stands, for a message."""
        stored = self._entry(relation)
        if stored.source and stored.source.excerpt:
            return f"{stored.source.location}, {stored.source.excerpt.place(row)} of {relation}"
        if stored.source and relation not in self._replaced and not stored.model:
            lines = stored.source.lines(stored.options)
            if lines is not None:
                return f"{stored.source.location}, line {lines[row]}"
        return f"{stored.source.location if stored.source else relation}, row {row + 1} of {relation}"

    def with_options(self, options: Mapping[str, ReadOptions], defaults: ReadOptions | None = None) -> Database:
        """The same sources, named and read as a spec's `[relations]` say, and the others by its `defaults`."""
        other = self.with_tables({})
        chosen: dict[str, _Stored] = {}
        for name, given in options.items():
            known = self._known_name(name)
            held = self._stored[known] if known else None
            if known and held and (held.options == given or held.model or known in self._replaced):
                chosen[known] = held
            elif source := self._locate(name, given):
                chosen[name if given.file else known or name] = _Stored(source, given)
            elif given.columns and not given.file:
                self.inventory.require_absent(name)
                chosen[name] = _Stored(None, given)
            else:
                wanted = given.file or name
                hint = suggestion(wanted, self._stored) + self.inventory.hint(wanted)
                raise DataError(f"The data has no {wanted!r}, which {spec_table(name)} names.{hint}")
        # A file that a relation names is no longer a relation under its stem.
        named = [stored.source for stored in chosen.values()]
        other._stored = {
            name: self._read_by(name, defaults) if defaults and defaults != ReadOptions() else stored
            for name, stored in self._stored.items()
            if name in chosen or not any(self.inventory.overlap(stored.source, source) for source in named)
        } | chosen
        return other

    def with_conversions(self, relation: str, conversions: Mapping[str, CellConversion]) -> Database:
        """The same database with some columns of a table read as another type. A replaced table stays as it is."""
        other, options = self.with_tables({}), self.options_of(relation)
        options = replace(options, conversions={**options.conversions, **conversions})
        other._stored[relation] = self._read_by(relation, options)
        return other

    def _read_by(self, relation: str, options: ReadOptions) -> _Stored:
        held = self._stored[relation]
        is_fixed = held.source is None or held.model or relation in self._replaced
        return held if is_fixed or held.options == options else replace(held, options=options, table=None)

    def with_tables(self, tables: Mapping[str, Table]) -> Database:
        other = copy.copy(self)
        other._stored, other._replaced = dict(self._stored), {**self._replaced, **tables}
        for name, table in tables.items():
            other._stored.setdefault(name, _Stored(None, ReadOptions(columns=table.columns)))
        return other

    def with_sources(self, sources: Mapping[str, Source]) -> Database:
        """The same database with some tables read, by the same options, from other sources."""
        other = self.with_tables({})
        for name, source in sources.items():
            other._stored[name] = _Stored(source, self.options_of(name))
            other._replaced.pop(name, None)
        return other

    def whole(self, relations: Collection[str] | None = None) -> Database:
        """The same database with all the rows in place of each excerpt, or of these. A repair's changes stay."""
        names = self._stored if relations is None else relations
        excerpts = {name: excerpt for name in names if (excerpt := self.excerpt(name))}
        changed = {name: excerpt.all_rows() for name, excerpt in excerpts.items() if name in self._replaced}
        other = self.with_sources({name: excerpt.whole for name, excerpt in excerpts.items()})
        for name, rows in changed.items():
            other._replaced[name] = carried_over(self.table(name), excerpts[name].rows, other.table(name), rows)
        return other if excerpts else self

    def without(self, relations: Collection[str]) -> Database:
        other = self.with_tables({})
        other._stored = {name: stored for name, stored in self._stored.items() if name not in relations}
        return other

    def like(self, original: Database, options: Mapping[str, ReadOptions] | None = None) -> Database:
        """This database as a version of `original`: with its relations, its order of columns and its dictionary."""
        original = original.with_options(options or {})
        other = original.with_tables({})
        other._replaced = {}
        # A table that was written to a file of its own has taken that file's name.
        sources, lone = original.sources, self.inventory.lone_file()
        main = [name for name in original.relations if not original.inventory.is_incidental(sources[name])]
        alone = original.relations if len(original.relations) == 1 else main
        lone = lone if len(alone) == 1 else None
        for name in original.relations:  # a view stays as the original has it
            stored, known = original._stored[name], self._known_name(name)
            if known and known in self._replaced:
                other._replaced[name] = self._translated(self._replaced[known], original.dictionary)
            elif source := self._counterpart(name, stored) or (lone if name in alone else None):
                other._stored[name] = _Stored(source, stored.options, _model_of(original, name))
            elif stored.source and not stored.source.on_demand and not lone:
                hint = suggestion(name, self._stored) + self.inventory.hint(name)
                raise DataError(f"The candidate has no relation {name!r}.{hint}")
        return other

    def _counterpart(self, name: str, original: _Stored) -> Source | None:
        found = self._locate(name, original.options) or self._locate(name, ReadOptions())
        return found or (original.source and self.inventory.counterpart(original.source))

    def _translated(self, table: Table, dictionary: Dictionary) -> Table:
        if dictionary is self.dictionary:
            return table
        cells = tuple(dictionary.translate(column, self.dictionary) for column in table.cells)
        return replace(table, cells=cells, base=None, base_rows=None)

    def _entry(self, relation: str) -> _Stored:
        if relation not in self._stored:
            hint = suggestion(relation, self._stored) + self.inventory.hint(relation)
            raise DataError(f"The data has no relation {relation!r}.{hint}")
        return self._stored[relation]

    def _answering(self, name: str) -> tuple[Database, str]:
        """A database and its relation for any name of a table: this one and `Sheet1` for `t`, if t.xlsx has no more."""
        if name in self._stored or not (source := self.inventory.by_name(name)):
            known = self._known_name(name) or name
            self._entry(known)
            return self, known
        listed = next((listed for listed, stored in self._stored.items() if stored.source is source), None)
        return (self, listed) if listed else (self.with_options({name: ReadOptions()}), name)

    def _known_name(self, name: str) -> str | None:
        similar = matching_relations(name, self._stored)
        return similar[0] if len(similar) == 1 else None

    def _locate(self, name: str, options: ReadOptions) -> Source | None:
        if options.file and (found := self.inventory.by_file(options.file, name)):
            return found
        known = self._known_name(options.file or name)
        return self._stored[known].source if known else self.inventory.by_name(options.file or name)


def _model_of(original: Database, relation: str) -> Callable[[], Original]:
    return lambda: Original(original.stored_table(relation), original.options_of(relation))
