"""Give up a last sliver of value for prices that can be written down.

Under first choice, prices that sit exactly on their ties earn the same in anyone's spreadsheet.
"""

from functools import partial

import numpy as np

from firmprice.model import LinearUtility
from firmprice.model.rounding import shortened
from firmprice.numerics.arrays import Floats
from firmprice.problem import Evaluation
from firmprice.solvers.cells import linear_near
from firmprice.solvers.run import Run

# In tolerances on ties.
_CLEARANCE = 1e3
# On a huge market, tidying would overrun the time limit.
_SECONDS_OF_GRACE = 0.5


def tidy(run: Run) -> None:
    """Move the prices onto their ties, then write 7 rather than 6.99999999999."""
    assert run.best is not None
    is_kept = partial(_is_kept, run, 1e-9)
    if ((prices := _onto_ties(run.best)) != run.best.prices).any():
        is_kept(prices)
    if run.best.market.targets:
        _is_kept(run, 1e-6, _clear_of_ties(run.best))
    sizes = np.abs(run.best.prices)
    reach = 1e-9 * sizes + run.negligible
    shortened(run.best.market, run.best.prices, is_kept, [7], max(sizes.max(), 1e6 * run.negligible), reach)


def tidy_smooth(run: Run) -> None:
    """Write 169.72 rather than 169.717449148. Logit profit is flat at its peak, so that costs next to nothing."""
    if best := run.best:
        is_kept = partial(_is_kept, run, min(1e-4 * run.target_gap, 1e-8))
        shortened(best.market, best.prices, is_kept, range(5, 9), np.abs(best.prices).max())


def _is_kept(run: Run, share: float, prices: Floats) -> bool:
    """Offer prices that may lose this share of the value, but not the proof."""
    if run.seconds_left < -_SECONDS_OF_GRACE:
        return False
    allowance = share * abs(run.value) + run.negligible
    if run.is_proved:
        spare = max(run.target_gap * abs(run.value), run.negligible) - (run.upper_bound - run.value)
        allowance = min(allowance, 0.9 * spare)
    return run.offer(prices, allowance=allowance) is run.best


def _clear_of_ties(best: Evaluation) -> Floats:
    """A target can rest on a type that only just declines a product. Widen that, so that rounding cannot undo it."""
    market, prices = best.market, best.prices
    regrets, slopes = market._regrets(prices), linear_near(market, prices).slopes
    tolerances, moves = market.tie_tolerance[:, None], np.zeros(len(prices))
    for i, j in np.argwhere((regrets > tolerances) & (regrets < _CLEARANCE * tolerances) & (slopes != 0)):
        moves[j] = _CLEARANCE * tolerances[i, 0] / slopes[i, j]
    return market.price_set.snap(prices + moves)


def _onto_ties(best: Evaluation) -> Floats:
    """Move each price until its buyers lose nothing by their choice."""
    market, utility, prices = best.market, best.market.utility, best.prices.copy()
    if not isinstance(utility, LinearUtility):
        return prices
    buyers = np.flatnonzero(best.choices < len(prices))
    products = best.choices[buyers]
    for _ in range(2 * len(prices)):
        regrets = market._regrets(prices)[buyers, products]
        if not len(places := np.flatnonzero(regrets > 1e-4 * market.tie_tolerance[buyers])):
            break
        for j, place in dict(zip(products[places].tolist(), places.tolist(), strict=True)).items():
            if slope := utility.slopes[buyers[place], j]:
                prices[j] -= regrets[place] / slope
    return market.price_set.snap(prices)
