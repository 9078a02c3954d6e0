"""Prices without a proof, against proved ones and brute force, and the analyses that ask for them."""

from itertools import combinations, product

import numpy as np
import pytest

import firmprice as fp
from benchmarks.yardstick.markets import drawn
from firmprice.analysis.resampling import Refitter, Respondents
from firmprice.errors import UnmetTargetsError
from firmprice.problem import Problem
from firmprice.solvers import good_prices, planner


def shelf(types, products, choice="logit", step=None):
    return fp.Market.from_arrays(*drawn(types, products, 3)[:5], step=step).with_choice(choice)


def good(market, ambiguity=None, **options):
    return planner.solve(Problem.build(market, ambiguity), needs_proof=False, time_limit=None, **options)


@pytest.fixture
def nothing_is_quick(monkeypatch):
    monkeypatch.setattr(good_prices, "_QUICK_PRICES", 0)


def test_only_what_is_quick_is_proved():
    assert good(shelf(40, 2)).status == "optimal"
    found = good(shelf(40, 12))
    assert found.status == "heuristic"
    assert found.value < found.upper_bound < 229


def test_a_brief_first_choice_search_is_good_and_the_same_on_any_threads():
    market = shelf(100, 8, "first", step=1)
    one, two = (good(market, threads=threads) for threads in (1, 2))
    assert one.prices.tolist() == two.prices.tolist()
    assert one.value >= 0.99 * fp.solve(market).value


def test_a_long_first_choice_line_meets_its_target():
    found = good(shelf(1500, 12, "first").with_rules(shares="total >= 75%"))
    assert found.meets_targets
    assert found.value > fp.evaluate(found.market, 110).value


@pytest.mark.usefixtures("nothing_is_quick")
@pytest.mark.parametrize("choice", ["first", "logit"])
@pytest.mark.parametrize("case", ["plain", "keep", "fixed cost", "target", "ladder", "shift"])
def test_exchanges_come_near_the_best_line(choice, case):
    market = shelf(60, 6, choice, step=40).with_size(100)
    market = market.with_lineup(2, keep=["Product 2"] * (case == "keep"), fixed_cost=1200 * (case == "fixed cost"))
    market = market.with_rules(shares="total >= 45%") if case == "target" else market
    market = market.with_rules(" <= ".join(market.products)) if case == "ladder" else market
    problem, best = Problem.build(market.with_price_shift(0.2 * (case == "shift"))), 0.0
    for line, pair in product(combinations(range(6), 2), product([np.nan, 80, 120, 160, 200, 240], repeat=2)):
        prices = np.full(6, np.nan)
        prices[list(line)] = pair
        if market._allows(prices) and (each := problem.evaluate(prices)).meets_targets:
            best = max(best, each.value)
    assert 0.97 * best <= good(problem.market).value <= best + 1e-9


@pytest.mark.usefixtures("nothing_is_quick")
def test_a_target_out_of_reach_is_still_proved_so():
    with pytest.raises(UnmetTargetsError):
        good(shelf(30, 2).with_rules(shares="total >= 99.9%"))


def test_a_folds_prices_are_its_own_optimum_whatever_the_start():
    problem = Problem.build(shelf(60, 8))
    people, whole = Respondents.of(problem), good(problem.market).prices
    warm, cold = (Refitter(people, {}, 0, 3, start).without_folds([None], [0]) for start in (whole, np.full(8, 79.0)))
    fold = problem.take(np.flatnonzero(~people.held_out(0, 3, 0)))
    prices = warm.prices[0, 0]
    assert prices == pytest.approx(cold.prices[0, 0], abs=0.05)
    assert fold.evaluate(prices).value > 1.001 * fold.evaluate(whole).value
    nudged = np.clip(prices + 0.1 * np.vstack([np.eye(8), -np.eye(8)]), 79, 279)
    assert max(fold.evaluate(row).value for row in nudged) <= fold.evaluate(prices).value + 1e-9
    assert not warm.cut_short


def test_validation_by_ascent_agrees_with_that_by_proof(monkeypatch):
    market, options = shelf(60, 3, step=1), {"folds": 3, "resamples": 20, "radii": [0.03], "gap": 1e-7}
    proved = fp.validate(market, **options)
    monkeypatch.setattr(good_prices, "_QUICK_PRICES", 0)
    climbed = fp.validate(market, **options)
    assert climbed.floor == pytest.approx(proved.floor, rel=0.01)
    assert climbed.profits["estimate"].tolist() == pytest.approx(proved.profits["estimate"].tolist(), rel=0.01)
    assert not any("ran out of time" in warning for warning in climbed.warnings)


def test_the_frontier_of_an_unproved_solution_spends_no_time_on_proofs():
    frontier = fp.solve(shelf(60, 12), time_limit=0).frontier([0, 0.05, 0.2])
    assert frontier["status"].tolist() == ["time_limit", "heuristic", "heuristic"]
