"""Split a zone on one type's tie between the option that the bound assumes and the one that it chooses."""

import math

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.zones.choices import Types


@helper
def add_scores(basis: Integers, weights: Floats, factor: float, scores: Floats) -> None:
    """Score the types that a worst case rests on."""
    for r in range(len(basis)):
        if basis[r] < len(scores):
            scores[basis[r]] += factor * weights[r]


@helper
def _branching_type(types: Types, zone: Floats, pair_scores: Floats) -> int:
    """The type whose tie is most central to the pair of options with the highest score; -1 if none has a score."""
    scores = types.scores
    for j in range(len(zone)):
        for k in range(len(zone)):
            pair_scores[j, k] = 0.0
    best, wanted, chosen = 0.0, 0, 0
    for i in range(len(scores)):
        if scores[i] > 0:
            j, k = int(types.wanted[i]), int(types.chosen[i])
            missed, tolerance = types.most_paid[i] - types.paid[i], types.tie_tolerances[i]
            scores[i] *= missed if missed > 2 * tolerance and zone[j, k] + zone[k, j] > 0.01 * tolerance else 0.0
            pair_scores[j, k] += scores[i]
            if pair_scores[j, k] > best:
                best, wanted, chosen = pair_scores[j, k], j, k
    centre, picked, nearest = 0.0, -1, math.inf
    for turn in range(2):
        for i in range(len(scores)):
            if scores[i] > 0 and types.wanted[i] == wanted and types.chosen[i] == chosen:
                tie = types.worths[wanted, i] - types.worths[chosen, i]
                if turn == 0:
                    centre += scores[i] * tie / best
                elif abs(tie - centre) < nearest:
                    picked, nearest = i, abs(tie - centre)
    return picked


@helper
def _restrict(zone: Floats, j: int, k: int, limit: float, into: Floats) -> None:
    """Add p[j] − p[k] ≤ limit, which some prices in the zone must meet, and close the matrix. `into` may be `zone`."""
    for u in range(len(zone)):
        through = zone[u, j] + limit
        for v in range(len(zone)):
            into[u, v] = smaller(zone[u, v], through + zone[k, v]) if u != v else 0.0


@helper
def branch_on_tie(types: Types, step: float, zone: Floats, other: Floats, pair_scores: Floats) -> bool:
    """Leave in `zone` the side where the type can take its wanted option, and the rest in `other`. False if no tie."""
    i = _branching_type(types, zone, pair_scores)
    if i < 0:
        return False
    j, k = int(types.wanted[i]), int(types.chosen[i])
    tie, past = types.worths[j, i] - types.worths[k, i], 1.01 * types.tie_tolerances[i]
    if step > 0:
        tie, past = math.floor((tie + types.tie_tolerances[i]) / step) * step, step
    tie = larger(tie, -zone[k, j])
    _restrict(zone, k, j, -smaller(tie + past, zone[j, k]), other)
    _restrict(zone, j, k, tie, zone)
    return True
