"""The yardstick's markets as problems for firmprice and for the baseline."""

import json
from pathlib import Path

import firmprice as fp
from benchmarks.yardstick import markets

YARDSTICK = json.loads((Path(__file__).parent / "yardstick" / "optima.json").read_text())
_GAMMA1 = {"single": 1, "line": 0.5}


class Benchmark:
    """`single` and `line` come with the paper's moment set, and `single` with its penalty too."""

    def __init__(self, family, *arguments, ambiguity=None, penalty=False, step=None):
        self.family, self.arguments, self.step = family, list(arguments), step
        self.arrays = getattr(markets, family)(*arguments)
        self.name = f"{family}({', '.join(map(str, arguments))})"
        self.name += (f", {ambiguity.kind}" if ambiguity else "") + (", penalty" if penalty else "")
        moments = fp.ambiguity.MeanDispersion(4, 3, _GAMMA1[family], 1) if family in _GAMMA1 else None
        self.ambiguity = ambiguity or moments
        reference = 3 if family == "single" else self.arrays.costs
        self.penalty = fp.QuadraticPenalty(1 / 81, reference) if penalty or family == "single" else None

    @property
    def optimum(self):
        return next(e["value"] for e in YARDSTICK if (e["market"], e["args"]) == (self.family, self.arguments))

    def market(self):
        return fp.Market.from_arrays(*self.arrays[:5], tastes=self.arrays.tastes, step=self.step)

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
