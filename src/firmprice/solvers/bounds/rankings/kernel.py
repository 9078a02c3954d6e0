"""The steps of branch and bound on one box, with the ranking bound."""

import math
from typing import NamedTuple

from firmprice.ambiguity.kernels.divergences import worst_weights
from firmprice.model import Goal, QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.rankings.bins import BINS, Bins, cut_into_bins
from firmprice.solvers.bounds.rankings.branching import choose_split, drop_bins, split
from firmprice.solvers.bounds.rankings.candidates import best_price, choice_without, likeliest_price, set_price
from firmprice.solvers.bounds.rankings.curves import Curves
from firmprice.solvers.bounds.rankings.dual import Dual, bequeath, fade, inherit, parent_width, settle
from firmprice.solvers.bounds.rankings.options import Options, list_options
from firmprice.solvers.bounds.rankings.passes import Pass, make_pass
from firmprice.solvers.bounds.terms import least_penalty
from firmprice.solvers.branch_and_bound import Stack, State, cutoff
from firmprice.solvers.branch_and_bound.propagation import Allowed, propagate, repair

MOST_PASSES = 60
_LEAST_PASSES, _LEAST_FIRST_PASSES = 4, 16
# A node gets more passes while this many more, at the pace of the last three, would prune it.
_PATIENCE = 6
# The weight that earlier passes keep: at a new node, and at each pass.
_INHERITED, _RETAINED = 0.55, 0.97
# Steps lengthen as a node's gap falls from the first of these to the second.
_WIDE_GAP, _NARROW_GAP = 0.06, 1e-4
_SWEEPS = 2


class Divergence(NamedTuple):
    kind: int
    radius: float
    masses: Floats


@with_methods
class RankingKernel(NamedTuple):
    """From `bins` on, the fields are scratch. `history[t]` is the node's bound after pass t."""

    curves: Curves
    goal: Goal
    allowed: Allowed
    penalty: QuadraticTerms
    divergence: Divergence
    stop: Floats
    bins: Bins
    options: Options
    dual: Dual
    work: Pass
    history: Floats
    payoffs: Floats
    weights: Floats
    box: Floats
    margins: Floats
    prices: Floats

    def resume(self, stack: Stack, state: State) -> None:
        self.work.offers.draws[0] = 0

    def bound(self, stack: Stack, top: int, state: State) -> float:
        curves, bins, options, dual, work = self.curves, self.bins, self.options, self.dual, self.work
        region, products, types = stack.regions[top], len(self.prices), len(options.most)
        low, high = region[0], region[1]
        state.budget -= (types + BINS) * products
        if not propagate(self.allowed, low, high):
            return -math.inf
        for j in range(products):
            cut_into_bins(curves, self.goal, self.allowed, j, low[j], high[j], parent_width(region, j), bins)

        # First bounds: each type pays the most that it can anywhere in the box, and the parent's dual.
        vectors = list_options(curves, bins, options)
        bound = _worst_case(self.divergence, options.most, self.weights) - least_penalty(self.penalty, low, high)
        inherit(region, stack.memory[top], bins, dual)
        is_new = dual.passes[0] == 0
        if not is_new:
            bound = smaller(bound, settle(dual, bins))
        if bound <= cutoff(state):
            return bound

        # Then the linear program, for as many passes as promise to prune the node.
        size = 1e-100
        for i in range(types):
            size += self.divergence.masses[i] * abs(options.most[i])
            work.payoffs[i] = work.payoffs[i] if work.offers.draws[0] else options.most[i] / 2
        step_size = _step_size(types, products, size, smaller(bound, stack.bounds[top]), state.incumbent)
        kept, least_passes = _INHERITED, _LEAST_FIRST_PASSES if is_new else _LEAST_PASSES
        for turn in range(1, MOST_PASSES + 1):
            fade(dual, bins, kept * _RETAINED)
            _worst_case(self.divergence, work.payoffs, work.weights)
            make_pass(curves, self.allowed, self.penalty, region, bins, options, step_size, float(turn), work, dual)
            state.budget -= 2 * vectors + 8 * options.starts[types] + 30 * work.batches * products
            self.history[turn] = latest = settle(dual, bins)
            kept, bound = 1.0, smaller(bound, latest)
            if bound <= cutoff(state) or self.stop[0]:
                break
            if turn >= least_passes and (self.history[turn - 3] - latest) * _PATIENCE / 3 < latest - cutoff(state):
                break
        return bound

    def propose(self, stack: Stack, top: int, state: State) -> float:
        curves, bins, options, allowed, penalty = self.curves, self.bins, self.options, self.allowed, self.penalty
        prices, margins, weights, products = self.prices, self.margins, self.work.weights, len(self.prices)
        for j in range(products):
            prices[j] = likeliest_price(self.dual, bins, j)
            self.box[0, j], self.box[1, j] = stack.regions[top, 0, j], stack.regions[top, 1, j]
        if len(allowed.rows) and not repair(allowed, prices, self.box[0], self.box[1]):
            return -math.inf
        unchanged = 0
        # The first sweep only records the prices.
        for turn in range((_SWEEPS + 1) * products):
            j, price = turn % products, prices[turn % products]
            if turn >= products:
                price = best_price(curves, bins, options, allowed, penalty, weights, prices, margins, j, self.dual.odds)
                unchanged = unchanged + 1 if price == prices[j] else 0
            if not unchanged:
                prices[j], margins[j] = price, self.goal.margin(price, j)
                set_price(curves, options, j, price)
            state.budget -= 2 * options.starts[len(weights)] / products
            if unchanged == products:
                break
        for i in range(len(weights)):
            self.payoffs[i] = choice_without(curves, options, margins, i, products)[1]
        return _worst_case(self.divergence, self.payoffs, self.weights) - least_penalty(penalty, prices, prices)

    def branch(self, stack: Stack, top: int, state: State) -> int:
        bins, dual, region = self.bins, self.dual, stack.regions[top]
        has_shrunk = drop_bins(dual, bins, region[0], region[1], state)
        bequeath(dual, bins, region, stack.memory[top])
        place = choose_split(dual, bins, self.options, self.goal, self.allowed, self.penalty, self.divergence.masses)
        if place < 0:
            return int(has_shrunk)
        split(dual, bins, place, stack, top)
        return 2


@helper
def _worst_case(divergence: Divergence, payoffs: Floats, weights: Floats) -> float:
    return worst_weights(divergence.kind, divergence.radius, divergence.masses, payoffs, weights)


@helper
def _step_size(types: int, products: int, size: float, bound: float, incumbent: float) -> float:
    """Fitted on seeded markets. `size` is the mean of the most that a type pays."""
    scale = larger(abs(incumbent) if incumbent > -math.inf else 0.0, size / 4)
    gap = smaller(larger((bound - incumbent) / scale, _NARROW_GAP), _WIDE_GAP)
    return 10.6 * math.sqrt(products) * math.exp(0.2 * math.log(types) + 0.3 * math.log(_WIDE_GAP / gap)) / scale
