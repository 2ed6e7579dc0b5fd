"""Measure cases, check their results, and make a record of each.

A record's status is ok, timeout, refused (one message and exit status 2 or 3), skipped, error (a crash) or wrong.
"""

import json
import statistics
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from benchmarks.cases import Batch, Case, Json, Peer, Result, WrongResultError, expect_equal
from benchmarks.folders import Folders
from benchmarks.process import Run, run_process

LONG_SECONDS = 3  # a longer run is not repeated
FAILURES = ("error", "wrong")
US = "repairsat"


def our_command(arguments: Sequence[str], folder: Path) -> list[str]:
    return [sys.executable, "-m", "repairsat", *(each.replace("{folder}", str(folder)) for each in arguments)]


def has_failed(record: Json) -> bool:
    return any(side["status"] in FAILURES for side in (record, *record["peers"].values()))


@dataclass
class Runner:
    folders: Folders
    limit: float
    repeats: int | None  # in place of each case's own
    with_peers: bool = True
    _timed_out: set[tuple[str, str]] = field(default_factory=set)  # (family, side); a family's sizes only grow

    def measure(self, case: Case | Batch) -> Json:
        record: Json = {"family": case.family, "size": case.size, "status": "ok", "peers": {}}
        with _noting_failure(record):
            if isinstance(case, Batch):
                start = time.perf_counter()
                record["figures"] = case.run(self.limit)
                record["seconds"] = time.perf_counter() - start
            else:
                self._measure_case(case, record)
        return record

    def _measure_case(self, case: Case, record: Json) -> None:
        peers = case.peers if self.with_peers else ()
        record["peers"] = {peer.name: {"status": "skipped"} for peer in peers}
        peers = [peer for peer in peers if (case.family, peer.name) not in self._timed_out]
        # While a peer still runs, so do we: skipping would hide a loss.
        if (case.family, US) in self._timed_out and not peers:
            record["status"] = "skipped"
            return
        folder = self.folders.of(case.dataset)
        run, timing = self._repeat(case, US, our_command(case.arguments, folder), _our_status)
        record |= timing
        findings = {peer.name: self._measure_peer(case, peer, folder, record) for peer in peers}
        if record["status"] == "ok":
            output: Json = _parse(run.stdout) if "--json" in case.arguments else {"text": run.stdout}
            record["stats"] = _stats(output.get("stats", {}))
            result = Result(output, folder, lambda arguments: self._ask(arguments, folder))
            record["figures"] = case.check(result) or {}
            for name, found in findings.items():
                for key, value in found.items():
                    expect_equal(f"{key} against {name}", result.answers if key == "answers" else output[key], value)

    def _measure_peer(self, case: Case, peer: Peer, folder: Path, record: Json) -> Json:
        run, timing = self._repeat(case, peer.name, peer.command(folder), _peer_status)
        record["peers"][peer.name] = timing
        return peer.read(run.stdout) if timing["status"] == "ok" else {}

    def _repeat(self, case: Case, side: str, command: list[str], status: Callable[[Run], str]) -> tuple[Run, Json]:
        runs = [run_process(command, self.limit, case.address_space)]
        while (
            len(runs) < (self.repeats or case.repeats) and status(runs[-1]) == "ok" and runs[0].seconds < LONG_SECONDS
        ):
            runs.append(run_process(command, self.limit, case.address_space))
        last = runs[-1]
        if last.exit_status is None:
            self._timed_out.add((case.family, side))
        timing = {
            "status": status(last),
            "seconds": last.seconds if last.exit_status is None else statistics.median(run.seconds for run in runs),
            "runs": [run.seconds for run in runs],
            "peak_bytes": max(run.peak_bytes for run in runs),
            "driver_bytes": max(run.driver_bytes for run in runs),
        }
        if timing["status"] in ("refused", "error"):
            timing["message"] = f"exit status {last.exit_status}: {last.stderr.strip()[-600:]}"
        return last, timing

    def _ask(self, arguments: Sequence[str], folder: Path) -> Json | None:
        run = run_process(our_command(arguments, folder), self.limit)
        if _our_status(run) == "error":
            raise RuntimeError(run.stderr[-600:])
        return _parse(run.stdout) if _our_status(run) == "ok" else None


@contextmanager
def _noting_failure(record: Json) -> Iterator[None]:
    """A failure spoils one record and the exit status, but not the rest of a long run."""
    try:
        yield
    except WrongResultError as error:
        record |= {"status": "wrong", "message": str(error)}
    except Exception as error:
        traceback.print_exc()
        record |= {"status": "error", "message": f"{type(error).__name__}: {error}"}


def _our_status(run: Run) -> str:
    if run.exit_status is None:
        return "timeout"
    if "Traceback (most recent call last)" in run.stderr:
        return "error"
    if run.exit_status in (2, 3):
        return "refused"
    return "ok" if run.exit_status in (0, 1) and run.stdout else "error"


def _peer_status(run: Run) -> str:
    if run.exit_status is None:
        return "timeout"
    # clingo's 10, 20 and 30 say whether it found a model and whether it searched to the end.
    return "ok" if run.exit_status in (0, 10, 20, 30) and run.stdout else "error"


def _parse(stdout: str) -> Json:
    output: Json = json.loads(stdout, parse_float=Decimal)
    return output


def _stats(stats: Json) -> Json:
    return {key: stats[key] for key in ("variables", "clauses", "sat_calls", "total_weight", "seconds") if key in stats}
