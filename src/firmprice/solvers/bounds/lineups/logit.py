"""One type's part of the dual under logit.

For any t ≥ 0 the type pays t · (its chance of buying) + Σ (gain − t) · (the offer's chance). An offer above t counts at
its highest chance in the node, and one below t at its lowest.
"""

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, if_at_least, load, load_singles, multiply_add, store
from firmprice.solvers.bounds.lineups.pool import DRAWS, Draws, Pool, Views


@helper
def add_chances(pool: Pool, views: Views, draws: Draws, i: int, outside: float, weight: float, others: Floats) -> float:
    """Add type i's bound to the dual, and return it for the draws. `others` is scratch, with two rows by group."""
    groups, first, everything = len(pool.counts), i * len(pool.listed), outside + 1e-300
    for g in range(groups):
        others[0, g] = others[1, g] = outside + 1e-300
        for h in range(groups):
            others[0, g] += (pool.counts[h] - (h == g)) * views.floors[i, h]
            others[1, g] += (pool.counts[h] - (h == g)) * views.ceilings[i, h]
        everything += pool.counts[g] * views.ceilings[i, g]
    buying, paid = 1 - outside / everything, 0.0
    room = buying
    for d in range(draws.size[0]):
        least = views.least[first + draws.places[d]]
        chance = draws.times[d] / DRAWS * least / (least + others[1, draws.groups[d]])
        room, paid = room - chance, paid + chance * pool.gains[draws.places[d]]
    # The best t is where the draws' chances fill the chance of buying.
    pivot = 0.0
    for d in range(draws.size[0]):
        least, greatest, g = (
            views.least[first + draws.places[d]],
            views.greatest[first + draws.places[d]],
            draws.groups[d],
        )
        extra = draws.times[d] / DRAWS * (greatest / (greatest + others[0, g]) - least / (least + others[1, g]))
        if extra >= room:
            pivot = pool.gains[draws.places[d]]
            break
        room, paid = room - extra, paid + extra * pool.gains[draws.places[d]]
    for g in range(groups):
        for row in range(pool.starts[g] // WIDTH, pool.starts[g + 1] // WIDTH):
            excess, low, high = (
                load(pool.gains, row) - pivot,
                load_singles(views.least, first // WIDTH + row),
                load_singles(views.greatest, first // WIDTH + row),
            )
            odds = if_at_least(excess, 0.0, high, low)
            chances = odds / (odds + if_at_least(excess, 0.0, others[0, g], others[1, g]))
            store(pool.tables, row, multiply_add(excess * chances, weight, load(pool.tables, row)))
    pool.dual[0] += weight * pivot * buying
    return paid + room * pivot
