"""The markets of Examples 5.2, 5.3 and 5.4, where type ξ gets ξ₁ + ξ₂ · quality − ξ₃ · price from a product."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from firmprice.ambiguity import MeanDispersion
from firmprice.api.market import Market
from firmprice.model import QuadraticPenalty
from firmprice.model.support import discretise
from firmprice.numerics.arrays import Floats

TASTE_BOX = [(1, 7)] * 3
PENALTY_5_2 = QuadraticPenalty(1 / 64, [5, 4])
# By the mean of the ambiguity set. The worst case is not unique, and the stress test depends on which one it uses.
WORST_CASES_5_2 = {(2.2, 2.2, 1.0): (0, 0.5, 0.5), (2.625, 2.625, 1.125): (0, 0.375, 0.625)}
PENALTY_5_3 = QuadraticPenalty(1 / 81, [3])
AMBIGUITY_5_3 = MeanDispersion(mean=4, covariance=3, gamma1=1, gamma2=1)
AMBIGUITY_5_4 = MeanDispersion(mean=4, covariance=3, gamma1=0.5, gamma2=1)


def example_5_2() -> Market:
    tastes = np.array([[3.0, 3, 1], [2, 2, 1], [1, 1, 2]])
    return _market(tastes, [5, 2, 3, 1], [5, 3], [3, 0.5], ["A", "B"], weights=[6, 1, 1])


def example_5_3(types: int, seed: int) -> Market:
    return _market(discretise(TASTE_BOX, types, seed=seed), [5, 1, 3], [2], [2, 4], ["A"])


def example_5_4(types: int) -> Market:
    """The paper does not give its qualities and costs. These are those of the `line` benchmark market with seed 0."""
    rng = np.random.default_rng(0)
    qualities = np.sort(rng.uniform(1, 7, 10))
    costs = (1 + 0.4 * qualities + rng.uniform(-0.3, 0.3, 10)).round(2)
    return _market(rng.uniform(1, 7, (types, 3)), [*qualities, 3], costs, [4], [str(j + 1) for j in range(10)])


def _market(
    tastes: Floats,
    qualities: ArrayLike,
    costs: ArrayLike,
    rival_prices: ArrayLike,
    products: Sequence[str],
    weights: ArrayLike | None = None,
) -> Market:
    return Market.from_characteristics(
        tastes,
        qualities,
        costs,
        lower=1,
        upper=9,
        shocks=tastes[:, 0],
        partworths=tastes[:, 1],
        sensitivity=tastes[:, 2],
        rival_prices=rival_prices,
        weights=weights,
        products=products,
    )
