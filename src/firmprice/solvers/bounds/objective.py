"""The goal and the quadratic penalty, inside kernels."""

from firmprice.model import Goal, QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import larger, smaller

with_methods(Goal)


@helper
def least_penalty(penalty: QuadraticTerms, low: Floats, high: Floats) -> float:
    total = 0.0
    for j in range(len(low)):
        distance = smaller(larger(penalty.reference[j], low[j]), high[j]) - penalty.reference[j]
        total += distance * distance
    return penalty.weight * total
