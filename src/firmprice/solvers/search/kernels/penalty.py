"""The quadratic penalty, as kernels see it."""

from typing import NamedTuple

from firmprice.model.checks import Floats
from firmprice.solvers.search.kernels.compiler import helper
from firmprice.solvers.search.kernels.lanes import larger, smaller


class Penalty(NamedTuple):
    weight: float
    reference: Floats


@helper
def least_penalty(penalty: Penalty, low: Floats, high: Floats) -> float:
    total = 0.0
    for j in range(len(low)):
        distance = smaller(larger(penalty.reference[j], low[j]), high[j]) - penalty.reference[j]
        total += distance * distance
    return penalty.weight * total
