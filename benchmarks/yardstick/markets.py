"""Seeded benchmark markets as plain arrays.

Consumer type i gets utility `intercepts[i, j] - slopes[i, j] * price[j]` from own product j.
The best alternative (a rival, or buying nothing) is already subtracted, so it has utility 0.
"""

import csv
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

_SHELF_RIVALS = "001010100", "001011001", "000100100"


class Arrays(NamedTuple):
    intercepts: np.ndarray
    slopes: np.ndarray
    costs: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    tastes: np.ndarray | None = None


def parking(types: int, products: int, seed: int) -> Arrays:
    """Mixed-logit parking market with the coefficients that Haering et al. (2024) price on.

    Half the products are street parking, half underground; their price slopes differ.
    """
    rng = np.random.default_rng(seed)
    access = rng.normal(-0.788, 1.064, types)
    fee = rng.normal(-32.328, 14.168, types)
    while (wrong := fee > 0).any():
        fee[wrong] = rng.normal(-32.328, 14.168, wrong.sum())
    origin, new_car, low_income, resident = (rng.random(types) < q for q in (0.447, 0.376, 0.70, 0.533))
    free = 10 * access - 6.12 - 5.762 * origin + rng.gumbel(size=types)
    street = (32 + 10 * access, -fee + 10.995 * low_income + 11.44 * resident)
    garage = (34 + 5 * access + 4.037 * new_car, -fee + 13.729 * low_income + 10.668 * resident)
    intercepts, slopes = [], []
    for (base, slope), count in ((street, products // 2), (garage, products - products // 2)):
        for k in range(count):
            intercepts.append(base - 0.612 * (10 + 3 * k) + rng.gumbel(size=types) - free)
            slopes.append(slope)
    zero = np.zeros(products)
    return Arrays(np.column_stack(intercepts), np.column_stack(slopes), zero, zero, zero + 2)


def camera(products: int) -> Arrays:
    """Up to eight invented cameras against three rivals, for the 314 price-averse respondents."""
    worths = _price_averse_respondents()
    features = ["00000", "11000", "11111", "00101", "10110", "01011", "10001", "01100"][:products]
    own = np.array([list("1000" + row) for row in features], float)
    return _cameras(worths, own, ("010010100", "001011001", "000100100"))


def shelf(types: int, products: int, seed: int) -> Arrays:
    """Up to 64 cameras of two brands, many of them near copies. Beyond 314 types, respondents repeat with noise."""
    survey = _price_averse_respondents()
    rng = np.random.default_rng(seed)
    if types <= len(survey):
        worths = survey[rng.permutation(len(survey))[:types]]
    else:
        worths = survey[rng.integers(0, len(survey), types)]
        worths[:, :9] += rng.normal(0, 0.5, (types, 9)) * survey[:, :9].std(0)
        worths[:, 9] *= np.exp(rng.normal(0, 0.3, types))
    return _cameras(worths, _shelf_features(rng, products), _SHELF_RIVALS)


def drawn(types: int, products: int, seed: int) -> Arrays:
    """`shelf` as `estimate` leaves it, for logit: posterior draws. Beyond 6,640 types, draws repeat with noise."""
    draws = np.loadtxt(Path(__file__).parent / "draws.csv.gz", delimiter=",", skiprows=1)[:, -10:]
    rng = np.random.default_rng(seed)
    worths, own = draws[np.resize(rng.permutation(len(draws)), types)], _shelf_features(rng, products)
    repeats = worths[len(draws) :]
    repeats[:, :9] += rng.normal(0, 0.1, repeats[:, :9].shape) * draws[:, :9].std(0)
    return _cameras(worths, own, _SHELF_RIVALS, np.logaddexp)


def _shelf_features(rng: np.random.Generator, products: int) -> np.ndarray:
    codes = rng.permutation(64)[:products]
    return np.array([[code < 32, code >= 32, 0, 0] + [code >> bit & 1 for bit in range(5)] for code in codes], float)


def _price_averse_respondents() -> np.ndarray:
    with (files("firmprice") / "data/camera/tastes.csv").open() as file:
        worths = np.array([row[1:] for row in list(csv.reader(file))[1:]], float)
    return worths[worths[:, -1] < 0]


def _cameras(worths: np.ndarray, own: np.ndarray, rival_features: tuple[str, ...], best=np.maximum) -> Arrays:
    products, rivals = len(own), np.array([list(row) for row in rival_features], float)
    slope = -worths[:, -1:] / 100
    other = best.reduce(worths[:, :9] @ rivals.T - slope * [179, 229, 129], axis=1, initial=0)
    costs = 50 + own[:, 4:] @ [20, 25, 10, 8, 10]
    intercepts = worths[:, :9] @ own.T - other[:, None]
    return Arrays(intercepts, np.repeat(slope, products, 1), costs, np.full(products, 79.0), np.full(products, 279.0))


def single(types: int, seed: int) -> Arrays:
    """The paper's Example 5.3: one own product, two rivals."""
    xi = np.random.default_rng(seed).uniform(1, 7, (types, 3))
    other = np.maximum(0, (xi @ [[1, 1], [1, 3], [-2, -4]]).max(1))
    return Arrays((xi @ [1, 5, 0] - other)[:, None], xi[:, 2:], np.array([2.0]), np.ones(1), np.array([9.0]), xi)


def line(types: int, products: int, seed: int) -> Arrays:
    """The paper's Example 5.4: a quality ladder against one rival. The paper gives no qualities or costs."""
    rng = np.random.default_rng(seed)
    quality = np.sort(rng.uniform(1, 7, products))
    costs = (1 + 0.4 * quality + rng.uniform(-0.3, 0.3, products)).round(2)
    xi = rng.uniform(1, 7, (types, 3))
    other = np.maximum(0, xi @ [1, 3, -4])
    intercepts = xi[:, :1] + xi[:, 1:2] * quality - other[:, None]
    return Arrays(intercepts, np.repeat(xi[:, 2:], products, 1), costs, np.ones(products), np.full(products, 9.0), xi)


def moment_rows(tastes: np.ndarray, gamma1: float) -> np.ndarray:
    """Psi of the mean-dispersion set with mean 4, covariance 3 I and gamma2 = 1: E[Psi] <= 0."""
    return np.column_stack([tastes - 4 - gamma1, ((tastes - 4) ** 2).sum(1) / 3 - 1])
