"""Lines of 10 to 48 products on two threads, beside the first release: `python -m benchmarks.long_lines [PATTERN]`."""

import re
import sys
import time
from typing import NamedTuple

import firmprice as fp
from benchmarks.measuring import check_agreement, header, peak_megabytes, row, seconds
from benchmarks.problems import Benchmark
from benchmarks.release import RELEASE, process_using, source_of

EARLY = 10
SHAPES = (314, 16), (314, 20), (314, 24), (1000, 20), (314, 48)
# From the first release and from independent annealing.
BEST_KNOWN = {
    "shelf(314, 16, 1)": 66.745223,
    "shelf(314, 16, 1), chi2": 62.140710,
    "shelf(314, 20, 1)": 67.308917,
    "shelf(314, 24, 1)": 68.388535,
    "shelf(1000, 20, 1)": 62.484,
    "shelf(314, 48, 1)": 75.376,
    "shelf(6000, 8, 1), chi2": 48.712247,
}


def shelf(types, products, seed=1, radius=None, step=1, variant=None):
    ambiguity = radius and fp.ambiguity.ChiSquare(radius)
    return ("shelf", types, products, seed), {"ambiguity": ambiguity, "step": step, "variant": variant}


SEEDED = [shelf(*shape, seed, radius) for shape in SHAPES for radius in (None, 2 / shape[0]) for seed in (1, 2, 3)]
VARIANTS = [
    shelf(314, 16, step=None),
    shelf(314, 16, step=None, variant="endings"),
    shelf(314, 16, variant="price levels"),
    shelf(314, 16, variant="ladder"),
    shelf(6000, 8, radius=2 / 314),
    (("parking", 400, 10, 1), {}),
]
# A line that is not proved is timed to this gap.
THREAD_GAPS = dict(zip(SHAPES, (1e-4, 1e-4, 0.02, 0.04, 0.065), strict=True))


class Outcome(NamedTuple):
    value: float
    early_value: float
    gap: float
    is_proved: bool
    seconds: float
    megabytes: float

    def __str__(self):
        return seconds(self.seconds) if self.is_proved else f"Gap {self.gap:.1%}"


def _solve(problem, threads, gap):
    benchmark, reports = Benchmark(*problem[0], **problem[1]), []
    # Continuous prices load every kernel that a line this long can need.
    for step in (None, 1):
        Benchmark(problem[0][0], 30, *problem[0][2:], step=step).solve(time_limit=1)
    began = time.perf_counter()
    solution = benchmark.solve(threads=threads, gap=gap, progress=reports.append)
    taken = time.perf_counter() - began
    early = solution.value if taken <= EARLY else max(each.value for each in reports if each.seconds <= EARLY)
    return Outcome(solution.value, early, solution.gap, solution.status == "optimal", taken, peak_megabytes())


def measure(problem, *source, threads=2, gap=1e-4):
    with process_using(*source) as process:
        return process.submit(_solve, problem, threads, gap).result()


def name_of(problem):
    name = Benchmark(*problem[0], **problem[1]).name
    return name + (", continuous" if problem[1] == shelf(0, 0, step=None)[1] else "")


def main(pattern=""):
    old = source_of(RELEASE)
    header("Market", "This checkout", RELEASE, "Ratio", "Value", f"At {EARLY} s, of the best known", "Peak memory")
    for problem in (*SEEDED, *VARIANTS):
        if not re.search(pattern, name := name_of(problem)):
            continue
        # The release spends its whole minute on the longer lines, so it gets one of each.
        is_compared = problem[0][2] <= 16 or name in BEST_KNOWN
        ours, theirs, ratio = measure(problem), measure(problem, old) if is_compared else None, ""
        if theirs and ours.is_proved:
            ratio = f"{'' if theirs.is_proved else 'over '}{theirs.seconds / ours.seconds:.1f}"
            if theirs.is_proved:
                check_agreement(name, ours.value, theirs.value)
        best = max(BEST_KNOWN.get(name, 0), ours.value, theirs.value if theirs else 0)
        early, memory = f"{ours.early_value / best:.2%}", f"{ours.megabytes:.0f} MB"
        row(f"`{name}`", ours, theirs or "", ratio, f"{ours.value:.6f}", early, memory)

    header("Market", "Gap", "One thread", "Two threads", "Ratio")
    for shape, gap in THREAD_GAPS.items():
        if re.search(pattern, f"{(name := name_of(shelf(*shape)))}, threads"):
            turns = [measure(shelf(*shape), threads=threads, gap=gap).seconds for threads in (1, 2) * 2]
            slow, fast = min(turns[::2]), min(turns[1::2])
            row(f"`{name}`", f"{gap:.2%}", seconds(slow), seconds(fast), f"{slow / fast:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
