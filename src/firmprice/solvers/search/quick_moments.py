"""Worst cases under moment conditions from the compiled simplex, for the many that a search needs on its way."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from firmprice.ambiguity.base import Adversary, WorstCase
from firmprice.ambiguity.moment_lp import MomentLP
from firmprice.model.checks import Floats
from firmprice.solvers.control import Run
from firmprice.solvers.search.kernels.compiler import prepare
from firmprice.solvers.search.kernels.simplex import least_mean, new_simplex


class QuickMoments(Adversary):
    """`conditions` has a row per condition and a column per type. HiGHS takes over whenever rounding defeats it."""

    def __init__(self, reference: MomentLP, run: Run) -> None:
        self._reference = reference
        self.conditions = np.ascontiguousarray(reference.rows.T)
        self._lp, self._is_new = new_simplex(self.conditions), True
        prepare(least_mean, (self._lp, np.empty(0), True), run.compiling)

    def worst_case(self, payoffs: Floats) -> WorstCase:
        lp = self._lp
        mean, self._is_new = least_mean(lp, payoffs - payoffs.min(), self._is_new), False
        if mean == np.inf:
            return self._reference.worst_case(payoffs)
        weights, is_type = np.zeros(len(payoffs)), lp.basis < len(payoffs)
        types, shares = lp.basis[is_type], lp.values[is_type]
        # The simplex keeps degenerate weights a hair above zero.
        shares = shares * (shares > 1e-11)
        weights[types] = shares = shares / shares.sum()
        return WorstCase(float(shares @ payoffs[types]), weights)


@contextmanager
def quick_moments(run: Run) -> Iterator[None]:
    """Let the run value prices this way. HiGHS values the best of them afresh at the end."""
    problem = run.problem
    assert isinstance(problem.adversary, MomentLP)
    run.problem = replace(problem, adversary=QuickMoments(problem.adversary, run))
    try:
        yield
    finally:
        run.problem = problem
        if run.best is not None:
            problem.adversary.expect(run.best.worst_case_weights)
            run.best = problem.evaluate(run.best.prices)
