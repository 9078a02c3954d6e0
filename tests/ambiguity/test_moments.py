"""Errors of the mean and mean-dispersion sets. Their worst cases are tested against CVXPY beside this file."""

import re

import numpy as np
import pytest

import firmprice as fp
from firmprice.ambiguity import Mean, MeanDispersion


def market_with(tastes):
    return fp.Market.from_arrays(np.arange(len(tastes)), 1, 0, 0, 9, tastes=tastes)


def test_an_empty_mean_set_gives_the_least_widening():
    market = market_with([[4, 0], [0, 4]])
    with pytest.raises(fp.EmptyAmbiguitySetError, match=r"Raise gamma1 by 0\.75, to 1\.") as caught:
        fp.solve(market, Mean([1, 1], 0.25))
    assert caught.value.widening == pytest.approx(0.75)
    assert fp.evaluate(market, [1], Mean([1, 1], 1)).worst_case_weights == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("seed", range(8))
def test_each_widening_that_is_offered_mends_the_set_and_less_does_not(seed):
    market = market_with(np.random.default_rng(seed).uniform(1, 7, (200, 3)))
    with pytest.raises(fp.EmptyAmbiguitySetError) as caught:
        fp.evaluate(market, [1], MeanDispersion(2, 3, 0, 0.001))
    gamma1, gamma2 = map(float, re.search(r"to ([\d.]+\d) and ([\d.]+\d)", str(caught.value)).groups())
    assert fp.evaluate(market, [1], MeanDispersion(2, 3, gamma1, gamma2)).worst_case_weights.sum() == pytest.approx(1)
    with pytest.raises(fp.EmptyAmbiguitySetError):
        fp.evaluate(market, [1], MeanDispersion(2, 3, 0.999 * gamma1, 0.999 * gamma2))


@pytest.mark.parametrize(
    ("ambiguity", "message"),
    [
        (MeanDispersion(), "singular: 'xi1', 'xi3' is constant or follows"),
        (MeanDispersion(covariance=np.ones((3, 3))), "singular or not positive definite"),
        (MeanDispersion(covariance=np.triu(np.ones((3, 3)))), "not symmetric"),
        (MeanDispersion(covariance=np.eye(2)), "a row and a column for each of the 3"),
        (Mean([1, 2]), "one number for each of the 3"),
        (Mean(columns=["xi4"]), "'xi4' is not in the tastes"),
        (Mean(gamma1=-1), "gamma1 must be at least 0"),
        (Mean(sides="two"), "Unknown sides"),
    ],
)
def test_bad_moments_are_named(ambiguity, message):
    tastes = np.random.default_rng(0).random((9, 3))
    tastes[:, 2] = 2 * tastes[:, 0]
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.evaluate(market_with(tastes), [1], ambiguity)
