"""The one penalty that the fast searches take: quadratic, and the same for every type."""

import numpy as np

from firmprice.evaluation import Problem
from firmprice.model.checks import Floats
from firmprice.model.penalties import QuadraticPenalty


def has_plain_penalty(problem: Problem) -> bool:
    penalty = problem.penalty
    return penalty is None or (isinstance(penalty, QuadraticPenalty) and not penalty.varies_by_type)


def quadratic_terms(problem: Problem) -> tuple[float, Floats]:
    """The weight, which is 0 if there is no penalty, and the reference prices."""
    if isinstance(problem.penalty, QuadraticPenalty):
        return np.asarray(problem.penalty.weight, float).item(), np.array(problem.penalty.reference, float)
    return 0.0, np.zeros(len(problem.market.products))
