"""Candidates under targets: move one price at a time, for the objective less a charge for each target's shortfall.

The first sweeps settle the charges, and in a node with no parent they anneal. The last make a shortfall ever dearer.
"""

import math

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.rankings.bins import BINS
from firmprice.solvers.bounds.rankings.candidates import allowed_range
from firmprice.solvers.bounds.rankings.kernel import RankingKernel
from firmprice.solvers.bounds.rankings.lagrangian import Lagrangian
from firmprice.solvers.bounds.rankings.trials import Trial, begin_trial, move_price, tabulate_moves, value_of
from firmprice.solvers.branch_and_bound import State

_WARM_SWEEPS = 19
# Temperatures, as shares of the value per product.
_HOT, _COLD = 0.05, 0.01
# In each of the last sweeps a shortfall costs this many times its charge, and a surplus earns as many times less.
_FIRST_STEEPNESS, _LAST_SWEEPS = 1.25, 3


@helper
def improve(
    kernel: RankingKernel, lagrangian: Lagrangian, trial: Trial, anneals: bool, state: State, best_prices: Floats
) -> float:
    """From the kernel's prices. Returns the value of the best on the way that meet the targets, or minus infinity."""
    prices, warm, steepness = kernel.prices, _WARM_SWEEPS if anneals else 0, _FIRST_STEEPNESS
    begin_trial(kernel, lagrangian, trial)
    best = _keep_best(kernel, lagrangian, trial, -math.inf, best_prices)
    for sweep in range(warm + _LAST_SWEEPS):
        share = _HOT * math.exp(sweep / warm * math.log(_COLD / _HOT)) if sweep < warm else 0.0
        for j in range(len(prices)):
            temperature = share * abs(trial.surpluses[len(lagrangian.least)]) / len(prices)
            price = _next_price(kernel, lagrangian, j, steepness, temperature, trial)
            if price != prices[j]:
                move_price(kernel, lagrangian, j, price, trial)
                best = _keep_best(kernel, lagrangian, trial, best, best_prices)
        state.budget -= 4 * kernel.options.starts[len(kernel.most)]
        for t in range(len(lagrangian.least) if sweep <= warm else 0):
            step = smaller(larger(-1.5 * trial.surpluses[t] / lagrangian.sizes[t], -0.15), 0.15)
            lagrangian.charges[t] = larger(lagrangian.charges[t] * (1 + step) + step * lagrangian.units[t], 0.0)
        if sweep >= warm:
            if _merit(lagrangian, trial.surpluses, 1.0) < state.incumbent:
                break
            steepness *= steepness * steepness * steepness
    return best


@helper
def _keep_best(kernel: RankingKernel, lagrangian: Lagrangian, trial: Trial, best: float, best_prices: Floats) -> float:
    value = value_of(kernel, lagrangian, trial)
    for j in range(len(best_prices) if value > best else 0):
        best_prices[j] = kernel.prices[j]
    return float(larger(best, value))


@helper
def _merit(lagrangian: Lagrangian, surpluses: Floats, steepness: float) -> float:
    merit = surpluses[len(lagrangian.least)]
    for t in range(len(lagrangian.least)):
        charge = lagrangian.charges[t]
        # A target with no charge yet must still be met.
        steep = steepness * charge + 0.02 * (steepness - 1) * lagrangian.units[t]
        merit += surpluses[t] * (charge / steepness if surpluses[t] > 0 else steep)
    return float(merit)


@helper
def _next_price(
    kernel: RankingKernel, lagrangian: Lagrangian, j: int, steepness: float, temperature: float, trial: Trial
) -> float:
    """The price of product j with the highest merit while the others stay, after noise of this temperature."""
    bins, prices, penalty = kernel.bins, kernel.prices, kernel.penalty
    tabulate_moves(kernel, lagrangian, j, trial)
    best, record = prices[j], _merit(lagrangian, trial.surpluses, steepness)
    (least, most), record = allowed_range(kernel.allowed, prices, j), record + 1e-12 * abs(record)
    for c in range(bins.counts[j]):
        price = bins.tops[j * BINS + c]
        for t in range(len(trial.surpluses)):
            trial.moved[t] = trial.surpluses[t] + trial.offsets[t] + trial.changes[t * BINS + c]
        merit = _merit(lagrangian, trial.moved, steepness)
        merit -= penalty.weight * (price - prices[j]) * (price + prices[j] - 2 * penalty.reference[j])
        if temperature and merit > record - 6 * temperature:
            merit += temperature * _gumbel(kernel.work.offers.draws)
        if merit > record and least <= price <= most:
            best, record = price, merit
    return float(best)


@helper
def _gumbel(draws: Integers) -> float:
    """From a hash of the draws so far."""
    count = draws[0] = draws[0] + 1
    mixed = (count & 0xFFFFFFF) * 2654435761 >> 7 & 0xFFFFFF
    return -math.log(-math.log(((mixed * (mixed | 1) >> 16 & 4095) + 0.5) / 4096))
