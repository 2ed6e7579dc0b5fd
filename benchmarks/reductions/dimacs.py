"""Graphs and formulas, and the DIMACS .col and .cnf files that hold them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from repairsat.errors import DataError

_NUMBER = re.compile(r"-?[0-9]{1,9}")


@dataclass(frozen=True)
class Graph:
    """Only the edges are kept: a vertex without one has no bearing on colourability."""

    edges: tuple[tuple[int, int], ...]  # each once, with the smaller end first

    @property
    def vertices(self) -> list[int]:
        return sorted({end for edge in self.edges for end in edge})


@dataclass(frozen=True)
class Cnf:
    variables: int  # numbered from 1
    clauses: tuple[tuple[int, ...], ...]


def read_graph(path: Path) -> Graph:
    lines = _lines(path)
    vertices, declared = _header(path, lines, ("edge", "edges", "col"))
    listed = []
    for place, words in lines:
        if words[0] == "n":  # a vertex's weight
            continue
        if words[0] != "e" or len(words) != 3:
            raise DataError(f"{place}: expected an edge, such as 'e 1 2'.")
        low, high = sorted(_number(place, word) for word in words[1:])
        if low < 1 or high > vertices:
            raise DataError(f"{place}: the vertices are numbered from 1 to {vertices}.")
        listed.append((low, high))
    edges = tuple(sorted(set(listed)))
    # Published files count an edge's two directions as one or as two, whether or not they list both.
    if declared not in (len(listed), len(edges), 2 * len(edges)):
        raise DataError(f"{path}: the header declares {declared} edges, but the file has {len(listed)}.")
    return Graph(edges)


def read_cnf(path: Path) -> Cnf:
    lines = _lines(path)
    variables, declared = _header(path, lines, ("cnf",))
    clauses: list[tuple[int, ...]] = []
    clause: list[int] = []
    for place, words in lines:
        if words[0] == "%":  # SATLIB's end mark
            break
        for literal in (_number(place, word) for word in words):
            if abs(literal) > variables:
                raise DataError(f"{place}: the variables are numbered from 1 to {variables}.")
            if literal:
                clause.append(literal)
            else:
                clauses.append(tuple(clause))
                clause = []
    if clause:  # the last clause may lack its 0
        clauses.append(tuple(clause))
    if declared != len(clauses):
        raise DataError(f"{path}: the header declares {declared} clauses, but the file has {len(clauses)}.")
    return Cnf(variables, tuple(clauses))


def _lines(path: Path) -> Iterator[tuple[str, list[str]]]:
    """The place and the words of each line that is neither blank nor a comment."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}.") from error
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if words and not words[0].startswith("c"):
            yield f"{path}, line {number}", words


def _header(path: Path, lines: Iterator[tuple[str, list[str]]], formats: tuple[str, ...]) -> tuple[int, int]:
    place, words = next(lines, (str(path), []))
    if len(words) != 4 or words[0] != "p" or words[1] not in formats:
        raise DataError(f"{place}: expected a header, such as 'p {formats[0]} 5 8'.")
    items, entries = _number(place, words[2]), _number(place, words[3])
    if min(items, entries) < 0:
        raise DataError(f"{place}: a count cannot be negative.")
    return items, entries


def _number(place: str, word: str) -> int:
    if not _NUMBER.fullmatch(word):
        raise DataError(f"{place}: {word[:20]!r} is not a whole number of at most nine digits.")
    return int(word)
