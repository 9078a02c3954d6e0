"""The seeded markets as problems for firmprice and for the baseline. They use only the public interface."""

import json
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path

import numpy as np

import firmprice as fp
from benchmarks import families
from benchmarks.yardstick import markets

YARDSTICK = json.loads((Path(__file__).parent / "yardstick" / "optima.json").read_text())
_GAMMA1 = {"single": 1, "line": 0.5}
_FAMILIES = vars(markets) | {name: partial(families.unit_demand, name) for name in families.FAMILIES}
_FAMILIES["bags"] = families.bags


def _with_price_levels(market):
    """Part-worths at five prices, scattered about each type's line as estimates are. Some steps go up."""
    import pandas as pd

    levels, slopes, names = np.arange(79, 280, 50), market.utility.slopes[:, :1], list(market.products)
    worths = -slopes * (levels + np.random.default_rng(0).normal(0, 20, (len(slopes), len(levels))))
    features = [f"feature{chr(ord('a') + j)}" for j in range(len(names))]
    columns = [*features, *(f"price_{level}" for level in levels)]
    tastes = pd.DataFrame(np.hstack([market.utility.intercepts, worths]), columns=columns)
    terms = {"product": names, "own": "yes", "cost": market.costs, "min_price": market.lower, "max_price": market.upper}
    return fp.Market.from_frames(tastes, pd.DataFrame(np.eye(len(names)), columns=features).assign(**terms))


def _with_ladders(market):
    """Ladders of four products in order of cost, each rung at least 20 above the last."""
    order, steps = np.argsort(market.costs, kind="stable"), len(market.costs) // 4
    rows = np.eye(len(order))[order[steps:]] - np.eye(len(order))[order[:-steps]]
    return market.with_rules(matrix=(rows, np.full(len(rows), 20), None))


def _logit_in_a_ball(market):
    import cvxpy as cp

    centre = (market.lower + market.upper) / 2
    return market.with_choice("logit").with_rules(convex=lambda prices: [cp.norm(prices - centre) <= 20])


def _with_loose_bounds(market):
    return fp.Market.from_arrays(market.utility.intercepts, market.utility.slopes, market.costs, market.lower, 1e9)


_VARIANTS = {
    "logit in a ball": _logit_in_a_ball,
    "loose bounds": _with_loose_bounds,
    "endings": lambda market: market.with_rules(endings=[4.99, 9.99]),
    "price levels": _with_price_levels,
    "ladder": _with_ladders,
    "one rule": lambda market: market.with_rules("Product 2 >= Product 1"),
    "logit": lambda market: market.with_choice("logit"),
}


class Benchmark:
    """`single` and `line` have the paper's moment set, and `single` its penalty too. `drawn` has logit.

    `variant` names one of `_VARIANTS`. `at_most` makes a line-up, `share` is a target in
    percent for the whole line, `shift` one in price sensitivity, and `risk` the wealth of a logarithmic utility.
    """

    def __init__(self, family, *arguments, ambiguity=None, penalty=False, variant=None, **options):
        self.family, self.arguments, self.variant = family, list(arguments), variant
        labels = {"step": "step {}", "at_most": "best {}", "share": "share {}%", "shift": "shift {:.0%}", "risk": "g"}
        self.step, self.at_most, self.share, self.shift, self.risk = (options.pop(name, None) for name in labels)
        assert not options, options
        parts = [variant, ambiguity and ambiguity.kind, penalty and "penalty"]
        parts += [label.format(given) for name, label in labels.items() if (given := getattr(self, name))]
        self.name = ", ".join([f"`{family}({', '.join(map(str, arguments))})`", *filter(None, parts)])
        moments = fp.ambiguity.MeanDispersion(4, 3, _GAMMA1[family], 1) if family in _GAMMA1 else None
        self.ambiguity, self._has_penalty = ambiguity or moments, penalty or family == "single"

    @cached_property
    def arrays(self):
        return _FAMILIES[self.family](*self.arguments)

    @cached_property
    def penalty(self):
        reference = 3 if self.family == "single" else self.arrays.costs
        return fp.QuadraticPenalty(1 / 81, reference) if self._has_penalty else None

    @property
    def moment_rows(self):
        return markets.moment_rows(self.arrays.tastes, _GAMMA1[self.family])

    @property
    def optimum(self):
        return next(e["value"] for e in YARDSTICK if (e["market"], e["args"]) == (self.family, self.arguments))

    def market(self):
        market = fp.Market.from_arrays(*self.arrays[:5], tastes=self.arrays.tastes, step=self.step)
        market = market.with_choice("logit") if self.family == "drawn" else market
        market = _VARIANTS[self.variant](market) if self.variant else market
        market = market.with_rules(step=self.step) if self.step and self.variant == "price levels" else market
        market = market.with_lineup(self.at_most) if self.at_most else market
        market = market.with_rules(shares=f"total >= {self.share}%") if self.share else market
        return market.with_price_shift(self.shift) if self.shift else market

    def solve(self, **options):
        """Building the market is part of the job, so that nothing is kept from one timing to the next."""
        utility = self.risk and fp.LogUtility(self.risk)
        return fp.solve(self.market(), self.ambiguity, self.penalty, profit_utility=utility, **options)

    def warm_up(self):
        """Load or compile the kernels that it needs at once."""
        with suppress(fp.FirmpriceError):
            self.solve(time_limit=0.3)

    def evaluate(self, prices):
        return fp.evaluate(self.market(), prices, self.ambiguity, self.penalty)

    def baseline(self):
        """The value and prices from the yardstick's plain solver."""
        from benchmarks.yardstick import baseline

        if self.family not in _GAMMA1:
            return baseline.solve_nominal(self.arrays)
        if self.family == "single":
            return baseline.solve_single(self.arrays, self.moment_rows, 1 / 81, 3)
        return baseline.solve_moment(self.arrays, self.moment_rows)
