"""One run of SLSQP (Kraft, 1988) on a logit surface, with exact gradients."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from firmprice.model import Polyhedron
from firmprice.numerics.arrays import Floats
from firmprice.solvers.heuristics.logit_surface import Point
from firmprice.solvers.run import Run

# As a share of the value. Profit is flat at its peak, so prices have only half as many digits.
_PRECISION = 1e-13
# At a kink SLSQP goes on without gaining, so this limits evaluations and not iterations.
_MOST_POINTS = 200
# As a share of the mean. A product that hardly sells would otherwise take huge steps.
_LEAST_CURVATURE = 0.01


def obeys(allowed: Polyhedron, prices: Floats) -> bool:
    """Whether the linear rules hold, to SLSQP's accuracy."""
    return bool((allowed.rows @ prices - allowed.limits <= 1e-9 * (np.abs(allowed.rows) @ np.abs(prices))).all())


def run_slsqp(run: Run, start: Point, lower: Floats, upper: Floats, allowed: Polyhedron) -> tuple[Point, bool]:
    """The best point that it passes in a box, and whether it converged."""
    from scipy.optimize import Bounds, minimize

    if not (lower < upper).any() or run.should_stop():
        return start, True
    program, best, is_allowed = _Program(start, lower, upper, allowed), start, obeys(allowed, start.prices)
    points = 0

    @lru_cache(1)
    def at(*steps: float) -> Point:
        nonlocal best, is_allowed, points
        if (points := points + 1) > _MOST_POINTS or run.should_stop() or not np.isfinite(steps).all():
            raise _StoppedError
        point = Point(start.surface, program.prices(np.array(steps))) if any(steps) else start
        if obeys(allowed, point.prices) and (point.beats(best) or not is_allowed):
            best, is_allowed = point, True
        return point

    slacks = {"fun": lambda x: program.slacks(x, at(*x)), "jac": lambda x: program.slack_gradients(at(*x))}
    with suppress(_StoppedError):
        found = minimize(
            lambda x: program.loss(x, at(*x)),
            np.zeros(len(program.least)),
            jac=lambda x: program.loss_gradient(at(*x)),
            method="SLSQP",
            bounds=Bounds(program.least, program.most),
            constraints=[{"type": "ineq", **slacks}] if program.has_constraints else [],
            options={"ftol": _PRECISION, "maxiter": _MOST_POINTS},
        )
        return best, bool(found.success)
    return best, False


class _StoppedError(Exception):
    pass


class _Program:
    """Its variables are the free prices' steps from the start, in units that make each curvature about 1.

    With several scenarios, a last variable is the objective's gain, which each of them limits.
    """

    def __init__(self, start: Point, lower: Floats, upper: Floats, allowed: Polyhedron) -> None:
        surface, self._free = start.surface, np.flatnonzero(lower < upper)
        self._start, self._lower, self._upper = start, lower, upper
        self._unit = max(abs(start.value), 1e-3 * surface.sizes[0])
        curvatures, widths = start.curvatures[self._free], (upper - lower)[self._free]
        curvatures = np.maximum(curvatures, _LEAST_CURVATURE * curvatures.mean() + 1e-200)
        self._scales = np.minimum(np.sqrt(self._unit / curvatures), 10 * widths)
        self._has_gain = surface.scenarios > 1
        least, most = ((end - start.prices)[self._free] / self._scales for end in (lower, upper))
        self.least, self.most = np.append(least, [-np.inf] * self._has_gain), np.append(most, [np.inf] * self._has_gain)
        self._pieces = slice(0 if self._has_gain else 1, None)
        self._is_scenario = (np.arange(len(surface.pieces)) < surface.scenarios)[self._pieces]
        self._floors = np.append(np.full(surface.scenarios, start.value), surface.least)[self._pieces]
        self._sizes = np.where(self._is_scenario, self._unit, surface.sizes[self._pieces])
        rows = allowed.rows[:, self._free] * self._scales
        norms = np.abs(rows).max(axis=1, initial=0)
        self._rows = rows[norms > 0] / norms[norms > 0, None]
        self._room = (allowed.limits - allowed.rows @ start.prices)[norms > 0] / norms[norms > 0]
        self.has_constraints = bool(len(self._rows) or len(self._sizes))

    def prices(self, steps: Floats) -> Floats:
        """A step to a bound gives exactly that bound."""
        count, prices = len(self._free), self._start.prices.copy()
        steps = np.where(steps <= self.least + 1e-12, -np.inf, np.where(steps >= self.most - 1e-12, np.inf, steps))
        prices[self._free] += steps[:count] * self._scales
        return np.clip(prices, self._lower, self._upper)

    def loss(self, steps: Floats, point: Point) -> float:
        return -steps[-1] if self._has_gain else (self._start.value - point.value) / self._unit

    def loss_gradient(self, point: Point) -> Floats:
        if self._has_gain:
            return np.append(np.zeros(len(self._free)), -1.0)
        return -point.gradients[0, self._free] * self._scales / self._unit

    def slacks(self, steps: Floats, point: Point) -> Floats:
        pieces = (point.levels[self._pieces] - self._floors) / self._sizes - self._is_scenario * steps[-1]
        return np.append(pieces, self._room - self._rows @ steps[: len(self._free)])

    def slack_gradients(self, point: Point) -> Floats:
        pieces = point.gradients[self._pieces, self._free] * self._scales / self._sizes[:, None]
        rows = np.vstack([pieces, -self._rows])
        if self._has_gain:
            return np.column_stack([rows, np.append(-1.0 * self._is_scenario, np.zeros(len(self._rows)))])
        return rows
