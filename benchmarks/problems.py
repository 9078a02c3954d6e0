"""The yardstick's markets as problems for firmprice and for the baseline."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import firmprice as fp
from benchmarks.yardstick import markets

try:
    from firmprice.model import PiecewiseUtility
except ImportError:  # The first release runs these problems too.
    from firmprice.model.utilities.base import PiecewiseUtility

YARDSTICK = json.loads((Path(__file__).parent / "yardstick" / "optima.json").read_text())
_GAMMA1 = {"single": 1, "line": 0.5}


def _with_price_levels(market):
    """Part-worths at five prices, scattered about each type's line as estimates are. Some steps go up."""
    levels, slopes = np.linspace(79, 279, 5), market.utility.slopes[:, :1]
    worths = -slopes * (levels + np.random.default_rng(0).normal(0, 20, (len(slopes), len(levels))))
    return replace(market, utility=PiecewiseUtility(market.utility.intercepts, levels, worths))


def _with_ladders(market):
    """Ladders of four products in order of cost, each rung at least 20 above the last."""
    order, steps = np.argsort(market.costs, kind="stable"), len(market.costs) // 4
    rows = np.eye(len(order))[order[steps:]] - np.eye(len(order))[order[:-steps]]
    return market.with_rules(matrix=(rows, np.full(len(rows), 20), None))


_VARIANTS = {
    "endings": lambda market: market.with_rules(endings=[4.99, 9.99]),
    "price levels": _with_price_levels,
    "ladder": _with_ladders,
}


class Benchmark:
    """`single` and `line` come with the paper's moment set, and `single` with its penalty too.

    A `shelf` can have a `variant`: "endings", "price levels" or "ladder".
    """

    def __init__(self, family, *arguments, ambiguity=None, penalty=False, step=None, variant=None):
        self.family, self.arguments, self.step, self.variant = family, list(arguments), step, variant
        self.arrays = getattr(markets, family)(*arguments)
        self.name = f"{family}({', '.join(map(str, arguments))})"
        self.name += (f", {ambiguity.kind}" if ambiguity else "") + (", penalty" if penalty else "")
        self.name += f", {variant}" if variant else ""
        moments = fp.ambiguity.MeanDispersion(4, 3, _GAMMA1[family], 1) if family in _GAMMA1 else None
        self.ambiguity = ambiguity or moments
        reference = 3 if family == "single" else self.arrays.costs
        self.penalty = fp.QuadraticPenalty(1 / 81, reference) if penalty or family == "single" else None

    @property
    def optimum(self):
        return next(e["value"] for e in YARDSTICK if (e["market"], e["args"]) == (self.family, self.arguments))

    def market(self):
        market = fp.Market.from_arrays(*self.arrays[:5], tastes=self.arrays.tastes, step=self.step)
        return _VARIANTS[self.variant](market) if self.variant else market

    def solve(self, **options):
        """Building the market is part of the job, so that nothing is kept from one timing to the next."""
        return fp.solve(self.market(), self.ambiguity, self.penalty, **options)

    def evaluate(self, prices):
        return fp.evaluate(self.market(), prices, self.ambiguity, self.penalty)

    def baseline_value(self):
        from benchmarks.yardstick import baseline

        if self.family not in _GAMMA1:
            return baseline.solve_nominal(self.arrays)[0]
        rows = markets.moment_rows(self.arrays.tastes, _GAMMA1[self.family])
        if self.family == "single":
            return baseline.solve_single(self.arrays, rows, 1 / 81, 3)[0]
        return baseline.solve_moment(self.arrays, rows)[0]
