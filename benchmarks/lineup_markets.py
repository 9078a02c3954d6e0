"""A market of bags with yes-or-no features, at the size of Bertsimas and Mišić's (2019) experiment."""

import numpy as np

import firmprice as fp

PRICES = np.arange(70, 101, 5)


def bags(features, types, seed, candidates=None):
    """Every combination of the features, or a sample of them, against three rivals. Utilities are in money."""
    rng = np.random.default_rng(seed)
    feature_costs = rng.uniform(1, 5, features)
    slopes = rng.lognormal(0, 0.5, (types, 1))
    worths = rng.normal(rng.uniform(0, 8, features), rng.uniform(5, 12, features), (types, features))
    codes = rng.permutation(2**features)[:candidates]
    own, rivals = (each[:, None] >> np.arange(features) & 1 for each in (codes, rng.integers(0, 2**features, 3)))
    none = rng.normal(-85, 15, (types, 1)) * slopes + worths.sum(axis=1, keepdims=True) / 2
    other = np.maximum(none, (worths @ rivals.T - slopes * [70, 85, 100]).max(axis=1, keepdims=True))
    return fp.Market.from_arrays(worths @ own.T - other, slopes, 35 + own @ feature_costs, 70, 100, step=5)
