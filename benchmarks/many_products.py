"""`auto` on 100 products and 100 types, in four families of unit-demand market: the value, the bound and the time.

The first three follow the random models that Fernandes, Ferreira, Franco and Schouery describe for envy-free pricing.
Run with `python -m benchmarks.many_products`.
"""

import numpy as np

import firmprice as fp

SECONDS = 30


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


FAMILIES = (characteristics, neighbourhood, popularity, dense)


def _scattered(prices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return 1 + np.abs(rng.normal(prices, prices / 4, (len(prices), len(prices))))


def market_of(valuations: np.ndarray, step: float | None = None) -> fp.Market:
    return fp.Market.from_arrays(valuations, 1, 0, 0, np.ceil(valuations.max(axis=0)) + 1, step=step)


def main() -> None:
    fp.solve(market_of(dense(20, np.random.default_rng(0))), time_limit=1)
    print(f"{'family':<16}{'seed':>5}{'value':>12}{'bound':>12}{'gap':>8}{'seconds':>9}  status")
    for family in FAMILIES:
        for seed in (0, 1):
            found = fp.solve(market_of(family(100, np.random.default_rng(seed))), time_limit=SECONDS)
            figures = f"{found.value:12.4f}{found.upper_bound:12.4f}{found.gap:8.2%}{found.stats['seconds']:9.1f}"
            print(f"{family.__name__:<16}{seed:>5}{figures}  {found.status}", flush=True)


if __name__ == "__main__":
    main()
