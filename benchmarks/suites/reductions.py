"""The reductions: agreement with direct solutions, time beside clingo, and the SAT calls of the proof's search."""

import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import repairsat
from benchmarks import peers
from benchmarks.cases import (
    Batch,
    Case,
    Dataset,
    Json,
    Result,
    Selection,
    WrongResultError,
    command,
    expect,
    expect_equal,
)
from benchmarks.checks import tables_in, value_of
from benchmarks.reductions import instances as make
from benchmarks.reductions.databases import ColouringGav, ColouringLav, MaxTrueEquality, OneInThree, Reduction
from benchmarks.tables.stock import paired_stock
from repairsat.errors import DataError, LimitError, TimeLimitError

Generator = Callable[..., Any]  # from a Random and a size to an instance of the source problem


class Family(NamedTuple):
    reduction: Callable[[Any], Reduction]
    kind: str
    generate: Generator
    sizes: Sequence[int]  # vertices or variables

    def instance(self, size: int, seed: int = 0) -> Reduction:
        return self.reduction(self.generate(Random(f"{self.kind} {size} {seed}"), size))


REDUCTIONS = (ColouringLav, ColouringGav, OneInThree, MaxTrueEquality)

TIMED = [
    Family(ColouringLav, "planted", make.planted_graph, (100, 200, 400)),
    Family(ColouringLav, "sparse", partial(make.planted_graph, degree=3), (500, 2000)),
    Family(ColouringLav, "threshold", make.random_graph, (50, 100, 150)),
    Family(ColouringLav, "dense", partial(make.random_graph, degree=5.5), (50, 75, 100)),
    Family(ColouringLav, "wheel", make.graph_with_odd_wheel, (100, 200)),
    Family(ColouringGav, "planted", make.planted_graph, (200, 5000)),
    Family(ColouringGav, "sparse", partial(make.planted_graph, degree=3), (2000, 20_000)),
    Family(ColouringGav, "threshold", make.random_graph, (200, 400, 500)),
    Family(OneInThree, "planted", make.planted_triples, (200, 5000)),
    Family(OneInThree, "threshold", make.random_triples, (200, 2000, 5000)),
    Family(OneInThree, "odd", make.triples_with_odd_count, (1000, 10_000)),
    Family(MaxTrueEquality, "equal", make.equal_pair, (20, 40, 80)),
    Family(MaxTrueEquality, "random", make.random_pair, (10, 16, 22)),
    Family(MaxTrueEquality, "unequal", make.unequal_pair, (10, 13, 16)),
]

SMALL = [
    *(
        Family(reduction, kind, generate, range(6, 15))
        for reduction in (ColouringLav, ColouringGav)
        for kind, generate in (
            ("planted", make.planted_graph),
            ("wheel", make.graph_with_odd_wheel),
            ("random", partial(make.random_graph, degree=3.4)),  # small graphs turn at a lower degree
        )
    ),
    Family(OneInThree, "planted", make.planted_triples, range(6, 31)),
    Family(OneInThree, "odd", make.triples_with_odd_count, range(6, 31)),
    Family(OneInThree, "random", make.random_triples, range(6, 31)),
    Family(MaxTrueEquality, "equal", make.equal_pair, range(4, 8)),
    Family(MaxTrueEquality, "unequal", make.unequal_pair, range(4, 8)),
    Family(MaxTrueEquality, "random", make.random_pair, range(4, 8)),
]

PROVED = [
    Family(ColouringLav, "planted", make.planted_graph, (6, 10, 16)),
    Family(OneInThree, "random", make.random_triples, (6, 12, 24)),
    Family(MaxTrueEquality, "random", make.random_pair, (4, 8)),
]


def agreement(selection: Selection) -> Iterator[Batch]:
    for reduction in REDUCTIONS:
        families = [family for family in SMALL if family.reduction is reduction]
        for count in selection.sizes([200], quick=[6]):
            yield Batch(reduction.name, count, partial(_agree, families, count))


def against_clingo(selection: Selection) -> Iterator[Case]:
    for label, size, instance in _from_files(selection.files) if selection.files else _generated(TIMED, selection):
        peer = peers.clingo("holds" if instance.query else "exists", instance.name)
        yield Case(label, size, _dataset(label, size, instance), _question(instance), partial(_check, instance), [peer])


def public_graphs(selection: Selection) -> Iterator[Case]:
    paths = sorted(selection.public("graphs").glob("*.col"), key=lambda path: path.stat().st_size)
    for label, size, instance in _from_files(paths[:1] if selection.quick else paths):
        yield Case(label, size, _dataset(label, size, instance), _question(instance), partial(_check, instance))


