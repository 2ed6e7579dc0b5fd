"""What all readers share: a format fetches stored columns, and one typing turns them into a table."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from repairsat import limits
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import Original, ReadOptions, Table, spec_table
from repairsat.errors import DataError, SpecError, suggestion
from repairsat.frozen import frozen
from repairsat.io.cells.column import Column, concatenated
from repairsat.io.cells.encoding import Encoder
from repairsat.io.cells.styles import Findings, Style, find_styles
from repairsat.io.cells.survey import Survey
from repairsat.io.files import InputFile, reading
from repairsat.io.kinds import Kind, relation_of

if TYPE_CHECKING:
    from repairsat.io.engines.scan import Excerpt, Scan

RowsByColumn = Mapping[int, NDArray[np.int64]]
Spellings = dict[int, list[str | None]]  # by column
_BATCH_CELLS = 1 << 19


@dataclass
class Fetched:
    names: Sequence[str]
    columns: Sequence[Column]
    place_of_row: Callable[[int], str] | None = None
    warnings: list[str] = field(default_factory=list)
    commas: bool = False  # the format leaves room for decimal commas
    in_models_form: bool = False  # it is laid out and spelled as the model is
    detail: Any = None  # whatever the format's writer needs
    doubted_header: int | None = None  # as in Table


@frozen
class Reading:
    """How a table was stored. The sequences have an entry for each column."""

    kind: Kind
    styles: Sequence[Style]
    positions: Sequence[int]  # among the stored columns
    columns: Sequence[Column]  # empty unless the source keeps its cells
    detail: Any


def reading_of(table: Table) -> Reading:
    assert isinstance(table.reading, Reading)
    return table.reading


class BaseSource(ABC):
    """One stored table. `path` is its file, and `inside` is where an output folder would hold that file."""

    kind: Kind
    on_demand = False
    is_view = False
    keeps_cells = False  # writing needs the cells as they were fetched
    excerpt: Excerpt | None = None  # if it has one, it fetches only those rows

    def __init__(self, name: str, location: str, path: Path | None = None) -> None:
        self.name, self.location, self.path = name, location, path
        self.inside = Path(path.name) if path else None
        self.folder: Path | None = None  # the folder that was loaded, if that is how it was found
        self.file_read: InputFile | None = None  # set by the loader; it may be packed, and `path` an unpacked copy

    @property
    def generated_positions(self) -> Sequence[int]:
        return ()

    @abstractmethod
    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched: ...

    def columns(self, options: ReadOptions) -> tuple[str, ...]:
        return self.read(options, Dictionary()).columns

    def lines(self, options: ReadOptions) -> NDArray[np.int64] | None:
        return None

    def place_of_row(self, row: int) -> str:
        return f"{self.location}, {self.excerpt.place(row) if self.excerpt else f'row {row + 1}'} of {self.name}"

    def called(self, relation: str) -> BaseSource:
        return self

    def scan(self, spark: Any) -> Scan | None:
        """The table as an engine sees it, if one can read it where it lies. `spark` is a session, or None."""
        return None

    def spellings(self, options: ReadOptions, table: Table, wanted: RowsByColumn) -> Spellings | None:
        """Some cells of the `table` that was read, as the file spells them, if it is text."""
        return None

    def stores_strings(self, table: Table, column: int) -> bool:
        """Whether the format says that the column holds strings, so that `true` there is no Boolean."""
        return False

    def arrow_table(self) -> Any:
        """The stored columns in their own types, if Arrow holds those exactly."""
        return None

    def read(self, options: ReadOptions, dictionary: Dictionary, model: Original | None = None) -> Table:
        with reading(self.location):
            fetched = self.fetch(options, model)
            names, positions = self._chosen_columns(fetched, options, model)
            columns = [fetched.columns[at] for at in positions]
            fetched.columns = []
            place_of_row = fetched.place_of_row or self.place_of_row
            findings = self._findings(names, columns, fetched, options, model, place_of_row)
            kept, cells = tuple(columns) if self.keeps_cells else (), []
            for name in names:
                limits.check_deadline()
                encoder = Encoder(name, findings.styles[name], options.nulls, dictionary, place_of_row)
                cells.append(encoder.encode(columns.pop(0), model.table.column(name) if model else None))
        how = Reading(self.kind, [findings.styles[name] for name in names], positions, kept, fetched.detail)
        warnings = () if model else (*fetched.warnings, *findings.warnings)
        return Table(
            names,
            tuple(cells),
            warnings=warnings,
            doubts={} if model else findings.doubts,
            doubted_header=fetched.doubted_header,
            reading=how,
        )

    def named(self, stored: Sequence[str], options: ReadOptions) -> tuple[str, ...]:
        """The columns' names: the spec's `columns`, if it has them, stand in for the stored ones in their order."""
        if not options.columns or sorted(options.columns) == sorted(stored):
            return tuple(stored)
        if len(options.columns) != len(stored):
            raise DataError(
                f"{self.location} has {len(stored)} columns in {self.name}, but `columns` lists {len(options.columns)}."
            )
        return options.columns

    def _chosen_columns(
        self, fetched: Fetched, options: ReadOptions, model: Original | None
    ) -> tuple[tuple[str, ...], list[int]]:
        """The names of the relation's columns, and where each stands among the fetched ones."""
        if not fetched.names:
            names = model.table.columns if model else options.columns
            if not names:
                raise DataError(
                    f"{self.location} is empty: it does not even name the columns of {self.name}. "
                    f"If that is right, list them as columns = [...] in {spec_table(self.name)}."
                )
            fetched.names, fetched.columns = names, [Column([], np.zeros(0, np.int32)) for _ in names]
        filled = [at for at, name in enumerate(fetched.names) if name or not fetched.columns[at].is_empty()]
        every = [name or f"column{at + 1}" for at, name in enumerate(fetched.names)]
        if model and all(_find(name, every) is not None for name in model.table.columns):
            positions = [_find(name, every) or 0 for name in model.table.columns]
            if set(filled) <= set(positions):
                return model.table.columns, positions
        if options.columns and len(options.columns) == len(every):
            filled = list(range(len(every)))
        names = self.named([every[at] for at in filled], options)
        if model and names != model.table.columns:
            raise DataError(
                f"{self.location} has the columns {', '.join(names)} in {self.name}, "
                f"but the data has {', '.join(model.table.columns)}."
            )
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise DataError(
                f"{self.location} has two columns named {twice!r}. Rename one, or set columns = [...] "
                f"in {spec_table(self.name)}, with header_line if those names replace a header."
            )
        return names, filled

    def _findings(
        self,
        names: Sequence[str],
        columns: Sequence[Column],
        fetched: Fetched,
        options: ReadOptions,
        model: Original | None,
        place_of_row: Callable[[int], str],
    ) -> Findings:
        if self.excerpt and self.excerpt.styles:
            return Findings(dict(zip(names, self.excerpt.styles, strict=True)))
        if model and isinstance(model.table.reading, Reading):
            styles = model.table.reading.styles
            if fetched.in_models_form:
                return Findings(dict(zip(names, styles, strict=True)))
            # The rows that showed the order of the dates may be gone, and a converted table has decimal points.
            orders = {style.date_order for style in styles if style.date_order}
            options = replace(options, decimal=None, date_order=orders.pop() if len(orders) == 1 else None)
        types = {}
        for given, wanted in options.types.items():
            if (at := _find(given, names)) is None:
                raise SpecError(
                    f"`types` names {given!r}, which is no column of {self.name}.{suggestion(given, names)}"
                )
            types[names[at]] = wanted
        typical = self.excerpt.is_typical if self.excerpt else None
        surveys = [
            Survey(self.name, name, column, options, place_of_row, typical)
            for name, column in zip(names, columns, strict=True)
        ]
        return find_styles(surveys, types, fetched.commas)


