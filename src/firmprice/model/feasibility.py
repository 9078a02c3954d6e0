"""Find allowed prices near a target: a MILP for grids and linear rules, with cuts for convex constraints."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model.checks import Floats
from firmprice.model.price_set import LinearRule, PriceSet

# A convex constraint holds if moving prices by this share of their size could account for its violation.
CONVEX_TOLERANCE = 1e-7
_SECONDS = 10.0
# Margins inside the inequalities, in the MILP's units, for when the solver's tolerance lets a rule slip.
_MARGINS = (0.0, 1e-5, 1e-3)


class _NoPricesError(Exception):
    """A solver has proved that the set is empty."""


def is_empty(prices: PriceSet) -> bool:
    """True only with proof."""
    try:
        _search(prices, (prices.lower + prices.upper) / 2)
    except _NoPricesError:
        return True
    return False


def nearest(prices: PriceSet, target: Floats) -> Floats | None:
    try:
        return _search(prices, target)
    except _NoPricesError:
        return None


def _search(prices: PriceSet, target: Floats) -> Floats | None:
    if prices.contains(snapped := prices.snap(target)):
        return snapped
    deadline = time.perf_counter() + _SECONDS
    target = np.clip(target, prices.lower, prices.upper)
    if prices.convex:
        target = _project(prices, target)
    linear = replace(prices, convex=None)
    while time.perf_counter() < deadline:
        candidate = _nearest_linear(linear, target, deadline)
        if candidate is None or prices.contains(candidate):
            return candidate
        # The convex set lies behind the plane through the candidate's projection.
        inside = _project(prices, candidate)
        normal = candidate - inside
        if np.abs(normal).max() <= 1e-10 * np.abs(candidate).max():
            return None
        normal /= np.abs(normal).max()
        slack = min(1e-4 * np.abs(inside).max(), 0.1 * normal @ (candidate - inside))
        linear = replace(
            linear, rules=(*linear.rules, LinearRule(normal, -np.inf, float(normal @ inside + slack), "cut"))
        )
    return None


def _nearest_linear(prices: PriceSet, target: Floats, deadline: float) -> Floats | None:
    if prices.contains(snapped := prices.snap(target)):
        return snapped
    for margin in _MARGINS:
        try:
            found = _solve_milp(prices, target, margin, deadline)
            if found is not None and not prices.contains(found) and not prices.is_discrete:
                # With the grid prices fixed, the rest is an LP, whose vertex is exact.
                on_grid = np.array([grid is not None for grid in prices.grids])
                lower, upper = np.where(on_grid, found, prices.lower), np.where(on_grid, found, prices.upper)
                rest = replace(prices, lower=lower, upper=upper, grids=(None,) * len(found))
                found = _solve_lp(rest, target, margin, deadline)
        except _NoPricesError:
            if not margin:
                raise
            return None
        if found is not None and prices.contains(found):
            return found
    return None


def _solve_lp(prices: PriceSet, target: Floats, margin: float, deadline: float) -> Floats | None:
    try:
        return _solve_milp(prices, target, margin, deadline)
    except _NoPricesError:
        return None


def _solve_milp(prices: PriceSet, target: Floats, margin: float, deadline: float) -> Floats | None:
    """Minimise the sum of absolute distances to the target."""
    import highspy

    model = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.01, "mip_feasibility_tolerance": 1e-8}
    for name, value in (options | {"time_limit": max(deadline - time.perf_counter(), 0.1)}).items():
        model.setOptionValue(name, value)
    size = max(np.abs(prices.lower).max(), np.abs(prices.upper).max()) or 1.0
    unit = max(size / 1e7, min([size / 1e3, *(g.period / g.denominator for g in prices.grids if g and g.period)]))

    def column(lower: float, upper: float, *, cost: float = 0, whole: bool = False) -> int:
        model.addCol(cost, lower, upper, 0, [], [])
        if whole:
            model.changeColIntegrality(model.getNumCol() - 1, highspy.HighsVarType.kInteger)
        return model.getNumCol() - 1

    def row(least: float, terms: dict[int, float], most: float) -> None:
        model.addRow(least, most, len(terms), np.array(list(terms), np.int32), np.array(list(terms.values()), float))

    for low, high in zip(prices.lower, prices.upper, strict=True):
        column(low / unit, high / unit)
    for j, grid in enumerate(prices.grids):
        row(target[j] / unit, {j: 1, column(0, np.inf, cost=1): 1, column(0, np.inf, cost=1): -1}, target[j] / unit)
        if grid is None:
            continue
        scale = grid.denominator * unit
        picks = {column(0, 1, whole=True): offset / scale for offset in grid.offsets}
        row(1, dict.fromkeys(picks, 1), 1)
        if grid.period:
            first, last = (grid.index_below(end[j]) // len(grid.offsets) for end in (prices.lower, prices.upper))
            picks[column(first, last, whole=True)] = grid.period / scale
        row(0, picks | {j: -1}, 0)
    for rule in prices.rules:
        scale = np.abs(rule.coefficients).max() or 1.0
        inset = margin if rule.least < rule.most else 0
        terms = {int(j): rule.coefficients[j] / scale for j in np.flatnonzero(rule.coefficients)}
        if rule.least > rule.most:
            raise _NoPricesError
        row(rule.least / scale / unit + inset, terms, rule.most / scale / unit - inset)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        raise _NoPricesError
    solution = model.getSolution()
    return prices.snap(np.array(solution.col_value[: len(target)]) * unit) if solution.value_valid else None


def constraints_of(convex: Callable[[Any], Sequence[Any]], variable: Any) -> list[Any]:
    import cvxpy as cp

    demand = "convex must be a function from a CVXPY variable of the prices to a list of convex constraints"
    try:
        given = convex(variable)
        constraints = [given] if isinstance(given, cp.Constraint) else list(given)
    except FirmpriceError:
        raise
    except Exception as error:
        raise FirmpriceError(f"{demand}. It failed with: {error}") from error
    for constraint in constraints:
        if not isinstance(constraint, cp.Constraint) or not constraint.is_dcp():
            raise FirmpriceError(f"{demand}. CVXPY does not accept {constraint} as one.")
    return constraints


def meets_convex(prices: PriceSet, point: Floats) -> bool:
    import cvxpy as cp

    assert prices.convex
    variable = cp.Variable(len(point))
    constraints = constraints_of(prices.convex, variable)
    nudge = CONVEX_TOLERANCE * (np.abs(point).max() or np.abs(prices.upper).max())
    if any(other is not variable for constraint in constraints for other in constraint.variables()):
        try:
            return bool(np.abs(_project(prices, point) - point).max() <= 10 * nudge)
        except _NoPricesError:
            return False

    def violations(at: Floats) -> Floats:
        variable.value = at
        with np.errstate(all="ignore"):
            return np.array([np.max(constraint.violation()) for constraint in constraints], float)

    missed = violations(point)
    if not missed.any():
        return True
    # Constraints come in the user's own units, so each one's tolerance follows from how fast it changes.
    slack = sum(np.abs(violations(point + nudge * axis) - missed) for axis in np.eye(len(point)))
    return bool((missed <= slack).all())


def _project(prices: PriceSet, point: Floats) -> Floats:
    """The nearest point that meets everything but the grids."""
    import cvxpy as cp

    assert prices.convex
    variable = cp.Variable(len(point))
    constraints = [*constraints_of(prices.convex, variable), variable >= prices.lower, variable <= prices.upper]
    for rule in prices.rules:
        constraints += [rule.coefficients @ variable >= rule.least] if np.isfinite(rule.least) else []
        constraints += [rule.coefficients @ variable <= rule.most] if np.isfinite(rule.most) else []
    problem = cp.Problem(cp.Minimize(cp.norm(variable - point)), constraints)
    try:
        problem.solve(cp.CLARABEL)
    except cp.SolverError as error:
        raise FirmpriceError(f"Clarabel failed on the convex constraints. Rescale them. ({error})") from None
    if variable.value is None:
        raise _NoPricesError
    return np.array(variable.value)
