"""The four reductions: an instance's tables, what repairsat must find in them, and how to read a witness back."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations, product
from pathlib import Path
from typing import Any, ClassVar, Self

from benchmarks.cases import ROOT, Json, expect, expect_equal
from benchmarks.reductions import direct
from benchmarks.reductions.dimacs import Cnf, Graph, read_cnf, read_graph
from benchmarks.reductions.instances import Pair
from benchmarks.tables.files import write_rows
from repairsat.errors import DataError

Row = tuple[Any, ...]
Tables = dict[str, tuple[str, list[Row]]]  # by relation: the header and the rows
Facts = set[tuple[str, Row]]

COLOURS = (1, 2, 3)
BITS = (0, 1)
TRIPLES = list(product(BITS, repeat=3))
EQUALITY = ("u,v", [(0, 0), (1, 1)])


class Reduction(ABC):
    """One instance. If it is positive (the source problem says yes), the query is not certain or a repair exists."""

    name: ClassVar[str]  # of its folder in encodings/ and of its ASP program
    query: ClassVar[str | None] = None  # None: the question is whether a repair exists
    witness_spec: ClassVar[str] = "spec.toml"  # any repair under this spec is a witness

    @classmethod
    @abstractmethod
    def from_files(cls, paths: Sequence[Path]) -> Iterator[tuple[str, Self]]:
        """The named instances among a user's DIMACS files."""

    @abstractmethod
    def tables(self) -> Tables: ...

    @abstractmethod
    def is_positive(self) -> bool: ...

    @abstractmethod
    def check_witness(self, repaired: Facts) -> None: ...

    def has_witness(self) -> bool:
        return self.is_positive()

    def distance(self) -> int | None:
        """The optimum, where the source problem tells it."""
        return None

    def write(self, folder: Path) -> None:
        (folder / "spec.toml").write_bytes((ROOT / "encodings" / self.name / "spec.toml").read_bytes())
        for relation, (header, rows) in self.tables().items():
            write_rows(folder / f"{relation}.csv", header.split(","), rows)

    def check_verdict(self, output: Json) -> bool:
        """Hold the output of `query` or `exists` against the direct solution, which is returned."""
        positive = self.is_positive()
        expect_equal("the verdict", not output["holds"] if self.query else output["exists"], positive)
        if self.distance() is not None:
            expect_equal("the distance", output["distance"], self.distance())
        return positive

    def check_repair(self, changes: Iterable[Json]) -> None:
        facts = {(relation, row) for relation, (_, rows) in self.tables().items() for row in rows}
        self.check_witness(facts ^ {(change["relation"], tuple(change["row"])) for change in changes})


@dataclass(frozen=True)
class Colouring(Reduction):
    graph: Graph

    @classmethod
    def from_files(cls, paths: Sequence[Path]) -> Iterator[tuple[str, Self]]:
        return ((path.stem, cls(read_graph(path))) for path in paths if path.suffix == ".col")

    def tables(self) -> Tables:
        edges: list[Row] = [(f"v{x}", f"v{y}") for x, y in self.graph.edges]
        return {"E": ("source,target", edges), "P": ("j,k", list(permutations(COLOURS, 2)))}

    def is_positive(self) -> bool:
        return direct.is_three_colourable(self.graph)

    def check_witness(self, repaired: Facts) -> None:
        colour = _decode(repaired, "C", "v", self.graph.vertices, COLOURS)
        expect(all(colour[x] != colour[y] for x, y in self.graph.edges), "two neighbours have the same colour")


class ColouringLav(Colouring):
    name = "colouring-lav"
    query = "exists x, j, k: C(x, j) and C(x, k) and P(j, k)"

    def distance(self) -> int | None:
        return len(self.graph.vertices) if self.is_positive() else None


class ColouringGav(Colouring):
    name = "colouring-gav"

    def tables(self) -> Tables:
        return super().tables() | {"C": ("vertex,colour", _every_value("v", self.graph.vertices, COLOURS))}


