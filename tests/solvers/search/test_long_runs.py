"""Threads, limits and interrupts, and the paths that only long or large searches take."""

import math
import signal

import numpy as np
import pytest

import firmprice as fp
from benchmarks.problems import Benchmark
from firmprice.solvers import tree_search
from firmprice.solvers.branch_and_bound import frontier, tree
from tests import oracle


def same_answer(one, other):
    return one.prices.tolist() == other.prices.tolist() and one.upper_bound == other.upper_bound


@pytest.mark.parametrize("arguments", [("camera", 7), ("line", 400, 10, 0), ("parking", 30_000, 2, 3)])
def test_prices_do_not_depend_on_threads(arguments):
    first, *others = (Benchmark(*arguments).solve(threads=threads, time_limit=None) for threads in (1, 2, 3))
    assert first.status == "optimal"
    assert all(same_answer(first, other) for other in others)


@pytest.mark.parametrize("ambiguity", [None, fp.ambiguity.ChiSquare(0.1), fp.ambiguity.Mean(gamma1=0.1)])
def test_rounds_hand_overs_samples_and_a_full_frontier_lose_no_region(ambiguity, monkeypatch):
    """With tiny budgets, a small market takes every path of a long search."""
    cases = [oracle.random_case(seed, types=30, products=4, grid=True) for seed in range(8)]
    quick = [fp.solve(case.market(), ambiguity, gap=0) for case in cases]
    for name in ("FIRST_BUDGET", "_LEAST_BUDGET", "_MOST_BUDGET"):
        monkeypatch.setattr(tree, name, 300)
    monkeypatch.setattr(frontier, "MOST_WAITING_BYTES", 320)
    monkeypatch.setattr(frontier, "_PASSES_PER_TURN", 12)
    monkeypatch.setattr(tree_search, "_SAMPLE_TYPES", 5)
    for case, expected in zip(cases, quick, strict=True):
        solution = fp.solve(case.market(), ambiguity, gap=0, time_limit=None)
        assert solution.status == "optimal"
        assert solution.value == pytest.approx(expected.value, rel=1e-8)
        if ambiguity is None:
            assert solution.value == pytest.approx(
                (oracle.profits(case, oracle.grid_points(case)) @ case.weights).max()
            )


@pytest.mark.parametrize("products", [9, 17])
def test_more_products_than_lanes(products):
    for seed in range(6):
        case = oracle.random_case(seed, types=12, products=products, grid=True)
        is_free = np.random.default_rng(seed).permutation(products) < 6
        case = case._replace(upper=case.lower + 2 * case.step * is_free)
        best = (oracle.profits(case, oracle.grid_points(case)) @ case.weights).max()
        solution = fp.solve(case.market(), method="search", gap=0)
        assert (solution.status, solution.value) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("arguments", [("single", 5000, 1), ("parking", 400, 6, 1), ("line", 5000, 10, 0)])
def test_no_time_at_all_still_gives_prices_and_a_bound(arguments):
    benchmark = Benchmark(*arguments)
    solution = benchmark.solve(time_limit=0)
    assert solution.status == "time_limit"
    assert solution.value == pytest.approx(benchmark.evaluate(solution.prices).value)
    assert benchmark.optimum <= solution.upper_bound < math.inf


@pytest.mark.parametrize("by_signal", [True, False])
def test_an_interrupt_gives_the_best_so_far_with_its_bound(by_signal):
    reports = []

    def interrupt(progress):
        reports.append(progress)
        if progress.stage == "searching" and progress.upper_bound < math.inf:
            if not by_signal:
                raise KeyboardInterrupt
            signal.raise_signal(signal.SIGINT)

    benchmark = Benchmark("parking", 10_000, 4, 1)
    solution = benchmark.solve(progress=interrupt, time_limit=None)
    assert solution.status == "interrupted"
    assert reports[-1].value <= solution.value == benchmark.evaluate(solution.prices).value
    assert benchmark.optimum <= solution.upper_bound <= reports[-1].upper_bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "serach"}, "Did you mean 'search'"),
        ({"gap": -1}, "gap must be at least 0"),
        ({"time_limit": math.nan}, "time_limit must be a finite number"),
        ({"threads": 0}, "threads must be a whole number of at least 1"),
        ({"start": [1]}, "start has shape"),
        ({"ties": "even"}, "Give every product a price step"),
    ],
)
def test_bad_options_are_named(arguments, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.solve(fp.Market.from_arrays([[4, 4]], 1, 1, 0, 10), **arguments)
