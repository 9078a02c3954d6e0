"""firmprice beside the yardstick's plain solvers, on its markets."""

from statistics import geometric_mean

from benchmarks.measuring import check_agreement, header, outcome, row, seconds, timed
from benchmarks.problems import YARDSTICK, Benchmark


def main():
    for arguments in (("parking", 30, 2, 0), ("single", 100, 0), ("line", 100, 3, 0)):
        Benchmark(*arguments).solve()
        Benchmark(*arguments).baseline()
    header("Market", "Baseline", "firmprice", "Ratio")
    ratios = []
    for entry in YARDSTICK:
        benchmark = Benchmark(entry["market"], *entry["args"])
        ((value, _), theirs), (solution, ours) = timed(benchmark.baseline), timed(benchmark.solve)
        check_agreement(benchmark.name, solution.value, value)
        ratios.append(theirs / ours)
        row(benchmark.name, seconds(theirs), outcome(solution, ours), f"{ratios[-1]:.3g}")
    row("Geometric mean", "", "", f"{geometric_mean(ratios):.3g}")


if __name__ == "__main__":
    main()
