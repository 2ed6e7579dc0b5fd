"""Every target, with its figure and whether the results meet it."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf
from statistics import geometric_mean, median

from benchmarks.cases import Json
from benchmarks.report.records import (
    NotMeasuredError,
    Records,
    UnfinishedError,
    markdown,
    memory,
    require_finished,
    seconds,
    timed_peer,
)
from benchmarks.suites.databases import DATABASES
from benchmarks.suites.limits import INPUTS
from benchmarks.suites.reductions import REDUCTIONS, TIMED, call_bound
from benchmarks.suites.workloads import WORKLOADS

GB = 10**9
Verdict = tuple[str, bool]  # the figure, and whether it meets the target
Judge = Callable[[Records], Verdict]


def table(records: Records) -> str:
    return markdown(
        ["Target", "Figure", "Result"], ([target, *_judged(judge, records)] for target, judge in _targets())
    )


def _judged(judge: Judge, records: Records) -> tuple[str, str]:
    try:
        figure, met = judge(records)
    except NotMeasuredError:
        return "", "not measured"
    except UnfinishedError as error:
        figure, met = str(error), False
    return figure, "met" if met else "**missed**"


def _targets() -> Iterator[tuple[str, Judge]]:
    for reduction in REDUCTIONS:
        target = f"{reduction.name} agrees on 200 instances, at least a quarter of each outcome"
        yield target, partial(_agreement, reduction.name)
    yield "Both colouring reductions find six public graphs not 3-colourable", _graphs
    yield "Reductions: geometric mean of our time over clingo's at most 1, where either needs over 1 s", _against_clingo
    yield "`--search proof` makes at most ⌈log₂(W + 1)⌉ + 2 SAT calls", _proof_calls

    yield "`--help` in under 0.2 s", _within(0.2, "commands", "help")
    yield "Hospital: `repair` in under 1 s", _within(1, "commands", "hospital-repair")
    yield "Hospital: `verify` in at most 2 s", partial(_slowest, 2, "hospital-verify", 2)
    yield "Hospital: `repair --classify --report` in under 10 s", _within(10, "commands", "hospital-classify-report")
    yield "Beers: each command in at most 2 s", partial(_slowest, 2, "beers", 6)
    for family in ("padded", "unpadded"):
        yield f"Foreign key into ten columns, {family}: under 10 s", _within(10, "insertions", family, 10_000)

    yield "Stock, 100,000 rows: under 60 s and 2 GB", _within(60, "annotated", "stock", 100_000, 2 * GB)
    for variant in ("closed", "open", "classified"):
        yield f"Keeping totals, {variant}: quantities of 10⁶ cost at most 10 times 10³", partial(_digits, variant)

    yield (
        "1-path, 3 × 10⁶ rows: at most 3 times the rewriting, under 2 GB",
        partial(_near_sql, "workloads", "1-path", 3 * 10**6, 3, 2 * GB),
    )
    for workload in WORKLOADS:
        if any(peer.name == "clingo" for peer in workload.peers):
            yield (
                f"{workload.name}, 10⁵ rows: at least 5 times as fast as clingo",
                partial(_ahead_of_clingo, workload.name),
            )
    for workload in WORKLOADS:
        yield (
            f"{workload.name}, 10⁵ to 10⁶ rows: at most 12 times the time and memory",
            partial(_scaling, workload.name),
        )
    for workload in WORKLOADS:
        if 10**7 in workload.sizes:
            yield f"{workload.name} finishes at 10⁷ rows", _within(inf, "workloads", workload.name, 10**7, inf)
    yield "144 hard components: two jobs at least 1.6 times as fast as one", _speed_up

    yield "PostgreSQL, 10⁶ rows: `repair` at most twice as long as from the same CSV file", _postgres_beside_csv
    for kind in DATABASES:
        yield f"A script for {kind}: 400,000 deletions at most 12 times as long as 40,000", partial(_applying, kind)

    yield "The path query in SQL costs what its formula costs (within 20%)", _sql_as_formula
    yield "Grouped SUM, 10⁶ rows: at most 5 times plain SQL", partial(_near_sql, "sql", "grouped-sum", 10**6, 5, inf)
    yield "TPC-H at scale 0.01, clean: all 22 queries equal DuckDB", partial(_tpch_within, "clean", 22)
    yield "TPC-H at scale 0.01, 5% repeated keys: at least 20 exact within 60 s", partial(_tpch_within, "dirty", 20)
    yield "TPC-H at scale 0.1, 5% repeated keys: the ratio to plain SQL", _tpch_ratios

    yield "Hospital by updates: F1 at least 0.90, in under 30 s", partial(_quality, "hospital", 1000, 0.9, 30, inf)
    yield (
        "Updates, 100,000 rows, eight FDs: under 2 minutes and 4 GB",
        partial(_quality, "mixed", 100_000, 0, 120, 4 * GB),
    )
    yield "Inputs past a limit are refused or solved within 10 s and 4 GB", partial(_capped, "past", ("refused", "ok"))
    yield "A long flat formula and a 500-column table work within 10 s and 4 GB", partial(_capped, "ordinary", ("ok",))


def _within(time: float, suite: str, family: str, size: int | None = None, space: float | None = None) -> Judge:
    def judge(records: Records) -> Verdict:
        record = records.finished(suite, family, size)
        if space is None:
            return seconds(record), record["seconds"] < time
        return f"{seconds(record)}, {memory(record)}", record["seconds"] < time and record["peak_bytes"] < space

    return judge


def _agreement(name: str, records: Records) -> Verdict:
    tally = records.finished("agreement", name, 200)["figures"]
    yes, no = tally["positive"], tally["negative"]
    return f"{yes} positive, {no} negative", yes + no == 200 and min(yes, no) >= 50


def _graphs(records: Records) -> Verdict:
    runs = records.at_least(12, "graphs")
    refuted = sum(run["status"] == "ok" and not run["figures"]["positive"] for run in runs)
    return f"{refuted} of {len(runs)}", refuted == len(runs)


def _against_clingo(records: Records) -> Verdict:
    """Any run of ours without a result counts as the limit. Where clingo was skipped there is nothing to compare."""
    ratios = []
    for record in records.at_least(sum(len(family.sizes) for family in TIMED), "reductions"):
        ours = record["seconds"] if record["status"] == "ok" else records.results["reductions"]["limit"]
        if (clingo := timed_peer(record, "clingo")) and max(ours, clingo["seconds"]) > 1:
            ratios.append(ours / clingo["seconds"])
    if not ratios:
        raise NotMeasuredError
    return f"{geometric_mean(ratios):.2f} over {len(ratios)} instances", geometric_mean(ratios) <= 1


def _proof_calls(records: Records) -> Verdict:
    runs = records.at_least(1, "proof")
    counted = [run["stats"] for run in runs if "stats" in run]
    within = sum(stats["sat_calls"] <= call_bound(stats["total_weight"]) for stats in counted)
    return f"{within} of {len(runs)} runs", within == len(runs)


def _slowest(time: float, prefix: str, count: int, records: Records) -> Verdict:
    slowest = max(require_finished(record)["seconds"] for record in records.at_least(count, "commands", prefix))
    return f"{slowest:.2f} s at most", slowest <= time


def _growth(small: Json, large: Json, key: str = "seconds") -> float:
    return float(large[key] / small[key])


def _digits(variant: str, records: Records) -> Verdict:
    small, large = (records.finished("annotated", f"totals-{variant}", size) for size in (10**3, 10**6))
    growth = _growth(small, large)
    return f"{growth:.2f} times", growth <= 10


def _beside(record: Json, peer: str) -> Json:
    if (side := timed_peer(record, peer)) is None:
        raise NotMeasuredError
    return side


def _near_sql(suite: str, family: str, size: int, factor: float, space: float, records: Records) -> Verdict:
    record = records.finished(suite, family, size)
    ratio = _growth(_beside(record, "DuckDB"), record)
    return f"{ratio:.2f} times, {memory(record)}", ratio <= factor and record["peak_bytes"] < space


def _ahead_of_clingo(family: str, records: Records) -> Verdict:
    record = records.finished("workloads", family, 10**5)
    clingo, note = record["peers"].get("clingo", {}), ""
    if clingo.get("status") == "skipped":
        clingo = _beside(records.finished("workloads", family, 10**4), "clingo")
        if clingo["status"] != "timeout":
            raise NotMeasuredError
        note = " (clingo timed out at 10⁴ rows)"
    else:
        clingo = _beside(record, "clingo")
    lead = _growth(record, clingo)
    return f"{'over ' if clingo['status'] == 'timeout' else ''}{lead:.1f} times{note}", lead >= 5


def _scaling(family: str, records: Records) -> Verdict:
    small, large = (records.finished("workloads", family, size) for size in (10**5, 10**6))
    time, space = _growth(small, large), _growth(small, large, "peak_bytes")
    return f"{time:.1f} times the time, {space:.1f} times the memory", max(time, space) <= 12


def _speed_up(records: Records) -> Verdict:
    gain = _growth(records.finished("parallel", "jobs-2", 144), records.finished("parallel", "jobs-1", 144))
    return f"{gain:.2f} times", gain >= 1.6


def _postgres_beside_csv(records: Records) -> Verdict:
    figures = records.finished("databases", "read-postgres", 10**6)["figures"]
    ratio = figures["postgres_seconds"] / figures["csv_seconds"]
    return f"{ratio:.2f} times", ratio <= 2


def _applying(kind: str, records: Records) -> Verdict:
    small, large = (records.finished("databases", f"apply-{kind}", size)["figures"] for size in (40_000, 400_000))
    growth = _growth(small, large, "applying_seconds")
    return f"{growth:.1f} times", growth <= 12


def _sql_as_formula(records: Records) -> Verdict:
    ratio = _growth(records.finished("sql", "path-formula", 10**6), records.finished("sql", "path-sql", 10**6))
    return f"{ratio:.2f} times", ratio <= 1.2


def _tpch_finished(kind: str, size: int, records: Records) -> list[Json]:
    ran = [record for record in records.at_least(22, "tpch", kind) if record["size"] == size]
    return [record for record in ran if record["status"] == "ok"]


def _tpch_within(kind: str, wanted: int, records: Records) -> Verdict:
    finished = _tpch_finished(kind, 10, records)
    return f"{len(finished)} of 22", len(finished) >= wanted


def _tpch_ratios(records: Records) -> Verdict:
    ratios = sorted(_growth(_beside(record, "DuckDB"), record) for record in _tpch_finished("dirty", 100, records))
    if not ratios:
        return "none finished", False
    return f"{len(ratios)} of 22 finish: {ratios[0]:.1f} to {ratios[-1]:.1f} times, median {median(ratios):.1f}", True


def _quality(family: str, size: int, f1: float, time: float, space: float, records: Records) -> Verdict:
    figure, in_bounds = _within(time, "quality", family, size, space)(records)
    found = records.finished("quality", family, size)["figures"]["f1"]
    return f"F1 {found:.3f}, {figure}", in_bounds and found >= f1


def _capped(prefix: str, accepted: tuple[str, ...], records: Records) -> Verdict:
    runs = records.at_least(sum(each.family.startswith(prefix) for each in INPUTS), "limits", prefix)
    good = [run["seconds"] for run in runs if run["status"] in accepted and run["seconds"] <= 10]
    return f"{len(good)} of {len(runs)}, in {max(good, default=0):.2f} s at most", len(good) == len(runs)
