"""Round the distributions to one price vector, and improve it by coordinate ascent over the tops of the bins."""

import math

from firmprice.model import QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import if_at_least, larger, load, multiply_add, smaller, store, unsigned
from firmprice.solvers.bounds.rankings.bins import BINS, Bins, vectors_of
from firmprice.solvers.bounds.rankings.curves import TOP, Curves, coefficient, term, utilities
from firmprice.solvers.bounds.rankings.dual import Dual
from firmprice.solvers.bounds.rankings.options import Options
from firmprice.solvers.branch_and_bound.propagation import Allowed, has_grid, rule_room


@helper
def likeliest_price(dual: Dual, bins: Bins, j: int) -> float:
    best = j * BINS
    for place in range(j * BINS, j * BINS + bins.counts[j]):
        best = place if dual.tables[place] > dual.tables[best] else best
    return float(bins.tops[best])


@helper
def set_price(curves: Curves, options: Options, j: int, price: float) -> None:
    """Record each type's utility for product j at this price."""
    for r in range(curves.coefficients.shape[2]):
        value, o = term(curves, j, r, price), options.heads[j]
        while o >= 0:
            option = options.listed[unsigned(o)]
            before = option.utility if r else curves.intercepts[unsigned(option.type), unsigned(j)]
            option.utility, o = before + coefficient(curves, option.type, j, r) * value, option.next


@inlined
def choice_without(curves: Curves, options: Options, margins: Floats, i: int, skipped: int) -> tuple[float, float]:
    """Type i's best utility and what it pays, with optimistic ties, if it cannot buy the product `skipped`."""
    best = 0.0
    for o in range(options.starts[unsigned(i)], options.starts[unsigned(i + 1)]):
        option = options.listed[unsigned(o)]
        best = larger(best, option.utility if option.product != skipped else 0.0)
    threshold = best - curves.tie_tolerances[unsigned(i)]
    paid = 0.0 if threshold <= 0 else -math.inf
    for o in range(options.starts[unsigned(i)], options.starts[unsigned(i + 1)]):
        option = options.listed[unsigned(o)]
        is_tied = (option.utility >= threshold) & (option.product != skipped)
        paid = larger(paid, margins[unsigned(option.product)] if is_tied else -math.inf)
    return best, paid


@helper
def best_price(
    curves: Curves,
    bins: Bins,
    options: Options,
    allowed: Allowed,
    penalty: QuadraticTerms,
    weights: Floats,
    prices: Floats,
    margins: Floats,
    j: int,
    gains: Floats,
) -> float:
    """The price of product j that earns most while the others stay. `gains` is scratch."""
    (first, last), o, present = vectors_of(bins, j), options.heads[j], 0.0
    for row in range(first, last):
        distances = load(bins.tops, row) - penalty.reference[j]
        store(gains, row, distances * distances * -penalty.weight)
    while o >= 0:
        option = options.listed[unsigned(o)]
        i, o = option.type, option.next
        rival, paid = choice_without(curves, options, margins, i, j)
        weight, tolerance = weights[unsigned(i)], curves.tie_tolerances[unsigned(i)]
        if option.utility >= rival - tolerance:
            present += weight * (
                margins[j] - paid if option.utility > rival + tolerance else larger(margins[j] - paid, 0.0)
            )
        for row in range(option.start, option.end):
            own, extra = utilities(curves, i, j, bins.terms, row, TOP, TOP), load(bins.margins, row) - paid
            tied = if_at_least(own, rival - tolerance, larger(extra, 0.0), 0.0)
            store(gains, row, multiply_add(if_at_least(rival + tolerance, own, tied, extra), weight, load(gains, row)))
    present -= penalty.weight * (prices[j] - penalty.reference[j]) * (prices[j] - penalty.reference[j])
    (least, most), best, record = allowed_range(allowed, prices, j), prices[j], present + 1e-12 * abs(present)
    for place in range(j * BINS, j * BINS + bins.counts[j]):
        if gains[place] > record and least <= bins.tops[place] <= most:
            best, record = bins.tops[place], gains[place]
    return float(best)


@helper
def allowed_range(allowed: Allowed, prices: Floats, j: int) -> tuple[float, float]:
    least, most = -math.inf, math.inf
    for r in range(len(allowed.rows)):
        factor = allowed.rows[r, j]
        if factor != 0:
            room, tolerance = rule_room(allowed.rows[r], allowed.limits[r], prices, prices)
            edge = prices[j] + (room + tolerance * has_grid(allowed, j)) / factor
            least, most = (least, smaller(most, edge)) if factor > 0 else (larger(least, edge), most)
    return least, most
