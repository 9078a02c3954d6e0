"""Drop the bins that cannot win, and split the price on which the relaxation leans most."""

import math

from firmprice.model import Goal, QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, larger, load, smaller, store
from firmprice.solvers.bounds.rankings.bins import BINS, Bins
from firmprice.solvers.bounds.rankings.dual import Dual
from firmprice.solvers.bounds.rankings.options import Options
from firmprice.solvers.branch_and_bound import Stack, State, cutoff
from firmprice.solvers.branch_and_bound.depth_first import prune
from firmprice.solvers.branch_and_bound.propagation import Allowed

# What the bound loses to a bin's width, against that width times the product's demand.
_BIN_LOSS = 0.3
# Multipliers can stay large on a price that is all but fixed. Below this share of the widest range they count less.
_NARROW = 1e-3


@helper
def _bin_bound(dual: Dual, place: int) -> float:
    return float((dual.constant[0] + dual.tables[place]) / dual.passes[0])


@helper
def drop_bins(dual: Dual, bins: Bins, low: Floats, high: Floats, state: State) -> bool:
    """Reduced-cost fixing. True if that shrinks the box."""
    limit, has_shrunk = cutoff(state), False
    for j in range(len(low)):
        for place in range(j * BINS, j * BINS + bins.counts[j]):
            if _bin_bound(dual, place) <= limit:
                prune(state, _bin_bound(dual, place))
                dual.tables[place] = -math.inf
        bottom, top, _ = _extent(dual, bins, j * BINS, j * BINS + bins.counts[j])
        has_shrunk, low[j], high[j] = has_shrunk | (bottom > low[j]) | (top < high[j]), bottom, top
    return has_shrunk


@helper
def drop_unmet(dual: Dual, bins: Bins, floor: float) -> None:
    """Drop the bins whose bound is so low that they hold no prices that meet the targets."""
    for j in range(len(bins.counts)):
        for place in range(j * BINS, j * BINS + bins.counts[j]):
            dual.tables[place] = dual.tables[place] if _bin_bound(dual, place) > floor else -math.inf


@helper
def _extent(dual: Dual, bins: Bins, start: int, end: int) -> tuple[float, float, float]:
    """The lowest and highest price of the bins left in a run, and their bound."""
    bottom, top, bound = math.inf, -math.inf, -math.inf
    for place in range(start, end):
        if dual.tables[place] > -math.inf:
            bottom, top = smaller(bottom, bins.bottoms[place]), bins.tops[place]
            bound = larger(bound, _bin_bound(dual, place))
    return bottom, top, bound


@helper
def choose_split(
    dual: Dual,
    bins: Bins,
    options: Options,
    goal: Goal,
    allowed: Allowed,
    penalty: QuadraticTerms,
    masses: Floats,
    lean: float,
) -> int:
    """The last bin before the best split; -1 if no price that matters has two bins left.

    A split's score is multiplied by the odds of the price lying above it, to the power `lean`.
    """
    chosen, highest, widest = -1, 0.0, 0.0
    # The first turn only finds the widest range.
    for turn in range(2):
        for j in range(len(bins.counts)):
            demand = _demand(options, allowed, penalty, masses, j)
            bottom, top, _ = _extent(dual, bins, j * BINS, j * BINS + bins.counts[j])
            if not turn:
                widest = larger(widest, top - bottom if demand and bins.counts[j] > 1 else 0.0)
                continue
            score, place = _best_split(dual, bins, j, demand * (goal.rates[j] + 1e-9), lean)
            discount = smaller((top - bottom) / (_NARROW * widest + 1e-300), 1.0)
            if score * discount * discount > highest:
                chosen, highest = place, score * discount * discount
    return chosen


@helper
def _demand(options: Options, allowed: Allowed, penalty: QuadraticTerms, masses: Floats, j: int) -> float:
    """A rough share for product j, which is 0 only if its price does not matter."""
    demand, o = 1e-9 * (penalty.weight > 0), options.heads[j]
    for r in range(len(allowed.rows)):
        demand += 1e-9 * (allowed.rows[r, j] != 0)
    while o >= 0:
        i, o = options.listed[o].type, options.listed[o].next
        demand += masses[i] / (options.starts[i + 1] - options.starts[i])
    return demand


@helper
def _best_split(dual: Dual, bins: Bins, j: int, demand: float, lean: float) -> tuple[float, int]:
    """The product of what the two children's bounds are expected to fall by, and the last bin before the split.

    The child above it is rid of the multipliers below, each by the chance that the price lay lower still.
    """
    first = last = -1
    mass = 1e-100
    for place in range(j * BINS, j * BINS + bins.counts[j]):
        if dual.tables[place] > -math.inf:
            first, last, mass = first if first >= 0 else place, place, mass + dual.masses[place]
    # Even a price that does no harm now must be narrowed in the end.
    least = 1e-5 * demand * (bins.tops[last] - bins.bottoms[first]) / (last + 1 - first)
    chosen, score, gain_above, gain_below = -1, 0.0, 0.0, 0.0
    # The first turn only adds up the gain of the child below.
    for turn in range(2):
        lower = 0.0
        for place in range(first, last + 1):
            share = dual.masses[place] / mass if dual.tables[place] > -math.inf else 0.0
            lower, multiplier = smaller(lower + share, 1.0), dual.multipliers[place] / dual.emphasis[0]
            loss = least + _BIN_LOSS * demand * share * (bins.tops[place] - bins.bottoms[place])
            gain_above += turn * (multiplier * lower + loss)
            found = gain_above * larger(gain_below, least) if turn and place < last else 0.0
            if lean and found:
                found *= math.exp(lean * math.log((1.01 - lower) / (0.01 + lower)))
            if found > score:
                chosen, score = place, found
            gain_below += (1 - 2 * turn) * (multiplier * (1 - lower) + loss)
    return score, chosen


@helper
def split(dual: Dual, bins: Bins, place: int, stack: Stack, top: int) -> None:
    """Split after a bin. Each node carries its own dual, so the highest bound on the stack can then go next."""
    regions, bounds, j = stack.regions, stack.bounds, place // BINS
    _exchange(stack, top + 1, top, top)
    for side in range(2):
        start, end = (place + 1, j * BINS + bins.counts[j]) if side else (j * BINS, place + 1)
        regions[top + side, 0, j], regions[top + side, 1, j], bound = _extent(dual, bins, start, end)
        bounds[top + side] = smaller(bounds[top + side], bound)
    best = top + 1
    for other in range(top + 1):
        best = other if bounds[other] > bounds[best] else best
    _exchange(stack, best, top + 1, best)


@helper
def _exchange(stack: Stack, first: int, second: int, source: int) -> None:
    """Put node `second` in place of `first`, and at the same time `source` in place of `second`."""
    regions, bounds, rows = stack.regions, stack.bounds, stack.regions[0].size // WIDTH
    for row in range(rows):
        one, other = load(regions, second * rows + row), load(regions, source * rows + row)
        store(regions, first * rows + row, one)
        store(regions, second * rows + row, other)
    bounds[first], bounds[second] = bounds[second], bounds[source]