@dataclass(frozen=True)
class OneInThree(Reduction):
    formula: Cnf

    name = "one-in-three"
    query = "exists x, y, z, u, v, w: R(x, y, z) and P(x, u) and P(y, v) and P(z, w) and S(u, v, w)"
    witness_spec = "witness.toml"

    @classmethod
    def from_files(cls, paths: Sequence[Path]) -> Iterator[tuple[str, Self]]:
        for path in (path for path in paths if path.suffix == ".cnf"):
            formula = read_cnf(path)
            if not all(len(clause) == len(set(clause)) == 3 and min(clause) > 0 for clause in formula.clauses):
                raise DataError(f"{path}: {cls.name} needs three different positive literals in each clause.")
            yield path.stem, cls(formula)

    @property
    def variables(self) -> list[int]:
        return sorted({x for clause in self.formula.clauses for x in clause})

    def tables(self) -> Tables:
        return {
            "R": ("x,y,z", [tuple(f"x{x}" for x in clause) for clause in self.formula.clauses]),
            "P": ("variable,value", _every_value("x", self.variables, BITS)),
            "E": EQUALITY,
            "S": ("u,v,w", [values for values in TRIPLES if sum(values) != 1]),
        }

    def write(self, folder: Path) -> None:
        """Every assignment is a repair, so the witness is asked for with the query's negation as one more rule."""
        super().write(folder)
        spec = (folder / "spec.toml").read_text()
        (folder / self.witness_spec).write_text(spec.replace("hard = [", f'hard = ["not ({self.query})", '))

    def is_positive(self) -> bool:
        return direct.has_one_in_three_model(self.formula)

    def distance(self) -> int:
        return len(self.variables)

    def check_witness(self, repaired: Facts) -> None:
        value = _decode(repaired, "P", "x", self.variables, BITS)
        counts = {sum(value[x] for x in clause) for clause in self.formula.clauses}
        expect(counts <= {1}, "a clause does not have exactly one true variable")


@dataclass(frozen=True)
class MaxTrueEquality(Reduction):
    formulas: Pair

    name = "max-true-equality"
    query = "exists s: A(s)"

    @classmethod
    def from_files(cls, paths: Sequence[Path]) -> Iterator[tuple[str, Self]]:
        paths = [path for path in paths if path.suffix == ".cnf"]
        if len(paths) % 2:
            raise DataError(f"{cls.name} takes .cnf files in pairs, and {paths[-1]} has no partner.")
        for first, second in zip(paths[::2], paths[1::2], strict=True):
            yield f"{first.stem}-{second.stem}", cls((cls._read(first), cls._read(second)))

    @classmethod
    def _read(cls, path: Path) -> Cnf:
        formula = read_cnf(path)
        if not all(1 <= len(clause) <= 3 for clause in formula.clauses):
            raise DataError(f"{path}: {cls.name} needs one to three literals in each clause.")
        if not direct.most_true_variables(formula):
            raise DataError(f"{path}: {cls.name} needs a formula that has a model with a true variable.")
        return formula

    def _sides(self) -> Iterator[tuple[int, str, Cnf, range]]:
        for side, formula in enumerate(self.formulas):
            yield side, "xy"[side], formula, range(1, formula.variables + 1)

    def tables(self) -> Tables:
        different: list[Row] = []
        satisfying = [falsifying + values for falsifying, values in permutations(TRIPLES, 2)]
        tables: Tables = {"T": ("a,b,c,u,v,w", satisfying), "E": EQUALITY, "D": ("x,y", different)}
        for side, letter, formula, variables in self._sides():
            # Only a clause makes a variable keep a value, so an unused variable gets one that is always true.
            unused = set(variables) - {abs(x) for clause in formula.clauses for x in clause}
            clauses = [(clause * 3)[:3] for clause in (*formula.clauses, *((x, -x) for x in sorted(unused)))]
            rows = [(*(f"{letter}{abs(x)}" for x in clause), *(int(x < 0) for x in clause)) for clause in clauses]
            tables[f"R{side}"] = ("x,y,z,a,b,c", rows)
            tables[f"I{side}"] = ("variable,value", _every_value(letter, variables, BITS))
            different += permutations([f"{letter}{x}" for x in variables], 2)
        return tables

    def is_positive(self) -> bool:
        first, second = map(direct.most_true_variables, self.formulas)
        return first == second

    def has_witness(self) -> bool:
        """Whatever the verdict, a repair holds a best assignment of each formula."""
        return True

    def distance(self) -> int:
        false = sum(formula.variables - (direct.most_true_variables(formula) or 0) for formula in self.formulas)
        return 2 * false + (not self.is_positive())

    def check_witness(self, repaired: Facts) -> None:
        for side, letter, formula, variables in self._sides():
            value = _decode(repaired, f"I{side}", letter, variables, BITS)
            satisfied = (any(value[abs(x)] == (x > 0) for x in clause) for clause in formula.clauses)
            expect(all(satisfied), f"the assignment breaks a clause of formula {side}")
            expect_equal("the number of true variables", sum(value.values()), direct.most_true_variables(formula))


def _every_value(letter: str, items: Iterable[int], values: Sequence[int]) -> list[Row]:
    return [(f"{letter}{item}", value) for item in items for value in values]


def _decode(facts: Facts, relation: str, letter: str, items: Sequence[int], values: Sequence[int]) -> dict[int, int]:
    """The function from items to values that a relation holds."""
    pairs = [(int(row[0].removeprefix(letter)), row[1]) for name, row in facts if name == relation]
    expect(sorted(item for item, _ in pairs) == list(items), f"{relation} does not give exactly one value to each")
    expect(all(value in values for _, value in pairs), f"{relation} holds a value outside {values}")
    return dict(pairs)
