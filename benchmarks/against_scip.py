"""Logit prices: firmprice beside SCIP on a nonlinear and on a piecewise model, and beside multistart local search.

Each cell has the time to a proof, or else the gap after the limit: from that solver's bound to the best value that any
found. SCIP's time leaves out building its model, and its tree search has one thread.
"""

import math
import sys

import numpy as np
from pyscipopt import Model, exp, quicksum

from benchmarks.measuring import header, row, seconds, timed
from benchmarks.problems import Benchmark
from benchmarks.whole_shelf import STARTS, multistart

LIMIT, STEP = 10, 10
SHAPES = (10, 3), (50, 6), (300, 12), (6000, 12)
# Beyond this many types, building a model alone takes minutes.
MOST_PIECEWISE_TYPES = 300


def nonlinear(arrays):
    """Prices are on the same grid. Each type's payoff is at most its margins times odds, over its denominator."""
    model, terms = Model(), zip(arrays.lower, arrays.upper, strict=True)
    prices = [STEP * model.addVar(vtype="I", lb=math.ceil(low / STEP), ub=high // STEP) for low, high in terms]
    payoffs = []
    for intercepts, slopes in zip(arrays.intercepts, arrays.slopes, strict=True):
        ends = np.exp(intercepts - slopes * np.array([arrays.upper, arrays.lower]))
        odds = [model.addVar(lb=low, ub=high) for low, high in ends.T]
        for each, intercept, slope, price in zip(odds, intercepts, slopes, prices, strict=True):
            model.addCons(each == exp(intercept - slope * price))
        payoffs.append(payoff := model.addVar(lb=(arrays.lower - arrays.costs).min(), ub=arrays.upper.max()))
        excess = (each * (price - cost - payoff) for each, price, cost in zip(odds, prices, arrays.costs, strict=True))
        model.addCons(payoff <= quicksum(excess))
    model.setObjective(quicksum(payoffs) / len(payoffs), "maximize")
    return model


def piecewise(arrays):
    """A binary for each price of each product. A type's share of an offer is its odds times the outside share."""
    model, grid = Model(), np.arange(math.ceil(arrays.lower[0] / STEP) * STEP, arrays.upper[0] + 1, STEP)
    is_set = [[model.addVar(vtype="B") for _ in grid] for _ in arrays.costs]
    for choices in is_set:
        model.addCons(quicksum(choices) == 1)
    takings = []
    for intercepts, slopes in zip(arrays.intercepts, arrays.slopes, strict=True):
        odds, outside, shares = np.exp(intercepts[:, None] - slopes[:, None] * grid), model.addVar(ub=1), []
        least = 1 + odds.min(axis=1).sum()
        for own, choices, cost in zip(odds, is_set, arrays.costs, strict=True):
            parts = [model.addVar() for _ in grid]
            model.addCons(quicksum(parts) == outside)
            for part, each, choice, price in zip(parts, own, choices, grid, strict=True):
                model.addCons((least - own.min() + each) * part <= choice)
                shares.append(each * part)
                takings.append((price - cost) * each * part)
        model.addCons(outside + quicksum(shares) == 1)
    model.setObjective(quicksum(takings) / len(arrays.slopes), "maximize")
    return model


def by_scip(model, best):
    model.hideOutput()
    model.setParams({"limits/time": LIMIT, "limits/gap": 1e-4})
    model.optimize()
    if (bound := model.getDualbound()) < best * (1 - 1e-3):
        return "a false bound"
    if model.getStatus() in ("optimal", "gaplimit"):
        return seconds(model.getSolvingTime())
    return f"gap {bound / best - 1:.1%}" if bound < 1e19 else "no bound"


def main():
    header("Market", "SCIP, nonlinear", "SCIP, piecewise", "firmprice", "Value", f"L-BFGS-B, {STARTS} starts")
    for types, products in SHAPES:
        benchmark = Benchmark("drawn", types, products, 1, step=STEP)
        # This compiles or loads the kernels.
        benchmark.solve(time_limit=2)
        ours, taken = timed(lambda: benchmark.solve(time_limit=LIMIT))  # noqa: B023
        local, climbing = timed(lambda: multistart(benchmark.market()))  # noqa: B023
        if local > ours.upper_bound * (1 + 1e-9):
            sys.exit(f"{benchmark.name}: local search beats firmprice's bound.")
        cells = [by_scip(nonlinear(benchmark.arrays), ours.value)]
        cells += [by_scip(piecewise(benchmark.arrays), ours.value) if types <= MOST_PIECEWISE_TYPES else "too large"]
        cells += [seconds(taken) if ours.status == "optimal" else f"gap {ours.gap:.2%}", f"{ours.value:.4f}"]
        row(benchmark.name, *cells, f"{local:.4f} in {seconds(climbing)}")


if __name__ == "__main__":
    main()
