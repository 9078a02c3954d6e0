"""Each set against a CVXPY model of its definition, and against its own dual."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, rel_entr

import firmprice as fp
from firmprice.ambiguity import KL, ChiSquare, CVaR, Mean, MeanDispersion, Segments, TotalVariation, Wasserstein

KINDS = ["chi2", "kl", "total-variation", "cvar", "wasserstein", "segments", "mean", "mean-dispersion"]


def draw(seed):
    """A market with zero weights and duplicate rows, and payoffs that take few values or all differ."""
    rng = np.random.default_rng(seed)
    types = [4, 9, 25, 70][seed % 4]
    tastes = rng.normal(size=(types, 2)) * [1, 100]
    tastes[-1] = tastes[0]
    weights = rng.integers(0, 4, types) + (np.arange(types) < 3)
    payoffs = rng.normal(size=types) if seed % 3 == 0 else rng.choice([-1, 0, 0.5, 2], types)
    market = fp.Market.from_arrays(np.ones(types), 1, 0, 0, 1, weights, tastes)
    return market, payoffs, rng.choice([0.003, 0.05, 0.3, 0.9])


def definition(kind, market, radius, pi):
    """The set, its constraints on `pi`, and its dual objective as a function of payoffs and multipliers."""
    w, tastes = market.weights, market.tastes
    live = w > 0
    dead = [pi[~live] == 0] if not live.all() else []
    centred = tastes - w @ tastes
    if kind == "chi2":

        def dual(f, m):
            loss = w @ np.maximum(m["threshold"] - f, 0) ** 2
            return m["threshold"] - np.sqrt((1 + radius) * loss)

        return ChiSquare(radius), [cp.norm((pi - w)[live] / np.sqrt(w[live])) <= radius**0.5, *dead], dual
    if kind == "kl":

        def dual(f, m):
            price = m["radius"]
            return -price * (logsumexp(-f[live] / price, b=w[live]) + radius) if price else f[live].min()

        return KL(radius), [cp.sum(cp.rel_entr(pi[live], w[live])) <= radius, *dead], dual
    if kind == "total-variation":
        return (
            TotalVariation(radius),
            [cp.norm1(pi - w) <= 2 * radius],
            lambda f, m: w @ np.minimum(f, f.min() + m["radius"]) - radius * m["radius"],
        )
    if kind == "cvar":
        caps = w / (1 - radius)
        return CVaR(radius), [pi <= caps], lambda f, m: (f + m["cap"]).min() - caps @ m["cap"]
    if kind == "wasserstein":
        points = centred / np.sqrt(w @ centred**2)
        distances, plan = cdist(points, points), cp.Variable((len(w), len(w)), nonneg=True)
        return (
            Wasserstein(radius),
            [plan.sum(axis=1) == w, plan.sum(axis=0) == pi, cp.vdot(plan, distances) <= radius],
            lambda f, m: w @ (f + m["radius"] * distances).min(axis=1) - radius * m["radius"],
        )
    if kind == "segments":
        labels = np.arange(len(w)) % 3
        own, shares = np.bincount(labels, w), cp.Variable(3)
        least, most = np.maximum(own - radius, 0), np.minimum(own + radius, 1)

        def dual(f, m):
            means = np.bincount(labels, w * f) / own
            net = (means - m["least_share"] + m["most_share"]).min()
            return net + least @ m["least_share"] - most @ m["most_share"]

        within = pi == cp.multiply(shares[labels], w / own[labels])
        return Segments(radius, labels), [within, cp.abs(shares - own) <= radius], dual
    rows, ambiguity = centred - radius, Mean(gamma1=radius)
    if kind == "mean-dispersion":
        spread = np.einsum("ij,jk,ik->i", centred, np.linalg.inv((centred.T * w) @ centred), centred)
        rows, ambiguity = np.column_stack([rows, spread - 2.1]), MeanDispersion(gamma1=radius, gamma2=2.1)
    return ambiguity, [rows.T @ pi <= 0], lambda f, m: (f + rows @ np.concatenate(list(m.values()))).min()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", KINDS)
def test_worst_case_matches_cvxpy_with_no_duality_gap(kind, seed):
    market, payoffs, radius = draw(seed)
    pi = cp.Variable(len(payoffs), nonneg=True)
    ambiguity, constraints, dual = definition(kind, market, radius, pi)
    expected = cp.Problem(cp.Minimize(payoffs @ pi), [cp.sum(pi) == 1, *constraints]).solve(cp.CLARABEL)
    adversary = ambiguity.bind(market)
    for unit in (0.01, 1e6, 1):
        worst = adversary.worst_case(payoffs * unit)
        assert worst.value / unit == pytest.approx(expected, abs=2e-6)
        assert dual(payoffs * unit, worst.multipliers) / unit == pytest.approx(worst.value / unit, abs=1e-9)
        assert worst.weights @ payoffs == pytest.approx(worst.value / unit, abs=1e-12)
        assert worst.weights.min() >= 0
        assert worst.weights.sum() == pytest.approx(1, abs=1e-12)
        assert all(np.min(value) >= 0 for name, value in worst.multipliers.items() if name != "threshold")
    assert cp.Problem(cp.Minimize(cp.norm_inf(pi - worst.weights)), constraints).solve(cp.CLARABEL) < 1e-6


@pytest.mark.parametrize("radius", [1e-18, 1e-12, 1e-6, np.log(2) - 1e-13, np.log(2), 50])
def test_kl_stays_inside_the_ball_at_extreme_radii(radius):
    market = fp.Market.from_arrays([1, 1], 1, 0, 0, 1)
    worst = KL(radius).bind(market).worst_case(np.array([0.0, 1.0]))
    assert rel_entr(worst.weights, 0.5).sum() <= radius + 1e-14
    assert worst.value == pytest.approx(0.5 - np.sqrt(radius / 2) if radius < 0.1 else 0, abs=1e-9)
