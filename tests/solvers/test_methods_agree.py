"""`search`, `mpcc` and `enumerate` under the shared harness."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import firmprice as fp
from tests.paper_examples import PENALTY_5_2, example_5_2
from tests.solvers.harness import GAINS, PENALTIES, SETS, best_tried, build, check

METHODS = ("search", "mpcc", "enumerate")


@pytest.mark.parametrize("seed", range(12))
def test_plain_profit(seed):
    check(build(seed, grid=seed % 3 == 0))


@pytest.mark.parametrize("turn", range(3))
@pytest.mark.parametrize(("place", "kind"), list(enumerate(SETS)))
def test_every_set_with_each_kind_of_objective(place, kind, turn):
    g, h = GAINS[(place + turn) % 4 * (turn > 0)], PENALTIES[(place + 3 * turn) % 6 * (turn > 0)]
    check(build(100 + 3 * place + turn, kind, g, h, products=2))


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize("rule", [None, "inequality", "equality"])
def test_rules_grids_and_price_curves(rule, grid, curved):
    check(build(7, "cvar", rule=rule, grid=grid, curved=curved, products=2))
    check(build(8, "chi2", "exponential", "absolute by type", rule=rule, grid=grid, curved=curved, products=2))


@pytest.mark.parametrize(
    "rules", [{"endings": [0.49, 0.99]}, {"allowed": [2, 3.3, 6.9, 7.1]}, {"step": {"Product 1": 0.3}}]
)
def test_endings_lists_and_a_grid_for_one_product(rules):
    market = example_5_2().with_rules("Product 1 <= Product 2 + 2.35", **rules)
    ambiguity = fp.ambiguity.Mean([2.2, 2.2, 1], 0.5)
    axes = [
        [price for price in np.arange(100, 901) / 100 if grid is None or grid.nearest(price) == price]
        for grid in market.price_set.grids
    ]
    first, second = np.array([(a, b) for a in axes[0] for b in axes[1] if a <= b + 2.35 + 1e-9 and 2.5 < a <= 7]).T
    expected = ((first - 5) / 2 - ((first - 5) ** 2 + (second - 4) ** 2) / 64).max()
    for method in METHODS:
        solution = fp.solve(market, ambiguity, PENALTY_5_2, method, gap=1e-7)
        assert (solution.status, solution.value) == ("optimal", pytest.approx(expected, abs=1e-6)), method


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("convex", "step", "value"),
    [
        (lambda p: [cp.norm(p) <= 5], None, 5 / 2**0.5),
        (lambda p: [cp.sum_squares(p) <= 25, p[0] == 3 * p[1]], None, 10 / 10**0.5),
        (lambda p: [cp.norm(p) <= 5], 1, 3.5),
        (lambda p: [cp.norm(p) <= 7.5], None, (5 + (7.5**2 - 25) ** 0.5) / 2),
    ],
)
def test_convex_constraints(method, convex, step, value):
    market = fp.Market.from_arrays([[5, -9], [-9, 8]], 1, 0, 0, 9, step=step).with_rules(convex=convex)
    solution = fp.solve(market, method=method, gap=1e-5)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, rel=1e-5))
    assert solution.upper_bound >= value - 1e-9
    assert market.price_set.contains(solution.prices)


@pytest.mark.parametrize("unit", [0.01, 1e6])
@pytest.mark.parametrize(("order", "value"), [(1, 2.5), (2, 5 / 2**0.5), ("inf", 5)])
def test_convex_constraints_in_cents_and_in_millions(unit, order, value):
    market = fp.Market.from_arrays([[6, -9], [-9, 8]], 1 / unit, 0, 0, 9 * unit)
    solution = fp.solve(market.with_rules(convex=lambda p: [cp.norm(p, order) <= 5 * unit]))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value * unit, rel=1e-4))
    assert solution.upper_bound >= value * unit * (1 - 1e-9)


@pytest.mark.parametrize("method", [*METHODS, "alternating"])
@pytest.mark.parametrize(
    ("mean", "prices", "value"),
    [(None, [9, 4], 11 / 4), ([2.2, 2.2, 1], [7, 4], 15 / 16), ([2.625, 2.625, 1.125], [7, 4], 11 / 16)],
)
def test_example_5_2(method, mean, prices, value):
    solution = fp.solve(example_5_2(), mean and fp.ambiguity.Mean(mean, 0.5), PENALTY_5_2, method)
    assert solution.prices == pytest.approx(prices, abs=1e-9)
    assert solution.value == pytest.approx(value, abs=1e-12)
    assert solution.status == ("heuristic" if method == "alternating" else "optimal")


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_upper_bound_costs_no_accuracy(method):
    market = fp.Market.from_arrays([[3.25, 1], [2, 4.5], [1, 1]], 1, 0.5, 0, 1e9)
    solution = fp.solve(market, penalty=fp.AbsolutePenalty(0.01, [3, 4]), method=method)
    assert (solution.status, solution.prices.tolist()) == ("optimal", [3.25, 4.5])


@pytest.mark.parametrize("method", METHODS)
def test_nobody_buys_or_everybody_must(method):
    assert fp.solve(fp.Market.from_arrays([[-1, -2]], 1, 1, 0, 5), method=method).status == "optimal"
    captive = replace(fp.Market.from_arrays([[1, 2], [3, 1]], 1, [0, 3], 0, 5), no_purchase=None)
    solution = fp.solve(captive, method=method)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(4))


@pytest.mark.parametrize("method", [*METHODS, "alternating"])
def test_a_stopped_run_keeps_a_valid_bound(method):
    model = build(3, "chi2", "log", "quadratic", products=3)
    solution = fp.solve(model.market, method=method, time_limit=0, **model.arguments)
    assert solution.status == "time_limit"
    assert solution.value <= fp.solve(model.market, **model.arguments).upper_bound
    assert solution.upper_bound >= best_tried(model)


@pytest.mark.parametrize("method", ["mpcc", "enumerate"])
def test_a_model_without_convex_cells_is_refused(method):
    function_market = fp.Market.from_function(lambda p, xi: xi - p**2, [4, 9], 0, 0, 5, monotone=True)
    gridded = fp.Market.from_arrays([4, 9], 1, 0, 0, 5, step=1)
    for market, arguments in [
        (function_market, {}),
        (gridded, {"ties": "even"}),
        (gridded, {"profit_utility": fp.IncreasingUtility(np.exp)}),
    ]:
        with pytest.raises(fp.FirmpriceError, match='Use the method "search"'):
            fp.solve(market, method=method, **arguments)
