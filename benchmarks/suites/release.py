"""Today's code beside the last release, on work that the release did well."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

from benchmarks.cases import ROOT, Case, Dataset, Result, Selection, expect
from benchmarks.release import released
from benchmarks.suites import reductions, workloads

_SHOP = Dataset("shop", partial(shutil.copytree, ROOT / "encodings" / "shop", dirs_exist_ok=True))


def _check_demo(result: Result) -> None:
    expect("distance 4" in result.output["text"].lower(), "the distance is not 4")


def side_by_side(selection: Selection) -> Iterator[Case]:
    cases = [Case("demo", 16, _SHOP, ("repair", "{folder}/spec.toml"), _check_demo, repeats=15)]
    cases += workloads.at_scale(replace(selection, chosen_sizes=tuple(selection.sizes([10**6], quick=[1000]))))
    for _, family in groupby(reductions.against_clingo(selection), lambda case: case.family):
        cases += list(family)[:2][-1:]  # the second size: past start-up, and still quick
    return (replace(case, peers=[released(case.arguments)]) for case in cases)
