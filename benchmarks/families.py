"""Seeded markets beyond the yardstick's: candidates for a line-up, and four families of unit-demand market.

The first three of those follow the random models that Fernandes, Ferreira, Franco and Schouery describe for envy-free
pricing. Each gives a square table of valuations.
"""

import numpy as np

from benchmarks.yardstick.markets import Arrays


def characteristics(size: int, rng: np.random.Generator) -> np.ndarray:
    """A type wants the products that have none of the features it dislikes, at about their market prices."""
    features = round(np.log(min(8 / size, 0.5)) / np.log(7 / 8))
    wanted = (rng.integers(8, size=(size, 1, features)) != rng.integers(8, size=(size, features))).all(axis=2)
    return wanted * _scattered(rng.uniform(1, 100, size), rng)


def neighbourhood(size: int, rng: np.random.Generator) -> np.ndarray:
    """Types and products lie in a square, and a type values the products near it by how near they are."""
    distances = np.linalg.norm(rng.random((size, 1, 2)) - rng.random((size, 2)), axis=2)
    return (distances <= np.sqrt(8 / (np.pi * size))) * (1 + 10 * rng.uniform(1, 3, (size, 1)) / distances)


def popularity(size: int, rng: np.random.Generator) -> np.ndarray:
    """Interest attracts interest, and a popular product is cheap."""
    wanted = np.zeros((size, size), bool)
    while wanted.sum() < min(8 * size, size**2 / 2):
        appeal = wanted.sum(axis=0) + 1
        wanted[rng.integers(size), rng.choice(size, p=appeal / appeal.sum())] = True
    return wanted * _scattered(rng.uniform(0, 200, size) / np.maximum(wanted.sum(axis=0), 1), rng)


def dense(size: int, rng: np.random.Generator) -> np.ndarray:
    return rng.integers(512, 1024, (size, size)).astype(float)


FAMILIES = {family.__name__: family for family in (characteristics, neighbourhood, popularity, dense)}


def _scattered(prices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return 1 + np.abs(rng.normal(prices, prices / 4, (len(prices), len(prices))))


def unit_demand(family: str, size: int, seed: int) -> Arrays:
    valuations = FAMILIES[family](size, np.random.default_rng(seed))
    return Arrays(valuations, 1, 0, 0, np.ceil(valuations.max(axis=0)) + 1)


def bags(features: int, types: int, seed: int, candidates: int | None = None) -> Arrays:
    """Every combination of the features, or a sample of them, against three rivals. Utilities are in money."""
    rng = np.random.default_rng(seed)
    feature_costs = rng.uniform(1, 5, features)
    slopes = rng.lognormal(0, 0.5, (types, 1))
    worths = rng.normal(rng.uniform(0, 8, features), rng.uniform(5, 12, features), (types, features))
    codes = rng.permutation(2**features)[:candidates]
    own, rivals = (each[:, None] >> np.arange(features) & 1 for each in (codes, rng.integers(0, 2**features, 3)))
    none = rng.normal(-85, 15, (types, 1)) * slopes + worths.sum(axis=1, keepdims=True) / 2
    other = np.maximum(none, (worths @ rivals.T - slopes * [70, 85, 100]).max(axis=1, keepdims=True))
    return Arrays(worths @ own.T - other, slopes, 35 + own @ feature_costs, 70, 100)
