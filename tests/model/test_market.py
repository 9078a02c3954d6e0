"""Markets from arrays: the shapes that they take, and the input that they refuse."""

import numpy as np
import pandas as pd
import pytest

import firmprice as fp

GOOD = {"intercepts": [[5, 6], [7, 4], [3, 9]], "slopes": 1, "costs": [1, 2], "lower": 0, "upper": 10}


@pytest.mark.parametrize("slopes", [[1, 2, 3], [[1], [2], [3]], [[1, 1], [2, 2], [3, 3]]])
def test_a_slope_per_type_has_several_spellings(slopes):
    market = fp.Market.from_arrays(**GOOD | {"slopes": slopes})
    assert fp.evaluate(market, [3, 3]).profits.tolist() == [1, 2, 1]


def test_numbers_by_name_follow_the_names_not_their_order():
    market = fp.Market.from_arrays(**GOOD | {"costs": {"B": 2, "A": 1}}, products=["A", "B"])
    assert market.costs.tolist() == [1, 2]
    assert fp.evaluate(market, pd.Series({"B": 6.0, "A": 7.0})).prices_by_product == {"A": 7, "B": 6}


def test_the_market_keeps_its_own_copy():
    intercepts = np.array(GOOD["intercepts"], float, order="F")
    market = fp.Market.from_arrays(**GOOD | {"intercepts": intercepts})
    intercepts[:] = 0
    assert fp.evaluate(market, [5, 6]).expected_profit == pytest.approx(4)


def test_bounds_move_in_to_the_step():
    market = fp.Market.from_arrays(**GOOD | {"lower": 0.1 + 0.2, "upper": 9.999}, step=0.01)
    assert (market.lower.tolist(), market.upper.tolist()) == ([0.3, 0.3], [9.99, 9.99])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"intercepts": [[5, np.nan], [7, 4], [3, 9]]}, r"intercepts\[0, 1\] is nan"),
        ({"slopes": [1, np.inf, 1]}, r"slopes\[1\] is inf"),
        ({"intercepts": [[5, "six"], [7, 4], [3, 9]]}, "intercepts must be numbers"),
        ({"intercepts": [[5, 6], [7]]}, "rows of equal length"),
        ({"intercepts": np.empty((3, 0))}, "one row per consumer type"),
        ({"intercepts": np.ones((3, 2)) * 1j}, "complex"),
        ({"slopes": [1, 2]}, "slopes has shape"),
        ({"costs": [1, 2, 3]}, "one number per own product"),
        ({"costs": None}, "costs is nan"),
        ({"costs": {"Product 1": 1}}, "no entry for 'Product 2'"),
        ({"costs": {"Product 1": 1, "Prodcut 2": 1}}, "Did you mean 'Product 2'"),
        ({"lower": [0, 11]}, "'Product 2', 11, is above its highest"),
        ({"weights": [1, -1, 1]}, r"weights\[1\] is -1"),
        ({"weights": [0, 0, 0]}, "Every weight is zero"),
        ({"weights": [1, 1]}, "one weight per consumer type"),
        ({"tastes": [[1], [2]]}, "2 rows for 3 consumer types"),
        ({"step": 0}, "step must be above zero"),
        ({"step": 1e-20}, "too fine"),
        ({"step": 4, "lower": 5, "upper": 7}, "'Product 1', 5; the highest price of 'Product 1', 7; the step of 4"),
        ({"products": [["A"], ["B", "C"]]}, "must be a list of names"),
        ({"products": ["A"]}, "has 1 names"),
        ({"products": ["A", "A"]}, "'A' is taken"),
    ],
)
def test_bad_arrays_are_named(change, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.Market.from_arrays(**GOOD | change)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gap": 10**400}, "gap must be a finite number"),
        ({"time_limit": np.ones(2)}, "time_limit must be a finite number"),
        ({"progress": True}, "progress must be a function"),
        ({"ambiguity": fp.ambiguity.Mean(columns=0)}, "columns must be a list of names"),
    ],
)
def test_bad_arguments_of_solve_are_named(arguments, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.solve(fp.Market.from_arrays(**GOOD, tastes=[1, 2, 3]), **arguments)


def test_an_array_of_no_dimensions_is_a_number():
    market = fp.Market.from_arrays(**GOOD)
    values = {fp.evaluate(market, [5, 6], fp.ambiguity.ChiSquare(radius)).value for radius in (0.1, np.array(0.1))}
    assert len(values) == 1


def test_a_solve_with_no_time_still_meets_awkward_rules():
    rng = np.random.default_rng(0)
    row = rng.integers(50, 400, 5)
    total = row @ (10 * rng.integers(1, 30, 5) + 9)
    market = fp.Market.from_arrays(rng.uniform(0, 300, (4, 5)), 1, 0, 0, 400)
    prices = fp.solve(market.with_rules(endings=9, matrix=([row], total, total)), method="mpcc", time_limit=0).prices
    assert (row @ prices, set(prices % 10)) == (total, {9})
