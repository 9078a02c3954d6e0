"""firmprice beside the yardstick's plain solvers, on its markets and on other seeds and sizes."""

from statistics import geometric_mean

from benchmarks.measuring import check_agreement, header, row, seconds, timed, warm_up
from benchmarks.problems import YARDSTICK, Benchmark

OTHERS = [
    ("single", 4000, 2),
    ("single", 6000, 3),
    ("parking", 1_000_000, 2, 1),
    ("parking", 800_000, 2, 2),
    ("parking", 2000, 4, 2),
    ("parking", 300, 6, 3),
    ("camera", 5),
    ("line", 500, 10, 2),
    ("line", 4000, 9, 3),
]


def compare(problems):
    header("Market", "Baseline", "firmprice", "Ratio")
    ratios = []
    for arguments in problems:
        benchmark = Benchmark(*arguments)
        (value, theirs), (solution, ours) = timed(benchmark.baseline_value), timed(benchmark.solve)
        check_agreement(benchmark.name, solution.value, value)
        ratios.append(theirs / ours)
        unproved = "" if solution.status == "optimal" else ", unproved"
        row(f"`{benchmark.name}`", seconds(theirs), seconds(ours) + unproved, f"{ratios[-1]:.3g}")
    row("Geometric mean", "", "", f"{geometric_mean(ratios):.3g}")


def main():
    warm_up()
    compare([(entry["market"], *entry["args"]) for entry in YARDSTICK])
    compare(OTHERS)


if __name__ == "__main__":
    main()
