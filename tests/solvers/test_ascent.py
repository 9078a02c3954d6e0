"""Local optima under logit, against exact searches, brute force and finite differences."""

from itertools import product

import numpy as np
import pytest

import firmprice as fp
from firmprice import ambiguity as sets
from firmprice.model import CurvedUtility, PiecewiseUtility
from firmprice.problem import Problem
from firmprice.solvers import planner
from firmprice.solvers.heuristics import ascent
from firmprice.solvers.heuristics.ascent import ascend, common_margins, find_prices
from firmprice.solvers.heuristics.logit_surface import Point, Surface

LADDER = ("Product 2 >= Product 1 + 1", "Product 3 >= Product 2 + 1")


def shelf(seed, step=None, types=30, count=3):
    rng = np.random.default_rng(seed)
    slopes = rng.lognormal(-0.5, 0.4, (types, 1)).repeat(count, 1)
    intercepts = slopes * rng.normal(6, 2, (types, count))
    made = fp.Market.from_arrays(intercepts, slopes, rng.uniform(1, 3, count), 2, 14, step=step, tastes=slopes[:, :1])
    return made.with_choice("logit")


def curved(market, kind):
    intercepts, slopes = market.utility.intercepts, market.utility.slopes
    if kind == "levels":
        return market._with(
            utility=PiecewiseUtility(intercepts, np.array([2.0, 6, 9, 14]), -slopes[:, :1] * [2, 4.5, 10, 13])
        )
    return market._with(utility=CurvedUtility(intercepts + 4 * slopes, 0 * slopes, -6 * slopes, is_log=True))


CASES = {
    "plain": Problem.build,
    "revenue with tax": lambda market: Problem.build(market.with_tax(0.2), maximise="revenue"),
    "share": lambda market: Problem.build(market.with_rules(min_profit=2), maximise="share"),
    "scale": lambda market: Problem.build(market.with_choice("logit", 0.7)),
    "chi2": lambda market: Problem.build(market, sets.ChiSquare(0.2)),
    "cvar": lambda market: Problem.build(market, sets.CVaR(0.2)),
    "mean": lambda market: Problem.build(market, sets.Mean(gamma1=0.01)),
    "penalty": lambda market: Problem.build(market, None, fp.QuadraticPenalty(0.05, 5)),
    "utility of profit": lambda market: Problem.build(market, profit_utility=fp.ExponentialUtility(0.2)),
    "ladder": lambda market: Problem.build(market.with_rules(*LADDER)),
    "equal prices": lambda market: Problem.build(market.with_rules("Product 1 = Product 2 = Product 3")),
    "target": lambda market: Problem.build(market.with_rules(shares="total >= 85%")),
    "shift": lambda market: Problem.build(market.with_price_shift(0.2), sets.ChiSquare(0.1)),
    "target in the worst case": lambda market: Problem.build(
        market.with_rules(*LADDER, shares="total >= 70%", worst_case=True).with_price_shift(0.2), sets.KL(0.02)
    ),
    "levels": lambda market: Problem.build(curved(market, "levels")),
    "logarithm": lambda market: Problem.build(curved(market, "log")),
}


def new_run(problem, time_limit=None):
    return planner.new_run(problem, 1e-4, time_limit, 1, None, None)


def best_of(problem, points):
    found = (problem.evaluate(np.array(point)) for point in points if problem.market._allows(np.array(point)))
    return max((each.value for each in found if each.meets_targets), default=-np.inf)


@pytest.mark.parametrize("case", CASES)
def test_the_surface_agrees_with_the_evaluation(case):
    problem = new_run(CASES[case](shelf(0))).problem
    surface, prices = Surface(problem), np.array([5.3, 7.1, 8.2])
    point = Point(surface, prices)
    assert point.value == pytest.approx(problem.evaluate(prices).value, rel=1e-9)
    nudged = [[Point(surface, prices + sign * step).levels for step in 1e-6 * np.eye(3)] for sign in (1, -1)]
    assert point.gradients == pytest.approx(np.subtract(*nudged).T / 2e-6, abs=1e-6)
    if not problem.has_worst_case:
        moved = [Point(surface, prices + step).levels - point.levels for step in 3 * np.eye(3)]
        assert point.changes(prices + 3) == pytest.approx(np.transpose(moved), abs=1e-10)


@pytest.mark.parametrize("case", CASES)
def test_continuous_prices_beat_a_grid_and_all_near_them(case):
    problem = CASES[case](shelf(1))
    find_prices(run := new_run(problem))
    found = problem.evaluate(run.best.prices)
    near = found.prices + np.array([*product([-0.02, 0, 0.02], repeat=3)])
    assert found.meets_targets
    assert found.value >= best_of(problem, [*product(np.arange(2.0, 15, 3), repeat=3), *near]) - 1e-6


@pytest.mark.parametrize("case", CASES)
def test_prices_on_a_grid_match_brute_force(case):
    problem = CASES[case](shelf(2, step=1).with_rules(upper=9))
    find_prices(run := new_run(problem))
    assert run.value == pytest.approx(best_of(problem, product(np.arange(2.0, 10), repeat=3)), rel=1e-9)


def test_only_some_prices_have_a_step():
    problem = Problem.build(shelf(3).with_rules(*LADDER, step={"Product 2": 2}, shares="total >= 80%"))
    find_prices(run := new_run(problem))
    assert run.value == pytest.approx(planner.solve(problem, gap=1e-6).value, rel=2e-6)


def test_it_leaves_a_low_peak_for_a_higher_one():
    market = fp.Market.from_arrays([[20], [90]], 1, 0, 1, 100, weights=[0.7, 0.3]).with_choice("logit")
    assert ascend(new_run(Problem.build(market)), np.array([17.0])).prices[0] > 80


def test_loose_bounds_do_not_hide_the_peak():
    tight = new_run(Problem.build(shelf(4)))
    arrays = tight.problem.market.utility
    wide = fp.Market.from_arrays(arrays.intercepts, arrays.slopes, tight.problem.market.costs, 2, 1e6)
    find_prices(tight)
    find_prices(loose := new_run(Problem.build(wide.with_choice("logit"))))
    assert loose.value >= tight.value - 1e-9


def test_a_target_out_of_reach_or_a_stopped_run_gives_nothing():
    assert ascend(new_run(Problem.build(shelf(5).with_rules(shares="total >= 99.99%"))), np.full(3, 8.0)) is None
    assert ascend(new_run(Problem.build(shelf(5)), time_limit=0), np.full(3, 8.0)) is None


@pytest.mark.parametrize("least", [70, 80, 90])
def test_common_margins_come_close_to_a_target(least):
    market = shelf(3).with_rules(shares=f"total >= {least}%")
    common_margins(run := new_run(Problem.build(market)))
    floor = np.clip(market.costs, market.lower, market.upper)
    tried = (run.problem.evaluate(floor + share * (market.upper - floor)) for share in np.linspace(0, 1, 401))
    assert run.value >= 0.97 * max(each.value for each in tried if each.meets_targets)


def test_an_ascent_cut_short_outside_a_target_keeps_its_gain(monkeypatch):
    problem = Problem.build(shelf(3).with_rules(shares="total >= 90%"))
    best, run = planner.solve(problem), new_run(problem)
    outside = best.prices + 0.01
    assert not problem.evaluate(outside).meets_targets

    def stopped(*_):
        run.stopped_by = "time_limit"
        return Point(Surface(problem), outside)

    monkeypatch.setattr(ascent._Climb, "top", stopped)
    assert ascend(run, outside).meets_targets
    assert run.value >= 0.98 * best.value
