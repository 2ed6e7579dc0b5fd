"""Answers as users get them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, Literal, TypeAlias, overload

from repairsat import io
from repairsat.data.values import Number, Row, Value, show
from repairsat.errors import SpecError
from repairsat.io.staging import PathLike
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.workspace import Workspace


@dataclass(frozen=True, slots=True)
class Range:
    """The least and the greatest value of an aggregate over the repairs in which it has one; None if it never has.

    If it is not `exact`, the time ran out. Every value then lies within it, but its ends may be reached by no repair.
    """

    min: Value
    max: Value
    exact: bool = True

    def __str__(self) -> str:
        if not self.exact:
            return f"within {show(self.min)} … {show(self.max)}"
        return show(self.min) if self.min == self.max else f"{show(self.min)} … {show(self.max)}"


Answer: TypeAlias = tuple[Value | Range, ...]


class Answers(Sequence[Answer]):
    """A sorted sequence of tuples, under the names `columns`. A true Boolean query has the one answer `()`.

    With `status` "timeout" it holds the answers proved in time, and any others are among `undecided`; a range may
    then not be exact. `distance` is that of the repairs, if it is known.
    From `Problem.evaluate`, `values` has each answer's value.
    """

    columns: tuple[str, ...]
    status: Literal["ok", "timeout"]
    undecided: tuple[Answer, ...]
    distance: Number | None
    values: tuple[Any, ...]

    def __init__(
        self,
        work: Workspace,
        columns: tuple[str, ...],
        rows: list[Answer],
        *,
        undecided: Sequence[Answer] = (),
        distance: Number | None = None,
        values: Sequence[Any] = (),
        ranged: Sequence[int] = (),
        bounds_only: bool = False,
        as_is: Callable[[], list[Answer]] | None = None,
    ) -> None:
        self._work, self._rows, self._ranged, self._as_is = work, rows, ranged, as_is
        self.columns, self.undecided, self.distance, self.values = columns, tuple(undecided), distance, tuple(values)
        self._bounds_only = bounds_only
        self.status = "timeout" if undecided or bounds_only else "ok"

    def head(self, count: int) -> Answers:
        """The first answers. Unlike a LIMIT after ORDER BY, this does not ask which rows come first in each repair."""
        if count < 0:
            raise SpecError(f"The number of answers to show must not be negative, as {count} is.")
        first = copy(self)
        first._rows, first.values = self._rows[:count], self.values[:count]
        vars(first).pop("as_is", None)
        return first

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> Answer: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Answer]: ...

    def __getitem__(self, index: int | slice) -> Answer | Sequence[Answer]:
        return self._rows[index]

    def __iter__(self) -> Iterator[Answer]:
        return iter(self._rows)

    def __eq__(self, other: object) -> bool:
        """Equal to a list or a set of the same tuples."""
        if isinstance(other, set | frozenset):
            return set(self._rows) == other
        return self._rows == list(other) if isinstance(other, list | tuple | Answers) else NotImplemented

    def __repr__(self) -> str:
        rest = f", … {len(self) - 10:,} more" if len(self) > 10 else ""
        return f"<Answers ({', '.join(self.columns)}): {', '.join(map(repr, self._rows[:10]))}{rest}>"

    @cached_property
    def as_is(self) -> Sequence[Answer]:
        """The answers with each range replaced by the aggregate's value in the data as it is."""
        with self._work.finishing("answer"):
            return self._as_is()[: len(self)] if self._as_is else self._rows

    def to_pandas(self) -> Any:
        """A pandas DataFrame. An aggregate NAME gives the two columns NAME_min and NAME_max."""
        columns, rows = self._flat()
        return _library("pandas").DataFrame(rows, columns=columns)

    def to_polars(self) -> Any:
        """A polars DataFrame, with columns as in `to_pandas`. A column that mixes numbers and texts becomes text."""
        columns, rows = self._flat()
        cells = {name: [row[at] for row in rows] for at, name in enumerate(columns)}
        return _library("polars").DataFrame(cells, strict=False)

    def write(self, out: PathLike, *, force: bool = False) -> None:
        """Write a table, with columns as in `to_pandas`, in the format that the name says or else as CSV."""
        work = self._work
        with work.finishing("write"):
            io.write_rows(
                "answers", *self._flat(), out, database=work.instance.database, force=force, inputs=work.inputs
            )

    def _flat(self) -> tuple[list[str], list[Row]]:
        ends = ("min", "max", "exact") if self._bounds_only else ("min", "max")
        suffixes = [[f"_{end}" for end in ends] if at in self._ranged else [""] for at in range(len(self.columns))]
        columns = [name + suffix for name, own in zip(self.columns, suffixes, strict=True) for suffix in own]

        def flat(cell: Value | Range) -> Row:
            return (cell.min, cell.max, str(cell.exact).lower())[: len(ends)] if isinstance(cell, Range) else (cell,)

        return columns, [tuple(value for cell in row for value in flat(cell)) for row in self._rows]

    def _repr_html_(self) -> str:
        caption = f"{len(self):,} answers" + (f", and {len(self.undecided):,} undecided" if self.undecided else "")
        if self.values:
            rows = ((*row, value) for row, value in zip(self._rows, self.values, strict=True))
            return html_table(caption, (*self.columns, "value"), rows, len(self))
        return html_table(caption, self.columns, self._rows, len(self))


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise SpecError(f"This needs {name}. Install it with: pip install {name}") from None
