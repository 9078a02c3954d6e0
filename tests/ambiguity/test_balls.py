import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import firmprice as fp
from firmprice.ambiguity import KL, CVaR, Segments, TotalVariation, Wasserstein
from tests import oracle

BALLS = [KL, TotalVariation, CVaR, Wasserstein, Segments]


def segmented(case):
    return replace(case.market(), segments=np.arange(len(case.weights)) % 2)


@pytest.mark.parametrize("ball", BALLS)
def test_radius_zero_is_nominal(ball):
    market = segmented(oracle.random_case(3, types=8, products=2, grid=True))
    assert fp.solve(market, ball(0)).value == pytest.approx(fp.solve(market).value)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("ball", BALLS)
def test_search_proves_the_best_grid_point(ball, seed):
    case = oracle.random_case(seed, products=2, grid=True)
    market, ambiguity = segmented(case), ball(0.15)
    adversary = ambiguity.bind(market)
    best = max(adversary.worst_case(row).value for row in oracle.profits(case, oracle.grid_points(case)))
    solution = pickle.loads(pickle.dumps(fp.solve(market, ambiguity, gap=0)))
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(best, abs=1e-7 * case.step)
    assert solution.upper_bound >= best - 1e-9 * case.step


@pytest.mark.parametrize("ball", BALLS)
@pytest.mark.parametrize("radius", [-0.1, float("nan"), "0.1", None])
def test_a_bad_radius_is_refused(ball, radius):
    with pytest.raises(fp.FirmpriceError, match="radius"):
        ball(radius)


def test_cvar_must_keep_some_consumers():
    with pytest.raises(fp.FirmpriceError, match="below 1"):
        CVaR(1)


@pytest.mark.parametrize(
    ("labels", "message"),
    [(None, "needs each consumer's segment"), (["a"], "one per consumer type"), (["a", None], "position 1")],
)
def test_segments_need_a_label_for_every_type(labels, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.evaluate(fp.Market.from_arrays([1, 2], 1, 0, 0, 2), [1], Segments(0.1, labels))


def test_a_segment_without_weight_keeps_none():
    market = fp.Market.from_arrays([0, 2, 0], 1, 0, 0, 2, weights=[1, 1, 0])
    result = fp.evaluate(market, [2], Segments(0.1, ["low", "high", "absent"]))
    assert result.worst_case_weights == pytest.approx([0.6, 0.4, 0])


def test_wasserstein_without_tastes_measures_distance_on_the_utilities():
    # The intercepts are 2 standard deviations apart, and the slopes do not vary.
    market = fp.Market.from_arrays([1, 3], 1, 0, 0, 3)
    assert fp.evaluate(market, [3], Wasserstein(0.2)).worst_case_weights == pytest.approx([0.6, 0.4])


def test_wasserstein_uses_only_the_named_columns():
    market = fp.Market.from_arrays([1, 3], 1, 0, 0, 3, tastes=[[0, 5], [1, 9]])
    assert fp.evaluate(market, [3], Wasserstein(0.2, ["xi2"])).value == pytest.approx(3 * 0.4)
    assert fp.evaluate(market, [3], Wasserstein(0.2)).value == pytest.approx(3 * (0.5 - 0.2 / 8**0.5))
    with pytest.raises(fp.FirmpriceError, match="xi2"):
        fp.evaluate(market, [3], Wasserstein(0, ["xi22"]))


@pytest.mark.parametrize("radius", [0.001, 0.3, 1.5, 30])
@pytest.mark.parametrize("levels", [4, 600])
def test_wasserstein_finds_moves_beyond_the_nearest_neighbours(levels, radius):
    rng = np.random.default_rng(levels)
    tastes = rng.normal(size=(600, 3))
    tastes[:80] = tastes[0]
    payoffs = np.argsort(np.argsort(tastes.sum(axis=1))) * levels // 600 / levels
    market = fp.Market.from_arrays(np.ones(600), 1, 0, 0, 1, tastes=tastes)
    worst = Wasserstein(radius).bind(market).worst_case(payoffs)
    points, price = tastes / tastes.std(axis=0), worst.multipliers["radius"]
    assert worst.value == pytest.approx((payoffs + price * cdist(points, points)).min(axis=1).mean() - price * radius)


def test_wasserstein_needs_no_table_of_all_pairs():
    tastes = np.random.default_rng(0).normal(size=(10_000, 3))
    market = fp.Market.from_arrays(tastes[:, 0], 1, 0, 0, 2, tastes=tastes)
    tracemalloc.start()
    result = fp.evaluate(market, [0.5], Wasserstein(0.1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < result.value < result.expected_profit
    assert peak < 10_000**2
