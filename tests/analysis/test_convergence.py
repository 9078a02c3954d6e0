import numpy as np
import pytest

import firmprice as fp
from benchmarks.yardstick.markets import single
from firmprice import analysis
from firmprice.ambiguity import ChiSquare, Mean, MeanDispersion, Segments

AMBIGUITY = MeanDispersion([4, 4, 4], 3, 1, 1)
PENALTY = fp.QuadraticPenalty(1 / 81, [3])


def market_of(types, seed=1):
    arrays = single(types, seed)
    return fp.Market.from_arrays(*arrays[:5], tastes=arrays.tastes)


def two_point_market():
    """Only the type with taste 1 buys, at a price up to 1, so the value is the mean taste."""
    return fp.Market.from_arrays([0, 1], 1, 0, 0, 1, tastes=[0, 1])


def test_a_larger_support_gives_the_adversary_more_room():
    table = analysis.support_convergence(market_of(200), AMBIGUITY, [1, 50, 100, 200], PENALTY)
    assert list(table["status"]) == ["empty", "optimal", "optimal", "optimal"]
    assert table["widening"][0] > 0
    assert table["value"][1:].is_monotonic_decreasing
    assert table["value"][1] == pytest.approx(fp.solve(market_of(50), AMBIGUITY, PENALTY).value, rel=1e-4)


def test_the_support_grows_under_fixed_moments_and_per_type_inputs():
    market = market_of(40)
    fixed = Mean(market.tastes.mean(axis=0), 0.1)
    by_type = fp.QuadraticPenalty(np.linspace(0, 0.1, 40), [3])
    table = analysis.support_convergence(market, Mean(gamma1=0.1), [20], by_type)
    expected = fp.solve(market_of(20), fixed, fp.QuadraticPenalty(np.linspace(0, 0.1, 40)[:20], [3]))
    assert table["value"][0] == pytest.approx(expected.value, rel=1e-4)
    table = analysis.support_convergence(market, Segments(0.1, np.arange(40) % 2), [20])
    assert table["value"][0] == pytest.approx(fp.solve(market_of(20), Segments(0.1, np.arange(20) % 2)).value, rel=1e-4)


def test_shifted_moments_match_a_direct_solve():
    table = analysis.moment_convergence(market_of(100), AMBIGUITY, [(0.2, 2), (0, 0)], PENALTY)
    direct = [
        fp.solve(market_of(100), MeanDispersion(4 + a, 3 + b, 1, 1), PENALTY).value for a, b in [(0.2, 2), (0, 0)]
    ]
    assert list(table["value"]) == pytest.approx(direct, rel=1e-4)


def test_the_value_converges_as_the_sample_grows():
    table = analysis.sample_convergence(two_point_market(), Mean(sides="both"), [10, 4000], repeats=12)
    errors = (table["value"] - 0.5).abs().groupby(table["size"]).mean()
    assert errors[4000] < 0.015 < errors[10]


def test_statistical_robustness_where_the_value_is_the_sample_mean():
    table = analysis.statistical_robustness(
        two_point_market(), Mean(sides="both"), [[0.0]], levels=[0, 0.4], size=2000, repeats=6
    )
    assert list(table["data_distance"]) == pytest.approx([0, 0.2])
    assert list(table["value_distance"]) == pytest.approx([0, 0.2], abs=0.01)
    assert list(table["unsolved"]) == [0, 0]


def test_the_distance_between_large_populations():
    population = fp.discretise([(0, 0.5)], 5000)
    table = analysis.statistical_robustness(
        two_point_market(), Mean(sides="both"), population + 0.5, population=population, levels=[1], repeats=2
    )
    assert table["data_distance"][0] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda m: analysis.support_convergence(m, None, [3]), "has 2 types"),
        (lambda m: analysis.support_convergence(m, None, 2), "list of whole numbers"),
        (lambda m: analysis.moment_convergence(m, ChiSquare(1), [(0, 0)]), "varies moments"),
        (lambda m: analysis.moment_convergence(m, Mean(), [0, 1]), "pairs"),
        (lambda m: analysis.sample_convergence(m, ChiSquare(1), [5]), "estimates moments"),
        (lambda m: analysis.statistical_robustness(m, Mean(), [[0, 1]]), "2 columns"),
        (lambda m: analysis.statistical_robustness(m, Mean(), [[0]], levels=[2]), "from 0 to 1"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        attempt(two_point_market())
