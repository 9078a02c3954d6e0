"""The paper's small markets, typed in apart from the product's own copies."""

import numpy as np

import firmprice as fp

PENALTY_5_2 = fp.QuadraticPenalty(1 / 64, [5, 4])


def example_5_2():
    tastes = np.array([[3.0, 3, 1], [2, 2, 1], [1, 1, 2]])
    return fp.Market.from_characteristics(
        tastes,
        [5, 2, 3, 1],
        [5, 3],
        1,
        9,
        partworths=tastes[:, 1],
        sensitivity=lambda xi: xi[:, 2],
        shocks=lambda xi: xi[:, 0],
        rival_prices=[3, 0.5],
        weights=[6, 1, 1],
    )
