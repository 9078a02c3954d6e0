"""Markets with no baseline to compare with, and the gain from a second thread."""

from functools import partial

import firmprice as fp
from benchmarks.measuring import check_agreement, header, row, seconds, timed, warm_up
from benchmarks.problems import Benchmark


def main():
    warm_up()
    header("Market", "Status", "Value", "Gap", "Time")
    lines = [Benchmark("line", 5000, 10, seed, penalty=True) for seed in range(3)]
    for benchmark in (*lines, Benchmark("camera", 8), Benchmark("camera", 8, ambiguity=fp.ambiguity.ChiSquare(0.05))):
        solution, taken = timed(benchmark.solve)
        row(f"`{benchmark.name}`", solution.status, f"{solution.value:.6g}", f"{solution.gap:.1g}", seconds(taken))

    header("Market", "One thread", "Two threads", "Ratio")
    parkings = [Benchmark("parking", *shape, 1) for shape in ((400, 6), (10_000, 4), (1_000_000, 2))]
    for benchmark in (*parkings, lines[0]):
        # Taking turns keeps a slow spell of the machine from landing on one side.
        runs = [timed(partial(benchmark.solve, threads=threads)) for threads in (1, 2) * 3]
        (one, slow), (two, fast) = (min(runs[side::2], key=lambda run: run[1]) for side in (0, 1))
        check_agreement(benchmark.name, one.value, two.value)
        row(f"`{benchmark.name}`", seconds(slow), seconds(fast), f"{slow / fast:.2f}")


if __name__ == "__main__":
    main()
