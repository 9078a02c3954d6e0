"""The time to a proof or the gap, and peak memory, on two threads: `python -m benchmarks.solves TABLE [PATTERN]`."""

import re
import sys
from functools import partial

import firmprice as fp
from benchmarks.families import FAMILIES
from benchmarks.measuring import header, new_process, outcome, peak_megabytes, row, timed
from benchmarks.problems import Benchmark


def shelf(types, products, robust=False, **options):
    """The radius is the default for that many respondents."""
    return Benchmark(
        "shelf", types, products, 1, ambiguity=fp.ambiguity.ChiSquare(2 / types) if robust else None, **options
    )


def drawn(products, robust=False, types=6000, **options):
    """The radius is the default for the 332 respondents."""
    ambiguity = fp.ambiguity.ChiSquare(2 / 332) if robust else None
    return Benchmark("drawn", types, products, 1, ambiguity=ambiguity, **options)


LOGIT_SHAPES = (314, 3), (6000, 3), (6000, 6), (314, 8), (314, 10)
# Each with its time limit in seconds.
TABLES = {
    "long_lines": (
        60,
        [
            *(shelf(314, products, robust, step=1) for products in (16, 20) for robust in (False, True)),
            shelf(314, 24, step=1),
            shelf(1000, 20, step=1),
            shelf(314, 48, step=1),
            shelf(314, 16),
            shelf(314, 16, variant="endings"),
            *(shelf(314, 16, step=1, variant=variant) for variant in ("price levels", "ladder")),
        ],
    ),
    "logit": (60, [shelf(*shape, robust, variant="logit") for shape in LOGIT_SHAPES for robust in (False, True)]),
    "shelves": (
        60,
        [
            *(drawn(12, step=1), drawn(24), drawn(48, step=1)),
            *(drawn(12, True), drawn(24, True, step=1), drawn(48, True)),
            *(drawn(products, step=1, variant="ladder") for products in (12, 24, 48)),
            drawn(12, step=1, share=60, shift=0.2),
            drawn(32, step=1, at_most=5),
            drawn(32, step=1, at_most=5, share=55, variant="ladder"),
            shelf(314, 20, step=1, share=72.1),
        ],
    ),
    "targets": (
        10,
        [
            *(shelf(314, products, step=1, share=75) for products in (7, 12)),
            shelf(314, 5, variant="logit", share=70),
            shelf(314, 4, step=1, share=65, shift=0.2),
            shelf(314, 4, variant="logit", share=65, shift=0.2),
        ],
    ),
    "lineups": (
        30,
        [
            *(shelf(314, 32, robust, step=1, at_most=3) for robust in (False, True)),
            shelf(314, 32, step=1, at_most=3, variant="logit"),
            *(shelf(314, products, step=1, at_most=5) for products in (16, 64)),
            *(Benchmark("bags", *arguments, step=5, at_most=5) for arguments in ((9, 330, 1), (14, 330, 1, 10_000))),
        ],
    ),
    "many_products": (10, [Benchmark(family, 100, 0) for family in FAMILIES]),
    "scaling": (
        20,
        [
            *(Benchmark("single", types, 1) for types in (100_000, 1_000_000)),
            *(Benchmark("parking", *shape, 1) for shape in ((1_000_000, 2), (100_000, 4), (400, 8))),
            Benchmark("line", 5000, 10, 0, penalty=True),
            *(Benchmark("parking", *shape, 1) for shape in ((1_000_000, 6), (10_000, 50))),
        ],
    ),
}
THREADED = [Benchmark("parking", 400, 6, 2), Benchmark("parking", 10_000, 4, 2), Benchmark("shelf", 314, 16, 2, step=1)]


def _measure(benchmark, time_limit, gap=1e-4):
    benchmark.warm_up()
    solution, taken = timed(partial(benchmark.solve, threads=2, time_limit=time_limit, gap=gap))
    # A kernel that only a long search loads may have been compiled meanwhile.
    taken -= solution.stats["seconds"] - solution.stats["search_seconds"]
    return outcome(solution, taken), f"{solution.value:.5g}", f"{peak_megabytes():.0f} MB"


def threads(pattern):
    header("Market", "One thread", "Two threads", "Ratio")
    for benchmark in (each for each in THREADED if re.search(pattern, each.name)):
        benchmark.warm_up()
        (one, slow), (two, fast) = (timed(partial(benchmark.solve, threads=count)) for count in (1, 2))
        row(benchmark.name, outcome(one, slow), outcome(two, fast), f"{slow / fast:.2f}")


def growth(pattern):
    header("Market", "Time to a gap of 3%", "Value", "Peak memory")
    sizes = (6000, 24), (20_000, 24), (60_000, 24), (6000, 48), (60_000, 48)
    for benchmark in (drawn(products, types=types) for types, products in sizes):
        if re.search(pattern, benchmark.name):
            with new_process() as process:
                row(benchmark.name, *process.submit(_measure, benchmark, 300, 0.03).result())


def main(table, pattern=""):
    if table in ("threads", "growth"):
        return globals()[table](pattern)
    time_limit, benchmarks = TABLES[table]
    header("Market", f"Proof, or gap after {time_limit} s", "Value", "Peak memory")
    for benchmark in (each for each in benchmarks if re.search(pattern, each.name)):
        with new_process() as process:
            row(benchmark.name, *process.submit(_measure, benchmark, time_limit).result())
    return None


if __name__ == "__main__":
    main(*sys.argv[1:])
