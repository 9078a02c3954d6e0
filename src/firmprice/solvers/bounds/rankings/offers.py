"""Each price's distribution, rounded at random to a few equally likely offers in order of price."""

from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import SINGLES, larger, load, running_total, store, tagged, total, unsigned
from firmprice.solvers.bounds.rankings.bins import BINS, Bins, new_table, new_terms, vectors_of
from firmprice.solvers.bounds.rankings.curves import Curves
from firmprice.solvers.bounds.rankings.dual import Dual

OFFERS = SINGLES
# Each purchase waits for the type's last, so this many types take turns.
GROUP = 8


class Offers(NamedTuple):
    """Offer q of product j is entry `j * OFFERS + q` of `bins`, `terms` and `numbers`. The number 0 is no offer.

    `prices` and `margins` go by number. `keys` has, for each product, minus infinity and then its margins tagged with
    their numbers. After those comes room for the same lists for each type of a group, if types differ in their margins.
    `charges` is what the dual has yet to take off each bin and those below. The last three are scratch.
    """

    bins: Integers
    terms: Floats
    numbers: Floats
    prices: Floats
    margins: Floats
    keys: Floats
    charges: Floats
    totals: Floats
    marks: Integers
    draws: Integers


def new_offers(curves: Curves) -> Offers:
    products = curves.intercepts.shape[1]
    return Offers(
        np.zeros(products * OFFERS, np.intp),
        new_terms(curves, OFFERS),
        np.arange(OFFERS, (products + 1) * OFFERS, dtype=float),
        prices=np.zeros((products + 1) * OFFERS),
        margins=np.zeros((products + 1) * OFFERS),
        keys=np.full((1 + GROUP) * products * (OFFERS + 1), -np.inf),
        charges=new_table(products),
        totals=new_table(1),
        marks=np.zeros(OFFERS + 1, np.intp),
        draws=np.zeros(1, np.intp),
    )


@helper
def draw_offers(dual: Dual, bins: Bins, j: int, emphasis: float, offers: Offers) -> None:
    """Systematic sampling, from a start between 0 and 1 that is a hash of the draws so far."""
    draws = offers.draws[0] = offers.draws[0] + 1
    (first, last), reached = vectors_of(bins, j), ((draws * 2654435761 * (draws | 1) >> 12 & 1023) + 0.5) / 1024
    for row in range(first, last):
        odds = load(dual.odds, row)
        store(offers.totals, row - first, running_total(odds * float(OFFERS)) + reached)
        store(dual.masses, row, load(dual.masses, row) + odds * emphasis)
        reached += total(odds) * OFFERS
    # Offer q lies just after the last bin that leaves no more than q offers drawn.
    for c in range(bins.counts[j]):
        offers.marks[unsigned(offers.totals[unsigned(c)])] = c + 1
    place = j * BINS
    for q in range(OFFERS):
        place, number = larger(place, j * BINS + offers.marks[q]), (j + 1) * OFFERS + q
        offers.marks[q], offers.bins[unsigned(j * OFFERS + q)] = 0, place
        offers.prices[unsigned(number)] = bins.tops[unsigned(place)]
        margin = offers.margins[unsigned(number)] = bins.margins[unsigned(place)]
        offers.keys[unsigned(j * (OFFERS + 1) + q + 1)] = tagged(margin, number)
    for r in range(len(bins.terms)):
        for offer in range(j * OFFERS, (j + 1) * OFFERS):
            offers.terms[r, unsigned(offer)] = bins.terms[r, unsigned(offers.bins[unsigned(offer)])]


@helper
def collect_charges(dual: Dual, bins: Bins, j: int, emphasis: float, offers: Offers) -> None:
    (first, last), above = vectors_of(bins, j), 0.0
    for row in range(last - 1, first - 1, -1):
        charges = load(offers.charges, row)
        above += total(charges)
        store(dual.tables, row, load(dual.tables, row) - (above - running_total(charges) + charges))
        store(dual.multipliers, row, load(dual.multipliers, row) + charges * emphasis)
        store(offers.charges, row, 0.0)
