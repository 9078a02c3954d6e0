"""What each heuristic adds: the same solves with it and without it."""

from functools import partial
from statistics import mean
from unittest.mock import patch

import numpy as np

import firmprice as fp
from benchmarks import many_products
from benchmarks.measuring import header, row
from benchmarks.problems import Benchmark
from firmprice.solvers import tree_search
from firmprice.solvers.bounds import intervals
from firmprice.solvers.branch_and_bound.tree import Tree
from firmprice.solvers.heuristics import annealing

SECONDS = 4


def shelves(*shape, step=1, **options):
    return [partial(Benchmark("shelf", *shape, seed, step=step).solve, **options) for seed in (1, 2, 3)]


def envy_free():
    families = many_products.FAMILIES[:3]
    return [partial(fp.solve, many_products.market_of(family(100, np.random.default_rng(0)))) for family in families]


def main():
    logarithm = {"profit_utility": fp.LogUtility(200)}
    small = [Benchmark("parking", 10, 2 + seed % 3, seed, penalty=True).solve for seed in range(100)]
    trials = [
        ("Local search", Tree, "_ready_local_searches", "`shelf(314, 24)`", shelves(314, 24)),
        ("Smoothing", tree_search, "maximise_smoothed", "`shelf(314, 48)`", shelves(314, 48)),
        ("Annealing", annealing, "improve", "100 envy-free products", envy_free()),
        ("Polishing in a small box", tree_search, "_polish", "100 small `parking`, penalty", small),
        ("Coordinate search", tree_search, "coordinate_search", "`shelf(314, 8)`, g", shelves(314, 8, **logarithm)),
        (
            "Polishing in a cell",
            intervals,
            "polish",
            "`shelf(314, 8)`, g, no step",
            shelves(314, 8, step=None, **logarithm),
        ),
    ]
    header("Heuristic", "Markets", "Mean gain in value", "Greatest gain")
    for name, owner, attribute, markets, solves in trials:
        solves[0](time_limit=0.1)
        values = [solve(time_limit=SECONDS).value for solve in solves]
        with patch.object(owner, attribute, return_value=[]):
            gains = [value / solve(time_limit=SECONDS).value - 1 for value, solve in zip(values, solves, strict=True)]
        row(name, markets, *(f"{100 * gain:.2g}%" for gain in (mean(gains), max(gains))))


if __name__ == "__main__":
    main()
