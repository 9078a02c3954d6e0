"""Each type's part of the linear program, solved for the present offers.

Once any product has made q offers of some utility, the type must have made q purchases that are as good. Each time it
takes the best-paying offer that it has not used yet. The answer only shapes a bound, so it need not be exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import (
    WIDTH,
    bit_length,
    bits_at_least,
    count_bits,
    if_at_least,
    larger,
    load,
    signed,
    singles_at_least,
    smaller,
    store,
    tag_of,
    unsigned,
)
from firmprice.solvers.bounds.rankings.bins import new_table
from firmprice.solvers.bounds.rankings.curves import Curves, greatest_utilities, least_utilities
from firmprice.solvers.bounds.rankings.offers import GROUP, OFFERS, Offers
from firmprice.solvers.bounds.rankings.options import Options

_ROWS = OFFERS // WIDTH
_FIELDS = {
    "first": np.uint64,  # Its type's first purchase.
    "place": np.uint64,  # In `unused`, and times `OFFERS` in `surpluses`.
    "keys": np.uint64,  # Where its product starts in the offers' keys.
    "reset": float,  # Minus infinity if it is its type's first, and else infinity.
}
_PAIR = np.dtype(list(_FIELDS.items()), align=True)


class Purchases(NamedTuple):
    """Entry `g * OFFERS + q` is purchase q of the group's type g. The offer `causes` forces it; 0 is none.

    It must reach the utility `levels`, takes the offer `taken`, and pays `margins`. The rest is scratch. `pairs` lists
    each type's products that are within reach. `surpluses` and `needs` are utilities above the type's threshold, in
    single precision.
    """

    levels: Floats
    causes: Floats
    taken: Integers
    margins: Floats
    best_keys: Floats
    surpluses: NDArray[np.float32]
    needs: NDArray[np.float32]
    pairs: Any
    unused: Integers
    least: Floats
    sorted_least: Floats
    sorted_numbers: Floats
    ties: Integers


def new_purchases(products: int) -> Purchases:
    places = GROUP * (products + 1)
    return Purchases(
        levels=new_table(GROUP, OFFERS),
        causes=new_table(GROUP, OFFERS),
        taken=np.zeros(GROUP * OFFERS, np.intp),
        margins=new_table(GROUP, OFFERS),
        best_keys=new_table(GROUP, OFFERS),
        surpluses=new_table(places, OFFERS // 2).view(np.float32),
        needs=new_table(GROUP, OFFERS // 2).view(np.float32),
        pairs=np.empty(places, _PAIR),
        unused=np.zeros(places, np.intp),
        least=new_table(1, OFFERS),
        sorted_least=new_table(1, OFFERS),
        sorted_numbers=new_table(1, OFFERS),
        ties=np.zeros(OFFERS, np.intp),
    )


@inlined
def find_levels(
    curves: Curves, options: Options, offers: Offers, i: int, g: int, pairs: int, purchases: Purchases
) -> int:
    """Make type i the group's type g. Add its products within reach to the `pairs` listed, and return the new count."""
    levels, causes, start, end = purchases.levels, purchases.causes, options.starts[i], options.starts[i + 1]
    origin, places = options.thresholds[i], g * (len(options.heads) + 1) + 1
    for row in range(g * _ROWS, (g + 1) * _ROWS):
        store(levels, row, 0.0)
        store(causes, row, 0.0)
    for o in range(start, end):
        j = options.listed[unsigned(o)].product
        for v in range(_ROWS):
            store(purchases.sorted_least, v, least_utilities(curves, i, j, offers.terms, j * _ROWS + v))
            store(purchases.sorted_numbers, v, load(offers.numbers, j * _ROWS + v))
            greatest = greatest_utilities(curves, i, j, offers.terms, j * _ROWS + v)
            store(purchases.surpluses, (places + j) * _ROWS + v, greatest - origin)
        if not options.listed[unsigned(o)].falls:
            _sort_by_utility(purchases, (j + 1) * OFFERS)
        for v in range(_ROWS):
            least, row = load(purchases.sorted_least, v), g * _ROWS + v
            store(
                causes, row, if_at_least(load(levels, row), least, load(causes, row), load(purchases.sorted_numbers, v))
            )
            store(levels, row, larger(load(levels, row), least))
    for row in range(g * _ROWS, (g + 1) * _ROWS):
        need = load(levels, row) - curves.tie_tolerances[i]
        store(purchases.needs, row, need - origin)
        store(purchases.best_keys, row, -math.inf)
        store(purchases.margins, row, if_at_least(0.0, need, 0.0, -math.inf))
    first, lowest = pairs, purchases.needs[unsigned((g + 1) * OFFERS - 1)]
    for o in range(start, end):
        j, pair = options.listed[unsigned(o)].product, purchases.pairs[unsigned(pairs)]
        pair.first, pair.place, pair.keys = g * OFFERS, places + j, j * (OFFERS + 1)
        pair.reset, purchases.unused[pair.place] = -math.inf if pairs == first else math.inf, -1
        pairs += singles_at_least(purchases.surpluses, (places + j) * _ROWS, lowest) != 0
    return pairs


@helper
def _sort_by_utility(purchases: Purchases, first: int) -> None:
    """Sort by counting, which does not branch on the data."""
    for q in range(OFFERS):
        purchases.least[q], purchases.ties[q] = purchases.sorted_least[q], 0
    for q in range(OFFERS):
        rank = -1
        for v in range(_ROWS):
            rank += count_bits(bits_at_least(load(purchases.least, v), purchases.least[q]))
        place = unsigned(rank - purchases.ties[unsigned(rank)])
        purchases.sorted_least[place], purchases.sorted_numbers[place] = purchases.least[q], first + q
        purchases.ties[unsigned(rank)] += 1


@helper
def buy_greedily(offers: Offers, types: int, pairs: int, purchases: Purchases) -> None:
    """Set the margins of the group's purchases. Until then they are 0 where the type may leave, or minus infinity."""
    places, best = len(purchases.unused) // GROUP, 0.0
    for q in range(OFFERS):
        for p in range(pairs):
            pair = purchases.pairs[unsigned(p)]
            purchase = pair.first + unsigned(q)
            possible = singles_at_least(purchases.surpluses, signed(pair.place) * _ROWS, purchases.needs[purchase])
            dearest = bit_length(possible & purchases.unused[pair.place])
            best = purchases.best_keys[purchase] = larger(
                smaller(best, pair.reset), offers.keys[pair.keys + unsigned(dearest)]
            )
        for g in range(types):
            purchase = unsigned(g * OFFERS + q)
            number = unsigned(tag_of(larger(purchases.best_keys[purchase], purchases.margins[purchase])))
            purchases.unused[unsigned(g * places) + number // unsigned(OFFERS)] &= ~(
                1 << signed(number % unsigned(OFFERS))
            )
            purchases.taken[purchase], purchases.margins[purchase] = number, offers.margins[number]
