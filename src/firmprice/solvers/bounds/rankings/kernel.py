"""The steps of branch and bound on one box, with the ranking bound."""

import math
from typing import NamedTuple

from firmprice.model import QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.rankings.bins import BINS, Bins, cut_into_bins
from firmprice.solvers.bounds.rankings.branching import choose_split, drop_bins, split
from firmprice.solvers.bounds.rankings.candidates import best_price, choice_without, likeliest_price, set_price
from firmprice.solvers.bounds.rankings.curves import Curves
from firmprice.solvers.bounds.rankings.dual import Dual, bequeath, fade, has_parent, inherit, parent_width, settle
from firmprice.solvers.bounds.rankings.lagrangian import Lagrangian, Plain
from firmprice.solvers.bounds.rankings.options import Options, list_options, most_paid
from firmprice.solvers.bounds.rankings.passes import Pass, make_pass
from firmprice.solvers.bounds.rankings.weighting import Weighting
from firmprice.solvers.bounds.terms import least_penalty
from firmprice.solvers.branch_and_bound import Stack, State, cutoff
from firmprice.solvers.branch_and_bound.propagation import Allowed, propagate, repair

MOST_PASSES = 60
_LEAST_FIRST_PASSES = 16
# Steps lengthen as a node's gap falls from the first of these to the second.
_WIDE_GAP, _NARROW_GAP = 0.06, 1e-4
_SWEEPS = 2


class Tuning(NamedTuple):
    """Fitted on seeded markets."""

    least_passes: int = 4
    # A node gets more passes while this many more, at the pace of the last three, would prune it.
    patience: int = 6
    # The weight that earlier passes keep: at a new node, and at each pass.
    inherited: float = 0.55
    retained: float = 0.97
    step: float = 10.6
    # As `choose_split` takes it.
    lean: float = 0.0


