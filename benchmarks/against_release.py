"""This checkout beside an earlier commit, taking turns: `python -m benchmarks.against_release [COMMIT] [PATTERN]`."""

import re
import sys
import time
from functools import cache
from statistics import geometric_mean, median

import firmprice as fp
from benchmarks.against_baseline import OTHERS
from benchmarks.measuring import check_agreement, header, row, seconds
from benchmarks.problems import YARDSTICK, Benchmark
from benchmarks.release import RELEASE, process_using, source_of

PROBLEMS = [
    *(((entry["market"], *entry["args"]), {}) for entry in YARDSTICK),
    *((arguments, {}) for arguments in OTHERS),
    *((("line", 5000, 10, seed), {"penalty": True}) for seed in range(3)),
    (("camera", 8), {}),
    (("camera", 8), {"ambiguity": fp.ambiguity.ChiSquare(0.05)}),
    (("parking", 200, 3, 1), {"ambiguity": fp.ambiguity.Wasserstein(0.05)}),
    (("shelf", 314, 12, 1), {"step": 1}),
    (("shelf", 6000, 8, 1), {"step": 1, "ambiguity": fp.ambiguity.ChiSquare(2 / 314)}),
]
# Each side gets this many seconds of turns on a market, and at least this many turns.
SECONDS, TURNS = 2, 5


@cache
def _benchmark(place):
    arguments, options = PROBLEMS[place]
    return Benchmark(*arguments, **options)


def _solve(place):
    benchmark, began = _benchmark(place), time.perf_counter()
    return benchmark.solve(time_limit=None).value, time.perf_counter() - began


def main(commit=RELEASE, pattern=""):
    header("Market", commit, "This checkout", "Ratio")
    ratios = []
    with process_using(source_of(commit)) as old, process_using() as new:
        for place in range(len(PROBLEMS)):
            if not re.search(pattern, name := _benchmark(place).name):
                continue
            check_agreement(name, *(side.submit(_solve, place).result()[0] for side in (old, new)))
            turns = []
            while len(turns) < TURNS or sum(turn[0] for turn in turns) < SECONDS:
                turns.append([side.submit(_solve, place).result()[1] for side in (old, new)])
            ratios.append(median(ours / theirs for theirs, ours in turns))
            row(f"`{name}`", *(seconds(median(times)) for times in zip(*turns, strict=True)), f"{ratios[-1]:.2f}")
    row("Geometric mean", "", "", f"{geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
