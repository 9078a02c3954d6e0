"""Seeded tables of phones, with part-worths for every price coding."""

import numpy as np
import pandas as pd

import firmprice as fp

BRANDS, LEVELS = ["acme", "bolt", "cora"], [2, 6, 12]
CODINGS = {
    "slope": {"coefficient": "slope"},
    "by product": {"coefficient": "slope", "extra": {"Phone 0": "bend"}, "unit": 2, "centre": 5},
    "log": {"coefficient": "slope", "transform": "log"},
    "square": {"coefficient": "slope", "square": "bend", "unit": 4, "centre": 6},
    "levels": {"levels": {f"at {price}": price for price in LEVELS}, "wrong_sign": "flatten"},
    "relative": {"levels": {"at 2": -0.8, "at 6": 0, "at 12": 2}, "relative": True, "extrapolate": True},
    "slopes": {"slopes": {"slope": 0, "bend": 6}},
    "money": {"willingness_to_pay": True},
}


def tables(seed, types=40, own=3, rivals=2):
    """Whole numbers make ties common. No product has the last brand."""
    rng = np.random.default_rng(seed)
    tastes = pd.DataFrame({"id": [f"person-{k:05}" for k in range(types)], "size": rng.integers(0, 3, types)})
    tastes["region"], tastes["age"] = rng.choice(["north", "south", "<b>west</b>"], types), rng.integers(18, 80, types)
    for name in (*(f"brand_{brand}" for brand in BRANDS), "none"):
        tastes[name] = rng.integers(0, 8, types) - 3 * (name == "none")
    tastes["camera"], tastes["memory"] = rng.integers(-1, 4, types), rng.integers(0, 3, types) / 2
    tastes["slope"], tastes["bend"] = -rng.integers(0, 3, types), rng.integers(-1, 2, types) / 2
    for price in LEVELS:
        tastes[f"at {price}"] = rng.integers(-1, 2, types) - price
    count = own + rivals
    products = {
        "product": [f"Phone {k}" for k in range(count)],
        "own": np.arange(count) < own,
        "cost": rng.integers(1, 5, count).astype(float),
        "price": rng.integers(4, 8, count).astype(float),
        "min_price": 2,
        "max_price": 12,
        "brand": rng.choice(BRANDS[:2], count),
        "camera": rng.integers(0, 2, count),
        "memory": rng.integers(2, 5, count),
    }
    return tastes, pd.DataFrame(products)


def market(tastes, products, coding="slope", **settings):
    roles = {"id": "id", "weight": "size", "none": "none", "step": 1, "segments": {"columns": ["region", "age"]}}
    return fp.Market.from_frames(tastes, products, **roles | CODINGS[coding] | settings)
