"""The SQL of a step, as far as the dialects share it.

A deletion or an update lists its rows as they were read, with every cell, and joins the table to that list.
A row that has changed since then finds no partner, the count comes out wrong, and the script fails.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from repairsat.io.schema import quote_name
from repairsat.io.script.steps import Cells, Step, Target

# These would reach a terminal or be changed by a shell, so they are written by their numbers.
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def comment(text: str) -> str:
    return f"-- {printable(text)}"


def summary(step: Step) -> str:
    rows = "1 row" if step.count == 1 else f"{step.count:,} rows"
    return f"{step.target.relation}: {step.verb.lower()} {rows}"


def failure(step: Step) -> str:
    return printable(f"Nothing was changed: a row of {step.target.relation} is no longer as it was read.")


class Dialect(ABC):
    @abstractmethod
    def literals(self, cells: Sequence[Any]) -> list[str]:
        """The cells of one column."""

    @abstractmethod
    def identity(self, target: Target) -> Sequence[str]:
        """The columns that tell copies of a row apart."""

    @abstractmethod
    def same_row(self, target: Target, listed: Sequence[str]) -> str:
        """The condition that the row `stored` has the `listed` cells."""

    def cast(self, cell: str, target: Target, column: str) -> str:
        return cell

    def table(self, target: Target) -> str:
        return target.table

    def values(self, rows: Sequence[Cells]) -> str:
        """A table with the columns column1, column2 and so on."""
        columns = [self.literals(cells) for cells in zip(*rows, strict=True)]
        return "(VALUES\n" + ",\n".join(f"  ({', '.join(row)})" for row in zip(*columns, strict=True)) + "\n) AS listed"

    def matches(self, step: Step) -> str:
        """A query for the rows that the step changes: id1, id2, ... and their new cells new1, new2, ..."""
        target = step.target
        copies: Sequence[Cells] = step.copies or [()] * len(step.old)
        rows = [(*old, *new, *numbers) for old, new, numbers in zip(step.old, step.new, copies, strict=True)]
        listed = [f"listed.column{at + 1}" for at in range(len(rows[0]))]
        old, new = listed[: len(target.columns)], listed[len(target.columns) :]
        identity = [f"stored.{name}" for name in self.identity(target)]
        selected = [f"{name} AS id{at + 1}" for at, name in enumerate(identity)]
        selected += [f"{self.cast(new[at], target, name)} AS new{at + 1}" for at, name in enumerate(step.set_columns)]
        legend = [*target.columns, *(f"new {name}" for name in step.set_columns)]
        kept = ", ".join(each.rpartition(" AS ")[2] for each in selected)
        if step.copies:
            first, last = (f"CAST({each} AS INTEGER)" for each in listed[-2:])
            numbered = f"row_number() OVER (PARTITION BY {', '.join([*old, first])} ORDER BY {', '.join(identity)})"
            selected.append(f"{numbered} BETWEEN {first} AND {last} AS chosen")
            legend += ["first copy", "last copy"]
        query = (
            f"SELECT {', '.join(selected)}\n{comment(', '.join(legend))}\nFROM {self.values(rows)}\n"
            f"JOIN {self.table(target)} AS stored ON {self.same_row(target, old)}"
        )
        return f"SELECT {kept} FROM (\n{query}\n) AS copies WHERE chosen" if step.copies else query

    def change(self, step: Step, matches: str | None = None, overriding: str = "") -> str:
        """`matches` stands in for the query of that name."""
        target, names = step.target, list(map(quote_name, step.set_columns))
        if step.verb == "INSERT":
            cells = [self.cast(f"column{at + 1}", target, name) for at, name in enumerate(step.set_columns)]
            into = self.table(target).removeprefix("ONLY ")
            rows = f"SELECT {', '.join(cells)} FROM {self.values(step.new)}"
            return f"INSERT INTO {into} ({', '.join(names)}){overriding}\n{rows}"
        table, identity = self.table(target), self.identity(target)
        found = f"(\n{matches or self.matches(step)}\n)"
        if step.verb == "DELETE":
            return f"DELETE FROM {table} WHERE ({', '.join(identity)}) IN {found}"
        assignments = ", ".join(f"{name} = matched.new{at + 1}" for at, name in enumerate(names))
        own = table.removeprefix("ONLY ")
        same = " AND ".join(f"{own}.{name} = matched.id{at + 1}" for at, name in enumerate(identity))
        return f"UPDATE {table} SET {assignments} FROM {found} AS matched WHERE {same}"


def spliced(text: str, function: str) -> str:
    """A text as a literal, with each control character as a call of `function`."""
    pieces = [
        f"{function}({ord(piece)})" if at % 2 else "'" + piece.replace("'", "''") + "'"
        for at, piece in enumerate(re.split(f"({CONTROL.pattern})", text))
        if piece or not text
    ]
    while len(pieces) > 16:  # a long chain would pass the parser's limit on depth
        pieces = [f"({' || '.join(pieces[at : at + 16])})" for at in range(0, len(pieces), 16)]
    return " || ".join(pieces)