@with_methods
class RankingKernel(NamedTuple):
    """From `bins` on, the fields are scratch. `history[t]` is the bound after pass t, and `most` is `most_paid`."""

    curves: Curves
    objective: Plain
    allowed: Allowed
    penalty: QuadraticTerms
    weighting: Weighting
    tuning: Tuning
    stop: Floats
    bins: Bins
    options: Options
    dual: Dual
    work: Pass
    history: Floats
    most: Floats
    payoffs: Floats
    weights: Floats
    box: Floats
    margins: Floats
    prices: Floats

    def resume(self, stack: Stack, state: State) -> None:
        self.work.offers.draws[0] = 0

    def bound(self, stack: Stack, top: int, state: State) -> float:
        bound = self.open_node(stack, top, state)
        return self.ascend(self.objective, bound, cutoff(state), stack, top, state) if bound > cutoff(state) else bound

    def open_node(self, stack: Stack, top: int, state: State) -> float:
        """First bounds: each type pays the most that it can anywhere in the box, and the parent's dual."""
        curves, goal, bins, options, dual = self.curves, self.objective.goal, self.bins, self.options, self.dual
        region, products, types = stack.regions[top], len(self.prices), len(self.most)
        low, high = region[0], region[1]
        state.budget -= (types + BINS) * products
        if not propagate(self.allowed, low, high):
            return -math.inf
        for j in range(products):
            cut_into_bins(curves, goal, self.allowed, j, low[j], high[j], parent_width(region, j), bins)
        list_options(curves, bins, options)
        for i in range(types):
            self.most[i] = most_paid(options, goal, i)
        bound = self.weighting.worst(self.most, self.weights) - least_penalty(self.penalty, low, high)
        inherit(region, stack.memory[top], bins, dual)
        return smaller(bound, settle(dual, bins)) if has_parent(region) else bound

    def ascend(
        self, objective: Plain | Lagrangian, bound: float, limit: float, stack: Stack, top: int, state: State
    ) -> float:
        """The linear program, for as many passes as promise to bring the `bound` down to the `limit`."""
        curves, bins, options, dual, work = self.curves, self.bins, self.options, self.dual, self.work
        region, products, types, size = stack.regions[top], len(self.prices), len(self.most), 1e-100
        for i in range(types):
            size += self.weighting.masses[i] * abs(self.most[i])
            work.payoffs[i] = work.payoffs[i] if work.offers.draws[0] else self.most[i] / 2
        effort = 8 * options.starts[types] + 30 * work.batches * products
        for o in range(options.starts[types]):
            effort += 2 * (options.listed[o].end - options.listed[o].start)
        tuning, first = self.tuning, smaller(bound, stack.bounds[top])
        kept, least_passes = tuning.inherited, tuning.least_passes if has_parent(region) else _LEAST_FIRST_PASSES
        for turn in range(1, MOST_PASSES + 1):
            fade(dual, bins, kept * tuning.retained)
            self.weighting.worst(work.payoffs, work.weights)
            step = tuning.step * _step_size(types, products, size, objective.size_of_terms(), first, state.incumbent)
            make_pass(
                curves, objective, self.allowed, self.penalty, region, bins, options, step, float(turn), work, dual
            )
            state.budget -= effort
            self.history[turn] = latest = settle(dual, bins)
            kept, bound = 1.0, smaller(bound, latest)
            if bound <= limit or self.stop[0]:
                break
            fall = self.history[larger(turn - 3, 1)] - latest
            if turn >= least_passes and fall * tuning.patience / 3 < latest - limit:
                break
        return bound

    def round_prices(self, stack: Stack, top: int) -> bool:
        """Write the likeliest prices, moved to meet the rules. False if that fails."""
        for j in range(len(self.prices)):
            self.prices[j] = likeliest_price(self.dual, self.bins, j)
            self.box[0, j], self.box[1, j] = stack.regions[top, 0, j], stack.regions[top, 1, j]
        return not len(self.allowed.rows) or repair(self.allowed, self.prices, self.box[0], self.box[1])

    def propose(self, stack: Stack, top: int, state: State) -> float:
        curves, bins, options, allowed, penalty = self.curves, self.bins, self.options, self.allowed, self.penalty
        prices, margins, weights, products = self.prices, self.margins, self.work.weights, len(self.prices)
        if not self.round_prices(stack, top):
            return -math.inf
        unchanged = 0
        # The first sweep only records the prices.
        for turn in range((_SWEEPS + 1) * products):
            j, price = turn % products, prices[turn % products]
            if turn >= products:
                price = best_price(curves, bins, options, allowed, penalty, weights, prices, margins, j, self.dual.odds)
                unchanged = unchanged + 1 if price == prices[j] else 0
            if not unchanged:
                prices[j], margins[j] = price, self.objective.goal.margin(price, j)
                set_price(curves, options, j, price)
            state.budget -= 2 * options.starts[len(weights)] / products
            if unchanged == products:
                break
        for i in range(len(weights)):
            self.payoffs[i] = choice_without(curves, options, margins, i, products)[1]
        return self.weighting.worst(self.payoffs, self.weights) - least_penalty(penalty, prices, prices)

    def branch(self, stack: Stack, top: int, state: State) -> int:
        bins, dual, region = self.bins, self.dual, stack.regions[top]
        has_shrunk = drop_bins(dual, bins, region[0], region[1], state)
        bequeath(dual, bins, region, stack.memory[top])
        place = choose_split(
            dual,
            bins,
            self.options,
            self.objective.goal,
            self.allowed,
            self.penalty,
            self.weighting.masses,
            self.tuning.lean,
        )
        if place < 0:
            return int(has_shrunk)
        split(dual, bins, place, stack, top)
        return 2


@helper
def _step_size(types: int, products: int, size: float, terms: float, bound: float, incumbent: float) -> float:
    """`size` is the mean of the most that a type pays, and `terms` is `size_of_terms`."""
    scale = larger(abs(incumbent) if incumbent > -math.inf else 0.0, size / 4)
    gap = smaller(larger((bound - incumbent) / scale, _NARROW_GAP), _WIDE_GAP)
    length = math.sqrt(products) * math.exp(0.2 * math.log(types) + 0.3 * math.log(_WIDE_GAP / gap))
    return float(length / larger(scale, terms))
