"""Try one price vector inside a box: what the torn types choose there, and which ties are worth winning."""

import math

import numpy as np

from firmprice.model.checks import Floats
from firmprice.solvers.search.kernels.allowed import Allowed, round_down, round_up
from firmprice.solvers.search.kernels.compiler import helper
from firmprice.solvers.search.kernels.consumers import (
    CHOSEN,
    FIRST,
    FIRST_MARGIN,
    REST_MARGIN,
    WEIGHT,
    Consumers,
    Indices,
    Torn,
    most_paid,
    utility_range,
)


@helper
def record_choices(consumers: Consumers, types: Indices, prices: Floats, margins: Floats, torn: Torn) -> None:
    """Apply the choice rule to the listed types. K stands for the best alternative."""
    count = len(prices)
    for place in range(len(types)):
        i, best = types[place], 0.0
        for j in range(count):
            torn.utilities[j] = utility_range(consumers, i, j, prices[j], prices[j])[0]
            best = max(best, torn.utilities[j])
        bar = best - consumers.rows[i, 2 * count + 1]
        choice, paid = count, 0.0 if bar <= 0 else -math.inf
        for j in range(count):
            margin = margins[j] if torn.utilities[j] >= bar else -math.inf
            choice = j if margin > paid else choice
            paid = max(paid, margin)
        torn.products[place, CHOSEN] = choice


@helper
def blame(rows: Floats, types: Indices, torn: Torn, margins: Floats, scores: Floats) -> None:
    """Charge what each type could pay, beyond what its recorded choice pays, to the two products concerned."""
    for place in range(len(types)):
        chosen = torn.products[place, CHOSEN]
        # A type with no weight in the bound may still be why the candidate falls short of it.
        weight = torn.facts[place, WEIGHT] + 0.1 * rows[types[place], 2 * len(margins) - 2]
        stake = weight * max(most_paid(torn, place) - margins[chosen], 0.0)
        scores[torn.products[place, FIRST]] += stake
        scores[chosen] += stake


@helper
def win_ties(
    consumers: Consumers, allowed: Allowed, types: Indices, torn: Torn, prices: Floats, low: Floats, high: Floats
) -> None:
    """Move prices, within `low` and `high`, to exactly where torn types switch to the product that can pay most."""
    count = len(prices)
    for _ in range(count + 2):
        moved = False
        for place in range(len(types)):
            i, j = types[place], np.intp(torn.products[place, FIRST])
            if torn.facts[place, FIRST_MARGIN] <= torn.facts[place, REST_MARGIN]:
                continue
            own = rival = 0.0
            for k in range(count):
                utility = utility_range(consumers, i, k, prices[k], prices[k])[0]
                own, rival = (utility, rival) if k == j else (own, max(rival, utility))
            if rival - own <= 1e-3 * consumers.rows[i, 2 * count + 1]:
                continue
            slope = consumers.rows[i, count + j]
            for s in range(len(consumers.levels) - 1):
                slope = -consumers.rises[i, s] if s == 0 or consumers.levels[s] < prices[j] else slope
            tie = prices[j] - (rival - own) / slope
            if low[j] <= tie <= high[j] and tie != prices[j]:
                prices[j], moved = round_down(allowed, j, tie) if slope > 0 else round_up(allowed, j, tie), True
        if not moved:
            return
