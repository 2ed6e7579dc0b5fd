"""What a benchmark is: data, a command to time on it, a check of the result, and the peers to run beside it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent

Json = dict[str, Any]


class WrongResultError(Exception):
    """A result differs from a peer's or a direct solution's, or its witness does not hold."""


class MissingDataError(Exception):
    """Public data that a suite needs is not there."""


def expect(condition: bool, complaint: str) -> None:
    if not condition:
        raise WrongResultError(complaint)


def expect_equal(what: str, found: object, expected: object) -> None:
    if isinstance(found, set) and isinstance(expected, set):
        extra, missing = found - expected, expected - found
        example = next(iter(extra or missing), None)
        expect(found == expected, f"{what}: {len(extra)} too many and {len(missing)} missing, such as {example}")
    else:
        expect(found == expected, f"{what}: {found}, where {expected} is right")


@dataclass(frozen=True)
class Dataset:
    """A folder with spec.toml and CSV files. A cached one is kept between runs."""

    name: str
    write: Callable[[Path], object]
    cached: bool = False

    @classmethod
    def generated(cls, write: Callable[[Path, int], None], size: int) -> "Dataset":
        return cls(f"{write.__name__}-{size}", lambda folder: write(folder, size), cached=True)


@dataclass(frozen=True)
class Result:
    """What a finished command printed with --json, and the folder that it ran on."""

    output: Json
    folder: Path
    ask: Callable[..., Json | None]  # runs one more command on the folder, untimed; None if it does not finish

    @property
    def answers(self) -> set[tuple[Any, ...]]:
        return {tuple(row) for row in self.output["answers"]}


@dataclass(frozen=True)
class Peer:
    """Another program on the same task. `read` gives its findings under the keys of our own JSON."""

    name: str
    command: Callable[[Path], list[str]]  # writes the peer's own form of the data first, if it has one
    read: Callable[[str], Json]


@dataclass(frozen=True)
class Case:
    """One timed command. In `arguments`, {folder} stands for the dataset's folder."""

    family: str
    size: int
    dataset: Dataset
    arguments: Sequence[str]
    check: Callable[[Result], Json | None]  # raises WrongResultError; may return figures to record
    peers: Sequence[Peer] = ()
    address_space: int | None = None  # a cap in bytes
    repeats: int = 3


@dataclass(frozen=True)
class Batch:
    """Many small instances checked in this process. `run` takes the time limit of each and returns figures."""

    family: str
    size: int
    run: Callable[[float], Json]


def name_of(case: Case | Batch) -> str:
    return f"{case.family}-{case.size}"


def command(name: str, *options: str, spec: str = "spec.toml") -> tuple[str, ...]:
    return (name, f"{{folder}}/{spec}", *options, "--json", "--stats")


@dataclass(frozen=True)
class Selection:
    """Which instances the user asked for."""

    quick: bool = False
    chosen_sizes: tuple[int, ...] = ()
    files: tuple[Path, ...] = ()
    data: Path = ROOT.parent / "shared" / "data"

    def sizes(self, full: Sequence[int], quick: Sequence[int]) -> Sequence[int]:
        return self.chosen_sizes or (quick if self.quick else full)

    def public(self, name: str) -> Path:
        if not (self.data / name).is_dir():
            raise MissingDataError(f"the public data set {name!r} was not found; name its parent folder with --data")
        return self.data / name


@dataclass(frozen=True)
class Suite:
    limit: float  # seconds for each process, ours and the peers'
    cases: Callable[[Selection], Iterable[Case | Batch]]
