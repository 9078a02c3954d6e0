"""Line-ups on two threads, beside solving each with the first release: `python -m benchmarks.lineups [PATTERN]`."""

import re
import sys
import time
from itertools import combinations

import numpy as np

import firmprice as fp
from benchmarks.measuring import check_agreement, header, peak_megabytes, row, seconds
from benchmarks.release import RELEASE, process_using, source_of
from benchmarks.yardstick import markets

# A market, its arguments, the places in the line, the radius, the time limit, and whether the release enumerates it.
PROBLEMS = [
    ("shelf", (314, 32, 1), 3, 0, 60, True),
    ("shelf", (314, 32, 1), 3, 0.01, 60, True),
    ("shelf", (314, 16, 1), 5, 0, 60, True),
    ("shelf", (314, 64, 1), 5, 0, 120, False),
    *(("bags", (9, 330, seed), 5, 0, 60, False) for seed in (1, 2, 3)),
    ("bags", (14, 330, 1, 10_000), 5, 0, 60, False),
    ("logit", (314, 32, 1), 3, 0, 60, False),
]


def shelf(*arguments):
    return fp.Market.from_arrays(*markets.shelf(*arguments)[:5], step=1)


def logit(*arguments):
    return shelf(*arguments).with_choice("logit")


def bags(features, types, seed, candidates=None):
    """Every combination of the features, or a sample of them, against three rivals. Utilities are in money."""
    rng = np.random.default_rng(seed)
    feature_costs = rng.uniform(1, 5, features)
    slopes = rng.lognormal(0, 0.5, (types, 1))
    worths = rng.normal(rng.uniform(0, 8, features), rng.uniform(5, 12, features), (types, features))
    codes = rng.permutation(2**features)[:candidates]
    own, rivals = (each[:, None] >> np.arange(features) & 1 for each in (codes, rng.integers(0, 2**features, 3)))
    none = rng.normal(-85, 15, (types, 1)) * slopes + worths.sum(axis=1, keepdims=True) / 2
    other = np.maximum(none, (worths @ rivals.T - slopes * [70, 85, 100]).max(axis=1, keepdims=True))
    return fp.Market.from_arrays(worths @ own.T - other, slopes, 35 + own @ feature_costs, 70, 100, step=5)


def _solve(family, arguments, at_most, radius, time_limit):
    build, ambiguity = globals()[family], fp.ambiguity.ChiSquare(radius)
    fp.solve(build(*arguments[:3]).with_lineup(2), ambiguity, time_limit=1)
    began = time.perf_counter()
    solution = fp.solve(build(*arguments).with_lineup(at_most), ambiguity, time_limit=time_limit, threads=2)
    return solution.value, solution.status, solution.gap, time.perf_counter() - began, peak_megabytes()


def _enumerate(arguments, at_most, radius):
    arrays, ambiguity = markets.shelf(*arguments)[:5], fp.ambiguity.ChiSquare(radius) if radius else None

    def value(line):
        return fp.solve(
            fp.Market.from_arrays(*(each[..., line] for each in arrays), step=1), ambiguity, threads=2
        ).value

    value([*range(at_most)])
    began = time.perf_counter()
    return max(value([*line]) for line in combinations(range(arguments[1]), at_most)), time.perf_counter() - began


def main(pattern=""):
    header("Market", "Line", "Value", "This checkout", f"Each line with {RELEASE}", "Ratio", "Peak memory")
    for family, arguments, at_most, radius, time_limit, is_enumerated in PROBLEMS:
        if not re.search(pattern, name := f"{family}{arguments}" + ", chi2" * bool(radius)):
            continue
        with process_using() as process:
            value, status, gap, taken, memory = process.submit(
                _solve, family, arguments, at_most, radius, time_limit
            ).result()
        theirs = ratio = ""
        if is_enumerated:
            with process_using(source_of(RELEASE)) as process:
                best, slow = process.submit(_enumerate, arguments, at_most, radius).result()
            check_agreement(name, value, best)
            theirs, ratio = seconds(slow), f"{slow / taken:.0f}"
        ours = seconds(taken) if status == "optimal" else f"Gap {gap:.1%}"
        row(f"`{name}`", at_most, f"{value:.6f}", ours, theirs, ratio, f"{memory:.0f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
