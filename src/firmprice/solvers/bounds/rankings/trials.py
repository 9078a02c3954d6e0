"""What some prices in a node bring about for the objective and each target, and what a change in one would."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model.choice.rules import MARGIN_ROUNDING
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import if_at_least, larger, load, multiply_add, store, unsigned
from firmprice.solvers.bounds.rankings.bins import VECTORS, new_table, vectors_of
from firmprice.solvers.bounds.rankings.candidates import set_price
from firmprice.solvers.bounds.rankings.curves import TOP, utilities
from firmprice.solvers.bounds.rankings.kernel import RankingKernel
from firmprice.solvers.bounds.rankings.lagrangian import Lagrangian
from firmprice.solvers.bounds.targets import FOR_CANDIDATES, Targets, least_that_holds
from firmprice.solvers.bounds.terms import least_penalty


class Trial(NamedTuple):
    """What the kernel's prices bring about. Row t is for target t, and the last row for the objective.

    `surpluses` are the means of `payoffs` under their worst case, `weights`, less what the target asks or the penalty.
    `tabulate_moves` fills `changes` and `offsets`, and `moved` is scratch for other surpluses.
    """

    payoffs: Floats
    weights: Floats
    surpluses: Floats
    changes: Floats
    offsets: Floats
    moved: Floats


def new_trial(targets: Targets, types: int) -> Trial:
    rows = len(targets.least) + 1
    (payoffs, weights), (surpluses, offsets, moved) = np.zeros((2, rows, types)), np.zeros((3, rows))
    return Trial(payoffs, weights, surpluses, new_table(rows), offsets, moved)


@inlined
def _goal(lagrangian: Lagrangian, t: int, j: int) -> tuple[float, float]:
    """The rate and cost of product j in row t. Leaving is product -1."""
    if j < 0:
        return 0.0, 0.0
    if t < len(lagrangian.least):
        return lagrangian.targets.rates[t, j], lagrangian.targets.costs[t, j]
    return lagrangian.goal.rates[j], lagrangian.goal.costs[j]


@inlined
def _choice(kernel: RankingKernel, i: int, skipped: int) -> tuple[float, float, int]:
    """Type i's best utility, what it pays and what it takes, if it cannot buy the product `skipped`.

    A tie goes to the objective's highest margin, and then to the first product, whatever the targets ask.
    """
    options, goal, best = kernel.options, kernel.objective.goal, 0.0
    for o in range(options.starts[i], options.starts[i + 1]):
        option = options.listed[unsigned(o)]
        best = larger(best, option.utility if option.product != skipped else 0.0)
    threshold, chosen, paid, rounding = best - kernel.curves.tie_tolerances[i], -1, -math.inf, 0.0
    for o in range(options.starts[i], options.starts[i + 1]):
        option = options.listed[unsigned(o)]
        if option.utility >= threshold and option.product != skipped:
            j = option.product
            error = MARGIN_ROUNDING * (abs(kernel.prices[j]) * goal.rates[j] + abs(goal.costs[j]))
            if kernel.margins[j] - paid > error + rounding:
                chosen, paid, rounding = j, kernel.margins[j], error
    return (best, 0.0, -1) if threshold <= 0 and -paid > rounding else (best, paid, chosen)


@helper
def _record(kernel: RankingKernel, lagrangian: Lagrangian, i: int, trial: Trial) -> None:
    chosen = _choice(kernel, i, -1)[2]
    for t in range(len(trial.surpluses)):
        rate, cost = _goal(lagrangian, t, chosen)
        trial.payoffs[t, i] = kernel.prices[chosen] * rate - cost


@helper
def begin_trial(kernel: RankingKernel, lagrangian: Lagrangian, trial: Trial) -> None:
    for j in range(len(kernel.prices)):
        kernel.margins[j] = lagrangian.goal.margin(kernel.prices[j], j)
        set_price(kernel.curves, kernel.options, j, kernel.prices[j])
    for i in range(len(kernel.most)):
        _record(kernel, lagrangian, i, trial)


@helper
def move_price(kernel: RankingKernel, lagrangian: Lagrangian, j: int, price: float, trial: Trial) -> None:
    options, o = kernel.options, kernel.options.heads[j]
    kernel.prices[j], kernel.margins[j] = price, lagrangian.goal.margin(price, j)
    set_price(kernel.curves, options, j, price)
    while o >= 0:
        _record(kernel, lagrangian, options.listed[o].type, trial)
        o = options.listed[o].next


@helper
def value_of(kernel: RankingKernel, lagrangian: Lagrangian, trial: Trial) -> float:
    """Set the surpluses, and return the value of the prices; minus infinity if they miss a target."""
    prices, last, holds = kernel.prices, len(lagrangian.least), True
    for t in range(last):
        level = lagrangian.weighting.worst(trial.payoffs[t], trial.weights[t])
        trial.surpluses[t] = level - least_that_holds(lagrangian.targets, t, prices, prices, FOR_CANDIDATES)
        holds &= trial.surpluses[t] >= 0
    value = kernel.weighting.worst(trial.payoffs[last], trial.weights[last])
    trial.surpluses[last] = value - least_penalty(kernel.penalty, prices, prices)
    return float(trial.surpluses[last]) if holds else -math.inf


@helper
def tabulate_moves(kernel: RankingKernel, lagrangian: Lagrangian, j: int, trial: Trial) -> None:
    """What each row gains if product j is withdrawn, in `offsets`, and then offered at the top of each bin."""
    curves, bins, options, rows = kernel.curves, kernel.bins, kernel.options, len(trial.surpluses)
    (first, last), o = vectors_of(bins, j), options.heads[j]
    for t in range(rows):
        trial.offsets[t] = 0.0
        for row in range(last - first):
            store(trial.changes, t * VECTORS + row, 0.0)
    while o >= 0:
        option = options.listed[unsigned(o)]
        i, o = option.type, option.next
        (rival, paid, other), tolerance = _choice(kernel, i, j), curves.tie_tolerances[i]
        for t in range(rows):
            (rate, cost), (other_rate, other_cost) = _goal(lagrangian, t, j), _goal(lagrangian, t, other)
            weight = trial.weights[t, i] if t < rows - 1 else kernel.work.weights[i]
            without = kernel.prices[other] * other_rate - other_cost
            trial.offsets[t] += weight * (without - trial.payoffs[t, i])
            for row in range(option.start, option.end if rate or cost + without else 0):
                own, margins = utilities(curves, i, j, bins.terms, row, TOP, TOP), load(bins.margins, row)
                if other < 0 or j < other:
                    wins = if_at_least(margins, paid, weight, 0.0)
                else:
                    wins = if_at_least(paid, margins, 0.0, weight)
                buys = if_at_least(rival + tolerance, own, if_at_least(own, rival - tolerance, wins, 0.0), weight)
                extra, place = load(bins.tops, row) * rate - (cost + without), t * VECTORS + row - first
                store(trial.changes, place, multiply_add(buys, extra, load(trial.changes, place)))
