"""Hold the product against the brute-force reference on many small random cases, or its shortcuts on medium ones."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.differential import compare, medium


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.differential.long", description=__doc__)
    parser.add_argument("--specs", type=int, default=20_000, help="how many cases to run")
    parser.add_argument("--seed", type=int, default=0, help="the first case's seed; the others follow it")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes to use")
    parser.add_argument("--only", type=int, nargs="+", metavar="SEED", help="run just these cases")
    parser.add_argument("--share", type=float, default=1, help="of the small cases on which the slower commands run")
    parser.add_argument("--medium", action="store_true", help="switch each shortcut off on cases of 30 to 300 rows")
    options = parser.parse_args()
    seeds = options.only or range(options.seed, options.seed + options.specs)
    failure = medium.failure if options.medium else partial(compare.failure, share=options.share)
    if options.jobs == 1:
        return _report(seeds, map(failure, seeds))
    with ProcessPoolExecutor(options.jobs) as pool:
        return _report(seeds, pool.map(failure, seeds, chunksize=1 if options.medium else 20))


def _report(seeds, failures):
    failed = []
    for seed, failure in zip(seeds, failures, strict=True):
        if failure:
            failed.append(seed)
            print(failure, end="\n\n", flush=True)
    if failed:
        print("Run again with --only", *failed[:50])
    print(f"{len(seeds) - len(failed)} passed, {len(failed)} failed")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