def proof_calls(selection: Selection) -> Iterator[Case]:
    for label, size, instance in _generated(PROVED, selection):
        arguments = (*_question(instance), "--search", "proof")
        yield Case(label, size, _dataset(f"proof-{label}", size, instance), arguments, partial(_check_proof, instance))
    question = command("query", "-q", "STOCK(0, 'p0', 'w0')", "--search", "proof")
    for largest in selection.sizes([10**power for power in range(1, 7)], quick=[100]):
        yield Case("stock", largest, Dataset.generated(paired_stock, largest), question, _check_stock_proof)


def call_bound(total_weight: int) -> int:
    """⌈log₂(W + 1)⌉ + 2."""
    return total_weight.bit_length() + 2


def _generated(families: Sequence[Family], selection: Selection) -> Iterator[tuple[str, int, Reduction]]:
    for family in families:
        for size in selection.sizes(family.sizes, quick=[8]):
            instance = family.instance(size)
            yield f"{instance.name}-{family.kind}", size, instance


def _from_files(paths: Sequence[Path]) -> Iterator[tuple[str, int, Reduction]]:
    """Each reduction that the files suit. The size of a file's instance is the number of its facts."""
    suited, complaints = [], []
    for reduction in REDUCTIONS:
        try:
            suited += list(reduction.from_files(paths))
        except DataError as error:
            complaints.append(str(error))
    complaint = " ".join(dict.fromkeys(complaints))
    if not suited:
        raise DataError(complaint or "No file ends in .col or .cnf.")
    if complaint:
        print(f"Left out: {complaint}", file=sys.stderr)
    for name, instance in suited:
        yield f"{instance.name}-{name}", sum(len(rows) for _, rows in instance.tables().values()), instance


def _dataset(label: str, size: int, instance: Reduction) -> Dataset:
    return Dataset(f"{label}-{size}", instance.write)


def _question(instance: Reduction) -> tuple[str, ...]:
    return command("query", "-q", instance.query) if instance.query else command("exists")


def _check(instance: Reduction, result: Result) -> Json:
    positive = instance.check_verdict(result.output)
    if not instance.has_witness():
        return {"positive": positive}
    repair = result.ask(command("repair", spec=instance.witness_spec))
    if repair is not None:
        instance.check_repair(repair["changes"])
    return {"positive": positive, "witness": "unfinished" if repair is None else "checked"}


def _check_proof(instance: Reduction, result: Result) -> None:
    instance.check_verdict(result.output)
    _check_calls(result)


def _check_stock_proof(result: Result) -> None:
    with tables_in(result.folder) as connection:
        outweighs = value_of(
            connection, "SELECT first(qty ORDER BY rowid) > last(qty ORDER BY rowid) FROM STOCK WHERE ID = 0"
        )
        lighter = value_of(connection, "SELECT sum(least) FROM (SELECT min(qty) AS least FROM STOCK GROUP BY ID)")
    expect_equal("the verdict", result.output["holds"], outweighs)
    expect_equal("the distance", result.output["distance"], lighter)
    _check_calls(result)


def _check_calls(result: Result) -> None:
    calls, weight = result.output["sat_calls"], result.output["stats"]["total_weight"]
    expect(calls <= call_bound(weight), f"{calls} SAT calls for a total weight of {weight}")


def _agree(families: Sequence[Family], count: int, limit: float) -> Json:
    tally = Counter(positive=0, negative=0, witnesses=0, unfinished=0)
    for seed in range(count):
        family = families[seed % len(families)]
        size = Random(seed).choice(family.sizes)
        instance = family.instance(size, seed)
        try:
            _solve_and_check(instance, limit)
        except LimitError:
            tally["unfinished"] += 1
        except WrongResultError as error:
            raise WrongResultError(f"{family.kind} instance of size {size} with seed {seed}: {error}") from error
        else:
            tally["positive" if instance.is_positive() else "negative"] += 1
            tally["witnesses"] += instance.has_witness()
    return dict(tally)


def _solve_and_check(instance: Reduction, limit: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        instance.write(folder)
        database = repairsat.load(folder)
        problems = {
            name: repairsat.Problem(database, repairsat.Spec.load(folder / name), timeout=limit, jobs=1)
            for name in {"spec.toml", instance.witness_spec}
        }
        problem = problems["spec.toml"]
        if instance.query:
            instance.check_verdict(
                {"holds": problem.is_certain(instance.query), "distance": _optimal(problem).distance}
            )
        else:
            instance.check_verdict({"exists": problem.has_repair()})
        if instance.has_witness():
            changes = _optimal(problems[instance.witness_spec]).changes
            instance.check_repair({"relation": change.relation, "row": change.row} for change in changes)


def _optimal(problem: "repairsat.Problem") -> "repairsat.Repair":
    repair = problem.repair()
    if repair.status == "timeout":
        raise TimeLimitError("The best repair so far may not be optimal.")
    return repair
