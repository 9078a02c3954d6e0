import numpy as np
import pytest

import firmprice as fp
from tests import oracle


@pytest.mark.parametrize("seed", range(6))
def test_it_climbs_until_no_single_price_helps(seed):
    case = oracle.random_case(seed, types=8, products=3, grid=True)
    solution = fp.solve(case.market(), method="alternating", gap=0, start=case.lower)
    objectives, points = solution.details["objectives"], oracle.grid_points(case)
    values, slack = oracle.profits(case, points) @ case.weights, 1e-8 * case.upper.max()
    assert objectives[0] == pytest.approx(oracle.profits(case, case.lower) @ case.weights)
    assert objectives == sorted(objectives)
    assert (objectives[-1], len(objectives)) == (solution.value, len(solution.details["products"]) + 1)
    neighbours = (np.abs(points - solution.prices) > slack).sum(axis=1) <= 1
    assert values[neighbours].max() <= solution.value + slack
    assert values.max() <= solution.upper_bound + slack


def test_a_stall_is_called_heuristic():
    market = fp.Market.from_arrays([[9, 9], [5, 5]], 1, 0, 0, 10)
    solution = fp.solve(market, method="alternating", start=[1, 1])
    assert (solution.status, solution.value) == ("heuristic", 1)
    assert solution.upper_bound >= 5


def test_one_free_price_is_proved():
    solution = fp.solve(fp.Market.from_arrays([9, 5], 1, 0, 0, 10), method="alternating")
    assert (solution.status, solution.value) == ("optimal", 5)
