"""The choice rule and `evaluate`."""

import numpy as np
import pytest

import firmprice as fp
from tests import oracle


def test_figures_of_a_small_market():
    market = fp.Market.from_arrays([[5, 6], [7, 4], [1, 1]], 1, [1, 2], 0, 10, [2, 1, 1], products=["A", "B"])
    result = fp.evaluate(market, [6, 6], fp.ambiguity.CVaR(0.25), fp.QuadraticPenalty(0.5, [6, 5]))
    assert [market.options[choice] for choice in result.choices] == ["B", "A", "No purchase"]
    assert result.shares == {"A": 0.25, "B": 0.5, "No purchase": 0.25}
    assert (result.revenue, result.expected_profit, result.nominal_value) == (4.5, 3.25, 2.75)
    assert result.worst_case_weights == pytest.approx([2 / 3, 0, 1 / 3])
    assert (result.worst_case_profit, result.value) == pytest.approx((8 / 3, 8 / 3 - 0.5))


@pytest.mark.parametrize("seed", range(60))
def test_profits_match_the_oracle_on_ties(seed):
    case = oracle.random_case(seed, grid=True)
    points = oracle.grid_points(case)
    for prices in points[np.random.default_rng(seed).integers(len(points), size=5)]:
        assert fp.evaluate(case.market(), prices).profits == pytest.approx(oracle.profits(case, prices))


@pytest.mark.parametrize(("ties", "profit"), [("optimistic", 3), ("pessimistic", -1), ("even", 2 / 3)])
def test_tie_rules(ties, profit):
    market = fp.Market.from_arrays([[4, 4]], 1, [5, 1], 0, 10)
    assert fp.evaluate(market, [4, 4], ties=ties).value == pytest.approx(profit)


def test_equal_margins_go_to_the_first_product_despite_rounding():
    market = fp.Market.from_arrays([[1.3, 1.2]], 1, [0.1, 0], 0, 1)
    assert 0.3 - 0.1 < 0.2
    assert fp.evaluate(market, [0.3, 0.2]).choices.tolist() == [0]


@pytest.mark.parametrize("money", [1e-4, 1, 1e9])
@pytest.mark.parametrize("utility", [1e-9, 1, 1e12])
def test_the_tolerance_scales_with_the_data(money, utility):
    market = fp.Market.from_arrays([0.3 * utility], utility / money, 0, 0, 1e6 * money)
    assert fp.evaluate(market, [(0.1 + 0.2) * money]).shares["Product 1"] == 1
    assert fp.evaluate(market, [0.3 * (1 + 1e-9) * money]).shares["Product 1"] == 0


def test_a_product_that_is_ruled_out_does_not_blur_ties():
    market = fp.Market.from_arrays([[5, -1e15]], 1, 0, 0, 10)
    assert fp.evaluate(market, [5.001, 1]).value == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": [1]}, "one number per own product"),
        ({"prices": [1, np.nan]}, r"prices\[1\] is nan"),
        ({"ambiguity": "chi2"}, "ambiguity must be None or a set"),
        ({"ambiguity": fp.ambiguity.Mean()}, "needs the consumers' tastes"),
        ({"penalty": 0.5}, "penalty must be None"),
        ({"penalty": fp.QuadraticPenalty(-1, 0)}, "weight must be zero or more"),
        ({"ties": "optimist"}, "Did you mean 'optimistic'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    market = fp.Market.from_arrays([[4, 4]], 1, 1, 0, 10)
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.evaluate(market, **{"prices": [1, 1]} | arguments)
