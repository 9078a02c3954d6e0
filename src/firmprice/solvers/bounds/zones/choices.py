"""What each type could choose in a zone, and what it does choose at given prices."""

import math
from typing import NamedTuple

from firmprice.model import Goal
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, broadcast, if_at_least, larger, load, store


class Types(NamedTuple):
    """`worths[j, i]` is what option j is worth to type i. All is in money, and the types fill whole vectors.

    From `wanted` on, the fields are scratch with an entry for each type.
    """

    worths: Floats
    tie_tolerances: Floats
    # The option of the highest welfare that the type chooses somewhere in the zone, and that welfare.
    wanted: Floats
    welfare: Floats
    # At the last prices: its choice, what that pays, and what the wanted option would pay at the same surplus.
    chosen: Floats
    paid: Floats
    most_paid: Floats
    scores: Floats


@helper
def find_wanted(types: Types, goal: Goal, zone: Floats) -> None:
    worths = types.worths
    for b in range(worths.shape[1] // WIDTH):
        welfare, wanted = broadcast(-math.inf), broadcast(0.0)
        for j in range(len(zone)):
            rival = broadcast(-math.inf)
            for k in range(len(zone)):
                rival = larger(rival, load(worths[k], b) - zone[k, j])
            worth = load(worths[j], b)
            offered = if_at_least(worth + load(types.tie_tolerances, b), rival, goal.margin(worth, j), -math.inf)
            wanted, welfare = if_at_least(welfare, offered, wanted, float(j)), larger(welfare, offered)
        store(types.welfare, b, welfare)
        store(types.wanted, b, wanted)


@helper
def choose(types: Types, goal: Goal, prices: Floats) -> None:
    worths = types.worths
    for b in range(worths.shape[1] // WIDTH):
        surplus, paid, chosen = broadcast(0.0), broadcast(-math.inf), broadcast(0.0)
        for j in range(len(prices)):
            surplus = larger(surplus, load(worths[j], b) - prices[j])
        threshold = surplus - load(types.tie_tolerances, b)
        for j in range(len(prices)):
            margin = if_at_least(load(worths[j], b) - prices[j], threshold, goal.margin(prices[j], j), -math.inf)
            chosen, paid = if_at_least(paid, margin, chosen, float(j)), larger(paid, margin)
        store(types.chosen, b, chosen)
        store(types.paid, b, paid)
        store(types.most_paid, b, load(types.welfare, b) - surplus)
