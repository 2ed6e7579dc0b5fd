"""The SQL of a step, as far as the dialects share it.

A deletion or an update lists its rows as they were read, with every cell, and joins the table to that list.
A row that has changed since then finds no partner, the count comes out wrong, and the script fails.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.schema import NUMBERS, Field, ForeignKey, quote_name, quote_text
from repairsat.io.script.changes import Cells, Target
from repairsat.io.script.steps import Step
from repairsat.io.script.wording import comment
from repairsat.text import CONTROL


class Dialect(ABC):
    join = "JOIN"  # for a large table on the left, and an indexed one on the right

    @abstractmethod
    def literals(self, cells: Sequence[Any]) -> list[str]:
        """The cells of one column."""

    @abstractmethod
    def identity(self, target: Target) -> Sequence[str]:
        """The columns that tell copies of a row apart."""

    @abstractmethod
    def same_row(self, step: Step, listed: Sequence[str]) -> str:
        """The condition that the row `stored` has the `listed` cells."""

    def cast(self, cell: str, kind: str) -> str:
        """A listed cell as a value of the type."""
        return cell

    def printed(self, cell: str, field: Field) -> str:
        """A stored cell as the reader fetches it."""
        return cell

    def table(self, target: Target) -> str:
        return target.own_rows

    @contextmanager
    def asking(self) -> Iterator[Dialect]:
        """The dialect for the queries by which a script is planned."""
        yield self

    def rebuilt(self, steps: Sequence[Step]) -> Sequence[DatabaseSource]:
        """The tables that the script must drop and make again."""
        return ()

    def values(self, rows: Sequence[Cells]) -> str:
        """The table `listed`, with the columns column1, column2 and so on."""
        return f"({self.values_clause(rows)}\n) AS listed"

    def values_clause(self, rows: Sequence[Cells]) -> str:
        columns = [self.literals(cells) for cells in zip(*rows, strict=True)]
        return "VALUES\n" + ",\n".join(f"  ({', '.join(row)})" for row in zip(*columns, strict=True))

    def typed(self, target: Target, columns: Sequence[str], rows: Sequence[Cells]) -> str:
        """A query for these rows, with the names and types that their columns have in the target."""
        cells = [
            f"{self.cast(f'column{at}', target.declared.fields[name].type)} AS {quote_name(name)}"
            for at, name in enumerate(columns, 1)
        ]
        return f"SELECT {', '.join(cells)} FROM {self.values(rows)}"

    def is_parent(self, key: ForeignKey) -> str:
        """The condition that the row `child` refers to the row `parent`."""
        pairs = zip(map(quote_name, key.parent_columns), map(quote_name, key.columns), strict=True)
        return " AND ".join(f"parent.{theirs} = child.{own}" for theirs, own in pairs)

    def is_in(self, columns: str, query: str) -> str:
        return f"({columns}) IN ({query})"

    def try_rows(self, target: Target, rows: Sequence[Cells]) -> list[Cells]:
        """Each row as the table would store it, followed by whether it breaks each CHECK."""
        assert target.source
        fields = [target.declared.fields[name] for name in target.columns]
        given, generated = ["column1 AS repairsat_position"], ["given.*"]
        for at, field in enumerate((field for field in fields if field.generated is None), 2):
            given.append(f"{self.cast(f'column{at}', field.full_type)} {field.collate} AS {quote_name(field.name)}")
        for field in (field for field in fields if field.generated is not None):
            generated.append(f"CAST({field.generated} AS {field.full_type}) AS {quote_name(field.name)}")
        written = target.picker(target.writable)
        listed = self.values([(at, *written(row)) for at, row in enumerate(rows)])
        selected = [*(self.printed(quote_name(field.name), field) for field in fields), *broken_checks(target)]
        results = target.source.ask(
            f"SELECT {', '.join(selected)} FROM (SELECT {', '.join(generated)} FROM (SELECT {', '.join(given)} "
            f"FROM {listed}) AS given) AS whole ORDER BY CAST(repairsat_position AS BIGINT)"
        )
        numbers = {at for at, field in enumerate(fields) if field.family in NUMBERS}
        return [tuple(Decimal(c) if at in numbers and c else c for at, c in enumerate(row)) for row in results]

    def matches(self, step: Step, joined: str | None = None) -> str:
        """A query for the rows that the step changes: id1, id2, ... and their new cells new1, new2, ...

        `joined` stands in for the tables `listed` and `stored`.
        """
        target, listed = step.target, [f"listed.column{at + 1}" for at in range(len(legend(step)))]
        old, new = listed[: len(step.compared)], listed[len(step.compared) :]
        identity = [f"stored.{name}" for name in self.identity(target)]
        cells = {f"id{at}": name for at, name in enumerate(identity, 1)}
        for at, name in enumerate(step.set_columns):
            cells[f"new{at + 1}"] = self.cast(new[at], target.declared.fields[name].type)
        selected = [f"{cell} AS {name}" for name, cell in cells.items()]
        if step.copies:
            first, last = (f"CAST({each} AS INTEGER)" for each in listed[-2:])
            numbered = f"row_number() OVER (PARTITION BY {', '.join([*old, first])} ORDER BY {', '.join(identity)})"
            selected.append(f"{numbered} BETWEEN {first} AND {last} AS chosen")
        if not joined:
            heading = comment(", ".join(legend(step)))
            joined = f"{heading}\n{self.values(lines(step))}\nJOIN {self.table(target)} AS stored"
        query = f"SELECT {', '.join(selected)} FROM\n{joined} ON {self.same_row(step, old)}"
        return f"SELECT {', '.join(cells)} FROM (\n{query}\n) AS copies WHERE chosen" if step.copies else query

    def change(self, step: Step, rows: str | None = None, overriding: str = "") -> str:
        """`rows` is a query that stands in for `matches`, or for the new rows of an insertion."""
        target, names = step.target, list(map(quote_name, step.set_columns))
        table = self.table(target)
        own = table.removeprefix("ONLY ")
        if step.verb == "INSERT":
            rows = rows or self.typed(target, step.set_columns, step.new)
            return f"INSERT INTO {own} ({', '.join(names)}){overriding}\n{rows}"
        identity, found = self.identity(target), f"(\n{rows or self.matches(step)}\n)"
        if step.verb == "DELETE":
            return f"DELETE FROM {table} WHERE ({', '.join(identity)}) IN {found}"
        assignments = ", ".join(f"{name} = matched.new{at + 1}" for at, name in enumerate(names))
        same = " AND ".join(f"{own}.{name} = matched.id{at + 1}" for at, name in enumerate(identity))
        return f"UPDATE {table} SET {assignments} FROM {found} AS matched WHERE {same}"


def legend(step: Step) -> list[str]:
    """What the cells of each of the step's lines are."""
    new = [f"new {name}" for name in step.set_columns]
    return [*step.compared, *new, *(("first copy", "last copy") if step.copies else ())]


def lines(step: Step) -> list[Cells]:
    if step.verb == "INSERT":
        return step.new
    copies: Sequence[Cells] = step.copies or [()] * len(step.old)
    return [(*old, *new, *numbers) for old, new, numbers in zip(step.old, step.new, copies, strict=True)]


def broken_checks(target: Target) -> list[str]:
    return [
        f"NOT ({check.condition}\n)" + f" AND {check.where}" * bool(check.where) for check in target.declared.checks
    ]


def spliced(text: str, function: str) -> str:
    """A text as a literal, with each control character as a call of `function`."""
    pieces = [
        f"{function}({ord(piece)})" if at % 2 else quote_text(piece)
        for at, piece in enumerate(re.split(f"({CONTROL.pattern})", text))
        if piece or not text
    ]
    while len(pieces) > 16:  # a long chain would pass the parser's limit on depth
        pieces = [f"({' || '.join(pieces[at : at + 16])})" for at in range(0, len(pieces), 16)]
    return " || ".join(pieces)
