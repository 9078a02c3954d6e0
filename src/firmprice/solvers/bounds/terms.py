"""The goal, the quadratic penalty and the linear rules, as any kernel takes them."""

from firmprice.model import Goal, QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.branch_and_bound.propagation import Allowed, rule_room

with_methods(Goal)


@helper
def least_penalty(penalty: QuadraticTerms, low: Floats, high: Floats) -> float:
    total = 0.0
    for j in range(len(low)):
        distance = smaller(larger(penalty.reference[j], low[j]), high[j]) - penalty.reference[j]
        total += distance * distance
    return penalty.weight * total


@helper
def score_terms(
    penalty: QuadraticTerms, allowed: Allowed, prices: Floats, low: Floats, high: Floats, slack: float, scores: Floats
) -> None:
    """Start each price's score with what the candidate loses to the penalty, and a share of `slack` for the rules."""
    for j in range(len(prices)):
        actual = prices[j] - penalty.reference[j]
        least = smaller(larger(penalty.reference[j], low[j]), high[j]) - penalty.reference[j]
        scores[j] = 0.1 * penalty.weight * (actual * actual - least * least)
    for r in range(len(allowed.rows)):
        rule, reach = allowed.rows[r], 0.0
        for j in range(len(prices)):
            reach += abs(rule[j]) * (high[j] - low[j])
        if reach > larger(rule_room(rule, allowed.limits[r], low, high)[0], 0.0):
            for j in range(len(prices)):
                scores[j] += slack * abs(rule[j]) * (high[j] - low[j]) / reach
