"""Good prices from rough ones, for models that the compiled search does not take."""

import numpy as np

from firmprice.model import LinearUtility, PiecewiseUtility, Polyhedron
from firmprice.numerics.arrays import Floats
from firmprice.solvers.cells import Cell, solve_cell
from firmprice.solvers.heuristics.ascent import ascend
from firmprice.solvers.run import Run

_NEWTON_STEPS = 8
_ROUNDS = 3
_TRIALS = 12


def coordinate_search(run: Run) -> None:
    """Try a few values of one price at a time, over ever shorter ranges."""
    market = run.problem.market
    for level in range(_ROUNDS):
        for j in np.flatnonzero(market.lower < market.upper):
            if run.best is None:
                return
            prices, reach = run.best.prices.copy(), (market.upper[j] - market.lower[j]) / 3**level
            low, high = max(market.lower[j], prices[j] - reach), min(market.upper[j], prices[j] + reach)
            for prices[j] in np.linspace(low, high, _TRIALS):
                if run.should_stop():
                    return
                consider(run, prices)


def consider(run: Run, prices: Floats) -> None:
    """Offer the prices, unless the best prices' worst case already shows that they are no better."""
    prices = run.problem.market.price_set.snap(prices)
    if run.best is None or run.best.worst_case_weights @ run.problem.payoffs(prices) > run.value:
        run.offer(prices)


class Polisher:
    """It remembers the value after its last polish, so that each incumbent gets one."""

    def __init__(self, run: Run, allowed: Polyhedron | None = None) -> None:
        self._run, self._allowed = run, allowed or Polyhedron(run.problem.market.price_set)
        self._polished = -np.inf

    def polish_incumbent(self) -> bool:
        """True if the run is then proved."""
        run = self._run
        if run.best and run.improves(run.value, self._polished) and not run.problem.market.price_set.is_discrete:
            polish(run, self._allowed, run.best.prices)
            self._polished = run.value
        return run.is_proved


def polish(run: Run, allowed: Polyhedron, prices: Floats) -> None:
    """Move to the best prices that keep these choices, which lands exactly on the ties and the rules.

    A curved utility is replaced by its tangent, again at each new point, as in Newton's method.
    """
    market = run.problem.market
    if run.problem.choice.is_smooth:
        ascend(run, prices, allowed)
        return
    chosen = run.problem.choose(prices).chosen
    for _ in range(1 if isinstance(market.utility, LinearUtility | PiecewiseUtility) else _NEWTON_STEPS):
        if run.should_stop() or (cell := Cell.around(run.problem, allowed, prices, chosen)) is None:
            return
        found = solve_cell(run, cell, run.value - 0.05 * abs(run.value)).prices
        if found is None or np.allclose(found, prices, rtol=1e-14, atol=0):
            return
        prices = found