class FileSource(BaseSource):
    """A file that holds one table, which takes its name."""

    def __init__(self, file: InputFile, kind: Kind) -> None:
        super().__init__(relation_of(PurePath(file.name)), file.location, file.path)
        self.file, self.kind = file, kind

    def called(self, relation: str) -> BaseSource:
        return renamed(self, relation)


def renamed(source: BaseSource, name: str) -> BaseSource:
    other = copy.copy(source)
    other.name = name
    return other


def rows_of(column: Column, rows: NDArray[Any]) -> Column:
    return replace(column, places=column.places[rows], numbers=column.numbers and column.numbers.at(rows))


def in_batches(next_rows: Callable[[int], Sequence[Any]], makers: Sequence[Callable[[Any], Column]]) -> list[Column]:
    """Columns from a cursor's rows, of which only a batch at a time are Python objects."""
    parts: list[list[Column]] = [[] for _ in makers]
    while rows := next_rows(1 + _BATCH_CELLS // max(len(makers), 1)):
        limits.check_deadline()
        for at, (part, make) in enumerate(zip(parts, makers, strict=True)):
            part.append(make(list(map(itemgetter(at), rows))))
    return list(map(concatenated, parts))


def _find(name: str, names: Sequence[str]) -> int | None:
    if name in names:
        return names.index(name)
    similar = [at for at, each in enumerate(names) if each.casefold() == name.casefold()]
    return similar[0] if len(similar) == 1 else None
