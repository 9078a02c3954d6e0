"""The user's convex set of prices: whether it holds a point, and cuts that enclose it."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.numerics.arrays import Floats

# A convex constraint holds if moving prices by this share of their size could account for its violation.
CONVEX_TOLERANCE = 1e-7
# Prices this near the set, as a share of their size, are not cut off.
_INSIDE = 1e-9
_OPTIONS = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-11)
Cut = tuple[Floats, float]
# From a CVXPY variable of the prices to a list of constraints.
Convex = Callable[[Any], Sequence[Any]]


def constraints_of(convex: Convex, variable: Any) -> list[Any]:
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


def meets_convex(convex: Convex, lower: Floats, upper: Floats, point: Floats) -> bool:
    import cvxpy as cp

    variable = cp.Variable(len(point))
    constraints = constraints_of(convex, variable)
    size = float(np.abs(point).max() or np.abs(upper).max() or 1)
    if any(other is not variable for constraint in constraints for other in constraint.variables()):
        inside = ConvexSet(convex, lower, upper, size).projection(point)
        return inside is not None and bool(np.abs(inside - point).max() <= CONVEX_TOLERANCE * size)

    def violations(at: Floats) -> Floats:
        variable.value = at
        return np.array([np.max(constraint.violation()) for constraint in constraints], float)

    with np.errstate(all="ignore"):
        missed = violations(point)
        if not missed.any() or not np.isfinite(missed).all():
            return not missed.any()
        # Constraints come in the user's own units, so each one's tolerance follows from how fast it changes.
        nudges = CONVEX_TOLERANCE * size * np.eye(len(point))
        changes = [np.abs(violations(point + nudge) - missed) for nudge in (*nudges, *-nudges)]
    return bool((missed <= np.nan_to_num(changes, posinf=0).max(axis=0)).all())


class ConvexSet:
    """Cuts are tangents to the constraints where those can be had, and else come from projecting onto the set."""

    def __init__(self, convex: Convex, lower: Floats, upper: Floats, unit: float) -> None:
        import cvxpy as cp

        count = len(lower)
        self._unit, self._prices, self._given = unit, cp.Variable(count), cp.Parameter(count)
        self._middle = (lower + upper) / 2
        self._constraints = constraints_of(convex, self._prices)
        within = [*self._constraints, self._prices >= lower, self._prices <= upper]
        away = cp.Variable(count)
        # This equation's multiplier is the set's normal, which stays accurate however near the point is.
        self._link = self._given - self._prices == away
        self._projection = cp.Problem(cp.Minimize(cp.norm(away)), [*within, self._link])
        self._support = cp.Problem(cp.Maximize(self._given @ self._prices), within)

    def cut(self, prices: Floats) -> Cut | None:
        """A row and a limit that every point of the set obeys and these prices do not."""
        cuts = self._tangents(prices)
        if cuts is None:
            # At the edge of a function's domain, as for log at 0, a tangent from just inside cuts as well.
            inside = self._tangents(prices + 1e-3 * (self._middle - prices)) or []
            cuts = [(row, limit) for row, limit in inside if row @ prices > limit + _INSIDE * self._unit] or None
        if cuts is None:
            cuts = [] if (normal := self._normal(prices)) is None else [(normal, self._reach(normal))]
        deep = [(row, limit) for row, limit in cuts if row @ prices > limit + _INSIDE * self._unit]
        return max(deep, key=lambda cut: cut[0] @ prices - cut[1], default=None)

    def projection(self, prices: Floats) -> Floats | None:
        """The nearest point of the set within the bounds, or None if the solver finds none."""
        return self._unit * np.array(self._prices.value) if self._project(prices) is not None else None

    def is_empty(self) -> bool:
        return str(self._solve(self._projection, np.zeros(self._prices.size))[1].status) == "PrimalInfeasible"

    def _tangents(self, prices: Floats) -> list[Cut] | None:
        """A cut for each broken constraint, or None if CVXPY has no gradient for one."""
        import cvxpy as cp

        if len(self._support.variables()) > 1:
            return None
        self._prices.value, cuts = prices, []
        for constraint in self._constraints:
            with np.errstate(all="ignore"):
                if np.max(constraint.violation()) <= 0:
                    continue
                if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
                    return None
                try:
                    excess, gradient = np.ravel(constraint.expr.value, "F"), constraint.expr.grad.get(self._prices)
                except (NotImplementedError, ValueError):
                    return None
            if gradient is None or not np.isfinite(excess).all():
                return None
            rows = np.reshape(gradient.toarray() if hasattr(gradient, "toarray") else gradient, (len(prices), -1)).T
            is_equality = isinstance(constraint, cp.constraints.Equality)
            for row, amount in zip(rows, excess, strict=True):
                if (amount > 0 or (is_equality and amount)) and (size := np.sign(amount) * np.linalg.norm(row)):
                    cuts.append((row / size, float(row @ prices - amount) / size))
        return cuts

    def _reach(self, normal: Floats) -> float:
        """The most that `normal @ prices` can be in the set. It comes from the dual, which errs on the safe side."""
        data, answer, _ = self._solve(self._support, normal)
        duals = np.array(answer.z)
        residual = np.abs(data["c"] + data["A"].T @ duals)
        return self._unit * float(data["b"] @ duals + residual @ (2 + 2 * np.abs(answer.x)))

    def _project(self, prices: Floats) -> float | None:
        """The distance to the set. It and the variables' values are in units of the prices' size."""
        _, answer, unpacking = self._solve(self._projection, prices)
        if "Solved" not in str(answer.status):
            return None
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            self._projection.unpack_results(answer, *unpacking)
        return float(answer.obj_val)

    def _normal(self, prices: Floats) -> Floats | None:
        if (self._project(prices) or 0) <= _INSIDE:
            return None
        normal = np.array(self._link.dual_value, float).reshape(-1)
        return normal / np.linalg.norm(normal) if normal.any() else None

    def _solve(self, problem: Any, given: Floats) -> tuple[dict[str, Any], Any, tuple[Any, Any]]:
        """Dividing the constants by the prices' size scales every variable, CVXPY's hidden ones included."""
        self._given.value = given
        data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts=dict(_OPTIONS))
        data["b"] = data["b"] / self._unit
        return data, chain.solve_via_data(problem, data, solver_opts=dict(_OPTIONS)), (chain, inverse)
