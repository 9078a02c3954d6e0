"""The search on what only it can take."""

import numpy as np
import pytest

import firmprice as fp
from firmprice.solvers.branch_and_bound import frontier
from tests import oracle
from tests.solvers.harness import build, check


@pytest.mark.parametrize(
    ("seed", "kind", "h", "rule"),
    [(1, "none", "none", None), (80, "mean", "absolute", "equality"), (87, "total-variation", "quadratic", None)],
)
def test_a_utility_of_profit_that_is_not_concave(seed, kind, h, rule):
    check(build(seed, kind, "wavy", h, rule=rule), ["search"])


@pytest.mark.parametrize("ties", ["pessimistic", "even"])
@pytest.mark.parametrize("seed", range(10))
def test_other_tie_rules_on_a_grid(seed, ties):
    case = oracle.random_case(seed, grid=True)
    points = oracle.grid_points(case)
    own = case.intercepts - case.slopes * points[:, None, :]
    utilities = np.concatenate([own, np.zeros_like(own[..., :1])], axis=2)
    tied = utilities >= utilities.max(axis=2, keepdims=True) - 1e-9
    margins = np.column_stack([points - case.costs, np.zeros(len(points))])[:, None, :]
    paid = (
        np.where(tied, margins, np.inf).min(axis=2) if ties == "pessimistic" else (tied * margins).sum(2) / tied.sum(2)
    )
    solution = fp.solve(case.market(), ties=ties, gap=0)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx((paid @ case.weights).max(), abs=1e-9 * case.upper.max())


@pytest.mark.parametrize("seed", range(6))
def test_a_monotone_function_against_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    tastes = np.column_stack([rng.uniform(1, 5, (8, 2)), rng.choice([2, 3, 4, -0.1], 8)])
    market = fp.Market.from_function(
        lambda p, xi: xi[:, :2] - xi[:, 2:] * np.log(p), tastes, [1, 2], 1, 6, monotone=True
    )
    points = np.stack(np.meshgrid(*[np.linspace(1, 6, 200)] * 2), axis=2).reshape(-1, 2)
    profits = oracle.margins_from(tastes[:, :2] - tastes[:, 2:] * np.log(points)[:, None, :], points - [1, 2]).mean(
        axis=1
    )
    tried = (profits - 0.1 * (seed % 2) * ((points - 3) ** 2).sum(axis=1)).max()
    solution = fp.solve(market, penalty=fp.QuadraticPenalty(0.1, 3) if seed % 2 else None)
    assert solution.status == "optimal"
    assert tried <= solution.upper_bound <= tried + 0.05


def test_prices_land_exactly_on_a_nonlinear_tie():
    market = fp.Market.from_function(lambda p, xi: xi - p**2, [[49, 0], [58, 34]], [0, 6], 0, 9.7, monotone=True)
    solution = fp.solve(market, profit_utility=fp.LogUtility(20))
    assert solution.status == "optimal"
    assert solution.prices[0] == pytest.approx(7, abs=1e-10)


def test_an_undeclared_function_gets_no_proof_but_a_valid_bound():
    market = fp.Market.from_function(lambda p, xi: xi - (p - 4) ** 2, [1, 0.25], 0, 0, 9)
    solution = fp.solve(market)
    assert solution.status == "heuristic"
    assert solution.upper_bound >= 4.5
    assert solution.value == pytest.approx(4.5, abs=1e-3)


def test_a_full_frontier_changes_nothing(monkeypatch):
    monkeypatch.setattr(frontier, "MOST_WAITING_BYTES", 100)
    check(build(5, "chi2", "log", "absolute", products=3), ["search", "enumerate"])
