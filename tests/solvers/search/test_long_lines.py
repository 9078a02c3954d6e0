"""Lines long enough for the planner to pick the ranking bound."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import firmprice as fp
from benchmarks.problems import Benchmark
from firmprice.model import Goal
from firmprice.problem import Problem
from firmprice.solvers import planner, tree_search
from firmprice.solvers.bounds.rankings.relaxation import RankingRelaxation
from firmprice.solvers.branch_and_bound.diver import Diver
from firmprice.solvers.run import Run
from tests import oracle


def routed(market, ambiguity=None):
    return planner.route(Problem.build(market, ambiguity), "search").name


def test_the_planner_counts_the_prices_that_matter():
    arrays = Benchmark("shelf", 60, 11, 0).arrays
    market, two = fp.Market.from_arrays(*arrays[:5]), np.arange(11) < 2
    assert routed(market) == routed(market, fp.ambiguity.KL(0.1)) == "rankings"
    assert routed(market.with_rules(lower=np.where(two, arrays.upper, arrays.lower))) == "boxes"
    assert routed(fp.Market.from_arrays(arrays.intercepts - 1e3 * two, *arrays[1:5])) == "boxes"
    assert routed(replace(market, segments=np.arange(60) % 2), fp.ambiguity.Segments(0.1)) == "boxes"


@pytest.mark.parametrize("seed", range(10))
def test_a_long_line_matches_brute_force(seed):
    case = oracle.random_case(seed, types=25, products=10 + seed % 3, grid=True)
    case = case._replace(upper=case.lower + case.step * (1 + (np.arange(len(case.lower)) < 3)))
    rates = 1 / (1 + seed % 2 * np.arange(len(case.costs)) / 20)
    problem = replace(Problem.build(case.market()), goal=Goal(rates, case.costs))
    points = oracle.grid_points(case)
    values = oracle.margins_from(case.intercepts - case.slopes * points[:, None], rates * points - case.costs)
    assert planner.route(problem, "search").name == "rankings"
    result = planner.solve(problem, gap=0)
    assert (result.status, result.value) == ("optimal", pytest.approx((values @ case.weights).max()))


@pytest.mark.parametrize("ambiguity", [None, fp.ambiguity.ChiSquare(0.05)])
@pytest.mark.parametrize(("step", "variant"), [(None, None), (None, "endings"), (1, "price levels"), (1, "ladder")])
def test_rankings_and_boxes_bound_each_other(step, variant, ambiguity):
    benchmark = Benchmark("shelf", 40, 10, 2, step=step, variant=variant, ambiguity=ambiguity)
    runs = [Run(Problem.build(benchmark.market(), ambiguity), 1e-4) for _ in range(2)]
    for solver, run in zip((tree_search.RANKINGS, tree_search.BOXES), runs, strict=True):
        solver.optimise(run)
        assert run.is_proved
    assert min(run.upper_bound for run in runs) >= max(run.value for run in runs) - 1e-9


@pytest.mark.parametrize(("seed", "fine"), [(15, None), (55, None), (67, None), (71, None), (39, 100), (59, 10)])
def test_a_long_line_full_of_ties_is_proved_with_the_help_of_boxes(seed, fine):
    """The ranking bound alone leaves each of these open after 20,000 nodes."""
    rng = np.random.default_rng(seed)
    case = oracle.random_case(seed, grid=bool(fine), products=rng.integers(10, 15), types=rng.choice([5, 12, 25, 60]))
    market, ambiguity = case._replace(step=fine and case.step / fine).market(), fp.ambiguity.ChiSquare(0.1)
    assert routed(market, ambiguity) == "rankings"
    solution = fp.solve(market, ambiguity, time_limit=None)
    tree_search.BOXES.optimise(boxes := Run(Problem.build(market, ambiguity), 1e-4))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(boxes.value, rel=2e-4))
    assert solution.stats["nodes"] < 15_000


def test_consumers_who_must_buy():
    market = replace(Benchmark("shelf", 30, 10, 3, step=10).market(), no_purchase=None)
    rankings, boxes = (Run(Problem.build(market), 0) for _ in range(2))
    tree_search.RANKINGS.optimise(rankings)
    tree_search.BOXES.optimise(boxes)
    assert rankings.is_proved
    assert rankings.value == pytest.approx(boxes.value, rel=1e-9)


def linear_program(arrays, prices):
    """The relaxation written out. The columns are each offer's probability, and then each type's purchases."""
    types, products = arrays.intercepts.shape
    utilities = (arrays.intercepts[..., None] - arrays.slopes[..., None] * prices).reshape(types, -1)
    offers, product = utilities.shape[1], np.repeat(np.arange(products), len(prices))
    rows, limits = [], []
    for i, utility in enumerate(utilities):
        own, as_good = np.eye(types)[[i]], (utility >= utility[:, None]) * (utility > 0)[:, None]
        rows.append(np.hstack([-np.diag(utility >= 0.0).astype(float), np.kron(own, np.eye(offers))]))
        rows.append(np.hstack([as_good * (product == product[:, None]), np.kron(own, -1.0 * as_good)]))
        rows.append(np.hstack([np.zeros((1, offers)), np.kron(own, np.ones(offers))]))
        limits += [0] * 2 * offers + [1]
    margins = np.append(np.zeros(offers), np.tile((prices - arrays.costs[:, None]).ravel(), types))
    one_price = np.hstack([product == np.arange(products)[:, None], np.zeros((products, types * offers))])
    return -linprog(-margins / types, np.vstack(rows), limits, one_price, np.ones(products)).fun


def test_the_root_bound_comes_close_to_the_linear_program_and_never_below():
    benchmark = Benchmark("shelf", 30, 10, 0, step=40)
    market, best = benchmark.market(), benchmark.solve().value
    exact = linear_program(benchmark.arrays, np.arange(80, 241, 40))
    relaxation = RankingRelaxation(Run(Problem.build(market), 0))
    (diver := Diver(relaxation)).load(relaxation.nodes(market.lower[None], market.upper[None]))
    diver.dive(0.9 * best, 0, budget=1)
    assert best <= exact + 1e-7 <= diver.bounds.max() <= 1.02 * exact


def test_prices_do_not_depend_on_threads():
    benchmark = Benchmark("shelf", 150, 14, 1, step=1, ambiguity=fp.ambiguity.ChiSquare(0.02))
    first, *others = (benchmark.solve(threads=threads, time_limit=None) for threads in (1, 2, 3))
    assert first.status == "optimal"
    for other in others:
        assert (other.prices.tolist(), other.upper_bound) == (first.prices.tolist(), first.upper_bound)


def test_sixteen_cameras_are_proved_in_few_nodes():
    solution = Benchmark("shelf", 314, 16, 1, step=1).solve(time_limit=None)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(66.745223))
    assert solution.stats["nodes"] < 3000


def test_no_time_at_all_still_gives_prices_and_a_bound():
    benchmark = Benchmark("shelf", 314, 48, 1, step=1)
    solution = benchmark.solve(time_limit=0)
    assert (solution.status, solution.value) == ("time_limit", pytest.approx(benchmark.evaluate(solution.prices).value))
    assert 75.376 <= solution.upper_bound < np.inf
