"""Finish a proof that splitting boxes would drag out.

A penalty or a rule can put the optimum on a ridge, flat along a tie and steep across it. Each further digit of the
gap then takes many times the boxes, while the general search solves the few sets of choices on the ridge exactly.
"""

from dataclasses import replace

from firmprice.model.checks import Floats
from firmprice.solvers import general
from firmprice.solvers.control import InnerRun, Run

_NEARLY_PROVED = 1e-4


def is_on_a_ridge(run: Run) -> bool:
    prices = run.problem.market.price_set
    if run.best is None or prices.is_discrete or not (run.problem.penalty or prices.rules):
        return False
    return run.upper_bound - run.value <= _NEARLY_PROVED * max(abs(run.value), 1e8 * run.negligible)


def bound_ridge(run: Run, boxes: Floats) -> float:
    """A bound on all the boxes, from a search of the one box that holds them."""
    assert run.best is not None
    market, count = run.problem.market, len(run.best.prices)
    hull = replace(market.price_set, lower=boxes[:, :count].min(axis=0), upper=boxes[:, count:-1].max(axis=0))
    inner = InnerRun(run, replace(run.problem, market=replace(market, price_set=hull)))
    inner.best = run.best
    general.finish(inner)
    run.offer(inner.best.prices)
    return min(inner.upper_bound, boxes[:, -1].max())
