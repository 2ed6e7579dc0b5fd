"""Hold the product against the brute-force reference on many small random cases, or its shortcuts on medium ones."""

import argparse
import gc
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue

from loky import ProcessPoolExecutor

from tests.differential import compare, medium

SECONDS_BETWEEN_REPORTS = 30


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.differential.long", description=__doc__)
    parser.add_argument("--specs", type=int, default=20_000, help="how many cases to run")
    parser.add_argument("--seed", type=int, default=0, help="the first case's seed; the others follow it")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes to use")
    parser.add_argument("--only", type=int, nargs="+", metavar="SEED", help="run just these cases")
    parser.add_argument("--share", type=float, default=1, help="of the small cases on which each slower command runs")
    parser.add_argument("--permuted", type=float, default=1, help="the share of the small cases that also run permuted")
    parser.add_argument("--medium", action="store_true", help="switch each shortcut off on cases of 30 to 300 rows")
    parser.add_argument("--timeout", type=float, help="seconds after which a case fails: 60, or with --medium 600")
    options = parser.parse_args(arguments)
    seeds = options.only or range(options.seed, options.seed + options.specs)
    small_failure = partial(compare.failure, share=options.share, permuted_share=options.permuted)
    failure, timeout = (medium.failure, 600) if options.medium else (small_failure, 60)
    return report(seeds, failures(failure, seeds, options.jobs, options.timeout or timeout))


def failures(failure, seeds, jobs, timeout):
    """For each seed in order, what went wrong, or None.

    Only killing its process stops a case that is stuck in a solver. That would break a pool of several processes, so
    each has a pool of its own.
    """
    idle = SimpleQueue()

    def attempt(seed):
        worker = idle.get()
        try:
            running = worker.submit(failure, seed)
            return running.result(timeout)
        except Exception as error:
            cause = "".join(traceback.format_exception(error)) if running.done() else f"no result in {timeout:g} s"
            worker.shutdown(kill_workers=True)
            worker = _worker()
            return f"seed {seed}: {cause}"
        finally:
            idle.put(worker)

    for _ in range(jobs):
        idle.put(_worker())
    try:
        with ThreadPoolExecutor(jobs) as threads:
            yield from threads.map(attempt, seeds)
    finally:
        while not idle.empty():
            idle.get().shutdown(kill_workers=True)


def _worker():
    worker = ProcessPoolExecutor(1)
    worker.submit(gc.set_threshold, 50_000).result()  # scanning for cycles less often saves time
    return worker


def report(seeds, failures):
    failed, start, reports = [], time.monotonic(), 0
    for done, (seed, failure) in enumerate(zip(seeds, failures, strict=True), 1):
        if failure:
            failed.append(seed)
            print(failure, end="\n\n", flush=True)
        if (due := (spent := time.monotonic() - start) // SECONDS_BETWEEN_REPORTS) > reports:
            reports, minutes = due, spent / done * (len(seeds) - done) / 60
            print(f"{done} of {len(seeds)} run, {len(failed)} failed, about {minutes:.0f} min to go", flush=True)
    if failed:
        print("Run again with --only", *failed[:50])
    print(f"{len(seeds) - len(failed)} passed, {len(failed)} failed in {time.monotonic() - start:.0f} s")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
