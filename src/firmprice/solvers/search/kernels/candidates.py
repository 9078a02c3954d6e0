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
    is_settled,
    most_paid,
    set_ends,
    signed,
    survey,
)
from firmprice.solvers.search.kernels.lanes import LANES, bits_at_least, larger, load_from, lowest_bit, smaller
from firmprice.solvers.search.kernels.penalty import Penalty


@helper
def propose(allowed: Allowed, penalty: Penalty, j: int, buyers: float, bottom: float, top: float) -> float:
    """The best price in one bin for a fixed weight of buyers."""
    if penalty.weight == 0:
        return top
    exact = smaller(larger(penalty.reference[j] + buyers / (2 * penalty.weight), bottom), top)
    below, above = round_down(allowed, j, exact), round_up(allowed, j, exact)
    return below if exact - below < above - exact else above


@helper
def record_choices(consumers: Consumers, types: Indices, prices: Floats, margins: Floats, torn: Torn) -> None:
    """Apply the choice rule to the listed types. K stands for the best alternative."""
    count = len(prices)
    set_ends(torn, prices, prices)
    for place in range(len(types)):
        bar = survey(consumers, types[place], torn)
        choice, paid = np.uint64(count), 0.0 if bar <= 0 else -math.inf
        for start in range(0, count, LANES):
            bits = bits_at_least(load_from(torn.utilities, start), bar)
            while bits:
                j, bits = np.uint64(start + lowest_bit(bits)), bits & (bits - 1)
                choice, paid = j if margins[j] > paid else choice, larger(paid, margins[j])
        torn.products[place, CHOSEN] = choice


@helper
def blame(rows: Floats, types: Indices, torn: Torn, margins: Floats, scores: Floats) -> None:
    """Charge what each type could pay, beyond what its recorded choice pays, to the two products concerned."""
    for place in range(len(types)):
        chosen = torn.products[place, CHOSEN]
        # A type with no weight in the bound may still be why the candidate falls short of it.
        weight = torn.facts[place, WEIGHT] + 0.1 * rows[types[place], 2 * len(margins) - 2]
        stake = weight * larger(most_paid(torn, place) - margins[chosen], 0.0)
        scores[torn.products[place, FIRST]] += stake
        scores[chosen] += stake


@helper
def win_ties(
    consumers: Consumers, allowed: Allowed, types: Indices, torn: Torn, prices: Floats, low: Floats, high: Floats
) -> None:
    """Move prices, within `low` and `high`, to exactly where torn types switch to the product that can pay most."""
    count, open_types = len(prices), 0
    for place in range(len(types)):
        open_types += not is_settled(torn, place)
        # Winning many ties would only drag every price to the bottom of the box.
        if open_types > 2 * count + 2:
            return
    for _ in range(count + 2):
        moved = False
        for place in range(len(types)):
            i, j = types[place], signed(torn.products[place, FIRST])
            if torn.facts[place, FIRST_MARGIN] <= torn.facts[place, REST_MARGIN] or is_settled(torn, place):
                continue
            set_ends(torn, prices, prices)
            rival, own = survey(consumers, i, torn) + consumers.rows[i, 2 * count + 1], torn.utilities[j]
            if rival - own <= 1e-3 * consumers.rows[i, 2 * count + 1]:
                continue
            slope = consumers.rows[i, count + j]
            for s in range(len(consumers.levels) - 1):
                slope = -consumers.rises[i, s] if s == 0 or consumers.levels[s] < prices[j] else slope
            tie = smaller(larger(prices[j] - (rival - own) / slope, low[j]), high[j])
            if own + slope * (prices[j] - tie) >= rival - consumers.rows[i, 2 * count + 1] and tie != prices[j]:
                prices[j], moved = round_down(allowed, j, tie) if slope > 0 else round_up(allowed, j, tie), True
        if not moved:
            return
