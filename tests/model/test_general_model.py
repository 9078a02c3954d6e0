"""Ways to build the paper's general model, and the checks on users' functions."""

import numpy as np
import pytest
from scipy import stats

import firmprice as fp
from tests.paper_examples import example_5_2


def example_2_4():
    intercepts, slopes = np.array([[3, 3, 3], [6, 7, 2]]), np.array([[1, 2, 0], [2, 1, 0]])
    return fp.Market.from_characteristics(
        [1, 2], np.eye(3), [0.5, 2.5], [1, 2], [3, 4], partworths=intercepts, sensitivity=slopes, rival_prices=[1]
    )


def test_example_2_4_gives_its_stated_choices():
    assert fp.sparse_solution(example_2_4(), [1, 3]).tolist() == [[0, 0, 1], [1, 0, 0]]
    assert fp.sparse_solution(example_2_4(), [1, 3], "even").tolist() == [[0, 0, 1], [0.5, 0.5, 0]]


def test_ties_follow_the_margin():
    assert fp.sparse_solution(example_2_4(), [1.25, 3.5])[1].tolist() == [0, 1, 0]
    assert fp.sparse_solution(example_2_4(), [1.25, 3.5], "pessimistic")[1].tolist() == [1, 0, 0]
    # Below cost, the firm lets an indifferent consumer go.
    assert fp.sparse_solution(example_5_2(), [2.5, 4])[2].tolist() == [0, 0, 0, 1]
    assert fp.sparse_solution(fp.Market.from_arrays([1], 1, 0, 0, 3), [2]).tolist() == [[0]]


def test_partworths_and_shocks_may_differ_by_product():
    rng = np.random.default_rng(0)
    tastes, features, worths = rng.random((4, 2)), rng.random((3, 2)), rng.random((4, 3, 2))
    market = fp.Market.from_characteristics(
        tastes, features, 0, 0, 1, partworths=worths, sensitivity=2, shocks=lambda xi: xi[:, :1] * [1, 2, 3]
    )
    expected = [[worths[i, j] @ features[j] - 1 + tastes[i, 0] * (j + 1) for j in range(3)] for i in range(4)]
    assert market.utility.at(np.full(3, 0.5)) == pytest.approx(np.array(expected))


def test_a_function_market_equals_its_linear_twin():
    linear = example_5_2()

    def utility(prices, xi):
        return xi[:, :1] + xi[:, 1:2] * [5, 2, 3, 1] - xi[:, 2:] * prices

    market = fp.Market.from_function(
        utility, linear.tastes, {"A": 5, "B": 3}, 1, 9, monotone=True, rival_prices=[3, 0.5], weights=linear.weights
    )
    assert market.options == ("A", "B", "Rival 1", "Rival 2", "No purchase")
    for prices in ([7, 4], [2, 1], [9, 1]):
        assert fp.sparse_solution(market, prices).tolist() == fp.sparse_solution(linear, prices).tolist()
    assert fp.evaluate(market.take(np.array([1])), [7, 4]).value == 2


@pytest.mark.parametrize(
    ("utility", "message"),
    [
        (lambda p, xi: xi + np.sin(p), "both rises and falls"),
        (lambda p, xi: xi - p - p.sum(), "changes another product"),
        (lambda p, xi: xi[:, 0], "gave shape"),
        (lambda p, xi: xi - np.log(p - 1), "finite"),
        (lambda p: p, "raised TypeError"),
        (lambda p, xi: np.negative(p, out=p) + xi, "leave its input unchanged"),
        ("u", "must be a function"),
    ],
)
def test_a_faulty_utility_function_is_named(utility, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.Market.from_function(utility, [1, 2, 3], [0, 0], 1, 9, monotone=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"profit_utility": fp.IncreasingUtility(np.square)}, "does not rise"),
        ({"profit_utility": fp.IncreasingUtility(np.exp, concave=True)}, "not concave"),
        ({"profit_utility": fp.IncreasingUtility(np.sqrt)}, "finite"),
        ({"profit_utility": fp.IncreasingUtility(np.sum)}, "one number per margin"),
        ({"profit_utility": fp.LogUtility(4)}, "whole wealth"),
        ({"profit_utility": fp.ExponentialUtility(50)}, "Lower the aversion"),
        ({"penalty": fp.ConvexPenalty(lambda p, _: np.sqrt(p).sum())}, "not convex"),
        ({"penalty": fp.ConvexPenalty(lambda p, _: p[0] - 5)}, "zero or more"),
        ({"penalty": fp.ConvexPenalty(lambda p, _: p)}, "one per type"),
    ],
)
def test_a_faulty_objective_is_named(arguments, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.evaluate(example_5_2(), [7, 4], **arguments)


def test_bounds_on_a_users_penalty_hold_at_its_kinks():
    market, rng = example_5_2(), np.random.default_rng(0)
    penalty = fp.ConvexPenalty(lambda p, xi: np.abs(p - 5).max() + xi[:, 0] * abs(p[0] - p[1])).bind(market)
    points = rng.uniform(1, 9, (500, 2))
    heights = np.array([penalty.at(prices) for prices in points])
    for point in np.array([[5.0, 5], [3, 3], [1, 9], [2, 7]]):
        height, gradient = penalty.tangent(point, market.lower, market.upper)
        assert (heights >= height + (points - point) @ gradient.T).all()
        assert height == pytest.approx(penalty.at(point), abs=1e-3)
    assert (heights >= penalty.least(market.lower, market.upper)).all()


@pytest.mark.parametrize(
    ("support", "methods"),
    [
        ([(1, 7), (0, 2)], ("random", "sobol")),
        ([stats.norm(4, 2), (0, 2)], ("random", "sobol")),
        (stats.multivariate_normal([4, 1], [[2, 1], [1, 1]]), ("random", "sobol")),
        (lambda rng, size: rng.gamma([4, 1], size=(size, 2)), ("random",)),
    ],
)
def test_a_support_is_discretised(support, methods):
    for method in methods:
        points = fp.discretise(support, 2000, method, seed=3)
        assert points.mean(axis=0) == pytest.approx([4, 1], abs=0.01 if method == "sobol" else 0.15)
        assert (points == fp.discretise(support, 2000, method, seed=3)).all()
        assert fp.discretise(support, 1, method).shape == (1, 2)


def test_a_larger_table_extends_a_smaller_one():
    for method in ("random", "sobol"):
        assert (fp.discretise([(1, 7)] * 3, 50, method)[:20] == fp.discretise([(1, 7)] * 3, 20, method)).all()


@pytest.mark.parametrize(
    ("support", "method", "message"),
    [
        ([(7, 1)], "random", "not a .low, high. pair"),
        ((1, 7), "random", "not a .low, high. pair"),
        (3, "random", "cannot be"),
        (lambda rng, size: np.ones((3, 2)), "random", "3 rows for 5"),
        (stats.dirichlet([1, 1]), "sobol", "Sobol points need"),
    ],
)
def test_a_faulty_support_is_named(support, method, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.discretise(support, 5, method)


def test_rules_cannot_carry_a_monotone_utility_past_its_turn():
    market = fp.Market.from_function(lambda p, xi: xi + (p - 5) ** 2, [-4, -1], 0, 0, 5, monotone=True)
    assert market.with_rules(upper=9).upper == 5
